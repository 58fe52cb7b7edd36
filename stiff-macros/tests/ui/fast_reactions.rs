use stiff::prelude::*;

sp_system! {
    struct Pairing {
        state a = 1, b;
        fast reaction 2*a -> b, 1e6;
    }
}

sp_system! {
    struct Epidemic {
        state s = 0.9, i = 0.1, r, away;
        fast reaction s + i -> 2*i, 2e3;
        fast reaction i -> r, 1e3;
        reaction r -> s, 1;
        fast reaction s <-> away, 1e3, 1e3;
    }
}

sp_system! {
    struct Misplaced {
        #[quasi_steady]
        slow y = 1;
        der(y) = -y;
    }
}

fn main() {
    let _ = Pairing::default().reduced();
    let _ = Epidemic::default().reduced();
    let _ = Misplaced::default();
}

use stiff::prelude::*;

sp_system! {
    struct Plain {
        state x = 1;
        der(x) = -x;
    }
}

sp_system! {
    struct Undetermined {
        epsilon eps = 1e-3;
        slow y = 1;
        fast z = 0;
        der(y) = z;
        eps * der(z) = -y - eps * z;
    }
}

sp_system! {
    struct OneScale {
        epsilon eps = 1e-3;
        slow y = 1;
        fast z = 0;
        der(y) = -z;
        eps * der(z) = y - z;
    }
}

fn main() {
    let _ = Plain::default().reduced();
    let _ = Undetermined::default().reduced();
    let _ = OneScale::default().reduced_fastest();
}

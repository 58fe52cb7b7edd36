use stiff::sp_system;

sp_system! {
    struct Delayed {
        state x = 1;
        der(x) = -x(t - 1);
    }
}

fn main() {}

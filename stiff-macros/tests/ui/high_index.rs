use stiff::prelude::*;

sp_system! {
    struct Repeats {
        state x, y;
        algebraic first, second;
        (1 + x) * der(x) = first;
        der(y) = second;
        x + y = t;
        2*x + 2*y = sin(t);
    }
}

fn bend(x: f64) -> f64 {
    x * x
}

fn slope(x: f64) -> f64 {
    2.0 * x
}

sp_system! {
    struct Opaque {
        extern fn road(x) = bend, derivative = slope;
        state x, y;
        algebraic lift;
        der(x) = 1;
        der(y) = lift;
        y = road(x);
    }
}

sp_system! {
    struct Driven {
        slow y;
        algebraic force;
        der(y) = force;
        y = sin(t);
    }
}

fn main() {
    let _ = (Repeats::default(), Opaque::default());
    let _ = Driven::default().reduced();
}

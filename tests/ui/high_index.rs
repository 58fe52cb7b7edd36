use stiff::prelude::*;

sp_system! {
    struct First {
        slow y;
        algebraic force;
        der(y) = force;
        y = sin(t);
    }
}

sp_system! {
    struct Second {
        slow x = 1, y, u, v;
        algebraic tension;
        der(x) = u;
        der(y) = v;
        der(u) = -tension * x;
        der(v) = -tension * y - 9.81;
        x^2 + y^2 = 1;
    }
}

sp_system! {
    struct Third {
        param c = 1;
        state y, z, w;
        c * der(y) = z;
        der(y) = w;
        y = t;
    }
}

fn main() {
    let model = First::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Second::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Third::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
}

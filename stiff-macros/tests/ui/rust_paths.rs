use stiff::prelude::*;

sp_system! {
    struct First {
        state y;
        der(y) = self::MISSING * y;
        output again = self::MISSING;
    }
}

sp_system! {
    struct Second {
        state y;
        extern fn f(x) = f64::hypot, derivative = f64::exp;
        der(y) = f(y);
    }
}

fn main() {
    let model = First::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Second::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
}

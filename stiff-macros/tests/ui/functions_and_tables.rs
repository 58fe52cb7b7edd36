use stiff::prelude::*;

sp_system! {
    struct First {
        state y;
        extern fn f(x) = f64::exp;
        der(y) = f(y);
    }
}

sp_system! {
    struct Second {
        state y;
        extern fn f(a, b) = f64::hypot, derivative = f64::exp;
        der(y) = f(y, 1);
    }
}

sp_system! {
    struct Third {
        state y;
        table f = [(0, 1), (2, 3), (1, 0)];
        der(y) = f(t);
    }
}

sp_system! {
    struct Fourth {
        state y;
        table f = [];
        der(y) = f(t);
    }
}

sp_system! {
    struct Fifth {
        state y;
        table f = [(0, 1, 2)];
        der(y) = f(t);
    }
}

sp_system! {
    struct Sixth {
        state y;
        der(y) = 1;
        for i in 0..2 {
            state z;
            der(z) = i;
        }
    }
}

fn main() {
    let model = First::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Second::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Third::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Fourth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Fifth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Sixth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
}

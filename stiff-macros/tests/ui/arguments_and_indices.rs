use stiff::prelude::*;

sp_system! {
    struct First {
        state y;
        fn f(a, b) = a * b;
        der(y) = f(y) + exp(y, 2);
    }
}

sp_system! {
    struct Second {
        state y, u[2];
        der(y) = y[0];
        der(u) = 1;
        der(u[1]) = u(0);
    }
}

sp_system! {
    struct Third {
        state y;
        der(y) = sin * y;
    }
}

sp_system! {
    struct Fourth {
        param k = 1;
        state y;
        der(y) = k(1 - y);
    }
}

sp_system! {
    struct Fifth {
        state y, u[1][1];
        der(y) = u[0, 0];
        der(u[0][0]) = 1;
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
}

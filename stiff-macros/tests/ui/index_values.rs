use stiff::prelude::*;

sp_system! {
    struct First {
        state y, u[4];
        der(y) = 1;
        for i in 0..4 {
            der(u[i]) = u[i + 1];
        }
    }
}

sp_system! {
    struct Second {
        state y, u[3];
        der(y) = 1;
        for i in 0..3 {
            der(u[i]) = u[i/2];
        }
    }
}

sp_system! {
    struct Third {
        param n = 3;
        state y, u[n];
        der(y) = 1;
        for i in 0..3 {
            der(u[i]) = 1;
        }
    }
}

sp_system! {
    struct Fourth {
        state y, u[1 - 2];
        der(y) = 1;
    }
}

sp_system! {
    struct Fifth {
        state y, u[2][2][2];
        der(y) = 1;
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

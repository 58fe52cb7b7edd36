use stiff::prelude::*;

sp_system! {
    struct First {
        state y, z;
        der(y) = -z;
    }
}

sp_system! {
    struct Second {
        state y;
        der(y) = -y;
        y = 1;
    }
}

sp_system! {
    struct Third {
        state y, z;
        der(y) = -y;
        der(y) = 2 * y;
    }
}

sp_system! {
    struct Fourth {
        state y, u[9];
        der(y) = 1;
        for i in 0..4 {
            der(u[i]) = 1;
        }
    }
}

sp_system! {
    struct Fifth {
        state y;
        der(y) = 1;
        1 = 2;
    }
}

sp_system! {
    struct Sixth {
        state y, z, w;
        der(y) = oops;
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

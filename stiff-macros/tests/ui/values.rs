use stiff::prelude::*;

sp_system! {
    struct First {
        param k[3] = [1, 2];
        state y;
        der(y) = k[0];
    }
}

sp_system! {
    struct Second {
        param k = [1, 2];
        state y;
        der(y) = k[0];
    }
}

sp_system! {
    struct Third {
        param k[2][2] = |i| i;
        state y;
        der(y) = k[0][0];
    }
}

sp_system! {
    struct Fourth {
        param k[2] = [1, [2]];
        state y;
        der(y) = k[0];
    }
}

sp_system! {
    struct Fifth {
        param a = 1, b = 2 * a;
        state y;
        der(y) = b;
    }
}

sp_system! {
    struct Sixth {
        state y = t;
        der(y) = 1;
    }
}

sp_system! {
    struct Seventh {
        state y;
        const C = y;
        der(y) = C;
    }
}

sp_system! {
    struct Eighth {
        param k;
        state y;
        der(y) = k;
    }
}

sp_system! {
    struct Ninth {
        state y;
        der(y) = 1;
        param k = der(y);
    }
}

sp_system! {
    struct Tenth {
        state y = 1e999;
        der(y) = "one";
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
    let model = Seventh::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Eighth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Ninth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Tenth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
}

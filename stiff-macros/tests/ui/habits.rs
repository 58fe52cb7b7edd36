use stiff::prelude::*;

sp_system! {
    struct First {
        state y;
        der(y) = y**2;
    }
}

sp_system! {
    struct Second {
        state y;
        der(y) = log(y);
    }
}

sp_system! {
    struct Third {
        state y;
        dy/dt = -y;
    }
}

sp_system! {
    struct Fourth {
        state y;
        der(y) = 2y;
    }
}

sp_system! {
    struct Fifth {
        state y;
        der(y) = 2 (y + 1);
    }
}

sp_system! {
    struct Sixth {
        state y;
        der(y) == -y;
    }
}

sp_system! {
    struct Seventh {
        state y, z;
        der(y) = z
        der(z) = -y;
    }
}

sp_system! {
    struct Eighth {
        state y = 1
        der(y) = -y;
    }
}

sp_system! {
    struct Ninth {
        state y;
        der(y) = -y
    }
}

sp_system! {
    struct Tenth {
        state y = 1 z = 2;
        der(y) = z;
        der(z) = 1;
    }
}

sp_system! {
    struct Eleventh {
        parameter k = 1;
        state y;
        der(y) = k;
    }
}

sp_system! {
    struct Twelfth {
        param k: f64 = 1;
        state y;
        der(y) = k;
    }
}

sp_system! {
    struct Thirteenth {
        state y;
        fn f(x) { 2 * x }
        der(y) = f(y);
    }
}

sp_system! {
    struct Fourteenth {
        state y;
        der(y) = f64::exp(y);
    }
}

sp_system! {
    struct Fifteenth {
        state y;
        der(y) = 1 + ;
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
    let model = Eleventh::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Twelfth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Thirteenth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Fourteenth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Fifteenth::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
}

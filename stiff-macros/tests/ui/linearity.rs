use stiff::prelude::*;

sp_system! {
    struct First {
        state y;
        der(y)^2 = 1;
    }
}

sp_system! {
    struct Second {
        state y;
        let power = der(y) * der(y);
        power + y = 1;
    }
}

sp_system! {
    struct Third {
        state y;
        y / der(y) = 1;
    }
}

sp_system! {
    struct Fourth {
        state y;
        der(y) = if der(y) > 0 { 1 } else { 2 };
    }
}

sp_system! {
    struct Fifth {
        state y;
        der(der(y)) = -y;
    }
}

sp_system! {
    struct Sixth {
        state y;
        abs(der(y)) = 1;
    }
}

sp_system! {
    struct Seventh {
        state y;
        der(y) = der(2);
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
}

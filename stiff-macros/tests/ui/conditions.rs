use stiff::prelude::*;

sp_system! {
    struct First {
        state y;
        der(y) = y > 0;
    }
}

sp_system! {
    struct Second {
        state y;
        der(y) = if y { 1 } else { 0 };
    }
}

sp_system! {
    struct Third {
        state y;
        der(y) = if y > 0 { 1 };
    }
}

sp_system! {
    struct Fourth {
        state y;
        der(y) = if 0 < y < 1 { 1 } else { 0 };
    }
}

sp_system! {
    struct Fifth {
        state y;
        der(y) = if y = 0 { 1 } else { 0 };
    }
}

sp_system! {
    struct Sixth {
        state y;
        if y > 0 {
            der(y) = 1;
        } else {
            der(y) = 2;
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

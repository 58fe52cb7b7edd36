use stiff::prelude::*;

sp_system! {
    struct First {
        state y, z;
        reaction y -> z;
    }
}

sp_system! {
    struct Second {
        state y, z;
        reaction y <-> z, 1;
    }
}

sp_system! {
    struct Third {
        state y, z;
        reaction y -> z, 1;
        der(z) = 1;
    }
}

sp_system! {
    struct Fourth {
        state y, z;
        reaction y - z -> z, 1;
    }
}

sp_system! {
    struct Fifth {
        state y, z;
        reaction -2*y -> z, 1;
    }
}

sp_system! {
    struct Sixth {
        state y;
        algebraic z;
        reaction y -> z, 1;
    }
}

sp_system! {
    struct Seventh {
        state y, z;
        y -> z, 1;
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

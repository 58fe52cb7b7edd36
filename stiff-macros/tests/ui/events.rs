use stiff::prelude::*;

sp_system! {
    struct First {
        state y;
        der(y) = 1;
        event e: y > 1 rising => { stop; }
        #[at_start]
        event f: y - 1 => { stop; }
    }
}

sp_system! {
    struct Second {
        state y;
        der(y) = 1;
        event e: at(y) => { stop; }
    }
}

sp_system! {
    struct Third {
        state y;
        der(y) = 1;
        event e: every(0) => { record; }
    }
}

sp_system! {
    struct Fourth {
        state y;
        der(y) = 1;
        event e: at(1) rising => { stop; }
    }
}

sp_system! {
    struct Fifth {
        state y;
        let twice = 2 * y;
        der(y) = 1;
        event e: y - 1 => { twice = 0; }
    }
}

sp_system! {
    struct Sixth {
        state y;
        der(y) = 1;
        event e: y - 1 => { y = 0; y = 1; }
    }
}

sp_system! {
    struct Seventh {
        state y;
        event e: y - 1 => { y += 1; }
        der(y) = 1;
    }
}

sp_system! {
    struct Eighth {
        state y;
        event e y - 1 => { stop; }
        der(y) = 1;
    }
}

sp_system! {
    struct Ninth {
        state y;
        der(y) = 1;
        stop;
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
}

use stiff::prelude::*;

sp_system! {
    struct First {
        param k = 1, k = 2;
        state y;
        der(y) = k;
    }
}

sp_system! {
    struct Second {
        state y, y;
        der(y) = 1;
    }
}

sp_system! {
    struct Third {
        state y, t;
        der(y) = t;
        der(t) = 1;
    }
}

sp_system! {
    struct Fourth {
        state y;
        fn f(a, a) = a;
        der(y) = f(1, 2);
    }
}

sp_system! {
    struct Fifth {
        state y;
        der(y) = 1;
        event e: y - 1 => { record; }
        event e: y - 2 => { stop; }
    }
}

sp_system! {
    struct Sixth {
        param type = 1;
        state y;
        der(y) = type;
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

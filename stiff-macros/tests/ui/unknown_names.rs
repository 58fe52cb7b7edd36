use stiff::prelude::*;

sp_system! {
    struct First {
        param rate = 1;
        state y = 1;
        der(y) = -rtae * y + rtae;
    }
}

sp_system! {
    struct Second {
        state y = 1;
        der(y) = -k * y;
        param k = 2;
    }
}

sp_system! {
    struct Third {
        state y;
        fn unused(x) = sinn(x);
        der(y) = if false { nowhere } else { 1 };
    }
}

sp_system! {
    struct Fourth {
        state y;
        der(yy) = 1;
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
}

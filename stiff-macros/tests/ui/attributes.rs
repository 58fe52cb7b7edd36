use stiff::prelude::*;

sp_system! {
    struct First {
        #[scale(0)]
        state y;
        der(y) = 1;
    }
}

sp_system! {
    struct Second {
        #[nonnegative]
        param k = 1;
        state y;
        der(y) = k;
    }
}

sp_system! {
    struct Third {
        #[scale = 2]
        state y;
        der(y) = 1;
    }
}

sp_system! {
    struct Fourth {
        #[cfg(test)]
        state y;
        der(y) = 1;
    }
}

sp_system! {
    struct Fifth {
        state y;
        #[inline]
        fn f() = 1;
        der(y) = f();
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

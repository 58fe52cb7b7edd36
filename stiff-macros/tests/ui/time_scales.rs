use stiff::prelude::*;

sp_system! {
    struct First {
        epsilon eps = 1e-6;
        fast y;
        der(y) = -eps * y;
    }
}

sp_system! {
    struct Second {
        epsilon eps = 1e-6;
        slow y;
        eps * der(y) = -y;
    }
}

sp_system! {
    struct Third {
        epsilon eps = 1e-6;
        param c = 1;
        fast y;
        (c + eps) * der(y) = -y;
    }
}

sp_system! {
    struct Fourth {
        algebraic y;
        der(y) = 1;
    }
}

sp_system! {
    struct Fifth {
        param k = 1;
        state y;
        der(k) = y;
    }
}

sp_system! {
    struct Sixth {
        slow y;
        y = sin(t);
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

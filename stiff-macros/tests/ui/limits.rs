use stiff::prelude::*;

sp_system! {
    struct First {
        state y, u[1000][1000];
        der(y) = 1;
    }
}

sp_system! {
    struct Second {
        state y;
        der(y) = sum(i in 0..10_000, sum(j in 0..10_000, y));
    }
}

sp_system! {
    struct Third {
        state y;
        fn a(x) = x + x + x + x + x + x + x + x + x + x;
        fn b(x) = a(x) + a(x) + a(x) + a(x) + a(x) + a(x) + a(x) + a(x) + a(x) + a(x);
        fn c(x) = b(x) + b(x) + b(x) + b(x) + b(x) + b(x) + b(x) + b(x) + b(x) + b(x);
        fn d(x) = c(x) + c(x) + c(x) + c(x) + c(x) + c(x) + c(x) + c(x) + c(x) + c(x);
        fn e(x) = d(x) + d(x) + d(x) + d(x) + d(x) + d(x) + d(x) + d(x) + d(x) + d(x);
        fn f(x) = e(x) + e(x) + e(x) + e(x) + e(x) + e(x) + e(x) + e(x) + e(x) + e(x);
        der(y) = f(y);
    }
}

fn main() {
    let model = First::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Second::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let model = Third::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
}

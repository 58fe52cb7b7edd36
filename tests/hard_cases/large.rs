//! Thousands of equations, in whatever profile the tests are built, on a small stack.

use crate::common::{assert_near, declared, under_every_method};
use stiff::prelude::*;

under_every_method!(a_long_chain_runs_on_a_small_stack);

sp_system! {
    struct Chain {
        const N = 5000;
        state u[N] = 1;
        for i in 0..N {
            let up = if i == 0 { 0 } else { u[i - 1] };
            der(u[i]) = up - u[i];
        }
    }
}

fn a_long_chain_runs_on_a_small_stack(solver: Solver<impl Method + Send + 'static>) {
    let run = move || {
        let (model, start) = declared::<Chain>();
        let solver = solver.rtol(1e-5);
        let solution = solver.solve(&model, start, 0.0..1.0).unwrap();
        let mut stepper = solver.stepper(model, start, 0.0).unwrap().clone();
        stepper.step().unwrap();
        [solution.last().u[0], solution.last().u[1]]
    };
    let [first, second] =
        std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap();
    assert_near(first, (-1f64).exp(), 1e-4);
    assert_near(second, 2.0 * (-1f64).exp(), 1e-4);
}

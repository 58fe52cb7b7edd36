//! One run by every kind of call.

use stiff::Error;
use stiff::prelude::*;

pub fn tight<K: Method>(solver: &Solver<K>) -> Solver<K> {
    solver.clone().rtol(1e-10).atol(1e-13)
}

/// The state at `end`, by each call and with its name.
pub fn by_every_call<M: Model>(
    solver: &Solver<impl Method>,
    model: &M,
    end: f64,
) -> [(&'static str, Result<M::State, Error>); 4] {
    let start = model.initial_state();
    let in_ticks = || {
        let mut stepper = solver.stepper(model.clone(), start, 0.0)?;
        for part in [0.13, 0.61, 1.0] {
            stepper.advance_to(part * end)?;
        }
        Ok(stepper.state())
    };
    let mut batch = solver.solve_batch(std::slice::from_ref(model), &[start], 0.0..end);
    [
        ("solve", solver.solve(model, start, 0.0..end).map(|all| *all.last()).map_err(Error::from)),
        ("solve_end", solver.solve_end(model, start, 0.0..end).map_err(Error::from)),
        ("a stepper", in_ticks()),
        ("a batch", batch.remove(0).map_err(Error::from)),
    ]
}

/// Checks the first variables at `end`, each as `(value, bound)`.
#[track_caller]
pub fn assert_ends_at<M: Model<State: State<Real = f64>>>(
    solver: &Solver<impl Method>,
    model: &M,
    end: f64,
    expected: &[(f64, f64)],
) {
    for (call, outcome) in by_every_call(solver, model, end) {
        let state = match outcome {
            Ok(state) => state,
            Err(error) => panic!("{call} failed: {error}"),
        };
        for (actual, (value, bound)) in state.as_slice().iter().zip(expected) {
            assert!(
                (actual - value).abs() <= *bound,
                "{call} gave {actual:e}, not {value:e} ± {bound:e}"
            );
        }
    }
}

/// A value and 100 times a relative tolerance.
pub fn within(value: f64, rtol: f64) -> (f64, f64) {
    (value, 100.0 * rtol * value.abs())
}

/// The accepted and rejected steps of `solve`.
pub fn steps<M: Model>(solver: &Solver<impl Method>, model: &M, end: f64) -> usize {
    let stats =
        solver.solve(model, model.initial_state(), 0.0..end).map_err(Error::from).unwrap().stats();
    stats.accepted_steps + stats.rejected_steps
}

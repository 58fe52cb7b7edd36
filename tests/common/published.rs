//! Checking a standard problem against its published solution.

use super::declared;
use stiff::prelude::*;
use stiff_problems::Benchmark;

pub const BOTH: &[f64] = &[1e-6, 1e-9];

pub fn check<M: Model<State: State<Real = f64>> + Benchmark + Default>(
    solver: Solver<impl Method>,
    rtols: &[f64],
) {
    let (model, start) = declared::<M>();
    for &rtol in rtols {
        // Order 3 needs some twenty million steps on the ring modulator.
        let solver =
            solver.clone().rtol(rtol).atol(rtol * M::CASE.atol_over_rtol).max_steps(50_000_000);
        // Debug builds have only the portable path.
        for portable in [false, true].into_iter().skip(usize::from(cfg!(debug_assertions))) {
            let end =
                solver.clone().portable(portable).solve_end(&model, start, M::CASE.span).unwrap();
            let error = M::CASE.error(end.as_slice());
            assert!(
                error <= 100.0 * rtol,
                "error {error:e} at rtol {rtol:e}, portable: {portable}"
            );
        }
    }
}

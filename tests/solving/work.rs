//! The work of the default method on the benchmark problems, so that a slowdown in the numerics
//! fails a test. The counts are pins, not truths: change them with the benchmark that justifies it.

use crate::common::declared;
use stiff::prelude::*;
use stiff_problems::*;

fn margin(pinned: usize) -> usize {
    pinned / 8 + 2
}

/// At `rtol` of 1e-3 and 1e-7: the steps tried and right-hand sides evaluated by `solve`, and the steps
/// tried by `solve_end`.
fn check<M: Model + Benchmark + Default>(pinned: [[usize; 2]; 2], end_only: [usize; 2]) {
    let (model, start) = declared::<M>();
    let solvers =
        [1e-3, 1e-7].map(|rtol| Solver::new().rtol(rtol).atol(rtol * M::CASE.atol_over_rtol));
    for (solver, pinned) in solvers.iter().zip(end_only) {
        solver.max_steps(pinned + margin(pinned)).solve_end(&model, start, M::CASE.span).unwrap();
    }
    let counts = solvers.map(|solver| {
        let stats = solver.solve(&model, start, M::CASE.span).unwrap().stats();
        assert_eq!(stats.pivoted_factorisations, 0);
        assert!(
            stats.factorisations <= stats.accepted_steps + stats.rejected_steps,
            "full Newton was tried"
        );
        [stats.accepted_steps + stats.rejected_steps, stats.rhs_evaluations]
    });
    let is_within_margin =
        |(&count, &pinned): (&usize, &usize)| count.abs_diff(pinned) <= margin(pinned);
    assert!(
        counts.as_flattened().iter().zip(pinned.as_flattened()).all(is_within_margin),
        "{counts:?}"
    );
}

macro_rules! pins {
    ($($test:ident: $model:ident $counts:expr, $end_only:expr;)*) => {$(
        #[test]
        fn $test() {
            check::<$model>($counts, $end_only);
        }
    )*};
}

pins! {
    vdpol: Vdpol [[88, 1856], [153, 4906]], [88, 128];
    rober: Rober [[52, 908], [93, 2498]], [49, 80];
    orego: Orego [[126, 2618], [179, 6890]], [138, 161];
    hires: Hires [[22, 500], [41, 1546]], [23, 41];
    pollu: Pollu [[15, 230], [35, 826]], [15, 25];
    transamp: Transamp [[264, 5439], [444, 17715]], [266, 381];
    bruss1d: Bruss1d [[13, 248], [26, 842]], [15, 22];
    cusp: Cusp [[76, 1286], [98, 3242]], [69, 84];
}

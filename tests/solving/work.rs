//! The work of the default method on the benchmark problems, so that a slowdown in the numerics
//! fails a test. The counts are pins, not truths: change them with the benchmark that justifies it.

use crate::common::declared;
use stiff::prelude::*;
use stiff_problems::*;

/// Steps tried and right-hand sides evaluated, at `rtol` of 1e-3 and 1e-7.
fn check<M: Model + Benchmark + Default>(pinned: [[usize; 2]; 2]) {
    let (model, start) = declared::<M>();
    let counts = [1e-3, 1e-7].map(|rtol| {
        let solver = Solver::new().rtol(rtol).atol(rtol * M::CASE.atol_over_rtol);
        let stats = solver.solve(&model, start, M::CASE.span).unwrap().stats();
        assert_eq!(stats.pivoted_factorisations, 0);
        assert!(
            stats.factorisations <= stats.accepted_steps + stats.rejected_steps,
            "full Newton was tried"
        );
        [stats.accepted_steps + stats.rejected_steps, stats.rhs_evaluations]
    });
    let is_within_margin =
        |(&count, &pinned): (&usize, &usize)| count.abs_diff(pinned) <= pinned / 8 + 2;
    assert!(
        counts.as_flattened().iter().zip(pinned.as_flattened()).all(is_within_margin),
        "{counts:?}"
    );
}

macro_rules! pins {
    ($($test:ident: $model:ident $counts:expr;)*) => {$(
        #[test]
        fn $test() {
            check::<$model>($counts);
        }
    )*};
}

pins! {
    vdpol: Vdpol [[93, 1848], [152, 4882]];
    rober: Rober [[51, 974], [93, 2962]];
    orego: Orego [[116, 2618], [177, 7298]];
    hires: Hires [[22, 524], [42, 1586]];
    pollu: Pollu [[14, 254], [37, 922]];
    transamp: Transamp [[287, 5997], [448, 18451]];
    bruss1d: Bruss1d [[14, 284], [27, 898]];
    cusp: Cusp [[81, 1520], [101, 3322]];
}

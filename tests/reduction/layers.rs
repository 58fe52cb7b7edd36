//! The composite expansion.
//!
//! Reference values are from tools/references/slow_manifolds.py.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::*;
use stiff::prelude::*;

/// The largest errors on [0, 1] without and with the terms of first order, over ε and ε².
macro_rules! uniform_errors {
    ($model:expr) => {{
        let (model, start) = ($model, $model.initial_state());
        let truth = implicit().rtol(1e-12).atol(1e-14).solve(&model, start, 0.0..1.0).unwrap();
        let composite = implicit().solve_composite(&model, start, 0.0..1.0).unwrap();
        let times = (0..=100).flat_map(|k| [0.01 * k as f64, 0.1 * k as f64 * model.eps]);
        let errors = times.fold([0.0_f64; 2], |[leading, first], t| {
            let exact = truth.at(t).unwrap();
            let [a, b] = [composite.leading_at(t), composite.at(t)]
                .map(|state| largest_difference(state.unwrap().as_slice(), exact.as_slice()));
            [leading.max(a / model.eps), first.max(b / model.eps.powi(2))]
        });
        println!("{model:?}: {errors:.4?}");
        errors
    }};
}

#[test]
fn michaelis_menten_has_the_closed_form_and_its_errors() {
    for eps in [1e-2, 1e-3] {
        let [leading, first] = uniform_errors!(MichaelisMenten { eps, ..Default::default() });
        assert_near(leading, 0.37, 0.005);
        assert_near(first, 0.044, 0.001);
    }
    let (model, start) = declared::<MichaelisMenten>();
    let composite = implicit().solve_composite(&model, start, 0.0..1.0).unwrap();
    let end = composite.at(1.0).unwrap();
    assert_near(end.y, 0.7662486082 - 0.2802246560 * model.eps, 2e-10);
    assert_near(end.z, 0.4338282870 - 0.0504591232 * model.eps, 2e-10);
    assert!(largest_difference(composite.at(0.0).unwrap().as_slice(), start.as_slice()) < 1e-10);
    let layer = composite.leading_at(0.01).unwrap().z - composite.outer().at(0.01).unwrap().z;
    assert_near(layer, -0.5 * (-2.0_f64).exp(), 1e-9);
    assert_says(&composite.at(1.5).unwrap_err(), "outside");
}

#[test]
fn the_errors_are_uniform_with_forcing_and_constraints() {
    let (coarse, fine) =
        (uniform_errors!(Forced { eps: 2e-3 }), uniform_errors!(Forced { eps: 5e-4 }));
    assert_near(fine[0] / coarse[0], 1.0, 0.05);
    assert_near(fine[1] / coarse[1], 1.0, 0.05);
}

#[test]
fn what_has_no_expansion_is_refused() {
    let (model, start) = declared::<VanDerPol>();
    assert_says(&implicit().solve_composite(&model, start, 0.0..1.0).unwrap_err(), "a fold");
    assert_says(&implicit().solve_composite(&model, start, 0.0..-1.0).unwrap_err(), "forwards");
    let limit = implicit().solve_composite(&VanDerPol { eps: 0.0 }, start, 0.0..0.5).unwrap();
    assert_near(limit.at(0.5).unwrap().z, 1.596768394457, 1e-10);
}

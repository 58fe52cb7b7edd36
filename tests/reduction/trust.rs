//! The report on how far a reduced run is from the model.

use crate::common::{assert_near, assert_says, declared};
use crate::models::*;
use stiff::prelude::*;
use stiff_problems::slow_fast::*;

#[test]
fn a_ringing_joint_is_far_from_its_limit() {
    let (model, start) = declared::<Joint>();
    let damped =
        implicit().trust(&Joint { eps: 1e-3, ..model }.reduced(), start, 0.0..5.0).unwrap();
    assert!(damped.is_close(), "{damped}");
    // The fast modes solve `λ² + 2 b λ + 2 = 0`, so they decay at `b / eps`.
    let ringing = Joint { b: 1e-3, ..model };
    let trust = implicit().trust(&ringing.reduced(), start, 0.0..5.0).unwrap();
    assert!(!trust.is_close() && trust.gaps().iter().all(|&gap| gap <= 0.1 * 5.0 + 1e-9));
    assert_says(&trust, "is far from the model");
    assert_says(&trust, "to 5.000e0");
    // From tools/references/reductions.py.
    assert_near(implicit().solve_end(&ringing, start, 0.0..5.0).unwrap().z, 4.21, 0.005);
    assert!(trust.errors().last().unwrap() > &0.1);
}

#[test]
fn the_error_and_the_gap_are_those_of_the_closed_form() {
    let (eps, start) = (1e-3, [0.0; 2].into());
    let trust = implicit().trust(&Motor { eps }.reduced(), start, 0.0..2.0).unwrap();
    // After the layer `i = (1 + eps (2 - t)) exp(-t)` to first order, and the limit has no `eps`.
    assert!(trust.is_close(), "{trust}");
    assert_near(trust.error() / eps, 2.0, 0.06);
    assert_near(trust.errors()[0], 1.0, 1e-12);
    // `w' = exp(-t)`, and the largest `w` is `1 - exp(-2)`.
    assert_near(trust.gaps()[0] * eps, 1.0 - (-2.0_f64).exp(), 1e-3);
    let finer = implicit().trust(&Motor { eps }.reduced().order(1), start, 0.0..2.0).unwrap();
    assert!(finer.error() < 10.0 * eps * eps, "{finer}");
    assert_says(
        &implicit().trust(&Motor { eps }.reduced(), start, 2.0..0.0).unwrap_err(),
        "forwards",
    );
}

#[test]
fn jumps_are_layers_until_their_delay_is_long() {
    let trust = |eps: f64| {
        let model = VanDerPol { eps };
        Solver::new().trust(&model.reduced().jumps(true), model.initial_state(), 0.0..3.0).unwrap()
    };
    assert!(trust(1e-6).is_close(), "{}", trust(1e-6));
    assert!(!trust(0.03).is_close(), "{}", trust(0.03));
}

//! Branches that stop attracting without a fold, and models that cannot be reduced as they are.

use crate::common::{assert_near, assert_says, declared};
use crate::models::*;
use stiff::ErrorKind;
use stiff::prelude::*;

sp_system! {
    /// The rest at the origin is unstable while `low < y < high`; a limit cycle then surrounds it.
    struct Hopf {
        epsilon eps = 1e-6;
        param low = 1, high = 1.05;
        slow y;
        fast p = 0.5, q;
        let growth = (y - low) * (high - y) - p^2 - q^2;
        der(y) = 1;
        eps * der(p) = growth * p - q;
        eps * der(q) = growth * q + p;
    }
}

#[test]
fn a_hopf_bifurcation_is_found_inside_a_long_step() {
    let (model, start) = declared::<Hopf>();
    for solver in [explicit(), explicit().rtol(0.1).atol(0.1), explicit().first_step_size(50.0)] {
        let failure = solver.solve(&model.reduced().jumps(true), start, 0.0..100.0).unwrap_err();
        assert_eq!(failure.error().kind(), ErrorKind::NotAttracting, "{failure}");
        assert_says(&failure, "Hopf");
        assert_near(failure.error().time().unwrap(), 1.0, 1e-10);
        assert_near(failure.partial().last().y, 1.0, 1e-10);
    }
    let cycling = Hopf { low: -1.0, ..model }.reduced();
    assert_says(&cycling.project(0.0, &start).unwrap_err(), "does not settle");
}

sp_system! {
    /// The branches `z = bend y²` and `z = y + bend y²` cross at `y = 0`.
    struct Crossing {
        epsilon eps = 1e-6;
        param bend = 0;
        slow y = -1;
        fast z = 0.1;
        let off = z - bend * y^2;
        der(y) = 1;
        eps * der(z) = off * (y - off);
    }
}

sp_system! {
    struct Turning {
        epsilon eps = 1e-6;
        slow y = -1;
        fast z = 1;
        der(y) = 1 + z;
        eps * der(z) = y * z;
    }
}

#[test]
fn an_exchange_of_stability_is_no_fold() {
    for (bend, tolerance) in [(0.0, 1e-10), (-0.7, 1e-10), (-0.7, 1e-2)] {
        let model = Crossing { bend, ..Default::default() }.reduced().jumps(true);
        let failure =
            explicit().rtol(tolerance).solve(&model, model.initial_state(), 0.0..3.0).unwrap_err();
        assert_eq!(failure.error().kind(), ErrorKind::NotAttracting, "{failure}");
        assert_near(failure.error().time().unwrap(), 1.0, 1e-7);
    }
    let (model, start) = declared::<Turning>();
    let failure = explicit().solve(&model.reduced(), start, 0.0..3.0).unwrap_err();
    assert_says(&failure, "loses its stability");
    assert_near(failure.error().time().unwrap(), 1.0, 1e-10);
    assert_says(&model.reduced().project(0.0, &[1.0, 1.0].into()).unwrap_err(), "unstable");
    let negative = Turning { eps: -1e-3 }.reduced();
    assert_eq!(negative.project(0.0, &start).unwrap_err().kind(), ErrorKind::NotAttracting);
}

sp_system! {
    /// `w = sqrt(y)` ends at `t = 1`.
    struct Impasse {
        param root = 0;
        slow y = 1;
        algebraic w = 2;
        der(y) = -1;
        w^2 = y + root * (sqrt(y - 0.5 * root + 1 - root) + 1);
    }
}

#[test]
fn a_constraint_cannot_jump() {
    let (model, start) = declared::<Impasse>();
    let failure = explicit().solve(&model.reduced().jumps(true), start, 0.0..2.0).unwrap_err();
    assert_says(&failure, "constraints have a fold at `w`");
    assert_near(failure.error().time().unwrap(), 1.0, 1e-9);
    let outside = explicit().solve(&Impasse { root: 1.0 }.reduced(), start, 0.0..2.0).unwrap_err();
    assert_eq!(outside.error().kind(), ErrorKind::NotFinite, "{outside}");
    assert_near(outside.error().time().unwrap(), 0.5, 1e-9);
    let rootless = model.reduced().project(0.0, &[-0.5, 1.0].into()).unwrap_err();
    assert_eq!((rootless.kind(), rootless.name()), (ErrorKind::Inconsistent, Some("w")));
}

sp_system! {
    /// The fast equations conserve `a + b`, but only with this `share`, so the macro cannot know.
    struct Conserving {
        epsilon eps = 1e-6;
        param forward = 0.3, backward = 0.7, share = 0.1;
        slow y = 1;
        fast a = 1, b;
        der(y) = -a;
        eps * der(a) = backward * b - forward * y * a;
        0.1 * eps * der(b) = 0.1 * forward * y * a - share * backward * b;
    }
}

#[test]
fn bad_input_is_named() {
    let (model, start) = declared::<Conserving>();
    let singular = explicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap_err();
    assert_says(&singular, "conserve a sum");
    let reduced = VanDerPol::default().reduced();
    assert_says(&reduced.project(0.0, &[f64::NAN, 1.0].into()).unwrap_err(), "`y` is NaN");
    assert_says(&reduced.project(f64::NAN, &[1.0, 1.0].into()).unwrap_err(), "time is NaN");
    let unset = VanDerPol { eps: f64::NAN }.reduced();
    assert_says(&unset.project(0.0, &[1.0, 1.0].into()).unwrap_err(), "`eps` is NaN");
    assert_says(
        &explicit().solve_end(&reduced.order(9), [1.0, 1.0].into(), 0.0..1.0).unwrap_err(),
        "order",
    );
}

sp_system! {
    /// The rest at `(1, y)` has the trace `y - 2` and the determinant 1.
    struct Brusselator {
        epsilon eps = 1e-4;
        slow y;
        fast p = 1.1, q = 0.9;
        der(y) = 1;
        eps * der(p) = 1 - (y + 1) * p + p^2 * q;
        eps * der(q) = y * p - p^2 * q;
    }
}

#[test]
fn a_hopf_bifurcation_is_no_fold_at_any_order() {
    let (model, start) = declared::<Brusselator>();
    for order in 0..=3 {
        let failure = explicit().solve(&model.reduced().order(order), start, 0.0..5.0).unwrap_err();
        assert_says(&failure, "Hopf");
        assert!(!failure.to_string().contains("fold"), "{failure}");
        assert_near(failure.error().time().unwrap(), 2.0, 1e-9);
    }
}

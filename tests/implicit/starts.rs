//! Starts that do not satisfy the constraints, and constraints that determine nothing.

use crate::common::{assert_near, assert_refused, declared, largest_difference};
use stiff::ErrorKind;
use stiff::prelude::*;
use stiff_problems::{CapacitorLoop, Pendulum};

#[test]
fn a_near_start_gets_the_least_change() {
    let run = Solver::new()
        .solve(&Pendulum::default(), [0.612, 0.816, 0.1, 0.0, 50.0].into(), 0.0..0.1)
        .unwrap();
    // The position moves along the rod, and the speed loses its part along it.
    let truth = [0.6, 0.8, 0.064, -0.048, 0.0064 - 9.81 * 0.8];
    assert!(
        largest_difference(run.states()[0].as_slice(), &truth) < 1e-10,
        "{:?}",
        run.states()[0]
    );
}

#[test]
fn a_far_start_is_refused_with_its_constraint() {
    let kind = ErrorKind::Inconsistent;
    for (start, constraint) in [
        ([2.0, 1.0, 0.0, 0.0, 0.0], "far from the constraint `x^2 + y^2 = length^2`"),
        ([0.0; 5], "the constraint `x^2 + y^2 = length^2`"),
        ([0.6, 0.8, 3.0, 4.0, 0.0], "derivative of the constraint `x^2 + y^2"),
    ] {
        let outcome = Solver::new().solve_end(&Pendulum::default(), start.into(), 0.0..1.0);
        assert_refused(outcome, kind, constraint);
    }
    let outcome =
        Solver::new().solve_end(&CapacitorLoop::default(), [3.0, 0.0, 0.0].into(), 0.0..1.0);
    assert_refused(outcome, kind, "`u1 + u2 = amplitude * sin(");
    // What is far depends on the size of the pendulum.
    let small = Pendulum { length: 1e-3, ..Default::default() };
    assert_refused(
        Solver::new().solve_end(&small, [2e-3, 0.0, 0.0, 0.0, 0.0].into(), 0.0..1.0),
        kind,
        "far",
    );
}

#[test]
fn a_stepper_follows_a_changed_parameter() {
    let (model, start) = declared::<Pendulum>();
    let mut stepper = Solver::new().stepper(model, start, 0.0).unwrap();
    stepper.model_mut().length = 1.01;
    stepper.advance_to(1.0).unwrap();
    stepper.model_mut().length = 2.0;
    assert_near(stepper.state().x.hypot(stepper.state().y), 2.0, 1e-9);
    stepper.advance_to(2.0).unwrap();
    assert_near(stepper.state().x.hypot(stepper.state().y), 2.0, 1e-9);
}

#[test]
fn forces_that_nothing_determines_are_named() {
    sp_system! {
        /// Two rods hold the bob in the same way.
        struct Twice {
            state x = 0.6, y = 0.8, vx, vy, height = 0.8;
            algebraic first, second;
            der(x) = vx;
            der(y) = vy;
            der(height) = vy;
            der(vx) = -(first + exp(second)) * x;
            der(vy) = -(first + exp(second)) * y - 9.81;
            x^2 + y^2 = 1;
            sqrt(x^2 + height^2) = 1;
        }
    }
    let (model, start) = declared::<Twice>();
    let error = Solver::new().solve_end(&model, start, 0.0..1.0).unwrap_err();
    assert_eq!(error.error().kind(), ErrorKind::SingularMatrix, "{error}");
    assert!(matches!(error.error().name(), Some("first" | "second")), "{error}");
}

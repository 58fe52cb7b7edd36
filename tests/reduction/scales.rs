//! Branches, variables and spans whose sizes lie far apart.

use crate::common::{assert_near, assert_says};
use crate::models::*;
use std::f64::consts::PI;
use stiff::prelude::*;

sp_system! {
    /// It folds where `|drive sin t| = 2 (gap / 3)^(3/2)`.
    struct Switch {
        epsilon eps = 1e-8;
        param gap = 1, drive = 1, unit = 1;
        fast z = -unit;
        let u = z / unit;
        eps * der(z) = unit * (gap * u - u^3 + drive * sin(t));
    }
}

impl Switch {
    fn first_fold(&self) -> f64 {
        (2.0 * (self.gap / 3.0).powf(1.5) / self.drive).asin()
    }

    fn assert_jumps_each_half_period(&self, solver: Solver<Tsit5>) {
        let run =
            solver.solve(&self.reduced().jumps(true), self.initial_state(), 0.0..20.0).unwrap();
        assert_eq!(run.events().len(), 7, "{self:?}");
        for (count, jump) in run.events().iter().enumerate() {
            assert_near(jump.time(), self.first_fold() + count as f64 * PI, 1e-5);
        }
    }
}

#[test]
fn no_step_hops_a_narrow_hysteresis() {
    for gap in [1e-2, 1e-3, 1e-4] {
        for tolerance in [1e-3, 1e-6] {
            let solver = explicit().rtol(tolerance).atol(tolerance);
            Switch { gap, ..Default::default() }.assert_jumps_each_half_period(solver);
        }
    }
}

#[test]
fn a_variable_below_the_absolute_tolerance_jumps() {
    Switch { unit: 1e-13, ..Default::default() }.assert_jumps_each_half_period(explicit());
}

#[test]
fn the_length_of_the_span_does_not_move_a_fold() {
    let model = Switch { drive: 0.4, ..Default::default() };
    for end in [1e3, 1e13, 1e18] {
        let solver = Solver::new().method(Bdf);
        let failure = solver.solve(&model.reduced(), model.initial_state(), 0.0..end).unwrap_err();
        assert_says(&failure, "fold");
        assert_near(failure.error().time().unwrap(), model.first_fold(), 1e-5);
    }
}

sp_system! {
    /// The roots -3, 0 and 2.2 of `u` attract, and -0.1 and 2 divide their basins.
    struct FiveRoots {
        epsilon eps = 1e-6;
        param unit = 1, offset = 0;
        fast z;
        let u = (z - offset) / unit;
        eps * der(z) = -unit * (u + 3) * (u + 0.1) * u * (u - 2) * (u - 2.2);
    }
}

#[test]
fn projection_keeps_to_the_basin_in_any_units() {
    let basins = [
        (-3.0, [-1e4, -0.11, -0.100_001]),
        (0.0, [-0.0999, 1.0, 1.999]),
        (2.2, [2.001, 50.0, 1e6]),
    ];
    for (unit, offset) in [(1.0, 0.0), (1e-9, 0.0), (1e-13, 0.0), (1e6, 0.0), (1.0, 1e6)] {
        let model = FiveRoots { unit, offset, ..Default::default() }.reduced();
        for (root, starts) in basins {
            for u in starts {
                let z = model.project(0.0, &[offset + unit * u].into()).unwrap().z;
                assert_near((z - offset) / unit, root, 1e-8);
            }
        }
    }
}

sp_system! {
    /// It folds at `cosh² z = gain`, and is as good as linear a few units from there.
    struct Trigger {
        epsilon eps = 1e-8;
        param gain = 1.5, drive = 1e3;
        fast z = -1;
        eps * der(z) = gain * tanh(z) - z + drive * sin(t);
    }
}

#[test]
fn no_step_hops_the_folds_of_a_saturating_term() {
    for (gain, drive) in [(1.5_f64, 1e3), (1.5, 1e5), (1.01, 30.0)] {
        let (model, z) = (Trigger { gain, drive, ..Default::default() }, gain.sqrt().acosh());
        let (solver, reduced) = (explicit().rtol(1e-6), model.reduced().jumps(true));
        let run = solver.solve(&reduced, model.initial_state(), 0.0..20.0).unwrap();
        assert_eq!(run.events().len(), 7, "{model:?}");
        for (count, jump) in run.events().iter().enumerate() {
            let first = ((gain * z.tanh() - z) / drive).asin();
            assert_near(jump.time(), first + count as f64 * PI, 1e-5);
        }
    }
}

//! Coefficients that vary, and `der` in outputs and triggers.

use crate::common::{assert_near, declared, under_every_method};
use stiff::prelude::*;
use stiff_problems::{Arm, Benchmark};

under_every_method!(an_arm_has_a_varying_mass, outputs_and_triggers_hold_derivatives);

fn an_arm_has_a_varying_mass(solver: Solver<impl Method>) {
    let (model, start) = declared::<Arm>();
    let end = solver.solve_end(&model, start, Arm::CASE.span).unwrap();
    assert!(Arm::CASE.error(end.as_slice()) < 1e-6);
}

sp_system! {
    /// `y = sqrt(1 + t²)`, `z = sin(t)`, and `v` is the logarithm of `1 + t`.
    struct Observed {
        state y = 1, z, v;
        y * der(y) = t;
        der(z) = cos(t);
        der(exp(v)) = 1;
        output slope = der(y), power = der(z)^2, charging = der(exp(v)), rate = der(v), mixed = der(t * y * z);
        event steep: der(y) - 0.6 => { record; }
    }
}

fn outputs_and_triggers_hold_derivatives(solver: Solver<impl Method>) {
    let (model, start) = declared::<Observed>();
    let run = solver.solve(&model, start, 0.0..3.0).unwrap();
    assert_near(run.events()[0].time(), 0.75, 1e-6);
    let (outputs, y) = (run.outputs_at(2.0).unwrap(), 5f64.sqrt());
    let mixed = (y + 4.0 / y) * 2f64.sin() + 2.0 * y * 2f64.cos();
    for (value, truth) in
        outputs.as_slice().iter().zip([2.0 / y, 2f64.cos().powi(2), 1.0, 1.0 / 3.0, mixed])
    {
        assert_near(*value, truth, 1e-6);
    }
}

#[test]
fn the_model_shows_its_equations_as_they_were_written() {
    let (model, state) = (Observed::default(), [2.0, 0.0, 1.0].into());
    assert_eq!(model.rhs(3.0, &state)[..], [3.0, 3f64.cos(), 1.0]);
    assert_eq!(model.jacobian(3.0, &state), stiff::nalgebra::DMatrix::zeros(3, 3));
    assert_eq!(model.mass_matrix(), stiff::nalgebra::DMatrix::identity(3, 3));
}

#[test]
fn a_derivative_with_an_equation_of_its_own_leaves_the_model_as_it_is() {
    sp_system! {
        struct Lag {
            epsilon eps = 1e-3;
            slow y = 1;
            fast z = 1;
            der(y) = -z;
            eps * der(z) = y - z;
            output loss = -der(y), following = der(z);
        }
    }
    let (model, start) = declared::<Lag>();
    let run = Solver::new().rtol(1e-9).solve(&model.reduced(), start, 0.0..1.0).unwrap();
    let outputs = run.outputs_at(1.0).unwrap();
    assert_near(outputs.loss, (-1.0_f64).exp(), 1e-8);
    assert_near(outputs.following, -(-1.0_f64).exp(), 1e-8);
}

#[test]
fn a_volume_may_change_with_time_and_by_a_table() {
    sp_system! {
        struct Tank {
            table volume = [(0, 1), (1, 3), (2, 2)];
            #[nonnegative]
            state level = 6, drained = 1;
            der(volume(t) * level) = 0;
            (if t < 1 { 1 } else { 2 }) * der(drained) = -drained;
        }
    }
    let (model, start) = declared::<Tank>();
    let run = Solver::new().rtol(1e-9).solve(&model, start, 0.0..2.0).unwrap();
    assert_near(run.at(0.5).unwrap().level, 3.0, 1e-7);
    assert_near(run.last().level, 3.0, 1e-8);
    assert_near(run.last().drained, (-1.5_f64).exp(), 1e-8);
}

#[test]
fn a_balance_of_energy_stays_an_ordinary_model() {
    sp_system! {
        struct Burning {
            param k = 2;
            state fuel = 1, temperature = 3;
            reaction fuel -> 0, k;
            der(temperature) = -temperature * der(fuel);
        }
    }
    // The temperature is 3 exp(1 - fuel), and a lowered model would have no sensitivities.
    let (model, start) = declared::<Burning>();
    let wrt = [stiff::Wrt::Parameter("k")];
    let run = Solver::new().rtol(1e-9).solve_sensitivities(&model, start, 0.0..1.0, &wrt).unwrap();
    let fuel = (-2.0_f64).exp();
    assert_near(run.last()[0].temperature, 3.0 * (1.0 - fuel).exp() * fuel, 1e-7);
}

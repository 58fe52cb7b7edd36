//! The explicit method on full models.

use crate::common::{assert_near, assert_says, largest_difference};
use crate::models::*;
use stiff::prelude::*;

sp_system! {
    /// `(u, v) = (cos t, sin t)`, whatever `mix`.
    struct Circle {
        param mix = 0;
        state u = 1, v;
        let first = -v + u*v - sin(t)*cos(t), second = u + v^2 - sin(t)^2;
        der(u) + mix * der(v) = first + mix * second;
        2 * der(v) + mix * der(u) = 2 * second + mix * first;
    }
}

/// The errors of 16 equal steps, at and between them, are those of tools/references/tabulated.py.
#[test]
fn the_tableau_and_its_interpolant_are_right() {
    for mix in [0.0, 3.0] {
        let solver = explicit().fixed_step_size(1.0 / 16.0);
        let run = solver.solve(&Circle { mix }, [1.0, 0.0].into(), 0.0..1.0).unwrap();
        let worst = |is_node: bool| {
            let times = (0..=64).filter(|k| (k % 4 == 0) == is_node).map(|k| f64::from(k) / 64.0);
            let error =
                |t: f64| largest_difference(run.at(t).unwrap().as_slice(), &[t.cos(), t.sin()]);
            times.map(error).fold(0.0, f64::max)
        };
        assert_near(worst(true), 2.077e-10, 2e-12);
        assert_near(worst(false), 6.997e-10, 7e-12);
    }
}

#[test]
fn the_error_follows_the_tolerance() {
    for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
        let solver = explicit().rtol(tolerance).atol(tolerance);
        let run = solver.solve(&Circle { mix: 3.0 }, [1.0, 0.0].into(), 0.0..-1.5).unwrap();
        for t in (0..=30).map(|k| -0.05 * f64::from(k)) {
            let error = largest_difference(run.at(t).unwrap().as_slice(), &[t.cos(), t.sin()]);
            assert_near(error, 0.0, 5.0 * tolerance);
        }
    }
}

#[test]
fn a_singular_mass_matrix_is_refused() {
    let singular = explicit().solve_end(&VanDerPol { eps: 0.0 }, [2.0 / 3.0, 2.0].into(), 0.0..0.5);
    assert_says(&singular.unwrap_err(), "singular: `z`");
    let model = VanDerPol { eps: 1e-2 };
    // From tools/references/trajectories.py.
    let end = explicit().solve_end(&model, model.initial_state(), 0.0..0.9006250493).unwrap();
    assert_near(end.z, 0.0, 1e-7);
}

//! Time scales found from the Jacobian, and extrapolation in epsilon.
//!
//! Reference values are from tools/references/slow_manifolds.py.

use crate::common::{assert_matches, assert_near, assert_refused, largest_difference};
use stiff::ErrorKind;
use stiff::prelude::*;
use stiff::time_scales::{TimeScales, extrapolate};

sp_system! {
    struct DavisSkodje {
        param gamma = 10;
        state u1 = 1, u2 = 0;
        der(u1) = -u1;
        der(u2) = -gamma*u2 + ((gamma - 1)*u1 + gamma*u1^2)/(1 + u1)^2;
    }
}

sp_system! {
    struct MichaelisMenten {
        epsilon eps = 1e-2;
        slow y = 1;
        fast z = 0;
        der(y) = -y + (y + 0.5)*z;
        eps * der(z) = y - (y + 1)*z;
    }
}

sp_system! {
    struct Decays {
        param rate[4] = [1, 2, 3, 4];
        state u[4] = 1;
        for i in 0..4 { der(u[i]) = -rate[i]*u[i]; }
    }
}

fn at_start<M: Model>(model: &M) -> Result<TimeScales<M>, stiff::Error> {
    TimeScales::new(model, 0.0, &model.initial_state())
}

#[test]
fn the_manifold_of_davis_and_skodje() {
    for gamma in [3.0, 10.0, 1e3, 1e9] {
        let scales = at_start(&DavisSkodje { gamma }).unwrap();
        assert_near(scales.gap() / gamma, 1.0, 1e-12);
        assert_eq!(scales.fast_names(), ["u2"]);
        for u1 in [0.0, 0.2, 1.0, 4.0] {
            let projected = scales.project(0.0, &DavisSkodjeState { u1, u2: 3.0 }).unwrap();
            let excess = 2.0 * u1 * u1 / (gamma * (gamma - 1.0) * (1.0 + u1).powi(3));
            assert!(
                largest_difference(projected.as_slice(), &[u1, u1 / (1.0 + u1) + excess]) < 1e-14
            );
        }
    }
}

#[test]
fn the_manifold_is_right_to_the_square_of_epsilon() {
    for (eps, true_z) in [(1e-2, 0.500311527808), (1e-3, 0.500031240239)] {
        let model = MichaelisMenten { eps };
        let projected = at_start(&model).unwrap().project(0.0, &model.initial_state()).unwrap();
        assert_near(projected.z, true_z, 0.02 * eps * eps);
    }
}

#[test]
fn a_slow_forcing_moves_the_manifold() {
    sp_system! {
        struct Forced {
            state y, z;
            der(y) = -y;
            der(z) = 1e3*(sin(t) - z) + cos(t);
        }
    }
    let projected =
        at_start(&Forced::default()).unwrap().project(1.0, &ForcedState { y: 1.0, z: 0.0 });
    assert_near(projected.unwrap().z, 1.0_f64.sin(), 1e-6);
}

#[test]
fn kinetics_with_a_conservation_law_are_reported() {
    sp_system! {
        struct Robertson {
            state a = 0.9, b = 2.5e-5, c = 0.1;
            reaction a -> b, 0.04;
            reaction 2*b -> b + c, 3e7;
            reaction b + c -> a + c, 1e4;
        }
    }
    let model = Robertson::default();
    let scales = at_start(&model).unwrap();
    assert_eq!(scales.fast_variables(), [1]);
    assert!(largest_difference(scales.fast_shares(), &[0.0, 1.0, 0.0]) < 1e-3);
    let trace = model.jacobian(0.0, &model.initial_state()).trace();
    assert_near(scales.eigenvalues().iter().map(|value| value.re).sum(), trace, 1e-9);
    assert!(scales.gap().is_finite() && scales.to_string().ends_with("fast variables: b"));

    let on_the_way =
        Solver::new().rtol(1e-11).atol(1e-16).solve_end(&model, model.initial_state(), 0.0..1.0);
    let on_the_way = on_the_way.unwrap();
    let projected = scales.project(1.0, &RobertsonState { b: 1e-3, ..on_the_way }).unwrap();
    assert_near(projected.b / on_the_way.b, 1.0, 1e-8);
}

#[test]
fn one_variable_stands_for_a_fast_equilibrium() {
    sp_system! {
        struct Exchange {
            state a = 1, b, c = 1, d;
            reaction a <-> b, 1e6, 1e6;
            reaction c <-> d, 3e6, 1e6;
            reaction b -> c, 1;
        }
    }
    let scales = at_start(&Exchange::default()).unwrap();
    assert!(matches!(scales.fast_variables(), [0 | 1, 2]), "{scales}");
    assert!(largest_difference(scales.fast_shares(), &[0.5, 0.5, 0.75, 0.25]) < 1e-5);
}

#[test]
fn a_cycle_has_its_spectrum() {
    sp_system! {
        /// The QR iteration makes no progress on a cyclic shift without help.
        struct Cycle {
            state u[6] = 1, w;
            for i in 0..6 { der(u[i]) = u[(i - 1) % 6]; }
            der(w) = -100*w;
        }
    }
    let scales = at_start(&Cycle::default()).unwrap();
    assert_near(scales.gap(), 100.0, 1e-10);
    assert!(scales.eigenvalues()[1..].iter().all(|value| (value.powi(6) - 1.0).norm_sqr() < 1e-22));
}

#[test]
fn one_of_several_gaps_can_be_chosen() {
    let model = Decays { rate: [1e2, 1e6, 1.0, 1e6] };
    assert_eq!(at_start(&model).unwrap().fast_names(), ["u[1]", "u[3]"]);
    let chosen = |modes| TimeScales::with_fast_modes(&model, 0.0, &model.initial_state(), modes);
    assert_eq!(chosen(3).unwrap().fast_variables(), [0, 1, 3]);
    assert_near(chosen(3).unwrap().epsilon(), 1e-2, 1e-15);
    assert_refused(chosen(1), ErrorKind::Unsuitable, "no gap");
    assert_refused(chosen(4), ErrorKind::InvalidInput, "one slow");
}

#[test]
fn extrapolation_in_epsilon() {
    let solver = Solver::new().rtol(1e-12).atol(1e-12);
    let (model, truth) = (|eps| MichaelisMenten { eps }, [0.7662205860, 0.4338232411]);
    let start = model(1.0).initial_state();
    let direct = solver.solve_end(&model(1e-4), start, 0.0..1.0).unwrap();
    assert!(largest_difference(direct.as_slice(), &truth) < 1e-10);
    let from = |epsilons: &[f64]| extrapolate(&solver, model, start, 0.0..1.0, epsilons, 1e-4);
    let line = *from(&[0.02, 0.01]).unwrap().state();
    assert_matches(truth[0] - line.y, 6.62e-6);
    assert_matches(line.z - truth[1], 1.28e-6);
    let cubic = from(&[0.04, 0.01, 0.02, 0.03]).unwrap();
    let error = largest_difference(cubic.state().as_slice(), &truth);
    assert!(error < 1e-7 && error < largest_difference(cubic.correction().as_slice(), &[0.0; 2]));
    assert_refused(from(&[0.01]), ErrorKind::InvalidInput, "two epsilons");
    assert_refused(from(&[0.01, 0.01]), ErrorKind::InvalidInput, "all different");
    assert_refused(from(&[0.01, f64::NAN]), ErrorKind::InvalidInput, "finite");
}

#[test]
fn bad_input_is_refused() {
    assert_refused(at_start(&Decays::default()), ErrorKind::Unsuitable, "no gap");
    assert_refused(at_start(&Decays { rate: [0.0; 4] }), ErrorKind::Unsuitable, "no gap");
    sp_system! {
        struct Nilpotent {
            state a, b, c, d, e;
            der(a) = c - b;
            der(b) = 0;
            der(c) = 0;
            der(d) = b - c;
            der(e) = c - b;
        }
    }
    assert_refused(at_start(&Nilpotent::default()), ErrorKind::Unsuitable, "no gap");
    assert_refused(at_start(&DavisSkodje { gamma: -1e3 }), ErrorKind::Unsuitable, "no gap");
    assert_refused(at_start(&MichaelisMenten { eps: 0.0 }), ErrorKind::Unsuitable, "epsilon is 0");
    let at = |u1| TimeScales::new(&DavisSkodje::default(), 0.0, &DavisSkodjeState { u1, u2: 0.0 });
    assert_refused(at(f64::NAN), ErrorKind::InvalidInput, "`u1`");
    assert_refused(at(-1.0), ErrorKind::NotFinite, "`u2`");
}

//! Folds and jumps.

use crate::common::{assert_near, assert_says, declared};
use crate::models::*;
use stiff::ErrorKind;
use stiff::prelude::*;

fn van_der_pol_relaxes<K: Method>(solver: Solver<K>) {
    let (model, start) = declared::<VanDerPol>();
    let failure = solver.solve(&model.reduced(), start, 0.0..2.0).unwrap_err();
    assert_eq!((failure.error().kind(), failure.error().name()), (ErrorKind::Fold, Some("z")));
    assert_says(&failure, "reaches a fold");
    assert_near(failure.error().time().unwrap(), FOLD, 1e-8);
    assert_near(failure.partial().last().z, 1.0, 1e-8);
    assert_near(failure.partial().last().y, -2.0 / 3.0, 1e-8);

    let cycle = solver.solve(&model.reduced().jumps(true), start, 0.0..3.0).unwrap();
    let [first, second, third] = cycle.events() else { panic!("{:?}", cycle.events()) };
    let errors =
        [first.time() - FOLD, first.state().z + 2.0, third.time() - first.time() - 2.0 * FOLD];
    println!("{}: fold, landing, period {errors:?}", std::any::type_name::<K>());
    errors.iter().for_each(|&error| assert_near(error, 0.0, 1e-8));
    assert_eq!((first.name(), first.state().y), ("jump", first.state_before().y));
    assert_near(second.state().z, 2.0, 1e-8);
    assert_near(cycle.last().z, -upper_branch(4.0 * FOLD - 3.0), 1e-8);
}

#[test]
fn van_der_pol_relaxes_under_every_family() {
    van_der_pol_relaxes(implicit());
    van_der_pol_relaxes(explicit());
    van_der_pol_relaxes(implicit().method(Rodas5P));
    van_der_pol_relaxes(implicit().method(Bdf));
    van_der_pol_relaxes(implicit().method(Seulex));
}

fn no_tolerance_hops<K: Method>(solver: Solver<K>) {
    let (model, start) = declared::<VanDerPol>();
    for digits in 1..=13 {
        let tolerance = 10.0_f64.powi(-digits);
        for solver in [solver.clone(), solver.clone().first_step_size(5.0)] {
            let solver = solver.rtol(tolerance).atol(tolerance);
            let failure = solver.solve_end(&model.reduced(), start, 0.0..5.0).unwrap_err();
            assert_eq!(failure.error().kind(), ErrorKind::Fold, "{failure}");
            assert_near(failure.error().time().unwrap(), FOLD, 5.0 * tolerance.min(1e-2));
        }
    }
    let fixed = solver.fixed_step_size(0.05).solve(&model.reduced().jumps(true), start, 0.0..2.0);
    assert_near(fixed.unwrap().events()[1].time(), 2.0 * FOLD, 1e-3);
}

#[test]
fn no_step_hops_over_a_fold() {
    no_tolerance_hops(implicit());
    no_tolerance_hops(explicit());
    no_tolerance_hops(implicit().method(Rodas5P));
}

/// An error `δ` in the time of the fold moves `z` by `δ / (2 √before)`, whatever the method.
#[test]
fn dense_output_follows_the_square_root() {
    let (model, start) = declared::<VanDerPol>();
    let cycle = model.reduced().jumps(true);
    let solutions =
        [implicit().solve(&cycle, start, 0.0..1.0), explicit().solve(&cycle, start, 0.0..1.0)];
    for solution in solutions.map(Result::unwrap) {
        let fold = solution.events()[0].time();
        for before in (0..70).map(|k| 0.8 * 0.7_f64.powi(k)) {
            let state = solution.at(fold - before).unwrap();
            assert_near(state.z, upper_branch(fold - (fold - before)), 3e-10);
            assert_near(state.y, state.z.powi(3) / 3.0 - state.z, 1e-10);
        }
    }
    for before in [1e-2, 1e-4, 1e-6] {
        let end = explicit().solve_end(&model.reduced(), start, 0.0..FOLD - before).unwrap();
        assert_near(end.z, upper_branch(before), 1e-10 / before.sqrt());
    }
}

#[test]
fn a_start_goes_where_the_fast_flow_takes_it() {
    let reduced = VanDerPol::default().reduced();
    let project = |y, z| reduced.project(0.0, &VanDerPolState { y, z });
    // The nearest root is the repelling one at zero.
    for z in [1e-8, 0.1, 0.8, 50.0] {
        assert_near(project(0.0, z).unwrap().z, 3.0_f64.sqrt(), 1e-14);
        assert_near(project(0.0, -z).unwrap().z, -(3.0_f64.sqrt()), 1e-14);
    }
    // From the repelling branch it is the slow drift that decides, unless there is none.
    let (on_repeller, small) = ([0.5_f64.powi(3) / 3.0 - 0.5, 0.5].into(), VanDerPol { eps: 1e-9 });
    let truth = explicit().solve_end(&small, on_repeller, 0.0..1e-7).unwrap();
    assert_near(reduced.project(0.0, &on_repeller).unwrap().z, truth.z, 1e-6);
    let repelled = project(0.0, 0.0).unwrap_err();
    assert_eq!(repelled.kind(), ErrorKind::NotAttracting, "{repelled}");
    let fold = VanDerPolState { y: -2.0 / 3.0, z: 1.0 };
    assert_eq!(reduced.project(0.0, &fold).unwrap_err().kind(), ErrorKind::Fold);
    let cycle = implicit().solve(&reduced.jumps(true), fold, 0.0..1.0).unwrap();
    assert_near(cycle.states()[0].z, -2.0, 1e-12);
    assert_near(cycle.events()[0].time(), FOLD, 1e-8);
    for before in [1e-4, 1e-8, 1e-12] {
        let z = upper_branch(before);
        let start = VanDerPolState { y: z.powi(3) / 3.0 - z, z };
        let cycle = explicit().solve(&reduced.jumps(true), start, 0.0..0.1).unwrap();
        assert_near(cycle.events()[0].time(), before, 1e-11);
    }
}

#[test]
fn a_higher_order_stops_short_of_a_fold_or_gives_way() {
    let (model, start) = (VanDerPol { eps: 1e-4 }, VanDerPol::default().initial_state());
    for order in 1..=3 {
        let finer = model.reduced().order(order);
        let failure = explicit().solve(&finer, start, 0.0..1.0).unwrap_err();
        assert_says(&failure, "fold is near");
        let (t, last) = (failure.error().time().unwrap(), failure.partial().last());
        assert!(t > FOLD - 0.01 && t < FOLD + 0.005, "{t}");
        let truth =
            implicit().solve_end(&model, finer.project(0.0, &start).unwrap(), 0.0..t).unwrap();
        assert_near(last.z, truth.z, model.eps.cbrt() / 2.0);
        let near = VanDerPolState { y: -2.0 / 3.0 + 1e-4, z: 1.01 };
        assert_eq!(finer.project(0.0, &near).unwrap_err().kind(), ErrorKind::Fold);

        // The true period is from tools/references/trajectories.py. No power of epsilon holds the
        // delay at the folds.
        let cycle = explicit().solve(&finer.jumps(true), start, 0.0..2.6).unwrap();
        assert_near(cycle.events()[2].time() - cycle.events()[0].time(), 1.6283707109, 0.015);
        let state = cycle.at(1.0).unwrap();
        assert_near(state.z, finer.project(1.0, &state).unwrap().z, 1e-12);
    }
}

sp_system! {
    /// A sine drives `z` round the folds at `z = ±1`, and a stiff slow variable follows it.
    struct Hysteresis {
        epsilon eps = 1e-6;
        param amplitude = 1, rate = 1e7;
        slow x = -sqrt(3);
        fast z = -sqrt(3);
        der(x) = rate * (z - x);
        eps * der(z) = amplitude * sin(t) - (z^3/3 - z);
    }
}

#[test]
fn forcing_reaches_folds_however_briefly() {
    for (amplitude, rate) in [(1.0, 1e7), (1.0, 0.0), (0.66667, 0.0), (0.6666, 0.0)] {
        let model = Hysteresis { amplitude, rate, ..Default::default() };
        for solver in [implicit(), implicit().rtol(1e-2).atol(1e-2)] {
            let run = solver
                .solve(&model.reduced().jumps(true), model.initial_state(), 0.0..13.0)
                .unwrap();
            let first = (2.0 / (3.0 * amplitude)).asin();
            assert_eq!(run.events().len(), if first.is_nan() { 0 } else { 4 }, "{amplitude}");
            for (k, event) in run.events().iter().enumerate() {
                let bound = if solver == implicit() { 1e-7 } else { 1e-2 };
                assert_near(event.time(), first + k as f64 * std::f64::consts::PI, bound);
                assert_near(event.state().z.abs(), 2.0, bound);
            }
        }
    }
    let (model, start) = (Hysteresis { rate: 0.0, ..Default::default() }, [0.0, 2.0].into());
    let failure = implicit().solve(&model.reduced().jumps(true), start, 0.0..-2.0).unwrap_err();
    assert_says(&failure, "backwards");
    assert_near(failure.error().time().unwrap(), -(2.0_f64 / 3.0).asin(), 1e-8);
}

sp_system! {
    /// Outer branches `y = z ∓ 2` that end at `z = ±1`: in corners, or with `gap` in a switch.
    struct Corners {
        epsilon eps = 1e-6;
        param gap = 0;
        slow y = 1;
        fast z = 3;
        der(y) = -z;
        eps * der(z) = y - z + 2 * if gap > 0 && z < 1 { 2 } else { clamp(z, -1, 1) };
    }
}

#[test]
fn a_corner_is_a_fold() {
    let (model, start) = declared::<Corners>();
    for solver in [explicit(), explicit().rtol(1e-3).atol(1e-3)] {
        let bound = if solver == explicit() { 1e-9 } else { 1e-2 };
        let failure = solver.solve(&model.reduced(), start, 0.0..4.0).unwrap_err();
        assert_eq!(failure.error().kind(), ErrorKind::Fold, "{failure}");
        let cycle = solver.solve(&model.reduced().jumps(true), start, 0.0..4.0).unwrap();
        assert_eq!(cycle.events().len(), 3);
        assert_near(cycle.events()[2].time(), 3.0 * 3.0_f64.ln(), bound);
        assert_near(cycle.events()[2].state().z, -3.0, bound);
    }
    // Beyond the switch the flow is pushed back onto it.
    let sliding = Corners { gap: 1.0, ..model }.reduced().jumps(true);
    let failure = explicit().solve(&sliding, start, 0.0..4.0).unwrap_err();
    assert_says(&failure, "does not settle");
    assert_near(failure.error().time().unwrap(), 3.0_f64.ln(), 1e-9);
}

sp_system! {
    /// Two van der Pol oscillators, in units that make `z` tiny, whose speeds differ by `detuning`.
    struct Twins {
        epsilon eps = 1e-9;
        param detuning = 0;
        slow y[2] = 2/3;
        #[scale(1e-12)]
        fast z[2] = 2e-12;
        for i in 0..2 {
            der(y[i]) = -1e12 * z[i] * (1 + detuning * i);
            eps * der(z[i]) = 1e-12 * y[i] - 1e24 * z[i]^3/3 + z[i];
        }
    }
}

#[test]
fn folds_may_coincide_or_nearly() {
    for (detuning, jumps) in [(0.0, 1), (1e-6, 2)] {
        let model = Twins { detuning, ..Default::default() }.reduced().jumps(true);
        let run = explicit().solve(&model, model.initial_state(), 0.0..1.0).unwrap();
        assert_eq!(run.events().len(), jumps);
        assert_near(run.events()[0].time(), FOLD / (1.0 + detuning), 1e-9);
        assert_near(1e12 * run.last().z[1], -upper_branch(2.0 * FOLD - 1.0 - detuning), 1e-9);
    }
}

#[test]
fn the_cusp_is_the_limit_of_the_full_model() {
    let (model, start) = declared::<stiff_problems::cusp::Cusp>();
    let solver = Solver::new().rtol(1e-5).atol(1e-5);
    // The last cell starts on a repelling root.
    let run = solver.method(Tsit5).solve(&model.reduced().jumps(true), start, 0.0..1.1).unwrap();
    let full = stiff_problems::cusp::Cusp { eps: 1e-8, ..model };
    let truth = solver.rtol(1e-7).solve_end(&full, run.states()[0], 0.0..1.1).unwrap();
    assert_near(run.states()[0].y[31], -(2.0_f64.sqrt()), 1e-12);
    assert!(run.events().len() >= 2);
    assert_near(
        crate::common::largest_difference(run.last().as_slice(), truth.as_slice()),
        0.0,
        5e-5,
    );
}

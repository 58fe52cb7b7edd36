//! Batches.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use stiff::prelude::*;
use stiff_problems::{Benchmark, Hires, Pollu, Transamp};

under_every_method!(
    each_system_has_its_own_outcome,
    standard_problems,
    what_lanes_cannot_do_is_still_done,
    in_place_with_step_sizes
);

sp_system! {
    /// y = exp(-t) and z = exp(-2t) for every eps, until a positive `blow` makes `u` infinite.
    struct Mixed {
        epsilon eps = 1e-6;
        param blow = 0, offset = 0;
        slow y = 1, u = 1;
        fast z = 1;
        algebraic w;
        der(y) = z - y - y^2;
        eps * der(z) = y^2 - (1 + 2*eps) * z;
        der(u) = blow * u^2;
        w = exp(offset - t) + sin(y);
    }
}

fn mixed(count: usize) -> (Vec<Mixed>, Vec<MixedState>) {
    let model = |index: usize| Mixed {
        eps: if index % 7 == 6 { 0.0 } else { 0.1f64.powi(index as i32 % 9) },
        blow: -0.01 * index as f64,
        offset: 0.0,
    };
    let models: Vec<_> = (0..count).map(model).collect();
    let starts = models.iter().map(Model::initial_state).collect();
    (models, starts)
}

fn each_system_has_its_own_outcome(solver: Solver<impl Method>) {
    let (mut models, mut starts) = mixed(37);
    for rtol in [1e-3, 1e-6, 1e-10] {
        let ends = solver.clone().rtol(rtol).atol(rtol).solve_batch(&models, &starts, 0.0..1.0);
        for (model, end) in models.iter().zip(ends) {
            let y = (-1f64).exp();
            let exact = [y, 1.0 / (1.0 - model.blow), y * y, y + y.sin()];
            assert_near(
                crate::common::largest_difference(end.unwrap().as_slice(), &exact),
                0.0,
                30.0 * rtol,
            );
        }
    }

    let sound = solver.solve_batch(&models, &starts, 0.0..1.0);
    (models[3].blow, models[4].eps, starts[20].y, models[30].offset) =
        (2.0, f64::NAN, f64::INFINITY, -800.0);
    for (index, (end, before)) in
        solver.solve_batch(&models, &starts, 0.0..1.0).into_iter().zip(sound).enumerate()
    {
        match index {
            3 => assert_near(end.unwrap_err().error().time().unwrap(), 0.5, 1e-5),
            4 => assert_says(&end.unwrap_err(), "`eps`"),
            20 => assert_says(&end.unwrap_err(), "`y`"),
            30 => assert_near(end.unwrap().w, (-1f64).exp().sin(), 1e-7),
            _ => assert_eq!(end.unwrap(), before.unwrap()),
        }
    }
    assert!(solver.solve_batch(&models[..0], &starts[..0], 0.0..1.0).is_empty());
    assert!(solver.solve_batch(&models[..5], &starts[..3], 0.0..1.0).iter().all(Result::is_err));
    assert!(
        solver
            .clone()
            .rtol(-1.0)
            .solve_batch(&models, &starts, 0.0..1.0)
            .iter()
            .all(Result::is_err)
    );
    assert!(solver.max_steps(1).solve_batch(&models, &starts, 0.0..1.0).iter().all(Result::is_err));
}

fn standard_problems(solver: Solver<impl Method>) {
    fn check<M: Model<State: State<Real = f64>> + Benchmark + Default>(
        solver: &Solver<impl Method>,
        rtol: f64,
    ) {
        let (model, start) = declared::<M>();
        let solver = solver.clone().rtol(rtol).atol(rtol * M::CASE.atol_over_rtol);
        for end in solver.solve_batch(&[model], &[start; 2], M::CASE.span) {
            assert_near(M::CASE.error(end.unwrap().as_slice()), 0.0, 100.0 * rtol);
        }
    }
    check::<Hires>(&solver, 1e-6);
    check::<Hires>(&solver, 1e-9);
    check::<Pollu>(&solver, 1e-4);
    check::<Pollu>(&solver, 1e-9);
    check::<Transamp>(&solver, 1e-5);
}

fn what_lanes_cannot_do_is_still_done(solver: Solver<impl Method>) {
    sp_system! {
        struct Varied {
            param onset = 0;
            table gain = [(0, 1)];
            #[nonnegative] state level = 1;
            state pulse, gained;
            der(level) = -1;
            der(pulse) = if t > onset && t < onset + 1e-3 { 1e3 } else { 0 };
            der(gained) = gain(gained);
        }
    }
    let model =
        |k: u8| Varied { onset: k.into(), gain: Table::linear([(0.0, f64::from(k))]).unwrap() };
    let models: Vec<_> = (0..9).map(model).collect();
    for (end_time, level) in [(0.5, 0.5), (2.5, 0.0)] {
        let ends = solver.solve_batch(&models, &[models[0].initial_state(); 9], 0.0..end_time);
        for (model, end) in models.iter().zip(ends) {
            let exact = [level, f64::from(model.onset < end_time), model.onset * end_time];
            assert_near(
                crate::common::largest_difference(end.unwrap().as_slice(), &exact),
                0.0,
                1e-7,
            );
        }
    }
}

fn in_place_with_step_sizes(solver: Solver<impl Method>) {
    let (mut models, mut states) = mixed(11);
    let mut step_sizes = [0.0; 11];
    for k in 0..4 {
        solver
            .advance_batch(
                &models,
                &mut states,
                &mut step_sizes,
                f64::from(k) / 4.0..f64::from(k + 1) / 4.0,
            )
            .unwrap();
    }
    states.iter().for_each(|state| assert_near(state.y, (-1f64).exp(), 1e-6));
    assert!(step_sizes.iter().all(|&size| size > 1e-4));

    models[2].blow = 100.0;
    let before = states[2];
    let error = solver.advance_batch(&models, &mut states, &mut step_sizes, 1.0..2.0).unwrap_err();
    assert_eq!((error.failures().len(), error.failures()[0].0, states[2]), (1, 2, before));
    assert_near(states[3].y, (-2f64).exp(), 1e-6);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let (mut models, starts) = mixed(150);
    models[77].blow = 5.0;
    let solver = Solver::new().rtol(1e-4);
    let values =
        |ends: Vec<Result<MixedState, _>>| ends.into_iter().map(Result::ok).collect::<Vec<_>>();
    let alone = values(solver.solve_batch(&models, &starts, 0.0..1.0));
    for threads in [1, 2, 5] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            assert_eq!(values(solver.par_solve_batch(&models, &starts, 0.0..1.0)), alone);
            let mut states = starts.clone();
            let error = solver
                .par_advance_batch(&models, &mut states, &mut [0.0; 150], 0.0..1.0)
                .unwrap_err();
            assert_eq!((error.failures()[0].0, Some(states[149])), (77, alone[149]));
        });
    }
}

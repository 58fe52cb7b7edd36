//! Solvers, methods, solutions and errors.

use super::{Outcome, near};
use std::ops::ControlFlow;
use stiff::nalgebra::DMatrix;
use stiff::prelude::*;
use stiff::{Error, ErrorKind, Event, Failure, Plot, RungeKutta, Solution, Stats, Tableau};

sp_system! {
    pub struct Kaps {
        epsilon eps = 1e-2;
        slow y = 1;
        fast z = 1;
        der(y) = z - y - y^2;
        eps * der(z) = y^2 - (1 + 2*eps) * z;
        output ratio = z / y;
    }
}

pub const END: f64 = 0.367_879_441_171_442_33;

#[test]
fn the_model() {
    let model = Kaps { eps: 0.5 };
    let mut start: KapsState = model.initial_state();
    start.as_mut_slice()[1] = 2.0;
    assert_eq!(model.rhs(0.0, &start).as_slice(), [0.0, -3.0]);
    let jacobian: DMatrix<f64> = model.jacobian(0.0, &start);
    assert_eq!((jacobian[(0, 1)], model.mass_matrix()[(1, 1)]), (1.0, 0.5));
    assert_eq!(model.variable_names(), ["y", "z"]);
    assert_eq!(<[f64; 2]>::from(start), [1.0, 2.0]);
    assert_eq!(KapsState::from([1.0, 2.0]).as_vector().sum(), 3.0);
}

#[test]
fn every_method() -> Outcome {
    fn check(method: impl Method) -> Outcome {
        let model = Kaps::default();
        near(
            Solver::new().method(method).solve_end(&model, model.initial_state(), 0.0..1.0)?.y,
            END,
        );
        Ok(())
    }
    [check(Radau), check(Radau5), check(Radau9), check(Radau13), check(Radau.full_newton())]
        .into_iter()
        .collect::<Outcome>()?;
    [check(Rodas3P), check(Rodas4P), check(Rodas5P), check(Rodas6P), check(Tsit5)]
        .into_iter()
        .collect::<Outcome>()?;
    [
        check(Bdf),
        check(Bdf.order(4)),
        check(Bdf.max_order(3).full_newton()),
        check(Seulex),
        check(Seulex.order(4)),
    ]
    .into_iter()
    .collect::<Outcome>()?;
    check(RungeKutta::new(Tableau::gauss(2)?).state_space_form().allow_divergence())?;
    check(stiff::exponential::Exprb43)?;
    check(stiff::exponential::Adams::implicit(3))
}

#[test]
fn options_and_results() -> Outcome {
    let model = Kaps::default();
    let start = model.initial_state();
    let solver: Solver = Solver::default()
        .rtol(1e-8)
        .atol(1e-10)
        .max_steps(10_000)
        .max_step_size(0.5)
        .first_step_size(1e-3)
        .portable(false);
    near(
        solver
            .rtol_each([1e-6; 2])
            .atol_each(start)
            .fixed_step_size(0.01)
            .solve_end(&model, start, 0.0..1.0)?
            .y,
        END,
    );
    near(solver.solve_at(&model, start, 0.0..1.0, &stiff::grid(0.0..1.0, 0.5)?)?[2].y, END);
    near(solver.steady_state(&model, start)?.y, 0.0);

    let solution: Solution<Kaps> = solver.solve(&model, start, 0.0..1.0)?;
    near(solution.at(1.0)?.y, solution.last().y);
    near(solution.outputs_at(solution.end_time())?.ratio, END);
    let (times, states, events): (&[f64], &[KapsState], &[Event<KapsState>]) =
        (solution.times(), solution.states(), solution.events());
    assert_eq!(
        [states.len(), solution.outputs().len(), solution.to_matrix().nrows()],
        [times.len(); 3]
    );
    assert!(events.iter().all(|event| event.state() == event.state_before()));
    let Stats {
        accepted_steps,
        rejected_steps,
        rhs_evaluations,
        jacobian_evaluations,
        factorisations,
        pivoted_factorisations,
        linear_solves,
        events,
        ..
    } = solution.stats();
    assert!(
        accepted_steps + rejected_steps + pivoted_factorisations + events
            < rhs_evaluations + jacobian_evaluations + factorisations + linear_solves
    );

    let mut csv = Vec::new();
    solution.write_csv(&mut csv)?;
    assert!(csv.starts_with(b"t,y,z,ratio\n"));
    for plot in [
        solution.time_plot(&["y"])?,
        solution.phase_portrait("y", "z")?,
        Plot::new("x", "y").curve("line", [(0.0, 1.0)]),
    ] {
        assert!(plot.to_svg()?.contains("<svg"));
        plot.save(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("compatibility.svg"))?;
    }
    Ok(())
}

#[test]
fn failures() {
    let model = Kaps::default();
    let observer = |progress: stiff::Progress<Kaps>| {
        assert!(progress.time > 0.0 && progress.state.y < 1.0 && progress.event.is_none());
        assert_eq!((progress.model, progress.stats.accepted_steps), (&model, 1));
        ControlFlow::Break(())
    };
    let failure: Failure<Solution<Kaps>> = Solver::new()
        .solve_observed(&model, model.initial_state(), 0.0..1.0, observer)
        .unwrap_err();
    assert_eq!(failure.error().time(), Some(failure.partial().end_time()));
    assert_eq!(failure.clone().into_partial().times().len(), 2);
    let error = Error::from(failure);
    assert_eq!((error.kind(), error.name()), (ErrorKind::Cancelled, None));
}

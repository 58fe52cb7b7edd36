//! Spans, stops and output times.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use std::cell::Cell;
use stiff::prelude::*;
use stiff::{ErrorKind, grid};

under_every_method!(
    empty_and_backward_spans,
    output_times,
    a_layer_is_resolved_at_a_late_time,
    the_model_is_never_evaluated_outside_the_span,
    no_sliver_is_left_before_a_stop,
    step_limits_hold,
);

sp_system! { struct Parabola { state y = 1; der(y) = t; } }
sp_system! { struct Spring { state x = 1, v; der(x) = v; der(v) = -x; } }

fn empty_and_backward_spans(solver: Solver<impl Method>) {
    let (model, start) = declared::<Parabola>();
    let empty = solver.solve(&model, start, 2.0..2.0).unwrap();
    assert_eq!((empty.times(), empty.at(2.0).unwrap().y), (&[2.0][..], 1.0));
    assert_eq!(empty.stats().accepted_steps, 0);
    let backward = solver.solve(&model, start, 2.0..0.0).unwrap();
    assert_near(backward.last().y, -1.0, 1e-8);
    assert_near(backward.at(1.0).unwrap().y, -0.5, 1e-8);
    assert_says(&backward.at(2.1).unwrap_err(), "outside");
}

fn output_times(solver: Solver<impl Method>) {
    sp_system! { struct Line { state y; der(y) = 2; } }
    let (model, start) = declared::<Line>();
    let tenths = grid(0.0..0.3, 0.1).unwrap();
    assert_eq!(tenths.len(), 4);
    for times in [&[0.7, 0.2][..], &[0.0, 0.0, 1.0, 1.0], &tenths, &[]] {
        let states = solver.solve_at(&model, start, 0.0..1.0, times).unwrap();
        assert_eq!(states.len(), times.len());
        times.iter().zip(states).for_each(|(t, state)| assert_near(state.y, 2.0 * t, 1e-12));
    }
    for outside in [-0.1, 1.1, f64::NAN] {
        assert_says(
            &solver.solve_at(&model, start, 0.0..1.0, &[0.5, outside]).unwrap_err(),
            "outside",
        );
    }
}

fn a_layer_is_resolved_at_a_late_time(solver: Solver<impl Method>) {
    sp_system! { struct Layer { epsilon eps = 1e-9; slow y; fast z = 1; der(y) = 1e9 * z; eps * der(z) = -z; } }
    let (model, start) = declared::<Layer>();
    let solution = solver.solve(&model, start, 1.7e9..1.7e9 + 1.0).unwrap();
    assert_near(solution.last().y, 1.0, 1e-7);
    assert_eq!(solution.end_time(), 1.7e9 + 1.0);
}

thread_local!(static SEEN: Cell<(f64, f64)> = const { Cell::new((f64::MAX, f64::MIN)) });

fn spy(t: f64) -> f64 {
    SEEN.set((SEEN.get().0.min(t), SEEN.get().1.max(t)));
    t.sin()
}

fn the_model_is_never_evaluated_outside_the_span(solver: Solver<impl Method>) {
    sp_system! { struct Watched { extern fn force(x) = self::spy, derivative = f64::cos; state y; der(y) = force(t) - y; } }
    let (model, start) = declared::<Watched>();
    for (from, to) in [(0.1, 0.7), (0.7, 0.1), (1e9 / 3.0, 1e9 / 3.0 + 0.1), (-0.3, 1e-20)] {
        SEEN.set((f64::MAX, f64::MIN));
        solver.clone().rtol(1e-4).solve(&model, start, from..to).unwrap();
        let (earliest, latest) = SEEN.get();
        assert!(
            f64::min(from, to) <= earliest && earliest < latest && latest <= f64::max(from, to)
        );
    }
}

fn no_sliver_is_left_before_a_stop(solver: Solver<impl Method>) {
    let (model, start) = declared::<Spring>();
    let free = solver.solve(&model, start, 0.0..20.0).unwrap();
    let end = free.times()[free.times().len() / 2] + 1e-13;
    for solver in [solver.clone(), solver.clone().fixed_step_size(end / 300.0)] {
        let solution = solver.solve(&model, start, 0.0..end).unwrap();
        let &[.., before, last, end] = solution.times() else { panic!("too few steps") };
        assert!(end - last > 0.2 * (last - before));
    }
}

fn step_limits_hold(solver: Solver<impl Method>) {
    let (model, start) = declared::<Spring>();
    let failure = solver.clone().max_steps(5).solve(&model, start, 0.0..1e3).unwrap_err();
    assert_eq!(failure.error().kind(), ErrorKind::StepLimit);
    assert_says(&failure, "max_steps");
    let partial = failure.partial();
    assert_eq!(failure.error().time(), Some(partial.end_time()));
    assert_near(partial.last().x, partial.end_time().cos(), 1e-7);

    let short = solver.max_step_size(0.01).solve(&model, start, 0.0..1.0).unwrap();
    assert!(short.times().windows(2).all(|pair| pair[1] - pair[0] <= 0.01 + 1e-12));
}

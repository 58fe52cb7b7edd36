//! A reduced model is a model like any other: large, in lanes, in single precision, and watched.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::*;
use stiff::prelude::*;
use stiff_problems::slow_fast::*;

#[test]
fn ten_thousand_variables_stay_sparse() {
    stiff_problems::buffered_line!(LongLine, 5000);
    let run = || {
        let (model, start) = declared::<LongLine>();
        let (solver, mut first) = (Solver::new().rtol(1e-7).atol(1e-9), 0.0);
        let memory = allocation_counter::measure(|| {
            first = solver.solve_end(&model.reduced(), start, 0.0..1.0).unwrap().c[0]
        });
        // The limit of 200 cells, which differs by the square of their width.
        assert_near(first, 0.266623187852, 2e-5);
        assert!(memory.bytes_max < 20_000_000, "{memory:?}");
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(run).unwrap().join().unwrap();
}

sp_system! {
    /// One block of 40 cells. Its uniform state is that of van der Pol's oscillator.
    struct Coupled {
        epsilon eps = 1e-6;
        slow y = 2/3;
        fast z[40] = |i| 2 + sin(i)/10;
        der(y) = -z[7];
        for i in 0..40 {
            eps*der(z[i]) = y - (z[i]^3/3 - z[i]) + 500*(z[(i + 39) % 40] - 2*z[i] + z[(i + 1) % 40]);
        }
    }
}

sp_system! {
    /// Goodwin's loop of five loses its stability where `y = 1 / cos(π/5)^5`.
    struct Loop {
        epsilon eps = 1e-6;
        slow y;
        fast z[5] = 0.1;
        der(y) = 1;
        for i in 0..5 {
            eps*der(z[i]) = if i == 0 { 1 - y*z[4] } else { z[i - 1] } - z[i];
        }
    }
}

#[test]
fn large_blocks_fold_and_lose_their_stability() {
    let (model, start) = declared::<Coupled>();
    let run = Solver::new()
        .rtol(1e-8)
        .atol(1e-8)
        .solve(&model.reduced().jumps(true), start, 0.0..1.0)
        .unwrap();
    assert_near(run.events()[0].time(), FOLD, 1e-7);
    assert_near(run.last().z[20], -upper_branch(2.0 * FOLD - 1.0), 1e-7);
    let (model, start) = declared::<Loop>();
    let failure = implicit().solve(&model.reduced(), start, 0.0..9.0).unwrap_err();
    assert_says(&failure, "Hopf");
    assert_near(failure.error().time().unwrap(), (std::f64::consts::PI / 5.0).cos().powi(-5), 1e-9);
}

#[test]
fn jumps_need_no_heap() {
    let counts = allocation_counter::measure(|| {
        let (model, start) = declared::<VanDerPol>();
        let end = implicit().solve_end(&model.reduced().jumps(true), start, 0.0..1.0).unwrap();
        assert_near(end.z, -upper_branch(2.0 * FOLD - 1.0), 1e-9);
        let (model, start) = declared::<HindmarshRose>();
        implicit().solve_end(&model.reduced(), start, 0.0..0.1).unwrap();
    });
    assert_eq!(counts.count_total, 0);
}

#[test]
fn single_precision_jumps() {
    sp_system! {
        #[precision(f32)]
        struct Single { epsilon eps = 1e-6; slow y = 2/3; fast z = 2; der(y) = -z; eps*der(z) = y - (z^3/3 - z); }
    }
    let (model, start) = declared::<Single>();
    let run = Solver::new().solve(&model.reduced().jumps(true), start, 0.0..3.0).unwrap();
    assert_eq!(run.events().len(), 3);
    assert_near(run.events()[2].time(), 3.0 * FOLD, 1e-4);
    assert_near(run.at(0.5).unwrap().z.into(), upper_branch(FOLD - 0.5), 1e-4);
    assert_near(model.reduced().order(1).project(0.0, &start).unwrap().z.into(), 2.0, 1e-6);
}

#[test]
fn a_batch_takes_lanes_and_leaves_folds_to_single_runs() {
    sp_system! {
        struct Counted {
            epsilon eps = 1e-6;
            extern fn counted(x) = crate::common::counted, derivative = crate::common::one;
            slow y;
            fast z = 2;
            der(y) = -counted(z);
            eps*der(z) = y - (z^3/3 - z);
        }
    }
    let befores: Vec<f64> = (0..300).map(|k| 0.3 + 0.01 * f64::from(k)).collect();
    let start = |z: f64| CountedState { y: z.powi(3) / 3.0 - z, z: 5.0 };
    let starts: Vec<_> = befores.iter().map(|&before| start(upper_branch(before))).collect();
    for jumps in [false, true] {
        let ends = Solver::new().rtol(1e-8).solve_batch(
            &[Counted::default().reduced().jumps(jumps)],
            &starts,
            0.0..0.505,
        );
        for (before, end) in befores.iter().zip(ends) {
            match before - 0.505 {
                left if left > 0.0 => assert_near(end.unwrap().z, upper_branch(left), 1e-6),
                left if jumps => assert_near(end.unwrap().z, -upper_branch(FOLD + left), 1e-6),
                _ => assert_says(&end.unwrap_err(), "a fold"),
            }
        }
    }
    let (model, start) = declared::<TotalQssa>();
    for end in implicit().solve_batch(&[model.reduced()], &[start; 9], 0.0..2.0) {
        assert_near(end.unwrap().s, 5.190604005081, 1e-8);
    }
}

#[test]
fn a_narrow_window_is_seen() {
    sp_system! {
        struct Window {
            epsilon eps = 1e-8;
            slow y, total;
            fast z;
            der(y) = 1;
            der(total) = if abs(z - 1) < 1e-4 { 1 } else { 0 };
            eps*der(z) = y - z^3 - z;
        }
    }
    let (model, start) = declared::<Window>();
    assert_near(
        Solver::new().solve_end(&model.reduced(), start, 0.0..10.0).unwrap().total,
        8e-4,
        1e-8,
    );
}

#[test]
fn free_concentrations_keep_their_digits() {
    sp_system! {
        struct Tight {
            epsilon eps = 1e-8;
            state l = 1, r = 2;
            fast c;
            der(l + c) = -c;
            der(r + c) = 0;
            eps*der(c) = l*r - 1e-20*c;
        }
    }
    let (model, start) = declared::<Tight>();
    let (end, bound) =
        (implicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap(), (-1.0_f64).exp());
    assert!(largest_difference(&[1e20 * end.l, end.c], &[bound / (2.0 - bound), bound]) < 1e-9);
}

#[test]
fn methods_without_constraints_take_open_blocks() {
    let (model, start) = declared::<VanDerPol>();
    let (solver, reduced) = (Solver::new().rtol(1e-7).atol(1e-7), model.reduced().jumps(true));
    let end = solver.method(stiff::exponential::Exprb43).solve_end(&reduced, start, 0.0..1.0);
    assert_near(end.unwrap().z, -upper_branch(2.0 * FOLD - 1.0), 1e-6);
}

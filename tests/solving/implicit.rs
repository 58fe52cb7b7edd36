//! The problems of a higher index or with a varying mass matrix, against their published solutions.

use crate::common::{assert_near, declared};
use crate::problems::{BOTH, check, costly};
use stiff::Linearise;
use stiff::prelude::*;
use stiff_problems::*;

macro_rules! problems {
    ($($test:ident: $model:ident at $rtols:expr;)*) => {$(
        #[test]
        fn $test() {
            check::<$model>(Solver::new(), $rtols, 100.0);
        }
    )*};
}

/// The adder takes minutes unoptimised, at any tolerance.
fn loose() -> &'static [f64] {
    if costly() == BOTH { &[1e-4, 1e-5] } else { &[] }
}

problems! {
    pendulum: Pendulum at BOTH;
    capacitor_loop: CapacitorLoop at BOTH;
    caraxis: Caraxis at BOTH;
    andrews: Andrews at BOTH;
    pump: Pump at BOTH;
    arm: Arm at BOTH;
    nand: Nand at costly();
    beam: Beam at costly();
    water: Water at costly();
    tba: Tba at loose();
    tba_branch: TbaBranch at loose();
}

#[test]
fn the_adder_is_planned_again_once_its_pivots_have_failed() {
    let (model, start) = declared::<TbaBranch>();
    let stats = Solver::new().rtol(1e-3).atol(1e-3).solve(&model, start, 0.0..1.0).unwrap().stats();
    assert!(stats.factorisations > 8 && stats.pivoted_factorisations <= 2, "{stats:?}");
}

/// This is why the adder has no test at a tighter tolerance. The corner of an input at `t = 5` excites a fast
/// oscillation that grows. The published solution damps it, as long steps do; steps that see it follow it.
#[test]
fn the_adder_as_published_has_an_oscillation_that_grows() {
    for &rtol in loose().iter().take(1) {
        let (model, start) = declared::<TbaBranch>();
        let state =
            Solver::new().rtol(rtol).atol(rtol).solve_end(&model, start, 0.0..5.05).unwrap();
        let matrix = model.linearise(5.05, &state, &[]).unwrap().a;
        let modes = matrix.schur().complex_eigenvalues();
        let mode = modes.iter().max_by(|a, b| a.re.total_cmp(&b.re)).unwrap();
        assert!(mode.re > 10.0 && mode.im.abs() > 1e4, "{mode}");
    }
}

#[test]
fn the_constraint_holds_for_ten_thousand_periods() {
    let (model, start) = declared::<Pendulum>();
    let mut stepper = Solver::new().rtol(1e-5).atol(1e-5).stepper(model, start, 0.0).unwrap();
    let periods = if costly() == BOTH { 10_000 } else { 100 };
    let (mut swings, mut side) = (0, 1.0);
    while swings < 2 * periods {
        stepper.step().unwrap();
        let PendulumState { x, y, vx, vy, .. } = stepper.state();
        assert_near(x * x + y * y, 1.0, 1e-8);
        assert_near(x * vx + y * vy, 0.0, 1e-6);
        swings += usize::from(std::mem::replace(&mut side, x.signum()) != x.signum());
    }
    assert_near(stepper.outputs().energy, 9.81 * 0.8, 0.1);
}

//! The standard problems that take minutes unoptimised: `cargo test --release --test costly`.

#[path = "../common/mod.rs"]
mod common;

use common::published::check;
use common::{assert_near, declared, under_every_method};
use stiff::Linearise;
use stiff::prelude::*;
use stiff_problems::*;

const RTOLS: &[f64] = &[1e-4, 1e-6, 1e-9];

under_every_method!(cusp, bruss1d, ringmod);

fn cusp(solver: Solver<impl Method>) {
    check::<Cusp>(solver, RTOLS);
}

fn bruss1d(solver: Solver<impl Method>) {
    check::<Bruss1d>(solver, RTOLS);
}

fn ringmod(solver: Solver<impl Method>) {
    check::<Ringmod>(solver, RTOLS);
}

#[test]
fn transamp_at_order_three() {
    check::<Transamp>(Solver::new().method(Rodas3P), common::published::BOTH);
}

#[test]
fn nand() {
    check::<Nand>(Solver::new(), RTOLS);
}

#[test]
fn beam() {
    check::<Beam>(Solver::new(), RTOLS);
}

#[test]
fn water() {
    check::<Water>(Solver::new(), RTOLS);
}

#[test]
fn tba() {
    check::<Tba>(Solver::new(), &[1e-4, 1e-5]);
}

#[test]
fn tba_branch() {
    check::<TbaBranch>(Solver::new(), &[1e-4, 1e-5]);
}

/// This is why the adder has no test at a tighter tolerance. The corner of an input at `t = 5` excites a fast
/// oscillation that grows. The published solution damps it, as long steps do; steps that see it follow it.
#[test]
fn the_adder_as_published_has_an_oscillation_that_grows() {
    let (model, start) = declared::<TbaBranch>();
    let state = Solver::new().rtol(1e-4).atol(1e-4).solve_end(&model, start, 0.0..5.05).unwrap();
    let matrix = model.linearise(5.05, &state, &[]).unwrap().a;
    let modes = matrix.try_schur(1e-12, 100_000).unwrap().complex_eigenvalues();
    let mode = modes.iter().max_by(|a, b| a.re.total_cmp(&b.re)).unwrap();
    assert!(mode.re > 10.0 && mode.im.abs() > 1e4, "{mode}");
}

#[test]
fn the_constraint_holds_for_ten_thousand_periods() {
    let (model, start) = declared::<Pendulum>();
    let mut stepper = Solver::new().rtol(1e-5).atol(1e-5).stepper(model, start, 0.0).unwrap();
    let (mut swings, mut side) = (0, 1.0);
    while swings < 2 * 10_000 {
        stepper.step().unwrap();
        let PendulumState { x, y, vx, vy, .. } = stepper.state();
        assert_near(x * x + y * y, 1.0, 1e-8);
        assert_near(x * vx + y * vy, 0.0, 1e-6);
        swings += usize::from(std::mem::replace(&mut side, x.signum()) != x.signum());
    }
    assert_near(stepper.outputs().energy, 9.81 * 0.8, 0.1);
}

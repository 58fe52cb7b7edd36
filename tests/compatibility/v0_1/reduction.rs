//! Reduced models, and one of their solutions as this release stored it.

use super::{Outcome, near};
use std::f64::consts::LN_2;
use stiff::Solution;
use stiff::prelude::*;

sp_system! {
    struct VanDerPol {
        epsilon eps = 1e-2;
        slow y = 2/3;
        fast z = 2;
        der(y) = -z;
        eps * der(z) = y - (z^3/3 - z);
    }
}

#[test]
fn manifolds_and_layers() -> Outcome {
    let (model, solver) = (VanDerPol::default(), Solver::new());
    let start = VanDerPolState { z: 1.9, ..model.initial_state() };
    near(model.reduced().order(2).project(0.0, &start)?.z, 2.002_210_8);
    near(model.reduced().error_estimate(0.0, &start)?.z, model.reduced().eps * 2.0 / 9.0);
    near(solver.method(Tsit5).solve_end(&model.reduced(), start, 0.0..0.5)?.z, 1.596_768_4);

    let point = model.reduced().critical_point(0.0, &start)?;
    assert_eq!(
        (point.is_attracting(), point.slow_variables(), point.fast_variables()),
        (true, &[0][..], &[1][..])
    );
    assert!(point.eigenvalues()[0].re < 0.0);
    near(point.rates()[0], -point.state().z);
    near(
        point.jacobian()[(0, 0)],
        (point.f_y() - point.f_z() * point.g_y() / point.g_z()[(0, 0)])[(0, 0)],
    );

    let composite = solver.solve_composite(&model, start, 0.0..0.5)?;
    near(composite.at(0.0)?.z, 1.9);
    near(composite.leading_at(0.5)?.z, composite.outer().last().z);
    Ok(())
}

#[test]
fn one_scale_at_a_time() -> Outcome {
    sp_system! {
        struct Chain {
            epsilon first = 1e-6, second = 1e-3;
            slow x = 1;
            fast y = 1, z;
            der(x) = -z;
            first * der(y) = x - y;
            first * second * der(z) = y - z;
        }
    }
    let model = Chain::default();
    let (solver, start) = (Solver::new(), model.initial_state());
    near(solver.solve_end(&model.reduced_fastest(), start, 0.0..LN_2)?.z, 0.5);
    near(solver.solve_end(&model.reduced_fastest().reduced(), start, 0.0..LN_2)?.z, 0.5);
    Ok(())
}

#[test]
fn a_stored_jump_opens_whole() -> Outcome {
    let solution: Solution<stiff::Reduced<VanDerPol>> =
        serde_json::from_str(include_str!("jump.json"))?;
    assert_eq!(*solution.model(), VanDerPol::default().reduced().jumps(true));
    let [jump] = solution.events() else { panic!("one jump was stored") };
    assert_eq!(jump.name(), "jump");
    near(jump.time(), 1.5 - LN_2);
    near(jump.state().z, -2.0);
    // On a branch, ln|z| - z²/2 - t is constant.
    for t in [0.5, 0.8, 0.806] {
        let z = solution.at(t)?.z;
        near(z.ln() - z * z / 2.0 - t, LN_2 - 2.0);
    }
    Ok(())
}

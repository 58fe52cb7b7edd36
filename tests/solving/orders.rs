//! Errors and orders with fixed steps, against values computed independently in double precision.

use crate::common::{assert_near, declared, largest_difference};
use stiff::prelude::*;

sp_system! {
    struct Ode {
        state u = 1, v;
        der(u) = -v + u*v - sin(t)*cos(t);
        der(v) = u + v^2 - sin(t)^2;
    }
}

sp_system! {
    struct Dae {
        algebraic z = 1;
        slow y;
        der(y) = z + y*z - sin(t)*cos(t);
        0 = z^3 + z + y^2 - cos(t)^3 - cos(t) - sin(t)^2;
    }
}

/// The largest errors at the nodes and between them. Both models have the solution (cos t, sin t).
fn errors<M: Model<State: State<Real = f64>> + Default>(
    method: impl Method,
    steps: u32,
) -> [f64; 2] {
    let (model, start) = declared::<M>();
    let size = 1.0 / f64::from(steps);
    let solution =
        Solver::new().method(method).fixed_step_size(size).solve(&model, start, 0.0..1.0).unwrap();
    assert_eq!(solution.stats().accepted_steps, steps as usize);
    let error =
        |t: f64| largest_difference(solution.at(t).unwrap().as_slice(), &[t.cos(), t.sin()]);
    [&[1.0][..], &[0.25, 0.5, 0.75]].map(|fractions| {
        let times = (0..steps).flat_map(|step| {
            fractions.iter().map(move |fraction| (f64::from(step) + fraction) * size)
        });
        times.map(error).fold(0.0, f64::max)
    })
}

/// Each entry is the error with 16 steps and the order from 32 to 64: for the ODE at the nodes and
/// between them, then the same for the DAE.
fn check(method: impl Method + Copy, expected: [(f64, f64); 4]) {
    let [coarse, medium, fine] = [16, 32, 64]
        .map(|steps| [errors::<Ode>(method, steps), errors::<Dae>(method, steps)].concat());
    for (column, (error, order)) in expected.into_iter().enumerate() {
        assert_near(coarse[column], error, 0.01 * error);
        assert_near((medium[column] / fine[column]).log2(), order, 0.1);
    }
}

/// The figures are from tools/references/tabulated.py.
#[test]
fn rosenbrock_methods() {
    check(Rodas3P, [(1.048e-4, 3.0), (1.006e-4, 3.0), (4.896e-5, 2.9), (2.756e-5, 2.7)]);
    check(Rodas4P, [(2.070e-7, 4.1), (5.135e-7, 4.0), (3.791e-6, 4.3), (7.384e-5, 3.0)]);
    check(Rodas5P, [(2.874e-8, 5.0), (2.721e-8, 5.0), (2.481e-7, 4.8), (4.006e-6, 3.9)]);
    check(Rodas6P, [(7.257e-10, 6.0), (7.309e-10, 6.0), (4.073e-8, 5.9), (8.678e-9, 4.5)]);
}

#[test]
fn radau_of_order_five_on_a_constraint() {
    sp_system! { struct Cubic { slow y = 1; algebraic z = 1; der(y) = -z^2; 0 = y^2 - z^3; } }
    let (model, start) = declared::<Cubic>();
    let end = Solver::new()
        .method(Radau5)
        .fixed_step_size(3.0 / 16.0)
        .solve_end(&model, start, 0.0..3.0)
        .unwrap();
    // From tools/references/runge_kutta.py.
    assert_near((end.y - 0.125).abs(), 4.584e-9, 5e-11);
    assert_near((end.z - 0.25).abs(), 6.112e-9, 6e-11);
}

#[test]
fn radau_has_the_orders_5_9_and_13() {
    sp_system! { struct Spring { state x = 1, v; der(x) = v; der(v) = -x; } }
    fn order(method: impl Method, size: f64) -> f64 {
        let (model, start) = declared::<Spring>();
        let [coarse, fine] = [size, size / 2.0].map(|size| {
            let end = Solver::new()
                .method(method.clone())
                .fixed_step_size(size)
                .solve_end(&model, start, 0.0..24.0)
                .unwrap();
            (end.x - 24f64.cos()).hypot(end.v + 24f64.sin())
        });
        (coarse / fine).log2()
    }
    assert_near(order(Radau5, 0.25), 5.0, 0.1);
    assert_near(order(Radau9, 1.0), 9.0, 0.1);
    assert_near(order(Radau13, 3.0), 13.0, 0.3);
}

//! Branches of the critical manifold, and linearisations.

use crate::common::{assert_near, assert_says, declared};
use crate::models::*;
use stiff::Linearise;
use stiff::nalgebra::DMatrix;
use stiff::prelude::*;
use stiff_problems::slow_fast::*;

#[test]
fn van_der_pol_has_two_folds() {
    let (model, start) = declared::<VanDerPol>();
    let branch = model.reduced().branch(0.0, &start, "y", -2.0..2.0).unwrap();
    let [first, second] = branch.folds() else { panic!("{:?}", branch.folds()) };
    for (fold, sign) in [(first, 1.0), (second, -1.0)] {
        assert_near(fold.value, sign * 2.0 / 3.0, 1e-12);
        assert_near(fold.state.z, -sign, 1e-9);
    }
    assert!(branch.hopf_points().is_empty());
    for point in branch.points() {
        let z = point.state.z;
        assert_near(point.value, z * z * z / 3.0 - z, 1e-12);
        assert!(point.is_attracting == (z.abs() > 1.0) || (z.abs() - 1.0).abs() < 1e-9);
    }
    assert_near(branch.points()[0].value, -2.0, 1e-9);
    assert_near(branch.points().last().unwrap().value, 2.0, 1e-9);
    assert_says(&model.reduced().branch(0.0, &start, "z", -2.0..2.0).unwrap_err(), "slow variable");
    assert_says(&model.reduced().branch(0.0, &start, "y", 1.0..2.0).unwrap_err(), "range");
}

#[test]
fn the_z_curve_of_hindmarsh_and_rose() {
    // On it `z = 3 - x³ - 2x²`. The determinant is `3x² + 4x`, and the trace `6x - 3x² - 1`.
    let (model, start) = declared::<HindmarshRose>();
    let branch = model.reduced().branch(0.0, &start, "z", -12.0..6.0).unwrap();
    let root = (2.0_f64 / 3.0).sqrt();
    for (points, places) in
        [(branch.folds(), [0.0, -4.0 / 3.0]), (branch.hopf_points(), [1.0 + root, 1.0 - root])]
    {
        assert_eq!(points.len(), 2, "{points:?}");
        for (point, x) in points.iter().zip(places) {
            assert_near(point.state.x, x, 1e-8);
            assert_near(point.value, 3.0 - x * x * (x + 2.0), 1e-8);
        }
    }
    let picture =
        branch.plot("z", "x").unwrap().curve("run", [(2.0, -1.0), (3.0, 1.0)]).to_svg().unwrap();
    assert!(
        picture.contains("Hopf point")
            && picture.contains("repelling")
            && picture.contains("<circle")
    );
}

#[test]
fn a_branch_along_a_parameter_may_close() {
    sp_system! {
        struct Ring { epsilon eps = 1e-3; param p = 0.2; slow y; fast z = 1; der(y) = z; eps*der(z) = 1 - p^2 - z^2; }
    }
    let (model, start) = declared::<Ring>();
    let branch = model.reduced().branch(0.0, &start, "p", -2.0..2.0).unwrap();
    let [right, left] = branch.folds() else { panic!("{:?}", branch.folds()) };
    assert_near(right.value, 1.0, 1e-12);
    assert_near(left.value, -1.0, 1e-12);
    assert_eq!(branch.points().first(), branch.points().last());
}

sp_system! {
    struct Plant {
        epsilon eps = 0.1;
        param u = 0.3, inertia = 1;
        slow x[2] = [1, 2];
        fast z[2];
        output y = x[0] + 2*z[1] + 5*u;
        inertia*der(x[0]) = -x[0] + 2*x[1] + z[0] + u;
        der(x[1]) = -3*x[1] + z[0] - z[1];
        eps*der(z[0]) = x[0] - 2*z[0] + z[1] + 2*u;
        eps*der(z[1]) = x[1] - z[0] - 3*z[1] - u;
    }
}

fn matrix<const ROWS: usize, const COLUMNS: usize>(rows: [[f64; COLUMNS]; ROWS]) -> DMatrix<f64> {
    DMatrix::from_row_slice(ROWS, COLUMNS, rows.as_flattened())
}

#[test]
fn a_linear_model_gives_the_slow_subsystem_of_kokotovic() {
    let (a11, a12) = (matrix([[-1.0, 2.0], [0.0, -3.0]]), matrix([[1.0, 0.0], [1.0, -1.0]]));
    let (a21, a22) = (DMatrix::<f64>::identity(2, 2), matrix([[-2.0, 1.0], [-1.0, -3.0]]));
    let (b1, b2, c1, c2) = (
        matrix([[1.0], [0.0]]),
        matrix([[2.0], [-1.0]]),
        matrix([[1.0, 0.0]]),
        matrix([[0.0, 2.0]]),
    );
    let (inverse, (model, start)) = (a22.clone().try_inverse().unwrap(), declared::<Plant>());
    let slow = [
        &a11 - &a12 * &inverse * &a21,
        &b1 - &a12 * &inverse * &b2,
        &c1 - &c2 * &inverse * &a21,
        matrix([[5.0]]) - &c2 * &inverse * &b2,
    ];
    let singular = Plant { eps: 0.0, ..model };
    for own in
        [model.reduced().linearise(0.0, &start, &["u"]), singular.linearise(0.0, &start, &["u"])]
    {
        let own = own.unwrap();
        assert_eq!(own.states, [0, 1]);
        [own.a, own.b, own.c, own.d]
            .iter()
            .zip(&slow)
            .for_each(|(own, truth)| assert!((own - truth).amax() < 1e-14));
    }
    let full = model.linearise(0.0, &start, &["u", "inertia"]).unwrap();
    assert!((full.a.view((2, 2), (2, 2)) - a22 / 0.1).amax() < 1e-13);
    // `x[0]' = 3.3 / inertia` at the start.
    assert!((full.b - matrix([[1.0, -3.3], [0.0, 0.0], [20.0, 0.0], [-10.0, 0.0]])).amax() < 1e-13);
    assert_says(&model.linearise(0.0, &start, &["u", "x"]).unwrap_err(), "input 1");
    assert_says(&model.reduced().order(1).linearise(0.0, &start, &[]).unwrap_err(), "order 0");
}

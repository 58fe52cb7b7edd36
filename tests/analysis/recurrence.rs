//! Averaging of linear recurrences.
//!
//! Reference values are from tools/references/averaging.py.

use crate::common::{assert_near, assert_refused, largest_difference};
use stiff::ErrorKind;
use stiff::nalgebra::{DMatrix, DVector};
use stiff::recurrence::Recurrence;

fn square(rows: &[f64]) -> DMatrix<f64> {
    DMatrix::from_row_slice(rows.len().isqrt(), rows.len().isqrt(), rows)
}

fn iterate(matrix: &DMatrix<f64>, start: &[f64], steps: u64) -> Vec<f64> {
    (0..steps).fold(DVector::from_column_slice(start), |x, _| matrix * x).as_slice().to_vec()
}

#[test]
fn a_perturbed_quarter_turn() {
    let (a, b) = (square(&[0.0, -1.0, 1.0, 0.0]), square(&[1.0, 2.0, 0.0, 3.0]));
    let recurrence = Recurrence::new(&a, &b).unwrap();
    assert!((recurrence.mean() - square(&[-1.0, 2.0, -2.0, -1.0])).amax() < 1e-15);
    for steps in [1000, 10_000] {
        let eps = 1.0 / steps as f64;
        let averaged = recurrence.averaged(eps, &[1.0, 0.0], steps).unwrap();
        assert!(largest_difference(&averaged, &[-0.1530918657, -0.3345118292]) < 1e-10);
        assert_near(
            largest_difference(&averaged, &iterate(&(&a + &b * eps), &[1.0, 0.0], steps)) / eps,
            0.41,
            0.005,
        );
    }
    let direct = iterate(&(a + b * 1e-3), &[1.0, 0.0], 1000);
    assert!(largest_difference(&direct, &[-0.1535034772, -0.3347075163]) < 1e-10);
}

#[test]
fn irrational_and_repeated_turns_in_a_skew_basis() {
    let mut turns = DMatrix::identity(7, 7);
    for (block, angle) in [1.0_f64, 1.0, 0.3].into_iter().enumerate() {
        let turn = square(&[angle.cos(), -angle.sin(), angle.sin(), angle.cos()]);
        turns.view_mut((2 * block, 2 * block), (2, 2)).copy_from(&turn);
    }
    let entry = |i: usize, j: usize| ((i * i + 3 * j * i + j) as f64).sin();
    let basis = DMatrix::from_fn(7, 7, entry) * 0.3 + DMatrix::identity(7, 7);
    let (a, b) =
        (&basis * turns * basis.clone().try_inverse().unwrap(), DMatrix::from_fn(7, 7, entry));
    let recurrence = Recurrence::new(&a, &b).unwrap();
    assert!((recurrence.mean() * &a - &a * recurrence.mean()).amax() < 1e-12);
    for steps in [1001, 10_001] {
        let eps = 1.0 / steps as f64;
        let averaged = recurrence.averaged(eps, &[1.0; 7], steps).unwrap();
        assert!(
            largest_difference(&averaged, &iterate(&(&a + &b * eps), &[1.0; 7], steps))
                < 100.0 * eps
        );
    }
}

#[test]
fn bad_input_is_refused() {
    let (unsuitable, invalid) = (ErrorKind::Unsuitable, ErrorKind::InvalidInput);
    let with = |a: &[f64]| Recurrence::new(&square(a), &square(&[1.0; 4]));
    assert_refused(with(&[1.0, 0.0, 0.0, 0.5]), unsuitable, "modulus 0.5");
    assert_refused(with(&[1.0, 1.0, 0.0, 1.0]), unsuitable, "not diagonalisable");
    assert_refused(with(&[2.0, -1.0, 1.0, 0.0]), unsuitable, "not diagonalisable");
    assert_refused(with(&[1.0]), invalid, "one size");
    assert_refused(with(&[f64::NAN; 4]), invalid, "NaN");
    let flip = with(&[1.0, 0.0, 0.0, -1.0]).unwrap();
    assert_refused(flip.averaged(1e-3, &[1.0], 10), invalid, "1 values");
    assert_refused(flip.averaged(f64::NAN, &[1.0, 0.0], 10), invalid, "epsilon");
    assert_refused(flip.averaged(2.0, &[1.0, 0.0], 10), unsuitable, "well below");
    assert_refused(flip.averaged(0.1, &[1.0, 0.0], u64::MAX), ErrorKind::NotFinite, "overflows");
}

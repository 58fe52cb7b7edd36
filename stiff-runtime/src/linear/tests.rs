//! The watched factorisation against nalgebra's, on matrices that defeat fixed pivots.

use super::dense_pattern::Dense;
use super::factors::{Factors, Pencil, growth_limit};
use super::field::Complex;
use super::null_space::{Constraints, constraints};
use super::pivoting::Pivoting;
use crate::storage::{Array, Heap};
use nalgebra::{DMatrix, DVector};

type Number = nalgebra::Complex<f64>;

/// Solves with `shift M - J` both ways. Gives the relative difference, and whether we pivoted.
fn compare<const N: usize>(
    mass: &DMatrix<f64>,
    jacobian: &DMatrix<f64>,
    shift: Number,
    random: &mut fastrand::Rng,
) -> (f64, bool) {
    let b = DVector::from_fn(N, |_, _| Number::new(random.f64() - 0.5, random.f64() - 0.5));
    let matrix = mass.map(|m| shift * m) - jacobian.map(Number::from);
    let expected = matrix.full_piv_lu().solve(&b).unwrap();

    let zero = Complex { re: 0.0, im: 0.0 };
    let (mut factors, mut fallback) =
        (Factors::<Dense<Heap<N>>, _>::new(zero), Pivoting::default());
    let (mut ours, mut x, mut slots) =
        (Array::filled(zero), Array::filled(zero), Array::filled(0.0));
    slots.copy_from_slice(jacobian.transpose().as_slice());
    let (rows, ones) = (mass.transpose(), Array::filled(1.0));
    let growth_limit = growth_limit::<f64>(1e-10);
    let mut pencil = Pencil {
        mass: rows.as_slice(),
        jacobian: &mut slots,
        weights: &ones,
        inverse_weights: &ones,
        growth_limit,
    };
    factors
        .factor(
            Complex { re: shift.re, im: shift.im },
            &mut pencil,
            &mut fallback,
            [&mut ours, &mut x],
        )
        .unwrap();
    ours.iter_mut().zip(&b).for_each(|(ours, b)| *ours = Complex { re: b.re, im: b.im });
    factors.solve(&mut fallback, &ours, &mut x);
    let actual = DVector::from_fn(N, |i, _| Number::new(x[i].re, x[i].im));
    ((actual - &expected).norm() / expected.norm(), factors.is_pivoted())
}

/// Sparse random matrices with constraints, whose first pivot is swept through zero.
fn sweep<const N: usize>(seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut planned, mut pivoted) = (0, 0);
    for round in 0..24 {
        let mass = DMatrix::from_fn(N, N, |i, j| f64::from(i == j && i % 3 != 0));
        let mut jacobian = DMatrix::from_fn(N, N, |i, j| match () {
            () if (i + 1) % N == j => 8.0 + random.f64(),
            () if i == j || (j + 1) % N == i || random.usize(..N) == 0 => random.f64() - 0.5,
            () => 0.0,
        });
        jacobian[(0, 0)] = [1.0, 1e-4, 1e-8, 1e-12, 1e-16, 0.0][round % 6];
        let shift = Number::new(1.5, if round < 12 { 0.0 } else { 2.0 });
        let (difference, is_pivoted) = compare::<N>(&mass, &jacobian, shift, &mut random);
        assert!(
            difference < 1e-9,
            "{N} unknowns, round {round}, pivoted {is_pivoted}: {difference}"
        );
        *if is_pivoted { &mut pivoted } else { &mut planned } += 1;
    }
    assert!(planned > 0 || N > 10);
    assert!(pivoted > 0 || N == 2);
}

#[test]
fn pivots_that_pass_through_zero_do_no_harm() {
    sweep::<2>(1);
    sweep::<3>(2);
    sweep::<9>(3);
}

#[test]
fn the_sparse_fallback_agrees_with_nalgebra() {
    sweep::<70>(4);
}

#[test]
fn constraints_span_the_left_null_space() {
    const N: usize = 7;
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..2000 {
        let rank = round % (N + 1);
        let mut factor = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| random.f64() - 0.5);
        let mut mass = factor(N, rank) * factor(rank, N);
        for i in 0..N {
            mass.row_mut(i).scale_mut(10f64.powi(random.i32(-12..12)));
        }
        let mut terms = Constraints::<Dense<Heap<N>>>::default();
        constraints::<Dense<Heap<N>>, f64>(mass.transpose().as_slice(), &mut terms);
        let mut combinations = DMatrix::<f64>::zeros(N, N);
        terms.iter().for_each(|term| {
            combinations[(term.equation as usize, term.source as usize)] = term.coefficient
        });
        assert_eq!(combinations.trace(), (N - rank) as f64, "round {round}");
        let (residual, scale) = (&combinations * &mass, combinations.abs() * mass.abs());
        assert!(
            residual.iter().zip(&scale).all(|(residual, scale)| residual.abs() <= 1e-9 * scale)
        );
    }
}

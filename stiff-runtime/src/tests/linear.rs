//! The guarded factorisation against nalgebra's, on matrices that defeat fixed pivots.

use crate::base::Weights;
use crate::linear::dense_pattern::Dense;
use crate::linear::field::{Complex, Number};
use crate::linear::null_space::{Constraints, constraints};
use crate::linear::pattern::Pattern;
use crate::linear::pivoting::Pivoting;
use crate::linear::{LinearSolver, Pencil, Singular, entries, variable_in};
use crate::model::equations::Equations;
use crate::scalar::Lanes;
use crate::storage::{Array, Heap};
use fastrand::Rng;
use fearless_simd::{Level, SimdBase, f64x4};
use nalgebra::{DMatrix, DVector};

type Reference = nalgebra::Complex<f64>;

/// Solves with `shift M - J` both ways, and tells whether we exchanged rows.
fn compare<P: Pattern>(
    like: impl Lanes<Real = f64>,
    mass: &DMatrix<f64>,
    jacobian: &DMatrix<f64>,
    random: &mut Rng,
) -> bool {
    let shift = Reference::new(1.5, if random.bool() { 0.0 } else { 2.0 });
    let b = DVector::from_fn(mass.nrows(), |_, _| {
        Reference::new(random.f64() - 0.5, random.f64() - 0.5)
    });
    let matrix = mass.map(|m| shift * m) - jacobian.map(Reference::from);
    let expected = matrix.full_piv_lu().solve(&b).unwrap();

    let lift = |value: Reference| Complex { re: like.splat(value.re), im: like.splat(value.im) };
    let (mut factors, mut fallback) = (P::Solver::new(lift(shift)), Default::default());
    let (mut ours, mut x, ones) =
        (Array::filled(lift(shift)), Array::filled(lift(shift)), Weights::filled(1.0));
    let [mass, mut slots] = [mass, jacobian].map(|matrix| {
        let mut slots = Array::<P::Slots, f64>::filled(0.0);
        entries::<P>()
            .for_each(|(equation, variable, slot)| slots[slot] = matrix[(equation, variable)]);
        slots
    });
    let mut pencil = Pencil { mass: &mass, jacobian: &mut slots, weights: &ones, accuracy: 1e-10 };
    factors.factor(lift(shift), &mut pencil, &mut fallback, [&mut ours, &mut x]).unwrap();
    ours.iter_mut().zip(&b).for_each(|(ours, &b)| *ours = lift(b));
    factors.solve(&mut fallback, &ours, &mut x);
    let actual =
        DVector::from_fn(b.len(), |i, _| Reference::new(x[i].parts(0)[0], x[i].parts(0)[1]));
    let difference = (actual - &expected).norm() / expected.norm();
    assert!(
        difference < 1e-9,
        "{} unknowns, pivoted {}: {difference:e}",
        b.len(),
        factors.is_pivoted()
    );
    factors.is_pivoted()
}

fn vector() -> impl Lanes<Real = f64> {
    #[cfg(target_arch = "aarch64")]
    let simd = Level::new().as_neon();
    #[cfg(not(target_arch = "aarch64"))]
    let simd = Level::new().as_sse2();
    <f64x4<_> as SimdBase<_>>::splat(simd.unwrap(), 0.0)
}

const SHRINKING: [f64; 6] = [1.0, 1e-4, 1e-8, 1e-12, 1e-16, 0.0];

/// Sparse random matrices with constraints, whose first pivot is swept through zero.
fn sweep_dense<const N: usize>(random: &mut Rng) -> usize {
    let mut round = |pivot: &&f64| {
        let mass = DMatrix::from_fn(N, N, |i, j| f64::from(i == j && i % 3 != 0));
        let mut jacobian = DMatrix::from_fn(N, N, |i, j| match () {
            () if (i + 1) % N == j => 8.0 + random.f64(),
            () if i == j || (j + 1) % N == i || random.usize(..N) == 0 => random.f64() - 0.5,
            () => 0.0,
        });
        jacobian[(0, 0)] = **pivot;
        compare::<Dense<Heap<N>>>(0.0, &mass, &jacobian, random)
    };
    SHRINKING.iter().cycle().take(24).filter(&mut round).count()
}

#[test]
fn pivots_that_pass_through_zero_do_no_harm() {
    let random = &mut Rng::with_seed(1);
    assert_eq!(sweep_dense::<2>(random), 0);
    assert!((1..24).contains(&sweep_dense::<3>(random)));
    assert!(sweep_dense::<9>(random) > 0);
    // Large enough for the sparse fallback.
    assert!(sweep_dense::<70>(random) > 0);
}

/// Random values on a model's pattern, with the planned `pivots` of the first constraints in turn
/// swept to zero.
fn sweep_planned<E: Equations<Real = f64> + Default>(pivots: usize, random: &mut Rng) {
    let model = E::default();
    let (mass, structure) = (model.mass_matrix(), model.jacobian(0.0, &model.initial_state()));
    let constraints =
        (0..mass.nrows()).map(E::Pattern::row).filter(|row| mass.row(row.equation).sum() == 0.0);
    let (mut rounds, mut pivoted) = (0, 0);
    for (row, factor) in
        constraints.take(pivots).flat_map(|row| SHRINKING.map(|factor| (row, factor)))
    {
        let mut jacobian = structure
            .map(|entry| entry * (1.0 + random.f64()) * if random.bool() { 1.0 } else { -1.0 });
        jacobian[(row.equation, variable_in::<E::Pattern>(row.pivot))] *= factor;
        // Plain floats loop over the tables; vectors run the straight-line code if there is any.
        pivoted += usize::from(compare::<E::Pattern>(0.0, &mass, &jacobian, random));
        pivoted += usize::from(compare::<E::Pattern>(vector(), &mass, &jacobian, random));
        rounds += 2;
    }
    assert!(pivoted < rounds, "the planned pivots were never used");
}

/// Patterns scattered by quadratic residues. A constraint holds two other algebraic variables, so
/// that the diagonal as written is zero.
macro_rules! scattered {
    ($random:ident; $($size:literal $a:literal $b:literal),*) => {$({
        crate::sp_system! {
            struct Scattered {
                const N = $size;
                state u[N], w[N];
                for i in 0..N {
                    der(u[i]) = u[($a*i*i + 1) % N] + 0.5*u[($b*i + 2) % N] + w[($b*i*i + $a) % N];
                    0 = w[(i + 1) % N] + 0.9*w[(i + 2) % N] + u[($a*i + $b*i*i) % N];
                }
            }
        }
        sweep_planned::<Scattered>(4, $random);
    })*};
}

// Their plans have, in turn: loops; loops with parts between; and tables with long runs of tied rows.
crate::sp_system! {
    struct Band {
        const N = 80;
        state u[N], w[N];
        for i in 0..N {
            let left = if i == 0 { 0 } else { u[i - 1] };
            let right = if i == N - 1 { 0 } else { u[i + 1] };
            der(u[i]) = left - 2*u[i] + right + w[i];
            0 = w[i] + 0.5*u[i] + 0.1*right;
        }
    }
}

crate::sp_system! {
    struct Ring {
        const N = 32;
        state u[N], v[N], w[N];
        for i in 0..N {
            der(u[i]) = u[(i + 1) % N] - 2*u[i] + u[(i + N - 1) % N] + v[i] + w[i];
            der(v[i]) = v[(i + 1) % N] - 2*v[i] + v[(i + N - 1) % N] - u[i];
            0 = 0.2*w[(i + 1) % N] + w[i] + 0.3*w[(i + N - 1) % N] + v[i];
        }
    }
}

crate::sp_system! {
    struct Grid {
        const N = 9;
        state u[N][N], w;
        0 = w + u[0][0];
        for i in 0..N {
            for j in 0..N {
                der(u[i][j]) = u[(i + 1) % N][j] + u[i][(j + 1) % N] + u[i][(j + N - 1) % N] - 3*u[i][j] + 0.1*w;
            }
        }
    }
}

#[test]
fn the_macros_plans_agree_with_nalgebra() {
    let run = || {
        let random = &mut Rng::with_seed(2);
        scattered!(random; 3 1 2, 4 3 1, 5 2 3, 7 4 5, 11 7 2, 37 5 11);
        sweep_planned::<Band>(1, random);
        sweep_planned::<Ring>(1, random);
        sweep_planned::<Grid>(1, random);
    };
    // Unoptimised straight-line SIMD code has huge frames, which is why debug builds never run it.
    std::thread::Builder::new().stack_size(64 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn constraints_span_the_left_null_space() {
    const N: usize = 7;
    let mut random = Rng::with_seed(5);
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

/// A chain of `N` variables in which the `pair` enters only by its sum, or the first of it not at all.
fn blamed<const N: usize>(pair: [usize; 2], is_absent: bool, random: &mut Rng) -> usize {
    let mut matrix = DMatrix::from_fn(N, N, |i, j| match i.abs_diff(j) {
        0 => 4.0,
        1 => f64::from(random.i8(-1..=1)),
        _ => 0.0,
    });
    let column = matrix.column(pair[1]) * f64::from(!is_absent);
    matrix.set_column(pair[0], &column);
    let mut factors = Pivoting::<Dense<Heap<N>>, f64>::default();
    factors.begin(0.0);
    entries::<Dense<Heap<N>>>().for_each(|(i, j, _)| factors.add(i, j, matrix[(i, j)]));
    let Err(Singular(variable)) = factors.factor(&[1.0; N]) else { panic!("it is singular") };
    variable
}

#[test]
fn a_singular_matrix_names_a_variable_that_it_leaves_open() {
    let random = &mut Rng::with_seed(7);
    for (pair, is_absent) in [([37, 11], false), ([5, 59], false), ([48, 20], true)] {
        let open = &pair[..if is_absent { 1 } else { 2 }];
        assert!(open.contains(&blamed::<60>(pair, is_absent, random)));
        assert!(open.contains(&blamed::<100>(pair, is_absent, random)));
    }
}

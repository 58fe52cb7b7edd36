//! The signals of blocks that are too large for formulas.

use super::manifold::{Manifold, Open};
use super::signals::Signals;
use crate::linear::field::Complex;
use crate::linear::pattern::Pattern;
use crate::linear::{dense_lu, entries, row_of, small, uneven};
use crate::model::reduced::limit::{Limit, Loss};
use crate::storage::{Length, List};

/// The eigenvalues of a larger block would take longer than the full model.
const MOST_DENSE: usize = if cfg!(feature = "std") { 2000 } else { small::SIZE };
/// An eigenvalue, or its real part, this far below the largest is rounding.
const CANCELLED: f64 = 1e-13;
/// A mode counts as neutral if it gains or loses less than this in a radian.
const NEUTRAL: f64 = 1e-9;

/// Shows `each` the finite eigenvalues of `N z' = G z`, as the reciprocals of those of `G⁻¹ N`, which
/// exists even where `N` is singular. Matrices are row by row. `None` if `G` is singular.
pub fn spectrum<N: Length>(
    size: usize,
    slopes: &mut [f64],
    mass: &mut [f64],
    each: &mut dyn FnMut(Complex<f64>),
) -> Option<()> {
    let (mut origins, mut column, mut solved): (N::List<_>, N::List<f64>, N::List<f64>) =
        Default::default();
    origins.reset(size, (0, 1.0));
    column.reset(size, 0.0);
    solved.reset(size, 0.0);
    dense_lu::equilibrate(slopes, &mut origins, |_| 1.0);
    dense_lu::factor(slopes, &mut origins, |_| 0.0).ok()?;
    for j in 0..size {
        (0..size).for_each(|i| column[i] = mass[i * size + j]);
        dense_lu::solve(slopes, &origins, &column, &mut solved);
        (0..size).for_each(|i| mass[i * size + j] = solved[i]);
    }
    let mut show = |values: &[Complex<f64>]| {
        let least =
            CANCELLED * values.iter().map(|&value| small::modulus(value)).fold(0.0, f64::max);
        for &value in values.iter().filter(|&&value| small::modulus(value) > least) {
            let size = small::modulus(value);
            let im = if value.im.abs() > NEUTRAL * size { -value.im } else { 0.0 };
            each(Complex { re: value.re / size / size, im: im / size / size });
        }
    };
    #[cfg(feature = "std")]
    if size > small::SIZE {
        let values =
            crate::linear::dense::eigenvalues(&nalgebra::DMatrix::from_row_slice(size, size, mass))
                .ok()?;
        show(&values.iter().map(|z| Complex { re: z.re, im: z.im }).collect::<std::vec::Vec<_>>());
        return Some(());
    }
    let mut matrix = [[0.0; small::SIZE]; small::SIZE];
    mass.chunks(size).zip(&mut matrix).for_each(|(row, out)| out[..size].copy_from_slice(row));
    show(&small::eigenvalues(&matrix, size)[..size]);
    Some(())
}

impl<L: Limit> Manifold<L> {
    fn members(signal: usize) -> impl Iterator<Item = usize> {
        L::LAYOUT.members.range(L::LAYOUT.signal(signal).members)
    }

    fn large_signals(is_margin: bool) -> impl Iterator<Item = usize> {
        (L::LAYOUT.formulas..L::Signals::LEN)
            .filter(move |&own| (L::LAYOUT.signal(own).loss == Loss::Hopf) == is_margin)
    }

    /// For each open unknown, the last signal of its block if that is large.
    fn homes() -> Open<L, usize> {
        let mut homes = Open::<L, _>::filled(usize::MAX);
        for signal in L::LAYOUT.formulas..L::Signals::LEN {
            Self::members(signal).for_each(|i| homes[i] = signal);
        }
        homes
    }

    /// Factors the large blocks alone, with `entry` for each of theirs, and solves for a positive vector.
    fn solve_blocks(&mut self, entry: impl Fn(bool, f64) -> f64) -> Open<L> {
        let (homes, slopes, mut ones) = (Self::homes(), self.slopes.clone(), self.offset.clone());
        for (row, column, slot) in entries::<L::Fast>() {
            let is_within = homes[row] == homes[column] && homes[row] != usize::MAX;
            self.slopes[slot] = if is_within {
                entry(row == column, slopes[slot])
            } else {
                f64::from(row == column)
            };
            ones[row] = uneven(row);
        }
        self.factors.return_to_plan();
        self.factor(0.0);
        self.slopes = slopes;
        self.solve(&ones)
    }

    /// A determinant changes by many orders along a branch. Its sign times the reciprocal of a solution's
    /// length does not, and passes zero as smoothly.
    pub fn large_determinants(&mut self, t: f64, u: &[f64], out: &mut Signals<L>) {
        self.linearise(t, u);
        let x = self.solve_blocks(|_, slope| slope);
        for signal in Self::large_signals(false) {
            let length = libm::sqrt(Self::members(signal).map(|i| x[i] * x[i]).sum());
            let sign: f64 = Self::members(signal).map(|i| self.pivot_sign(i)).product();
            out[signal] = if length.is_nan() || length == 0.0 { 0.0 } else { sign / length };
        }
    }

    /// How fast each large block decays, beside its fastest rate, where it was linearised. Unless it is
    /// `whole`, one real eigenvalue is left to the determinant.
    pub fn large_margins(&mut self, whole: bool, out: &mut Signals<L>) {
        // A block whose comparison matrix is an M-matrix attracts, if each unknown damps itself.
        let x = self.solve_blocks(
            |is_diagonal, slope| if is_diagonal { -slope.abs() } else { slope.abs() },
        );
        for signal in Self::large_signals(true) {
            let is_dominant = |i: usize| {
                let row = row_of::<L::Fast>(i);
                let is_alone =
                    (row.start..row.end).all(|slot| slot == row.pivot || self.mass[slot] == 0.0);
                x[i] > 0.0 && is_alone && self.slopes[row.pivot] * self.mass[row.pivot] <= 0.0
            };
            let has_folded = out[signal - 1] <= 0.0;
            out[signal] = if has_folded || Self::members(signal).all(is_dominant) {
                1.0
            } else {
                self.margin(signal, whole)
            };
        }
    }

    fn margin(&self, signal: usize, whole: bool) -> f64 {
        let size = L::LAYOUT.signal(signal).members.len();
        if size > MOST_DENSE {
            return if self.allows_neutral { 1.0 } else { f64::NAN };
        }
        let (mut places, mut matrices) = (
            Open::<L, _>::filled(usize::MAX),
            <[<<L::Fast as Pattern>::Square as Length>::List<f64>; 2]>::default(),
        );
        Self::members(signal).enumerate().for_each(|(at, i)| places[i] = at);
        for (matrix, values) in matrices.iter_mut().zip([&self.slopes, &self.mass]) {
            matrix.reset(size * size, 0.0);
            for row in Self::members(signal).map(row_of::<L::Fast>) {
                for (column, slot) in L::Fast::variables(row.start..row.end)
                    .zip(row.start..)
                    .filter(|own| places[own.0] < size)
                {
                    matrix[places[row.equation] * size + places[column]] = values[slot];
                }
            }
        }
        let ([slopes, mass], mut least, mut real) = (&mut matrices, 1.0_f64, [1.0_f64; 2]);
        spectrum::<<L::Fast as Pattern>::Unknowns>(size, slopes, mass, &mut |value| {
            let damping = -value.re / small::modulus(value);
            if value.im != 0.0 || whole {
                least = least.min(damping);
            } else {
                real = [real[0].min(damping), real[1].min(real[0].max(damping))];
            }
        });
        let least = least.min(real[1]);
        if self.allows_neutral {
            least + NEUTRAL
        } else if least.abs() < CANCELLED {
            0.0
        } else {
            least
        }
    }
}

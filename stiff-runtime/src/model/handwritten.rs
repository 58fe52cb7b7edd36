//! Models given as plain Rust functions.

use super::system::{Coordinates, Dynamics, Events, Guidance, Watching};
use super::{Model, Rhs};
use crate::base::{Error, Name};
use crate::linear::dense_pattern::Dense;
use crate::scalar::{Lanes, first_not_finite};
use crate::storage::Inline;
use num_traits::Float;

// A size given as a constant cannot choose between stack and heap, so it takes the one that is safe.
#[cfg(feature = "std")]
type Size<const N: usize> = crate::storage::Heap<N>;
#[cfg(not(feature = "std"))]
type Size<const N: usize> = Inline<N>;

/// `N` equations `M u' = phi(t, u)` as Rust code, for when the macro cannot see them.
///
/// Wrap the type in [`ByHand`] to solve it. Matrices are dense, a row per equation.
///
/// ```
/// use stiff::{ByHand, Handwritten, Solver};
///
/// #[derive(Clone)]
/// struct Decay {
///     rate: f64,
/// }
///
/// impl Handwritten<1> for Decay {
///     fn rhs(&self, _t: f64, u: &[f64; 1]) -> [f64; 1] {
///         [-self.rate * u[0]]
///     }
/// }
///
/// let end = Solver::new().solve_end(&ByHand(Decay { rate: 2.0 }), [1.0], 0.0..1.0)?;
/// assert!((end[0] - (-2.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), stiff::Error>(())
/// ```
pub trait Handwritten<const N: usize>: Clone {
    /// Whether `phi` is free of `t`. Saying so saves Rosenbrock methods a difference in time.
    const AUTONOMOUS: bool = false;

    /// `phi(t, u)`. Return NaN where it is not defined, and the step is tried again, shorter.
    fn rhs(&self, t: f64, u: &[f64; N]) -> [f64; N];

    /// `d phi / d u`, into a matrix of zeros. The default takes differences of [`Self::rhs`].
    fn jacobian(&self, t: f64, u: &[f64; N], out: &mut [[f64; N]; N]) {
        differences(|u| self.rhs(t, u), u, out);
    }

    /// `M`, into an identity matrix. It may be singular.
    fn mass_matrix(&self, _out: &mut [[f64; N]; N]) {}

    /// What [`Model::initial_state`] gives; zeros by default.
    fn initial_state(&self) -> [f64; N] {
        [0.0; N]
    }
}

/// Near the cube root of the rounding error, which balances it against the truncation error.
const RELATIVE_INCREMENT: f64 = 4e-6;
/// A variable near zero is taken to have this fraction of the largest one's size, up to one.
const LEAST_RELATIVE_SIZE: f64 = 1e-4;
/// The increment in time, as a fraction of the step: the forcing is smooth on the scale of a step.
const TIME_INCREMENT: f64 = 1e-4;

/// Central differences where both sides are defined. They are exact for the quadratic terms of
/// kinetics, so a variable far smaller than its increment does no harm.
fn differences<const N: usize>(
    rhs: impl Fn(&[f64; N]) -> [f64; N],
    u: &[f64; N],
    out: &mut [[f64; N]; N],
) {
    let largest = u.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let floor = LEAST_RELATIVE_SIZE * if largest > 0.0 { largest.min(1.0) } else { 1.0 };
    let mut point = *u;
    for column in 0..N {
        let increment = RELATIVE_INCREMENT * u[column].abs().max(floor);
        let mut side = |offset: f64| {
            point[column] = u[column] + offset;
            let values = rhs(&point);
            let defined = first_not_finite(&values).is_none();
            if defined { (point[column], values) } else { (u[column], rhs(u)) }
        };
        let ((high, above), (low, below)) = (side(increment), side(-increment));
        point[column] = u[column];
        for row in 0..N {
            out[row][column] = (above[row] - below[row]) / (high - low);
        }
    }
}

/// A [`Handwritten`] type as a [`Model`]. Its state is `[f64; N]`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct ByHand<H: Handwritten<N>, const N: usize>(pub H);

fn square<const N: usize>(slots: &mut [f64]) -> &mut [[f64; N]; N] {
    crate::storage::fixed_mut(slots.as_chunks_mut().0)
}

#[derive(Clone)]
pub struct HandwrittenSystem<H: Handwritten<N>, const N: usize> {
    model: ByHand<H, N>,
    has_diagonal_mass: bool,
}

impl<H: Handwritten<N>, const N: usize> ByHand<H, N> {
    fn write_mass(&self, slots: &mut [f64]) {
        slots.fill(0.0);
        slots.iter_mut().step_by(N + 1).for_each(|entry| *entry = 1.0);
        self.0.mass_matrix(square(slots));
    }
}

impl<H: Handwritten<N>, const N: usize> Coordinates for HandwrittenSystem<H, N> {
    type Model = ByHand<H, N>;

    fn new(model: Self::Model) -> Self {
        const { assert!(N > 0, "a model needs at least one equation") };
        Self { model, has_diagonal_mass: true }
    }

    fn model(&self) -> &Self::Model {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Self::Model {
        &mut self.model
    }

    fn refresh(&mut self, _: f64) -> Result<(), Error> {
        Ok(())
    }

    fn name(variable: usize) -> Name {
        Name::indexed("u", variable)
    }

    fn array_of(_: usize) -> core::ops::Range<usize> {
        0..N
    }
}

impl<H: Handwritten<N>, const N: usize> Events for HandwrittenSystem<H, N> {
    type Count = Inline<0>;
}

impl<H: Handwritten<N>, const N: usize> Watching for HandwrittenSystem<H, N> {
    type Sizes = ();
}

impl<H: Handwritten<N>, const N: usize> Guidance for HandwrittenSystem<H, N> {}

impl<H: Handwritten<N>, const N: usize> Dynamics for HandwrittenSystem<H, N> {
    type Real = f64;
    type Pattern = Dense<Size<N>>;
    type Scratch = Inline<0>;

    const AUTONOMOUS: bool = H::AUTONOMOUS;
    const IDENTITY_MASS: bool = false;
    const JUMPS: bool = true;

    fn unknown_name(&self, unknown: usize) -> Name {
        Self::name(unknown)
    }

    #[inline]
    fn rhs(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.model.0.rhs(t, crate::storage::fixed(u)));
    }

    #[inline]
    fn jacobian(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.model.0.jacobian(t, crate::storage::fixed(u), square(out));
    }

    fn time_derivative(&mut self, t: f64, step: f64, u: &[f64], out: &mut [f64]) {
        // One-sided and of second order, on an increment that time can represent.
        let resolution = Float::sqrt(f64::EPSILON * t.abs() * step.abs()).min(0.5 * step.abs());
        let increment = (t + (TIME_INCREMENT * step.abs()).max(resolution).copysign(step)) - t;
        let [here, near, far] =
            [0.0, 1.0, 2.0].map(|k| self.model.0.rhs(t + k * increment, crate::storage::fixed(u)));
        for (row, out) in out.iter_mut().enumerate() {
            let change = 2.0 * (near[row] - here[row]) - 0.5 * (far[row] - here[row]);
            *out = if change == 0.0 { 0.0 } else { change / increment };
        }
    }

    fn mass(&mut self, _: f64, _: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.model.write_mass(out);
        self.has_diagonal_mass =
            out.iter().enumerate().all(|(slot, &m)| m == 0.0 || slot % (N + 1) == 0);
        first_not_finite(out).map_or(Ok(()), |slot| {
            Err(Error::invalid("the mass matrix is not finite in the column of {name}")
                .about(Self::name(slot % N)))
        })
    }

    #[cfg_attr(optimised, inline(always))]
    fn mass_times<L: Lanes<Real = f64>>(&self, mass: &[f64], x: &[L], out: &mut [L], _: &mut [L]) {
        for row in 0..N {
            let mut sum = x[row] * x[row].splat(mass[row * (N + 1)]);
            if !self.has_diagonal_mass {
                for column in (0..N).filter(|&column| column != row) {
                    sum = x[column].mul_plus(sum.splat(mass[row * N + column]), sum);
                }
            }
            out[row] = sum;
        }
    }
}

impl<H: Handwritten<N>, const N: usize> Model for ByHand<H, N> {
    type State = [f64; N];
    type Outputs = [f64; 0];
    type System = HandwrittenSystem<H, N>;

    fn initial_state(&self) -> [f64; N] {
        self.0.initial_state()
    }

    fn rhs(&self, t: f64, state: &[f64; N]) -> Rhs<[f64; N]> {
        Rhs(self.0.rhs(t, state))
    }

    #[cfg(feature = "std")]
    fn jacobian(&self, t: f64, state: &[f64; N]) -> nalgebra::DMatrix<f64> {
        let mut rows = std::vec![0.0; N * N];
        self.0.jacobian(t, state, square(&mut rows));
        nalgebra::DMatrix::from_row_slice(N, N, &rows)
    }

    #[cfg(feature = "std")]
    fn mass_matrix(&self) -> nalgebra::DMatrix<f64> {
        let mut rows = std::vec![0.0; N * N];
        self.write_mass(&mut rows);
        nalgebra::DMatrix::from_row_slice(N, N, &rows)
    }

    fn outputs(&self, _: f64, _: &[f64; N]) -> [f64; 0] {
        []
    }
}

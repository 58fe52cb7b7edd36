//! Linear stability: what a step of size `h` does to `y' = λ y`, as a function of `q = h λ`.
//!
//! ```
//! use stiff::Rodas5P;
//! use stiff::stability::Region;
//!
//! assert_eq!(Region::of(&Rodas5P)?.angle(), 90.0);
//! assert!((Region::bdf(5)?.angle() - 51.84).abs() < 0.005);
//! # Ok::<(), stiff::Error>(())
//! ```

mod extrapolated;
mod locus;
mod methods;

pub use methods::OneStep;

use crate::base::Error;
use crate::method::runge_kutta::Tableau;
use crate::method::seulex::table::RUNS;
use nalgebra::Complex;

/// `|R|²` up to this counts as stable, which allows for rounding on the boundary.
const STABLE_SQUARE: f64 = 1.0 + 1e-12;
/// An angle below this many degrees is an error of the search, and counts as zero.
const LEAST_ANGLE: f64 = 1e-4;
/// The search for Seulex's abscissa starts here, well to the left of its unstable set.
const STABLE_REAL_PART: f64 = -100.0;

/// The values of `q` for which a method lets no solution grow.
#[derive(Clone, Debug, PartialEq)]
pub struct Region(Formula);

#[derive(Clone, Debug, PartialEq)]
enum Formula {
    RungeKutta(Tableau),
    /// With its number of steps.
    Bdf(usize),
    /// With its order.
    Seulex(usize),
}

impl Region {
    /// The region of a [`Tableau`], of Radau IIA of one order, or of a Rosenbrock method.
    ///
    /// # Errors
    /// If the method's coefficients do not make a valid [`Tableau`].
    pub fn of(method: &impl OneStep) -> Result<Self, Error> {
        method.linear_tableau().map(|tableau| Self(Formula::RungeKutta(tableau)))
    }

    /// The region of the backward differentiation formula of one order.
    ///
    /// # Errors
    /// Unless the order is 1 to 6; the higher ones are unstable at `q = 0`.
    #[inline]
    pub fn bdf(order: usize) -> Result<Self, Error> {
        if !(1..=6).contains(&order) {
            return Err(
                Error::invalid("BDF is stable for the orders 1 to 6, not {}").with([order as f64])
            );
        }
        Ok(Self(Formula::Bdf(order)))
    }

    /// The region of [`Seulex`](struct@crate::Seulex) at one order.
    ///
    /// # Errors
    /// Unless the order is 2 to 8.
    #[inline]
    pub fn seulex(order: usize) -> Result<Self, Error> {
        if !(2..=RUNS).contains(&order) {
            return Err(Error::invalid("Seulex has the orders 2 to {}, not {}")
                .with([RUNS as f64, order as f64]));
        }
        Ok(Self(Formula::Seulex(order)))
    }

    /// The region of [`Fitted`](crate::exponential::Fitted) with fixed steps and the weight `θ`, as
    /// [`Fitted::weight_at`](crate::exponential::Fitted::weight_at) gives it.
    ///
    /// # Errors
    /// If the weight is not finite.
    #[inline]
    pub fn fitted(weight: f64) -> Result<Self, Error> {
        Self::of(&Tableau::new(&[[weight]], &[1.0])?)
    }

    /// `R(q)`, by which a step multiplies the solution. For BDF it is the largest root of the
    /// characteristic polynomial. It is not finite at a pole, or if `q` is not.
    #[inline]
    pub fn stability_function(&self, q: Complex<f64>) -> Complex<f64> {
        match &self.0 {
            Formula::RungeKutta(tableau) => tableau.stability_function(q),
            Formula::Bdf(order) => locus::dominant_root(*order, q),
            Formula::Seulex(order) => extrapolated::function(*order, q),
        }
    }

    /// Whether `|R(q)| ≤ 1`, up to rounding.
    #[inline]
    pub fn contains(&self, q: Complex<f64>) -> bool {
        self.stability_function(q).norm_sqr() <= STABLE_SQUARE
    }

    /// Whether the region holds the whole left half plane.
    #[inline]
    pub fn is_a_stable(&self) -> bool {
        match &self.0 {
            Formula::RungeKutta(tableau) => tableau.is_a_stable(),
            // Dahlquist's second barrier.
            Formula::Bdf(order) => *order <= 2,
            Formula::Seulex(order) => extrapolated::is_stable_on_ray(*order, 0.0, Complex::i()),
        }
    }

    /// Whether the method is A-stable and `R` vanishes at infinity.
    #[inline]
    pub fn is_l_stable(&self) -> bool {
        match &self.0 {
            Formula::RungeKutta(tableau) => tableau.is_l_stable(),
            Formula::Bdf(_) | Formula::Seulex(_) => self.is_a_stable(),
        }
    }

    /// The largest `α`, in degrees up to 90, for which the region holds the sector `|arg(-q)| ≤ α`;
    /// zero if there is none.
    #[inline]
    pub fn angle(&self) -> f64 {
        let measure = |q: Complex<f64>| libm::atan2(q.im.abs(), -q.re).to_degrees();
        let angle = match &self.0 {
            _ if self.is_a_stable() => 90.0,
            Formula::RungeKutta(tableau) => {
                locus::minimum_on_boundary(tableau, &measure).unwrap_or(0.0)
            }
            Formula::Bdf(order) => locus::minimum(&|phase| measure(locus::of_bdf(*order, phase))),
            Formula::Seulex(order) => extrapolated::bisect(0.0, 90.0, &|degrees| {
                let (sine, cosine) = libm::sincos(degrees.to_radians());
                extrapolated::is_stable_on_ray(*order, 0.0, Complex::new(-cosine, sine))
            }),
        };
        if angle < LEAST_ANGLE { 0.0 } else { angle.min(90.0) }
    }

    /// The least `D ≥ 0` for which the region holds the half plane `Re q < -D`, as in Gear's stiff
    /// stability; infinite if there is none.
    #[inline]
    pub fn abscissa(&self) -> f64 {
        let leftmost = match &self.0 {
            _ if self.is_a_stable() => return 0.0,
            Formula::RungeKutta(tableau) => {
                locus::minimum_on_boundary(tableau, &|q| q.re).unwrap_or(f64::NEG_INFINITY)
            }
            Formula::Bdf(order) => locus::minimum(&|phase| locus::of_bdf(*order, phase).re),
            Formula::Seulex(order) => extrapolated::bisect(STABLE_REAL_PART, 0.0, &|start| {
                extrapolated::is_stable_on_ray(*order, start, Complex::i())
            }),
        };
        (-leftmost).max(0.0)
    }
}

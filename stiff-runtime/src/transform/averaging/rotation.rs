//! The periodic motion in a linear part `L`.

use crate::base::{Error, ErrorKind};
use crate::linear::dense::{Matrix, eigenvalues, largest, portable_product};
use crate::method::exponential::phi::Phi;
use core::f64::consts::TAU;
use nalgebra::Complex;

/// The most that the state may change in one period, in radians or as a fraction of its size. A
/// larger change is not slow beside the oscillation.
pub const MOST_DRIFT: f64 = 0.3;
/// A mode counts as having a period if it makes whole turns in it, to within this many radians.
const MOST_DETUNING: f64 = 0.05;
/// A common period is sought among this many multiples of the shortest.
const MOST_MULTIPLES: u32 = 12;
/// The relative rounding error assumed in the matrix exponential.
const EXPONENTIAL_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The logarithm's series reaches rounding with this many terms, since the eigenvalues of its
/// argument are below `exp(MOST_DRIFT) - 1`.
const LOGARITHM_TERMS: i32 = 48;

/// The whole turns that a mode makes in a period, and what is left of its exponent.
#[inline]
fn turns(eigenvalue: Complex<f64>, period: f64) -> (f64, Complex<f64>) {
    let turns = (eigenvalue.im * period / TAU).round();
    (turns, Complex::new(eigenvalue.re * period, eigenvalue.im * period - TAU * turns))
}

/// The shortest time after which every mode has nearly come back.
#[inline]
pub fn period(linear: &Matrix) -> Result<f64, Error> {
    let spectrum = eigenvalues(linear)?;
    let is_weakly_damped = |value: &&Complex<f64>| TAU * value.re.abs() < MOST_DRIFT * value.im;
    let frequencies = spectrum.iter().filter(is_weakly_damped).map(|value| value.im);
    let Some(fastest) = frequencies.max_by(f64::total_cmp) else {
        return Err(no_oscillation());
    };
    let suits = |&period: &f64| {
        spectrum.iter().map(|&value| turns(value, period)).all(|(turns, remainder)| {
            remainder.norm_sqr().sqrt() <= MOST_DRIFT
                && (turns == 0.0 || remainder.im.abs() <= MOST_DETUNING)
        })
    };
    (1..=MOST_MULTIPLES).map(|k| f64::from(k) * TAU / fastest).find(suits).ok_or_else(|| {
        Error::new(
            ErrorKind::Unsuitable,
            "the linear part oscillates at the angular frequency {}, but its other fast modes are \
             damped or have no common period with that; give the period, or use Exprb43",
        )
        .with([fastest])
    })
}

#[inline]
pub fn no_oscillation() -> Error {
    Error::new(
        ErrorKind::Unsuitable,
        "there is no oscillation to average in the terms that are linear in the state; write the \
         fast rotation as such terms, or give the period of a fast forcing",
    )
}

/// `L = periodic + slow`, where the two commute and `exp(period * periodic) = I`.
#[derive(Clone)]
pub struct Rotation {
    pub periodic: Matrix,
    pub slow: Matrix,
    /// The most turns of any mode in a period.
    pub turns: f64,
}

impl Rotation {
    #[inline]
    pub fn of(linear: Matrix, period: f64) -> Result<Self, Error> {
        let mut most_turns = 0.0_f64;
        for value in eigenvalues(&linear)? {
            let (turns, remainder) = turns(value, period);
            if remainder.norm_sqr().sqrt() > MOST_DRIFT {
                return Err(Error::new(
                    ErrorKind::Unsuitable,
                    "the linear part has a mode with the rate {} and the angular frequency {}, \
                     which does not come back to its start in the period {}; check the period",
                )
                .with([value.re, value.im.abs(), period]));
            }
            most_turns = most_turns.max(turns);
        }
        let exponent = &linear * period;
        let mut excess = Phi::halvings(&exponent, 1, 0, portable_product)[0].matrix(0);
        // Entries that are only rounding are made zero. Divided by a short period, they would look
        // like a slow motion.
        let sizes = exponent.abs();
        let rounding = (portable_product(&sizes, &sizes) + &sizes) * EXPONENTIAL_ROUNDING;
        for (entry, &rounding) in excess.as_mut_slice().iter_mut().zip(rounding.as_slice()) {
            *entry = if entry.abs() <= rounding { 0.0 } else { *entry };
        }
        // The slow part is `ln(I + excess) / period`.
        let (mut slow, mut power) = (excess.clone(), excess.clone());
        for k in 2..=LOGARITHM_TERMS {
            power = -portable_product(&excess, &power);
            slow += &power / f64::from(k);
        }
        slow /= period;
        if !largest(slow.as_slice()).is_finite() {
            return Err(Error::invalid("the period {} is too long for the model").with([period]));
        }
        Ok(Self { periodic: linear - &slow, slow, turns: most_turns })
    }
}

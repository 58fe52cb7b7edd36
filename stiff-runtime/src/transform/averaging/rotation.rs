//! The periodic motion in a linear part `L`.

use crate::base::{Error, ErrorKind};
use crate::linear::dense::{Matrix, eigenvalues, largest, portable_product};
use crate::method::exponential::phi::Phi;
use core::f64::consts::TAU;
use nalgebra::Complex;

/// The most that a period may change, in radians or as a share; beyond it nothing is slow.
pub const MOST_DRIFT: f64 = 0.3;
/// How many radians a frequency may gain in a period on a whole multiple, and be taken for it.
const MOST_DETUNING: f64 = 0.05;
/// A common period is sought among this many multiples of the shortest.
const MOST_MULTIPLES: u32 = 12;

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
        spectrum.iter().map(|&value| turns(value, period)).all(|(turns, left)| {
            left.norm_sqr().sqrt() <= MOST_DRIFT && (turns == 0.0 || left.im.abs() <= MOST_DETUNING)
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
            let (turns, left) = turns(value, period);
            if left.norm_sqr().sqrt() > MOST_DRIFT {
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
        // Rounding would be divided by the period, and pass for a drift.
        let sizes = exponent.abs();
        let rounding = (portable_product(&sizes, &sizes) + &sizes) * (8.0 * f64::EPSILON);
        for (entry, &rounding) in excess.as_mut_slice().iter_mut().zip(rounding.as_slice()) {
            *entry = if entry.abs() <= rounding { 0.0 } else { *entry };
        }
        // The series of `ln(I + excess)`, whose eigenvalues are below `exp(MOST_DRIFT) - 1`.
        let (mut slow, mut power) = (excess.clone(), excess.clone());
        for k in 2..=48 {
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

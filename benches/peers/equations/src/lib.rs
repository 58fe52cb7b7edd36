//! The problems written out for the peers, as a careful user of each would: constants known to the
//! compiler, exact Jacobians, and variables in an order that keeps the band narrow.

mod bruss1d;
mod check;
mod circuits;
mod cusp;
mod hires;
mod mechanisms;
mod offer;
mod orego;
mod pollu;
mod rober;
mod transamp;
mod untuned;
mod vdpol;

use protocol::restart::Restart;
use stiff_problems::Case;

pub use self::{bruss1d::Bruss1d, cusp::Cusp, hires::Hires, orego::Orego, pollu::Pollu};
pub use self::{rober::Rober, transamp::Transamp, vdpol::Vdpol};
pub use circuits::{CapacitorLoop, Nand};
pub use mechanisms::{Beam, Caraxis, Pendulum};
pub use offer::{Job, offers};
pub use untuned::{E5, Kaps, MichaelisMenten};

/// The numbers of diagonals below and above the main one.
#[derive(Clone, Copy)]
pub struct Band {
    pub lower: usize,
    pub upper: usize,
}

/// `M u' = f(t, u)`.
pub trait Equations: Copy + 'static {
    const CASE: Case;
    const STANDARD: Self;
    const SIZE: usize = Self::CASE.reference.len();
    /// Holds both the Jacobian and `M`.
    const BAND: Option<Band> = None;
    /// The entries of `M` by row and column, unless it is the identity.
    const MASS: Option<&[(usize, usize, f64)]> = None;
    const RESTART: Option<Restart> = None;
    /// How many unknowns, at the end, have index 2 and index 3.
    const HIGHER_INDEX: [usize; 2] = [0, 0];
    /// So many unknowns come first whose derivatives are the next as many.
    const POSITIONS: usize = 0;
    /// If not, the peer takes differences, as the drivers of the Bari test set let it.
    const HAS_JACOBIAN: bool = true;
    /// The span is solved in so many equal parts.
    const STRETCHES: usize = 1;

    fn start() -> Vec<f64>;

    fn rhs(&self, time: f64, state: &[f64], slope: &mut [f64]);

    /// Calls `add(row, column, term)` for terms that sum to the Jacobian, always in one order.
    fn jacobian(&self, _state: &[f64], _add: impl FnMut(usize, usize, f64)) {}

    /// The model on one of its stretches.
    fn within(self, _span: &std::ops::Range<f64>) -> Self {
        self
    }

    /// Where the variable that `stiff_problems` declares at `index` is kept here.
    fn position(index: usize) -> usize {
        index
    }

    /// The model of one cell of [`Self::RESTART`].
    fn with_rate_factor(self, _factor: f64) -> Self {
        self
    }
}

/// One length check up front, so that none is left in the formulas.
#[inline(always)]
fn fixed<const N: usize>(values: &[f64]) -> [f64; N] {
    values.try_into().expect("one value for each variable")
}

#[inline(always)]
fn add_rows<const N: usize>(rows: [[f64; N]; N], mut add: impl FnMut(usize, usize, f64)) {
    for (row, values) in rows.into_iter().enumerate() {
        for (column, value) in values.into_iter().enumerate() {
            add(row, column, value);
        }
    }
}

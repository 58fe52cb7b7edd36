//! The values that a run watches along each step; see [`Watches`].
#![allow(missing_docs, reason = "hidden from users")]

use super::Dynamics;
use crate::model::watches::Watches;
use crate::scalar::interval::Interval;
use crate::storage::Length;

/// The lengths of the arrays that watching needs.
pub trait WatchSizes: Clone {
    type Values: Length;
    type References: Length;
    /// Up to the last unknown that is watched.
    type Boxes: Length;
    type Scratch: Length;
    /// That of [`Watches::seeds`].
    type Seeds: Length;
    /// All the unknowns, if anything is watched.
    type Probed: Length;
}

/// For a system with nothing to watch.
impl WatchSizes for () {
    type Values = crate::storage::Inline<0>;
    type References = Self::Values;
    type Boxes = Self::Values;
    type Scratch = Self::Values;
    type Seeds = Self::Values;
    type Probed = Self::Values;
}

/// The defaults are those of a system whose equations the macro has not seen.
pub trait Watching: Dynamics {
    type Sizes: WatchSizes;

    const WATCHES: &'static Watches = &Watches::NONE;

    /// The references that the equations follow.
    fn references(&mut self) -> &mut [Self::Real] {
        &mut []
    }

    /// The points of a table.
    fn knots(&self, _table: usize) -> &[(f64, f64)] {
        &[]
    }

    fn constant(&self, _index: usize) -> f64 {
        f64::NAN
    }

    /// `phi` with the constraints as they were written, whose poles their derivatives may lack.
    fn rhs_as_written(&mut self, t: f64, u: &[Self::Real], out: &mut [Self::Real]) {
        self.rhs(t, u, out);
    }

    /// The watched values, with the branches that these references choose.
    fn watch(
        &mut self,
        _references: &[Self::Real],
        _t: f64,
        _u: &[Self::Real],
        _out: &mut [Self::Real],
    ) {
    }

    /// The watched values but for the slides' rates, with the branches that the arguments choose.
    fn watch_as_written(&mut self, _t: f64, _u: &[Self::Real], _out: &mut [Self::Real]) {}

    /// Bounds on [`Watching::watch`] over a box.
    fn bound(
        &self,
        _references: &[Self::Real],
        _t: Interval<Self::Real>,
        _u: &[Interval<Self::Real>],
        _out: &mut [Interval<Self::Real>],
        _scratch: &mut [Interval<Self::Real>],
    ) {
    }
}

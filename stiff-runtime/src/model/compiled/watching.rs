//! The watched values of a model that the macro wrote.

use super::{Compiled, evaluate};
use crate::model::Equations;
use crate::model::prepared::Bounding;
use crate::model::system::{WatchSizes, Watching};
use crate::model::watches::Watches;
use crate::scalar::Real;
use crate::scalar::interval::Interval;
use crate::storage::Array;

impl<E: Equations> Watching for Compiled<E> {
    type Sizes = E::WatchSizes;

    const WATCHES: &'static Watches = E::WATCHES;

    #[cfg_attr(optimised, inline(always))]
    fn references(&mut self) -> &mut [E::Real] {
        &mut self.prepared.references
    }

    fn knots(&self, table: usize) -> &[(f64, f64)] {
        self.prepared.model.table(table).map_or(&[], |table| table.points())
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> f64 {
        self.prepared.constants[index].get()
    }

    #[inline(never)]
    fn watch(&mut self, references: &[E::Real], t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let t = self.inside(E::Real::of(t));
        E::watch(&self.prepared.inputs_with(references), t, u, out, &mut self.scratch);
    }

    #[inline(never)]
    fn watch_as_written(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let t = self.inside(E::Real::of(t));
        evaluate!(self, watch_as_written, t, u, out);
    }

    #[inline(never)]
    fn bound(
        &self,
        references: &[E::Real],
        t: Interval<E::Real>,
        u: &[Interval<E::Real>],
        out: &mut [Interval<E::Real>],
        scratch: &mut [Interval<E::Real>],
    ) {
        let inputs = Bounding { inputs: &self.prepared.inputs(E::Real::ZERO), references };
        E::watch(&inputs, t, u, out, scratch);
    }
}

pub fn has_pole_between<E: Equations>(
    system: &mut Compiled<E>,
    t: f64,
    points: [&[E::Real]; 2],
) -> bool {
    let [before, after] = points.map(|u| {
        let mut values = Array::<<E::WatchSizes as WatchSizes>::Values, _>::filled(E::Real::ZERO);
        system.watch_as_written(t, u, &mut values);
        values
    });
    E::WATCHES.pole_range().any(|pole| before[pole].get().signum() * after[pole].get() < 0.0)
}

//! [Skipping a layer](super::super::layer), with one system in each lane.

use super::{Steps, shift};
use crate::linear::field::Field;
use crate::method::radau::tableau::{stage_weights, tableau};
use crate::method::radau::tuning;
use crate::model::Equations;
use crate::scalar::Lanes;
use crate::step::lanes::LaneWorkspace;
use crate::storage::rolled;

impl<E: Equations, L: Lanes<Real = E::Real>, const FEWEST: usize, const MOST: usize>
    Steps<E, L, FEWEST, MOST>
{
    /// Lowers `work.error` to what will be left of it, in the lanes of `has_skipped`. Leaves there those that needed it.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn skip_layers(&mut self, work: &mut LaneWorkspace<E, L>, size: L) {
        let mut error = size.number(0.0);
        for i in 0..self.point.len() {
            error = error.larger(work.error[i].magnitude() * work.weights.inverse[i]);
        }
        self.has_skipped = self.has_skipped & size.number(1.0 / self.error_scale).less(error);
        if L::bits(self.has_skipped) != 0 {
            size.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.damp_error(work, size),
            );
        }
    }

    /// The defect at the start does not show how well the fast unknowns follow their manifold. That at the probe
    /// shows both this and the layer.
    #[cfg_attr(optimised, inline(always))]
    fn damp_error(&mut self, work: &mut LaneWorkspace<E, L>, size: L) {
        let (s, inverse_size, unknowns) =
            (self.stages, size.number(1.0) / size, rolled(self.point.len()));
        let (table, shift) = (tableau(s), shift(s, 0, inverse_size).re);
        self.has_skipped = self.has_skipped & !work.may_ring(&self.real_factors, shift);
        if L::bits(self.has_skipped) == 0 {
            return;
        }
        let (weights, [slopes, buffer]) = (stage_weights(s, table.nodes[s]), &mut self.buffers);
        for i in unknowns.clone() {
            (self.point[i], slopes[i]) = (work.state[i], size.number(0.0));
            for j in 0..s {
                self.point[i] =
                    self.increments[j][i].mul_plus(size.number(weights[j]), self.point[i]);
                slopes[i] =
                    self.increments[j][i].mul_plus(size.number(table.slopes[j][1]), slopes[i]);
            }
        }
        work.rhs(work.time_at(table.nodes[s], size), &self.point, &mut self.values[0]);
        let slopes = work.mass_times(slopes, buffer);
        for i in unknowns.clone() {
            self.point[i] = self.values[0][i].minus_product(slopes[i], inverse_size);
        }
        work.solve(&self.real_factors, &self.point, &mut self.real_correction);

        // The polynomial has only this fraction of the layer at the probe.
        let fraction = (1.0 - weights[..s].iter().sum::<f64>()).abs();
        let weight = size.number(1.0 / (fraction * self.error_scale));
        let (mut open, mut left) =
            (self.has_skipped, tuning::dampings(work.unseen / size.magnitude() - size.number(1.0)));
        while L::bits(open) != 0 {
            let inertia = work.mass_times(&self.real_correction, buffer);
            for i in unknowns.clone() {
                self.point[i] = shift * inertia[i];
            }
            work.solve(&self.real_factors, &self.point, &mut self.real_correction);
            left = left - size.number(1.0);
            let is_last = open & left.less(size.number(1.0));
            for i in unknowns.clone().take(if L::bits(is_last) == 0 { 0 } else { usize::MAX }) {
                let damped = self.real_correction[i].magnitude() * weight;
                work.error[i] = L::select(
                    is_last & damped.less(work.error[i].magnitude()),
                    damped,
                    work.error[i],
                );
            }
            open = open & !is_last;
        }
    }
}

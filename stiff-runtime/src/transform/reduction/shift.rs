//! The shift that a layer gives to the slow variables, which orders above 0 must not leave out.

use super::approach::ExplicitStep;
use super::auxiliary;
use super::landing::typical_size;
use super::manifold::{Manifold, Point, Values, call, store, widened};
use super::report::Trouble;
use super::system::ReducedSystem;
use crate::base::Error;
use crate::linear::Column;
use crate::model::Equations;
use crate::model::prepared::Widened;
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::{Limit, Variables};
use crate::scalar::Real;
use crate::storage::{Array, Length};
use core::cell::RefCell;

/// Gauss's rules of three and of four points on the interval from 0 to 1: nodes and weights.
const GAUSS: [&[[f64; 2]]; 2] = [
    &[
        [0.112_701_665_379_258_3, 5.0 / 18.0],
        [0.5, 8.0 / 18.0],
        [0.887_298_334_620_741_7, 5.0 / 18.0],
    ],
    &[
        [0.069_431_844_202_973_71, 0.173_927_422_568_726_9],
        [0.330_009_478_207_571_9, 0.326_072_577_431_273_1],
        [0.669_990_521_792_428_1, 0.326_072_577_431_273_1],
        [0.930_568_155_797_026_3, 0.173_927_422_568_726_9],
    ],
];
/// It is computed to this tolerance at least.
const LOOSEST: f64 = 1e-4;
/// The shift is small, and needs no tighter tolerance than this, in double and in single precision.
const TIGHTEST: [f64; 2] = [1e-9, 1e-5];
/// A layer that needs more steps than this does not die down.
const MOST_STEPS: usize = 20_000;
/// The way back is given up after so many steps, or if it ends this many times further from the start
/// than it began: some slow motion is then as fast as the layer, and forgets the shift with it.
const MOST_STEPS_BACK: usize = 100;
const MOST_GROWTH: f64 = 10.0;

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// Moves `unknowns`, which have landed from `state`, to the point of the slow manifold whose solution the
    /// true one approaches.
    #[inline(never)]
    pub fn shift_start(
        &mut self,
        t: f64,
        state: &[E::Real],
        unknowns: &mut [E::Real],
    ) -> Result<(), Error> {
        let (start, mut u): (Values<L>, Point<L>) = (widened(state), widened(unknowns));
        let rtol = self
            .tolerances
            .iter()
            .fold(LOOSEST, |all: f64, one| all.min(one.relative))
            .max(TIGHTEST[usize::from(!E::Real::IS_DOUBLE)]);
        if self.reduced.neutral || self.distance(t, &u, &start) <= rtol {
            return Ok(());
        }
        let has_one_fast =
            const { Variables::<L>::LEN == L::LAYOUT.slow + 1 && L::Full::STOPS.is_empty() };
        let is_done = self.shift_by_formula(t, &start, &mut u, rtol)
            || has_one_fast && self.order == 1 && self.shift_by_quadrature(t, &start, &mut u, rtol);
        if !is_done {
            self.shift_by_layer(t, &start, &mut u, rtol)?;
        }
        self.manifold.polish(t, &mut u);
        store(&u, unknowns);
        self.take_branch(t, &u)
    }

    /// How far a state is from the slow manifold over `u`, beside the sizes of its variables.
    fn distance(&mut self, t: f64, u: &[f64], state: &[f64]) -> f64 {
        let (base, terms) = (self.manifold.state(t, u), self.state_terms(t, u));
        let relative = |i: usize| {
            (state[i] - base[i] - terms[i]).abs() / (base[i].abs() + typical_size::<E>(i))
        };
        (0..state.len()).map(relative).fold(0.0, f64::max)
    }

    /// The first term that the order leaves out, in the same measure.
    fn left_out(&mut self, t: f64, u: &[f64]) -> f64 {
        let (base, power) = (self.manifold.state(t, u), self.order + 1);
        let next = self.expanded(t, u, power, |own| own.sum(0, power..=power));
        (0..base.len())
            .map(|i| next[i].abs() / (base[i].abs() + typical_size::<E>(i)))
            .fold(0.0, f64::max)
    }

    /// The shift of the linearised layer serves if the linearisation halfway gives the same, and the order
    /// is 1; or if both are within the tolerance.
    fn shift_by_formula(&mut self, t: f64, start: &Values<L>, u: &mut Point<L>, rtol: f64) -> bool {
        if const { !L::LAYOUT.has_first_order } {
            return false;
        }
        let (root, size) = (self.manifold.state(t, u), start.len());
        let [near, halfway] = [0.0, 0.5].map(|fraction| {
            let (mut from, mut point, mut shift) =
                (Column::<L::Doubled, f64>::filled(0.0), root.clone(), Point::<L>::filled(0.0));
            for i in 0..size {
                from[size + i] = root[i] - start[i];
                point[i] -= fraction * from[size + i];
            }
            from[..size].copy_from_slice(&self.manifold.coordinates(&point));
            call!(self.manifold, first_shift, t, &from, &mut shift);
            shift
        });
        let is_accurate = (0..L::LAYOUT.slow).all(|i| {
            let error =
                (halfway[i] - near[i]).abs() + if self.order == 1 { 0.0 } else { near[i].abs() };
            error <= rtol * (u[i].abs() + typical_size::<E>(L::LAYOUT.variables.get(i)))
        });
        if is_accurate {
            (0..L::LAYOUT.slow).for_each(|i| u[i] += 0.5 * (near[i] + halfway[i]));
        }
        is_accurate
    }

    /// With one fast variable the layer is a straight line, along which `dy/dz = N (f - f0) / g`.
    fn shift_by_quadrature(
        &mut self,
        t: f64,
        start: &Values<L>,
        u: &mut Point<L>,
        rtol: f64,
    ) -> bool {
        let (root, fast) = (self.manifold.state(t, u), L::LAYOUT.signal(0).variable);
        let (mut way, zero) = (root.clone(), Values::<L>::filled(0.0));
        (0..way.len()).for_each(|i| way[i] -= start[i]);
        let rows = |values: &[f64]| {
            let mut rows = zero.clone();
            call!(self.manifold, combine, t, values, &mut rows);
            rows
        };
        let (inputs, scratch) = (
            Widened(&self.full.prepared, t),
            Array::<<L::Full as Equations>::Scratch, f64>::filled(0.0),
        );
        let rates = |state: &[f64]| {
            let mut phi = zero.clone();
            L::Full::write_rhs(&inputs, t, state, &mut phi, &mut scratch.clone());
            rows(&phi)
        };
        let mut momentum = zero.clone();
        L::Full::mass_times(&inputs, &way, &mut momentum, &mut scratch.clone());
        let (inertia, at_root) = (rows(&momentum), rates(&root));
        let [coarse, fine] = GAUSS.map(|rule| {
            let mut sums = zero.clone();
            for &[node, weight] in rule {
                let mut point = start.clone();
                (0..point.len()).for_each(|i| point[i] += node * way[i]);
                let own = rates(&point);
                let lapse = weight * inertia[fast] / (own[fast] - at_root[fast]);
                (0..sums.len()).for_each(|i| sums[i] += lapse * (own[i] - at_root[i]));
            }
            sums
        });
        let variable = |unknown: usize| L::LAYOUT.variables.get(unknown);
        // The error may be of the second order, as is what this leaves out.
        let is_accurate = (0..L::LAYOUT.slow).all(|unknown| {
            let (i, size) =
                (variable(unknown), u[unknown].abs() + typical_size::<E>(variable(unknown)));
            (fine[i] - coarse[i]).abs()
                <= rtol * size + fine[i] * fine[i] / size.max(fine[i].abs() * 100.0)
        });
        if is_accurate {
            (0..L::LAYOUT.slow).for_each(|unknown| {
                u[unknown] += fine[variable(unknown)] - inertia[variable(unknown)]
            });
        }
        is_accurate
    }

    /// Follows the full model until its layer has died down, and the reduced one back from there.
    fn shift_by_layer(
        &mut self,
        t: f64,
        start: &Values<L>,
        u: &mut Point<L>,
        rtol: f64,
    ) -> Result<(), Error> {
        let (layer, slow) =
            (RefCell::new(auxiliary::FullModel(self.full.clone(), t)), L::LAYOUT.slow);
        let atol = |variable: usize| rtol * typical_size::<E>(variable);
        let mut point = u.clone();
        let failure = self.report(Trouble::Restless, L::LAYOUT.signal(0).variable, t, u);
        let mut run =
            auxiliary::Run::<<L::Full as Equations>::Pattern>::start(&layer, start, rtol, &atol)
                .ok_or(failure.clone())?;
        for count in 0.. {
            let (now, state) = (t + run.time, run.state());
            point[..slow].copy_from_slice(&self.manifold.unknowns(state)[..slow]);
            self.manifold.polish(now, &mut point);
            // Along a curved fibre the slow variables may pass where the series means nothing.
            let left_out = if L::Full::STOPS.is_empty() {
                self.left_out(now, &point)
            } else {
                self.left_out(t, u)
            };
            if self.distance(now, &point, state) <= 10.0 * rtol + 2.0 * left_out {
                break;
            } else if count == MOST_STEPS {
                return Err(failure);
            }
            run.step(f64::INFINITY)?;
        }
        let mut weights = point.clone();
        (0..point.len())
            .for_each(|i| weights[i] = rtol * point[i].abs() + atol(L::LAYOUT.variables.get(i)));
        let moved = |point: &Point<L>| {
            (0..slow).map(|i| (point[i] - u[i]).abs() / weights[i]).fold(1.0, f64::max)
        };
        let (mut explicit, furthest, mut lapse, mut size) =
            (ExplicitStep::<L>::new(), MOST_GROWTH * moved(&point), run.time, run.time);
        for _ in 0..MOST_STEPS_BACK {
            if lapse == 0.0 {
                break;
            }
            size = size.min(lapse);
            let [error, _] = explicit.attempt(
                (&point, -size),
                (&weights, 1.0, f64::INFINITY),
                &mut |x, back, out| {
                    out.copy_from_slice(&self.velocity(t + lapse + back, x));
                    1.0
                },
            );
            if error <= 1.0 {
                explicit.at(1.0, &mut point);
                lapse -= size;
            }
            size *= ExplicitStep::<L>::factor(error);
        }
        if lapse == 0.0 && moved(&point) <= furthest {
            let open = ..Manifold::<L>::LAYOUT.open.end;
            u[open].copy_from_slice(&point[open]);
        }
        Ok(())
    }
}

//! The limits of outputs, triggers and actions that divide by an epsilon.
//!
//! On the critical manifold such a value may be `0/ε`. Along the slow manifold its numerator is a
//! series, whose term of the right power is the limit.

use super::expansion::{Expansion, with_epsilons};
use super::manifold::{Values, mapped};
use crate::linear::uneven;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::prepared::{Given, Widened};
use crate::model::reduced::limit::Limit;
use crate::scalar::Real;
use crate::scalar::series::{HIGHEST_DEGREE, Series};
use crate::storage::Array;

/// The owners of [`Layout::singular`](crate::model::reduced::limit::Layout::singular).
pub const OUTPUTS: usize = 0;
pub const TRIGGERS: usize = 1;
pub const FIRST_ACTION: usize = 2;
/// An epsilon that is zero counts as this, as in the macro.
pub const STAND_IN: f64 = 1e-6;
/// A term is zero if this many roundings of the state could change it by its own size.
const ROUNDINGS: f64 = 1e3;

/// Shows `each` the place of each of an owner's values, the value through `order`, and whether it grows
/// without bound as the epsilons vanish. `state` has `g = 0`.
#[inline(never)]
pub fn limits<L: Limit>(
    full: &Compiled<L::Full>,
    (t, state): (f64, &[f64]),
    order: usize,
    owner: usize,
    each: &mut dyn FnMut(usize, f64, bool),
) {
    let is_exact =
        L::LAYOUT.vanishing.iter().all(|&index| full.prepared.parameters[index].get() == 0.0);
    let model =
        with_epsilons::<L>(
            &full.prepared.model,
            |epsilon| if epsilon == 0.0 { STAND_IN } else { epsilon },
        );
    let (mut expansion, zero) = (Expansion::<L>::new(&model, full.side), Series::constant(0.0));
    let degree =
        L::LAYOUT.singular(owner).map(|own| own[2] + order).max().unwrap_or(0).min(HIGHEST_DEGREE);
    let time = expansion.expand(t, state, degree).truncated(degree);
    let [cores, moved] = [0.0, ROUNDINGS * <L as Equations>::Real::EPSILON].map(|noise| {
        let (mut u, mut cores): (Values<L, _>, _) =
            (mapped(&expansion.u, |u| u.truncated(degree)), Array::<L::Singular, _>::filled(zero));
        u.iter_mut().enumerate().for_each(|(i, u)| {
            *u = u.plus_scaled(noise * uneven(i) * if i % 3 == 1 { -1.0 } else { 1.0 }, &u.clone())
        });
        L::singular(
            &Given::new(&model, &expansion.parameters, &[], time),
            time,
            &u,
            &mut cores,
            &mut Array::<L::Scratch, _>::filled(zero),
        );
        cores
    });
    let mut factors = Array::<L::Singular, f64>::filled(0.0);
    let inputs = Widened(&Compiled::at(&model, full.side).prepared, t);
    L::singular(&inputs, t, state, &mut factors, &mut Array::<L::Scratch, _>::filled(0.0));
    for [index, place, power] in L::LAYOUT.singular(owner) {
        let term = |own: usize| if own <= degree { cores[2 * index][(0, own)] } else { f64::NAN };
        let counts = |&own: &usize| {
            own > degree || term(own).abs() > (moved[2 * index][(0, own)] - term(own)).abs()
        };
        let growing: f64 = (0..power).filter(counts).map(term).sum();
        let rest: f64 = (power..=(power + order).min(degree).max(power)).map(term).sum();
        let scale = if is_exact && growing != 0.0 { f64::INFINITY } else { 1.0 };
        each(place, factors[2 * index + 1] * (scale * growing + rest), growing != 0.0);
    }
}

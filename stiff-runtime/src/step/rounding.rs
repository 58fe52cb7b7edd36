//! How far rounding in the equations moves each unknown.

use super::Workspace;
use super::spare::{self, Spare};
use crate::linear::pattern::Pattern;
use crate::linear::{self, entries, row_of, variable_in};
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Lanes, Real};
use crate::storage::rolled;
use num_traits::Float;

/// Writes `margin` times a bound on what rounding does to each unknown over a time `span` from
/// `work.state`. An algebraic unknown has its rounding at once, and a stiff one within its own time.
#[cold]
#[inline(never)]
pub fn of_unknowns<Y: Dynamics>(
    work: &mut Workspace<Y>,
    t: f64,
    span: f64,
    margin: f64,
    noise: &mut Vector<Y>,
) {
    spare::lend(
        work,
        |work| work,
        |work, spare| {
            in_roundings(work, spare, t, span, noise);
            noise
                .iter_mut()
                .for_each(|noise| *noise = *noise * Real::of(margin * Y::Real::EPSILON));
            if !Y::IDENTITY_MASS {
                allow_for_double_roots(work, spare, t, noise);
            }
        },
    );
}

/// Leaves the Jacobian in the first of `spare`.
fn in_roundings<Y: Dynamics>(
    work: &mut Workspace<Y>,
    spare: &mut Spare<Y>,
    t: f64,
    span: f64,
    noise: &mut Vector<Y>,
) {
    let Spare {
        vectors: [errors, sums, ..],
        jacobians: [jacobian, _],
        rounded: [point, values],
        rounded_scratch,
        ..
    } = spare;
    jacobian.fill(Y::Real::ZERO);
    work.system.jacobian(t, &work.state, jacobian);
    work.stats.jacobian_evaluations += 1;
    errors.fill(Y::Real::ZERO);
    let is_known = work.system.rounding(t, &work.state, errors, [point, values, rounded_scratch]);
    // Terms that cancel cannot be seen in a closure. They may be as large as any variable.
    let largest = work.state.iter().fold(Y::Real::ZERO, |all, one| all.larger(one.magnitude()));
    noise.fill(if is_known { Y::Real::ZERO } else { largest });
    // The second pass carries rounding through a variable that is nothing else.
    for _ in rolled(2) {
        sums.clone_from(errors);
        for (equation, variable, slot) in entries::<Y::Pattern>() {
            let term = (jacobian[slot] * noise[variable]).magnitude();
            if row_of::<Y::Pattern>(variable).pivot != slot && term.get().is_finite() {
                sums[equation] = sums[equation] + term;
            }
        }
        let finite_size =
            |term: Y::Real| if term.get().is_finite() { term.magnitude() } else { Y::Real::ZERO };
        linear::sums::products::<Y::Pattern, _>(
            jacobian,
            |i| noise[i],
            finite_size,
            |row, term| sums[row] = sums[row] + term,
        );
        for row in rolled(noise.len()).map(Y::Pattern::row) {
            let mass = work.mass[row.pivot].get().abs();
            let response =
                jacobian[row.pivot].get().abs() + if mass == 0.0 { 0.0 } else { mass / span };
            let (reach, i) =
                (sums[row.equation].get() / response, variable_in::<Y::Pattern>(row.pivot));
            noise[i] = if reach.is_finite() { noise[i].larger(Real::of(reach)) } else { noise[i] };
        }
    }
}

/// Near a double root a constraint's slope grows across the noise, whose true size is a geometric mean.
fn allow_for_double_roots<Y: Dynamics>(
    work: &mut Workspace<Y>,
    spare: &mut Spare<Y>,
    t: f64,
    noise: &mut Vector<Y>,
) {
    let Spare { vectors: [beside, ..], jacobians: [jacobian, slopes], .. } = spare;
    for i in rolled(beside.len()) {
        beside[i] = work.state[i] + Real::of(noise[i].get().copysign(work.state[i].get()));
    }
    slopes.clone_from(jacobian);
    work.system.jacobian(t, beside, slopes);
    work.stats.jacobian_evaluations += 1;
    for row in
        rolled(noise.len()).map(Y::Pattern::row).filter(|row| work.mass[row.pivot] == Y::Real::ZERO)
    {
        let (ratio, i) = (
            (jacobian[row.pivot] / slopes[row.pivot]).get().abs(),
            variable_in::<Y::Pattern>(row.pivot),
        );
        noise[i] = if ratio < 1.0 { noise[i] * Real::of(Float::sqrt(ratio)) } else { noise[i] };
    }
}

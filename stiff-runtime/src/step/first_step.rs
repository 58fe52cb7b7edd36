//! A guess at the size of the first step.

use crate::base::Weights;
use crate::linear::pattern::Pattern;
use crate::linear::variable_in;
use crate::model::system::{Dynamics, Unknowns, Vector};
use crate::scalar::Lanes;
use crate::scalar::rough::{exp2, log2};
use crate::storage::{Length, rolled};

/// Methods have small error constants, so the step can be this much longer than their order says.
const BOLDNESS: f64 = 1.5;
/// The longest first step under a forcing, as a fraction of the span, since a state at rest says
/// nothing about what may come. With no span it is the step itself.
const LONGEST_FORCED: f64 = 1e-3;

/// A rough `u'` from `phi` in `rhs`, at one step of the plan: its equation over the mass of the
/// unknown that it is paired with, or zero for a constraint. Gives that unknown and its rate.
#[cfg_attr(optimised, inline(always))]
pub fn rough_rate<Y: Dynamics, L: Lanes>(step: usize, rhs: &[L], mass: &[L]) -> (usize, L) {
    if Y::IDENTITY_MASS {
        return (step, rhs[step]);
    }
    let row = Y::Pattern::row(step);
    let (mass, zero) = (mass[row.pivot], rhs[0].number(0.0));
    let rate = L::select(mass.equal(zero), zero, rhs[row.equation] / mass);
    (variable_in::<Y::Pattern>(row.pivot), rate)
}

/// The step over which an error of the given `order` is about `rtol`, if the solution's time scale
/// is that in which its fastest unknown changes by its own size. `caution` multiplies it.
#[cfg_attr(optimised, inline(always))]
pub fn guess<Y: Dynamics, L: Lanes>(
    rhs: &Vector<Y, L>,
    mass: &[L],
    weights: &Weights<Unknowns<Y>, L>,
    (rtol, order): (f64, usize),
    caution: f64,
    distance: f64,
) -> L {
    // In tolerances per unit of time.
    let mut speed = rhs[0].number(0.0);
    for step in if L::TUNED { 0..Unknowns::<Y>::LEN } else { rolled(Unknowns::<Y>::LEN) } {
        let (unknown, rate) = rough_rate::<Y, L>(step, rhs, mass);
        speed = speed.larger(rate.magnitude() * weights.inverse[unknown]);
    }
    let tolerances_moved = BOLDNESS * exp2(log2(rtol) / order as f64) / rtol * caution;
    let longest = match (distance.is_finite(), Y::AUTONOMOUS) {
        (true, true) => distance,
        (true, false) => LONGEST_FORCED * distance,
        (false, _) => LONGEST_FORCED,
    };
    (speed.number(tolerances_moved) / speed).smaller(speed.number(longest))
}

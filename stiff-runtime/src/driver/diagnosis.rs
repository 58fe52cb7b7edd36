//! Putting into words why a run cannot go on.

use crate::error::{Error, ErrorKind};
use crate::linear::variable_for;
use crate::method::{Trouble, Work};
use crate::model::system::System;
use crate::scalar::Real;

#[cold]
pub fn not_finite<Y: System>(work: &Work<Y>, equation: usize) -> Error {
    Error::new(
        ErrorKind::NotFinite,
        "the equation for {name} (number {} as written) gives NaN or infinity; keep the arguments of \
         ln, sqrt, powers and divisions in their domains, for example with #[nonnegative] or max",
    )
    .about(work.system.unknown_name(variable_for::<Y::Pattern>(equation)))
    .with([equation as f64 + 1.0])
}

/// The unknown that holds the steps back: the one with the largest error, or else the fastest.
#[inline(never)]
fn culprit<Y: System>(work: &mut Work<Y>, t: f64, trouble: Option<Trouble>) -> usize {
    if trouble.is_none() {
        return work.worst(&work.error);
    }
    work.system.rhs(t, &work.state, &mut work.error);
    super::first_step::rates(work);
    work.worst(&work.candidate)
}

/// No shorter step can be taken. `trouble` is that of the last attempt, if it did not end.
#[cold]
pub fn stuck<Y: System>(work: &mut Work<Y>, t: f64, size: f64, trouble: Option<Trouble>) -> Error {
    let (kind, message) = match trouble {
        Some(Trouble::NotFinite(equation)) => return not_finite(work, equation),
        Some(Trouble::Singular(unknown)) => {
            return Error::new(
                ErrorKind::SingularMatrix,
                "the equations do not determine {name}: the matrix of a step is singular; check for a \
                 parameter that is zero, a repeated equation, an index above 1, or coupled masses \
                 some 1e10 apart",
            )
            .about(work.system.unknown_name(unknown));
        }
        _ if work.is_fixed => (
            ErrorKind::NoConvergence,
            "no step of the fixed size {} could be taken; {name}, at {}, changes fastest; shorten the \
             step or let the solver choose it",
        ),
        _ => (
            ErrorKind::StepSizeUnderflow,
            "the step size fell to {}, held back by {name} at {}; the solution may blow up or reach a \
             singular point here; check the model, or loosen the tolerances if they are near rounding",
        ),
    };
    let unknown = culprit(work, t, trouble);
    Error::new(kind, message)
        .about(work.system.unknown_name(unknown))
        .with([size, work.state[unknown].get()])
}

#[cold]
pub fn step_limit<Y: System>(
    work: &mut Work<Y>,
    t: f64,
    limit: usize,
    size: f64,
    trouble: Option<Trouble>,
) -> Error {
    let unknown = culprit(work, t, trouble);
    Error::new(
        ErrorKind::StepLimit,
        "the limit of {} steps is used up, with {name} keeping the step size at {}; raise max_steps \
         or loosen the tolerances",
    )
    .about(work.system.unknown_name(unknown))
    .with([limit as f64, size])
}

#[cold]
pub fn chattering<Y: System>(work: &mut Work<Y>, t: f64, trouble: Option<Trouble>) -> Error {
    let unknown = culprit(work, t, trouble);
    Error::new(
        ErrorKind::Chattering,
        "the equation for {name} seems to be chattering: steps keep failing, as at a discontinuity that \
         the solution is pushed onto from both sides, and at this pace max_steps cannot reach the end; \
         smooth the switch, for example with tanh, or give it hysteresis with events",
    )
    .about(work.system.unknown_name(unknown))
}

//! Putting into words why a run cannot go on.

use crate::base::{Error, ErrorKind};
use crate::model::system::Dynamics;
use crate::scalar::Real;
use crate::step::{StepFailure, Workspace, first_step};

/// The unknown that holds the steps back: the one with the largest error, or else the fastest.
#[inline(never)]
fn culprit<Y: Dynamics>(work: &mut Workspace<Y>, t: f64, failure: Option<StepFailure>) -> usize {
    if failure.is_none() {
        return work.worst(&work.error);
    }
    work.system.rhs(t, &work.state, &mut work.error);
    for step in 0..work.state.len() {
        let (unknown, rate) = first_step::rough_rate::<Y, _>(step, &work.error, &work.mass);
        work.candidate[unknown] = rate;
    }
    work.worst(&work.candidate)
}

/// No shorter step can be taken. `failure` is that of the last attempt, if it did not end.
#[cold]
pub fn stuck<Y: Dynamics>(
    work: &mut Workspace<Y>,
    t: f64,
    size: f64,
    failure: Option<StepFailure>,
) -> Error {
    let (kind, message) = match failure {
        Some(StepFailure::NotFinite(equation)) => return work.not_finite(equation),
        Some(StepFailure::Singular(unknown)) => {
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
    let unknown = culprit(work, t, failure);
    Error::new(kind, message)
        .about(work.system.unknown_name(unknown))
        .with([size, work.state[unknown].get()])
}

#[cold]
pub fn step_limit<Y: Dynamics>(
    work: &mut Workspace<Y>,
    t: f64,
    limit: usize,
    size: f64,
    failure: Option<StepFailure>,
) -> Error {
    let unknown = culprit(work, t, failure);
    Error::new(
        ErrorKind::StepLimit,
        "the limit of {} steps is used up, with {name} keeping the step size at {}; raise max_steps \
         or loosen the tolerances",
    )
    .about(work.system.unknown_name(unknown))
    .with([limit as f64, size])
}

#[cold]
pub fn chattering<Y: Dynamics>(
    work: &mut Workspace<Y>,
    t: f64,
    failure: Option<StepFailure>,
) -> Error {
    let unknown = culprit(work, t, failure);
    Error::new(
        ErrorKind::Chattering,
        "the equation for {name} seems to be chattering: steps keep failing, as at a discontinuity that \
         the solution is pushed onto from both sides, and at this pace max_steps cannot reach the end; \
         smooth the switch, for example with tanh, or give it hysteresis with events",
    )
    .about(work.system.unknown_name(unknown))
}

//! Derivatives of a solution with respect to parameters and starts: forward sensitivities, and gradients by adjoints.
//!
//! | job | modules |
//! | --- | --- |
//! | the slopes of the model's functions | [`trace`] |
//! | the derivative of a step, and of what happens between two | [`step`], [`instant`] |
//! | a run that carries some directions, and what it leaves | [`tangents`], [`follower`], [`tracker`], [`log`] |
//! | what a user calls | [`forward`], [`gradient`] |

mod follower;
mod forward;
mod gradient;
mod instant;
mod log;
mod step;
mod tangents;
mod trace;
mod tracker;

pub use forward::Sensitivities;
pub use gradient::Gradient;

use crate::base::{Error, ErrorKind};
use crate::driver::settings::Options;
use crate::driver::watch::Policy;
use crate::model::equations::Target;
use crate::model::system::StateOf;
use crate::model::{Model, State};
use core::ops::Range;
use follower::Follower;
use std::vec::Vec;
use tangents::{Layout, Seed, Tangents};
use trace::graph::Input;
use trace::{Setting, Traceable, Tracer};
use tracker::{Jumps, Run};

/// What to differentiate with respect to, by its declared name, such as `"k"` or `"k[2]"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wrt<'a> {
    /// A parameter or an epsilon, with the start held fixed.
    Parameter(&'a str),
    /// A parameter or an epsilon, with the start following it as the declared initial values do.
    ParameterAndStart(&'a str),
    /// The starting value of a variable.
    Start(&'a str),
}

/// A model that has sensitivities and gradients: one from [`sp_system!`](crate::sp_system) in `f64`, or its reduction.
///
/// The trait is sealed: use it as a bound. Every `M: Equations<Real = f64>` has it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no derivatives",
    note = "they need an `f64` model as written in `sp_system!`, or its reduction; a handwritten or averaged model is neither"
)]
pub trait Differentiable: Model<State: State<Real = f64>, System: Traceable> {}

#[diagnostic::do_not_recommend]
impl<M: Model<State: State<Real = f64>, System: Traceable>> Differentiable for M {}

/// Which directions a run carries.
#[derive(Clone, Copy, PartialEq)]
enum Directions {
    Each,
    /// Only those that keep the steps fit for an adjoint.
    Mixed,
}

/// A run that has not begun, with the seeds of `wrt`.
fn begin<Y: Traceable>(
    (model, start): (&Y::Model, &StateOf<Y>),
    span: &Range<f64>,
    (wrt, directions): (&[Wrt], Directions),
    options: Options,
) -> Result<(Run<Y>, Vec<Seed>), Error> {
    let (mut system, layout) = (Y::new(model.clone()), Layout::of::<Y>());
    system.refresh(span.start).map_err(|error| error.at(span.start))?;
    let mut seeds = Seed::all::<Y>(wrt, &system.own().prepared.parameters, Y::values(start))?;
    let asked = seeds.iter().filter_map(|seed| {
        if let Input::Parameter(own) = seed.input { Some(own as usize) } else { None }
    });
    let targets = Y::EVENTS.iter().flat_map(|rule| rule.targets);
    let mut moving: Vec<usize> = asked
        .chain(
            targets
                .filter_map(|own| if let Target::Parameter(own) = *own { Some(own) } else { None }),
        )
        .collect();
    moving.sort_unstable();
    moving.dedup();
    let mut tracer = Tracer::new(&system, moving);
    Seed::follow_start(&mut seeds, layout, |map| {
        tracer.traced_rows((&system, &Setting::of(&system)), map, span.start, [&[]; 2])
    });
    let tangents = if directions == Directions::Each {
        Tangents::of_each(&seeds, layout)
    } else {
        Tangents::mixed(&seeds, layout)
    };
    let core = Follower::new(
        tracer,
        tangents,
        Jumps::new(Y::values(start), span),
        [options.settings.portable, directions == Directions::Each],
    );
    let mut run = Run::new(model.clone(), core, start, span.start, options);
    run.configure(options)?;
    // A derivative jumps where the equations do, so every switch must be found.
    run.watcher.policy = Policy::Locate;
    if run.work.is_fixed && Y::WATCHES.switch_range().any(|own| !Y::WATCHES.switch(own).is_kink) {
        let message = "the equations jump with the state, and fixed steps would miss what that does to the derivatives; leave the step size free";
        return Err(Error::new(ErrorKind::Unsuitable, message));
    }
    Ok((run, seeds))
}

/// The error of a run, which may be that of its derivatives alone.
fn explained<Y: Traceable>(run: &Run<Y>, error: Error) -> Error {
    let is_stuck = matches!(
        error.kind(),
        ErrorKind::StepSizeUnderflow | ErrorKind::NoConvergence | ErrorKind::Chattering
    );
    match run.core.hindrance.filter(|_| is_stuck && run.last_step.is_none()) {
        Some(unknown) => run.core.unbounded(&run.work, unknown),
        None => error,
    }
    .at(run.time.rounded)
}

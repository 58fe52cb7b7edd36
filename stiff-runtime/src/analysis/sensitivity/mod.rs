//! Forward sensitivities: the derivatives of a solution with respect to parameters and starts.
//!
//! For `M(p) u' = phi(t, u, p)` the sensitivity `s = du/dp` obeys `M s' = J s + phi_p - M_p u'`. The
//! generated code gives that right-hand side exactly when it runs on dual numbers.

mod direction;
mod jumps;
mod stepping;

use crate::base::{Error, ErrorKind, Failure};
use crate::driver::Driver;
use crate::driver::watch::Policy;
use crate::method::radau::Radau;
use crate::model::Model;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::lowered::Lowered;
use crate::scalar::dispatch::{Instructions, Portable};
use crate::scalar::{Lanes, dispatch};
use crate::solve::{Solution, Solver};
use core::ops::Range;
use direction::Direction;
use jumps::Tracker;
use std::vec::Vec;
use stepping::SensitiveCore;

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

/// A solution with its derivatives, one state of them for each [`Wrt`] in the order asked.
#[derive(Clone, Debug)]
pub struct Sensitivities<M: Model> {
    solution: Solution<M>,
    derivatives: Vec<Solution<M>>,
}

impl<M: Model> Sensitivities<M> {
    /// The solution itself.
    pub fn solution(&self) -> &Solution<M> {
        &self.solution
    }

    /// The derivatives of the state at a fixed time of the run.
    ///
    /// # Errors
    /// If `t` lies outside the run.
    pub fn at(&self, t: f64) -> Result<Vec<M::State>, Error> {
        self.derivatives.iter().map(|derivative| derivative.interpolated(t)).collect()
    }

    /// The derivatives of the last state. If an event stopped the run, they include the change in
    /// the time at which it did.
    pub fn last(&self) -> Vec<M::State> {
        self.derivatives.iter().map(|derivative| *derivative.last()).collect()
    }
}

impl<R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<Radau, R, A> {
    /// The solution of a model from [`sp_system!`](crate::sp_system), with its derivatives.
    ///
    /// They share each step's factorisation and are under error control, with `atol` divided by the
    /// size of the parameter. They pass through events and known discontinuities.
    ///
    /// # Errors
    /// Also if a name is unknown, or the equations jump with the state outside any event.
    pub fn solve_sensitivities<M: Equations<Real = f64>>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
        wrt: &[Wrt],
    ) -> Result<Sensitivities<M>, Failure<Sensitivities<M>>> {
        let empty = |state| Solution::starting(model, state, span.start);
        let zeros: M::State = bytemuck::Zeroable::zeroed();
        let mut run = Sensitivities {
            solution: empty(&start),
            derivatives: wrt.iter().map(|_| empty(&zeros)).collect(),
        };
        let outcome = match dispatch::tuned().filter(|_| !self.options().settings.portable) {
            Some(tuned) => {
                self.differentiate(tuned.four_zeros::<f64>(), model, &start, span, wrt, &mut run)
            }
            None => {
                self.differentiate(Portable.four_zeros::<f64>(), model, &start, span, wrt, &mut run)
            }
        };
        match outcome {
            Ok(()) => Ok(run),
            Err(error) => Err(Failure::new(error, run)),
        }
    }

    fn differentiate<M: Equations<Real = f64>, V: Lanes<Real = f64>>(
        &self,
        zero: V,
        model: &M,
        start: &M::State,
        span: Range<f64>,
        wrt: &[Wrt],
        run: &mut Sensitivities<M>,
    ) -> Result<(), Error> {
        M::Lowered::HIDDEN.require_none()?;
        if M::JUMPS {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "the equations may jump with the state (they hold if, sign, floor, ceil or % of it), and \
                 sensitivities would miss the jump; write a kink with min, max or abs, and a jump as an event",
            ));
        }
        if !M::STOPS.is_empty() && Compiled::at(model, span.start).zero_epsilons().next().is_some()
        {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "sensitivities cannot follow fast reactions with a nonlinear invariant at epsilon = 0; make it positive",
            ));
        }
        let directions = wrt
            .iter()
            .enumerate()
            .map(|(position, &wrt)| Direction::new(model, start, span.start, wrt, position));
        let core = SensitiveCore::new(zero, directions.collect::<Result<_, _>>()?);
        let mut driver =
            Driver::<Compiled<M>, _>::new(model.clone(), core, start, span.start, self.options());
        // The derivatives take the equations as they were written.
        driver.watcher.policy = Policy::Guard;
        let mut tracker = Tracker::new(&mut run.derivatives, start);
        let outcome = self.run(&mut driver, span.end, &mut (&mut run.solution, &mut tracker));
        run.solution.set_stats(driver.work.stats);
        outcome.map(drop)
    }
}

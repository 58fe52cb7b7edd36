//! The state machine of the standard's sections 2.3 and 4.2, for an FMU without Event Mode.

use super::variables::{Role, Source, Variable};
use crate::fault::{Outcome, refuse};
use crate::subject::{Run, Subject, set_parameters};
use stiff::__private::Written;
use stiff::{Float, Method, Model, State, Status};

/// An importer may compute its times in another way than by adding steps. They count as ours within this
/// fraction of the step, beside a few roundings.
const TIME_SLACK: f64 = 1e-6;
const ROUNDINGS: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Instantiated,
    Initialization,
    Step,
    Terminated,
}

/// All that `fmi3GetFMUState` saves.
#[derive(Clone)]
pub struct Machine<M: Model, K: Method> {
    pub mode: Mode,
    subject: Subject<M, K>,
    /// During initialisation, it begins when a value is asked for.
    run: Option<Run<M, K>>,
    start: f64,
    stop: f64,
}

/// How a step ended.
pub struct Reached {
    pub time: f64,
    pub is_stopped: bool,
}

impl<M: Written, K: Method> Machine<M, K> {
    pub fn new(subject: Subject<M, K>) -> Self {
        Self { mode: Mode::Instantiated, subject, run: None, start: 0.0, stop: f64::INFINITY }
    }

    fn require(&self, mode: Mode, call: &str) -> Outcome {
        if self.mode == mode {
            return Ok(());
        }
        refuse(format!(
            "{call} is allowed in the state {mode:?}, and the FMU is in {:?}",
            self.mode
        ))
    }

    fn run(&mut self) -> Outcome<&mut Run<M, K>> {
        let run = match self.run.take() {
            Some(run) => run,
            None => self.subject.start(self.subject.adjusted.initial_state(), self.start)?,
        };
        Ok(self.run.insert(run))
    }

    /// Any error ends the simulation. After a panic, the run's values cannot be trusted either.
    pub fn fail(&mut self, has_panicked: bool) {
        self.mode = Mode::Terminated;
        self.run.take_if(|_| has_panicked);
    }

    pub fn enter_initialisation(
        &mut self,
        tolerance: Option<f64>,
        start: f64,
        stop: Option<f64>,
    ) -> Outcome {
        self.require(Mode::Instantiated, "fmi3EnterInitializationMode")?;
        let stop = stop.unwrap_or(f64::INFINITY);
        if !(start.is_finite() && start <= stop) {
            return refuse(format!(
                "the start time {start} must be finite, and not after the stop time {stop}"
            ));
        }
        self.subject.solver = tolerance
            .into_iter()
            .fold(self.subject.solver.clone(), |solver, rtol| solver.rtol(rtol));
        (self.mode, self.start, self.stop) = (Mode::Initialization, start, stop);
        Ok(())
    }

    pub fn exit_initialisation(&mut self) -> Outcome {
        self.require(Mode::Initialization, "fmi3ExitInitializationMode")?;
        self.run()?;
        self.mode = Mode::Step;
        Ok(())
    }

    pub fn terminate(&mut self) -> Outcome {
        self.require(Mode::Step, "fmi3Terminate")?;
        self.mode = Mode::Terminated;
        Ok(())
    }

    /// Before initialisation these are the declared values. The standard lets an FMU forbid reading right after
    /// writing; here it gives the values that the next step starts from.
    pub fn get(&mut self, variables: &[&Variable]) -> Outcome<Vec<f64>> {
        let (time, state, model) = match self.mode {
            Mode::Instantiated => {
                (self.start, self.subject.adjusted.initial_state(), self.subject.model())
            }
            Mode::Terminated if self.run.is_none() => {
                return refuse("the FMU has failed, and has no values");
            }
            _ => {
                let run = self.run()?;
                (run.stepper.time(), run.state()?, run.stepper.model())
            }
        };
        let (mut outputs, mut parameters) = (None, None);
        let value = |variable: &&Variable| match variable.source {
            Source::Time => time,
            Source::Variable(at) => state.as_slice()[at].to_f64(),
            Source::Output(at) => {
                outputs.get_or_insert_with(|| model.outputs(time, &state)).as_slice()[at].to_f64()
            }
            Source::Parameter(at) => {
                parameters.get_or_insert_with(|| model.parameters())[at].to_f64()
            }
        };
        Ok(variables.iter().map(value).collect())
    }

    pub fn set(&mut self, variables: &[&Variable], values: &[f64]) -> Outcome {
        for (Variable { name, role, .. }, value) in variables.iter().zip(values) {
            let is_allowed = match self.mode {
                Mode::Instantiated => !matches!(role, Role::Time | Role::Calculated),
                Mode::Initialization => {
                    !matches!(role, Role::Time | Role::Calculated | Role::Guessed)
                }
                Mode::Step => matches!(role, Role::Input | Role::Parameter),
                Mode::Terminated => false,
            };
            if !is_allowed {
                return refuse(format!("`{name}` cannot be set in the state {:?}", self.mode));
            } else if value.is_nan() {
                return refuse(format!("`{name}` cannot be set to NaN"));
            }
        }
        self.run.take_if(|_| self.mode != Mode::Step);
        let mut changes = Vec::new();
        for (variable, &value) in variables.iter().zip(values) {
            match variable.source {
                Source::Parameter(at) => changes.push((at, Float::from_f64(value))),
                Source::Variable(at) => {
                    self.subject.adjusted.starts.retain(|own| own.0 != at);
                    self.subject.adjusted.starts.push((at, value));
                }
                Source::Time | Source::Output(_) => {}
            }
        }
        set_parameters(&mut self.subject, self.run.as_mut(), &changes);
        Ok(())
    }

    pub fn step(&mut self, from: f64, size: f64) -> Outcome<Reached> {
        self.require(Mode::Step, "fmi3DoStep")?;
        let (stop, end, run) = (self.stop, from + size, self.run()?);
        let (now, slack) = (run.stepper.time(), TIME_SLACK * size + ROUNDINGS * from.abs());
        if !(size > 0.0 && end.is_finite()) {
            refuse(format!(
                "the step from {from} has the size {size}; both must be finite, and the size positive"
            ))
        } else if (from - now).abs() > slack {
            refuse(format!(
                "the step begins at {from}, and the FMU is at {now}; to go back, use fmi3SetFMUState"
            ))
        } else if end > stop + slack {
            refuse(format!("the step ends at {end}, after the stop time {stop}"))
        } else {
            let is_stopped = run.advance(end.max(now))? == Status::Stopped;
            Ok(Reached { time: run.stepper.time(), is_stopped })
        }
    }
}

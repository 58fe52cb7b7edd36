//! What a host's handle holds: the model, the options, a run, and the last message.

use crate::fault::{Outcome, refuse};
use crate::subject::{Run, Subject};
use std::ffi::CString;
use stiff::__private::Written;
use stiff::{Method, Model};

#[derive(Clone)]
pub struct Instance<M: Model, K: Method> {
    pub subject: Subject<M, K>,
    /// Or why there is none.
    pub run: Result<Run<M, K>, &'static str>,
    pub message: CString,
}

impl<M: Written, K: Method> Instance<M, K> {
    pub fn new(subject: Subject<M, K>) -> Self {
        Self { subject, run: Err("no run has begun"), message: CString::default() }
    }

    pub fn run(&mut self) -> Outcome<&mut Run<M, K>> {
        self.run.as_mut().or_else(|reason| refuse(format!("{reason}; call `start` first")))
    }

    /// A stepper keeps the options that it began with, so it must not go on under the guise of new ones.
    fn end_run_for_options(&mut self) {
        if self.run.is_ok() {
            self.run = Err("a change of options has ended the run");
        }
    }

    /// The solver checks the ranges when it is used, since some depend on other options.
    pub fn set_option(&mut self, name: &str, value: f64) -> Outcome {
        let (solver, subject) = (self.subject.solver.clone(), &mut self.subject);
        let flag = || match value {
            0.0 | 1.0 => Ok(value == 1.0),
            _ => refuse(format!("`{name}` is {value}, and must be 0 or 1")),
        };
        subject.solver = match name {
            "rtol" => {
                subject.rtol_each = None;
                solver.rtol(value)
            }
            "atol" => {
                subject.atol_each = None;
                solver.atol(value)
            }
            "max_steps" if value >= 1.0 => solver.max_steps(value as usize),
            "max_steps" => {
                return refuse(format!("`max_steps` is {value}, and must be at least 1"));
            }
            "max_step_size" => solver.max_step_size(value),
            "first_step_size" => solver.first_step_size(value),
            "fixed_step_size" => solver.fixed_step_size(value),
            "portable" => solver.portable(flag()?),
            "locate_switches" => solver.locate_switches(flag()?),
            _ => {
                return refuse(format!(
                    "there is no option `{name}`; the options are rtol, atol, max_steps, max_step_size, \
                     first_step_size, fixed_step_size, portable and locate_switches"
                ));
            }
        };
        self.end_run_for_options();
        Ok(())
    }

    pub fn set_tolerances(&mut self, name: &str, values: Vec<f64>) -> Outcome {
        match name {
            "rtol" => self.subject.rtol_each = Some(values),
            "atol" => self.subject.atol_each = Some(values),
            _ => return refuse(format!("there is no tolerance `{name}`; they are rtol and atol")),
        }
        self.end_run_for_options();
        Ok(())
    }

    pub fn info(&mut self, name: &str) -> Outcome<f64> {
        let stepper = &self.run()?.stepper;
        let stats = stepper.stats();
        let known = [
            ("time", stepper.time()),
            ("step_size", stepper.step_size()),
            ("accepted_steps", stats.accepted_steps as f64),
            ("rejected_steps", stats.rejected_steps as f64),
            ("rhs_evaluations", stats.rhs_evaluations as f64),
            ("jacobian_evaluations", stats.jacobian_evaluations as f64),
            ("factorisations", stats.factorisations as f64),
            ("events", stats.events as f64),
        ];
        match known.iter().find(|own| own.0 == name) {
            Some(found) => Ok(found.1),
            None => refuse(format!(
                "a run has no `{name}`; it has {}",
                known.map(|own| own.0).join(", ")
            )),
        }
    }
}

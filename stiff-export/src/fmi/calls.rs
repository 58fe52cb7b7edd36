//! The functions of the standard: their arguments, their statuses and the log.

use super::Settings;
use super::description::{self, ERRORS};
use super::machine::Machine;
use super::variables::{self, Variable};
use crate::boundary::{Array, Handle, Logger, Text, guarded};
use crate::fault::{Cause, Outcome, refuse};
use crate::subject::Subject;
use std::cell::Cell;
use std::collections::HashMap;
use std::ffi::{CString, c_char, c_int};
use std::sync::atomic::{AtomicUsize, Ordering};
use stiff::__private::Written;
use stiff::{Equations, Method, Model};

const OK: c_int = 0;
const ERROR: c_int = 3;

/// A saved state's handle is a number that is never used again, so that a stale or foreign one is recognised.
static NEXT_STATE: AtomicUsize = AtomicUsize::new(1);

/// Only errors are logged, and the standard wants those whether logging is on or off.
#[derive(Clone, Copy)]
struct Log(Logger, Array);

impl Log {
    fn error(self, message: &str) {
        // In a message, `#` would begin a value reference.
        let message =
            CString::new(message.replace('\0', " ").replace('#', "##")).unwrap_or_default();
        self.0.say(self.1, ERROR, ERRORS, &message);
    }
}

struct Instance<M: Model, K: Method> {
    machine: Machine<M, K>,
    saved: HashMap<usize, Machine<M, K>>,
    variables: Vec<Variable>,
    may_return_early: bool,
    log: Log,
}

fn look_up(
    variables: &[Variable],
    references: Array<u32>,
    count: usize,
) -> Outcome<Vec<&Variable>> {
    let find = |reference: &Cell<u32>| match variables.get(reference.get() as usize) {
        Some(variable) => Ok(variable),
        None => refuse(format!("no variable has the value reference {}", reference.get())),
    };
    references.cells("valueReferences", count, count)?.iter().map(find).collect()
}

fn unknown_state<T>() -> Outcome<T> {
    refuse("this FMU state has been freed, or is not from this instance")
}

/// The calls for one model.
pub struct Calls<M, K>(pub fn() -> Subject<M, K>, pub Settings);

#[allow(missing_docs, reason = "the standard describes them")]
#[allow(clippy::too_many_arguments, reason = "the standard fixes them")]
impl<M: Written, K: Method> Calls<M, K> {
    fn with(&self, handle: Handle, work: impl FnOnce(&mut Instance<M, K>) -> Outcome) -> c_int {
        let Some(mut instance) = handle.lock::<Instance<M, K>>() else { return ERROR };
        let Err(fault) = guarded(|| work(&mut instance)) else { return OK };
        instance.machine.fail(fault.cause == Cause::Panic);
        let log = instance.log;
        drop(instance);
        log.error(&fault.message);
        ERROR
    }

    /// The text of `modelDescription.xml`.
    ///
    /// # Errors
    /// If an input is wrongly named.
    pub fn description(&self) -> Result<String, String> {
        let variables = variables::list(&self.0(), self.1.inputs)?;
        let starts = Machine::new(self.0())
            .get(&Vec::from_iter(&variables))
            .map_err(|fault| fault.message)?;
        Ok(description::write(M::Equations::NAME, &self.1, &variables, &starts))
    }

    pub fn version(&self) -> *const c_char {
        c"3.0".as_ptr()
    }

    pub fn instantiate(
        &self,
        name: Text,
        token: Text,
        _resources: Text,
        _visible: bool,
        _logging: bool,
        uses_events: bool,
        may_return_early: bool,
        _intermediates: Array,
        _count: usize,
        environment: Array,
        logger: Logger,
    ) -> Handle {
        let log = Log(logger, environment);
        let made = guarded(|| {
            if name.read("instanceName")?.trim().is_empty() {
                return refuse("`instanceName` is empty");
            } else if token.read("instantiationToken")? != self.1.token {
                return refuse(
                    "the instantiation token is not this FMU's; the description belongs to another export",
                );
            } else if uses_events {
                return refuse("`eventModeUsed` is true, and this FMU handles its events itself");
            }
            let subject = self.0();
            let variables = variables::list(&subject, self.1.inputs).or_else(refuse)?;
            let (machine, saved) = (Machine::new(subject), HashMap::new());
            Ok(Handle::new(Instance { machine, saved, variables, may_return_early, log }))
        });
        made.inspect_err(|fault| log.error(&fault.message)).unwrap_or(Handle::NULL)
    }

    pub fn instantiate_other(
        &self,
        _: Text,
        _: Text,
        _: Text,
        _: bool,
        _: bool,
        environment: Array,
        logger: Logger,
    ) -> Handle {
        Log(logger, environment).error("this FMU is for co-simulation only");
        Handle::NULL
    }

    pub fn free(&self, handle: Handle) {
        handle.free::<Instance<M, K>>();
    }

    pub fn set_logging(
        &self,
        handle: Handle,
        _logging: bool,
        count: usize,
        categories: Array<Text>,
    ) -> c_int {
        self.with(handle, |_| {
            categories.cells("categories", count, count)?.iter().try_for_each(|own| {
                match own.get().read("categories")? {
                    name if name == ERRORS.to_string_lossy() => Ok(()),
                    name => refuse(format!("there is no log category `{name}`")),
                }
            })
        })
    }

    pub fn enter_initialisation(
        &self,
        handle: Handle,
        has_tolerance: bool,
        tolerance: f64,
        start: f64,
        has_stop: bool,
        stop: f64,
    ) -> c_int {
        let (tolerance, stop) = (has_tolerance.then_some(tolerance), has_stop.then_some(stop));
        self.with(handle, |own| own.machine.enter_initialisation(tolerance, start, stop))
    }

    pub fn exit_initialisation(&self, handle: Handle) -> c_int {
        self.with(handle, |own| own.machine.exit_initialisation())
    }

    pub fn terminate(&self, handle: Handle) -> c_int {
        self.with(handle, |own| own.machine.terminate())
    }

    pub fn reset(&self, handle: Handle) -> c_int {
        self.with(handle, |instance| {
            instance.machine = Machine::new(self.0());
            Ok(())
        })
    }

    pub fn get(
        &self,
        handle: Handle,
        references: Array<u32>,
        count: usize,
        values: Array<f64>,
        length: usize,
    ) -> c_int {
        self.with(handle, |Instance { machine, variables, .. }| {
            let cells = values.cells("values", length, count)?;
            let found = machine.get(&look_up(variables, references, count)?)?;
            cells.iter().zip(found).for_each(|(cell, value)| cell.set(value));
            Ok(())
        })
    }

    pub fn set(
        &self,
        handle: Handle,
        references: Array<u32>,
        count: usize,
        values: Array<f64>,
        length: usize,
    ) -> c_int {
        self.with(handle, |Instance { machine, variables, .. }| {
            let values =
                Vec::from_iter(values.cells("values", length, count)?.iter().map(Cell::get));
            machine.set(&look_up(variables, references, count)?, &values)
        })
    }

    pub fn save(&self, handle: Handle, state: Array<usize>) -> c_int {
        self.with(handle, |Instance { machine, saved, .. }| {
            let state = state.cell("FMUState")?;
            if state.get() == 0 {
                state.set(NEXT_STATE.fetch_add(1, Ordering::Relaxed));
            } else if !saved.contains_key(&state.get()) {
                return unknown_state();
            }
            saved.insert(state.get(), machine.clone());
            Ok(())
        })
    }

    pub fn restore(&self, handle: Handle, state: usize) -> c_int {
        self.with(handle, |Instance { machine, saved, .. }| {
            *machine = saved.get(&state).cloned().map_or_else(unknown_state, Ok)?;
            Ok(())
        })
    }

    pub fn forget(&self, handle: Handle, state: Array<usize>) -> c_int {
        self.with(handle, |instance| {
            // The standard has a null pointer ignored.
            let Some(state) = state.cell("FMUState").ok().filter(|own| own.get() != 0) else {
                return Ok(());
            };
            instance.saved.remove(&state.get()).map_or_else(unknown_state, Ok)?;
            state.set(0);
            Ok(())
        })
    }

    pub fn step(
        &self,
        handle: Handle,
        from: f64,
        size: f64,
        _is_final: bool,
        needs_event: Array<u8>,
        terminates: Array<u8>,
        is_early: Array<u8>,
        time: Array<f64>,
    ) -> c_int {
        self.with(handle, |instance| {
            let (needs_event, terminates) =
                (needs_event.cell("eventHandlingNeeded")?, terminates.cell("terminateSimulation")?);
            let (is_early, time) =
                (is_early.cell("earlyReturn")?, time.cell("lastSuccessfulTime")?);
            let reached = instance.machine.step(from, size)?;
            // These are bytes to us, since the importer need not have left a valid `bool` in them.
            needs_event.set(0);
            terminates.set(reached.is_stopped.into());
            is_early.set((instance.may_return_early && reached.time < from + size).into());
            time.set(reached.time);
            Ok(())
        })
    }

    pub fn other_type(&self, handle: Handle, _references: Array<u32>, count: usize) -> c_int {
        self.with(handle, |_| {
            if count == 0 { Ok(()) } else { refuse("every variable of this FMU is a Float64") }
        })
    }

    pub fn unsupported(&self, handle: Handle) -> c_int {
        self.with(handle, |_| {
            refuse("this function needs a capability that the FMU's description does not declare")
        })
    }
}

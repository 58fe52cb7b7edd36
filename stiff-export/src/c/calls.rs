//! The functions of the header. Each checks all its arguments before it changes anything.

use super::batch::{self, Batch};
use super::instance::Instance;
use super::interfaces;
use crate::boundary::{Array, Handle, Text, guarded};
use crate::fault::{Cause, Outcome, refuse};
use crate::subject::{Real, Subject, set_parameters};
use std::cell::Cell;
use std::ffi::{CString, c_char, c_int};
use std::sync::OnceLock;
use stiff::__private::{Names, Written, bytemuck::Zeroable};
use stiff::{Float, Method, State, Status};

pub const OK: c_int = 0;
const STOPPED: c_int = 1;

pub fn status_of(cause: Cause) -> c_int {
    match cause {
        Cause::BadCall => -1,
        Cause::FailedRun => -2,
        Cause::Panic => -3,
    }
}

/// The names of the variables, the parameters and the outputs, as the header numbers these lists from 1.
pub struct Tables([Vec<CString>; 3]);

/// The calls for one model.
pub struct Calls<M, K>(pub fn() -> Subject<M, K>, pub &'static OnceLock<Tables>);

fn read<S: State>(name: &str, from: Array, length: usize) -> Outcome<S> {
    let (mut state, from) = (S::zeroed(), from.of());
    let values = state.as_mut_slice();
    let cells = from.cells(name, length, values.len())?;
    values.iter_mut().zip(cells).for_each(|(value, cell)| *value = cell.get());
    Ok(state)
}

fn write<R: Copy>(name: &str, values: &[R], to: Array, length: usize) -> Outcome {
    let to = to.of();
    to.cells(name, length, values.len())?
        .iter()
        .zip(values)
        .for_each(|(cell, value)| cell.set(*value));
    Ok(())
}

/// A parameter's flat index, if the host's is one.
pub fn parameter_index(index: c_int, count: usize) -> Outcome<usize> {
    match usize::try_from(index) {
        Ok(index) if index < count => Ok(index),
        _ => {
            refuse(format!("there is no parameter {index}, counted from 0: the model has {count}"))
        }
    }
}

#[allow(missing_docs, reason = "the header describes them")]
impl<M: Written, K: Method> Calls<M, K> {
    fn with_status(
        &self,
        handle: Handle,
        work: impl FnOnce(&mut Instance<M, K>) -> Outcome<c_int>,
    ) -> c_int {
        let Some(mut instance) = handle.lock::<Instance<M, K>>() else {
            return status_of(Cause::BadCall);
        };
        guarded(|| work(&mut instance)).unwrap_or_else(|fault| {
            if fault.cause == Cause::Panic {
                instance.run = Err("a panic has ended the run");
            }
            instance.message = CString::new(fault.message.replace('\0', " ")).unwrap_or_default();
            status_of(fault.cause)
        })
    }

    fn with(&self, handle: Handle, work: impl FnOnce(&mut Instance<M, K>) -> Outcome) -> c_int {
        self.with_status(handle, |instance| work(instance).map(|()| OK))
    }

    fn list(&self, list: c_int) -> &'static [CString] {
        let tables = self.1.get_or_init(|| {
            let Names { variables, parameters, outputs } = Names::of::<M>();
            Tables(
                [variables, parameters, outputs]
                    .map(|names| names.into_iter().flat_map(CString::new).collect()),
            )
        });
        (1..).zip(&tables.0).find(|own| own.0 == list).map_or(&[], |own| own.1)
    }

    pub fn interfaces(&self, name: &str) -> [String; 2] {
        interfaces::write(name, &Names::of::<M>(), size_of::<Real<M>>() == size_of::<f64>())
    }

    pub fn create(&self) -> Handle {
        guarded(|| Ok(Handle::new(Instance::new(self.0())))).unwrap_or(Handle::NULL)
    }

    pub fn duplicate(&self, handle: Handle) -> Handle {
        let copy =
            || handle.lock::<Instance<M, K>>().map_or(Handle::NULL, |own| Handle::new(own.clone()));
        guarded(|| Ok(copy())).unwrap_or(Handle::NULL)
    }

    pub fn free(&self, handle: Handle) {
        handle.free::<Instance<M, K>>();
    }

    pub fn message(&self, handle: Handle) -> *const c_char {
        let instance = handle.lock::<Instance<M, K>>();
        instance.map_or(c"the instance is a null pointer; make one with `new`".as_ptr(), |own| {
            own.message.as_ptr()
        })
    }

    /// For the Fortran module, which alone knows the shapes of its arrays.
    pub fn refuse(&self, handle: Handle, reason: Text) -> c_int {
        self.with(handle, |_| refuse(reason.read("reason")?))
    }

    pub fn name(&self, list: c_int, index: c_int) -> *const c_char {
        let name = usize::try_from(index).ok().and_then(|index| self.list(list).get(index));
        name.map_or(std::ptr::null(), |name| name.as_ptr())
    }

    pub fn index(&self, list: c_int, name: Text) -> c_int {
        let find =
            |name: &str| self.list(list).iter().position(|own| own.as_bytes() == name.as_bytes());
        name.read("name").ok().and_then(|name| find(&name)).map_or(-1, |index| index as c_int)
    }

    pub fn set_option(&self, handle: Handle, name: Text, value: f64) -> c_int {
        self.with(handle, |instance| instance.set_option(&name.read("name")?, value))
    }

    pub fn set_tolerances(
        &self,
        handle: Handle,
        name: Text,
        values: Array<f64>,
        length: usize,
    ) -> c_int {
        self.with(handle, |instance| {
            let values = values.cells("values", length, M::State::zeroed().as_slice().len())?;
            instance.set_tolerances(&name.read("name")?, values.iter().map(Cell::get).collect())
        })
    }

    pub fn set_parameter(&self, handle: Handle, index: c_int, value: f64) -> c_int {
        self.with(handle, |Instance { subject, run, .. }| {
            let index = parameter_index(index, subject.model().parameters().len())?;
            set_parameters(subject, run.as_mut().ok(), &[(index, Float::from_f64(value))]);
            Ok(())
        })
    }

    pub fn set_parameters(&self, handle: Handle, values: Array, length: usize) -> c_int {
        self.with(handle, |Instance { subject, run, .. }| {
            let values = values.of();
            let values = values.cells("values", length, subject.model().parameters().len())?;
            let changes = Vec::from_iter(values.iter().map(Cell::get).enumerate());
            set_parameters(subject, run.as_mut().ok(), &changes);
            Ok(())
        })
    }

    pub fn get_parameters(&self, handle: Handle, values: Array, length: usize) -> c_int {
        self.with(handle, |Instance { subject, run, .. }| {
            let model = run.as_ref().map_or(subject.model(), |run| run.stepper.model());
            write("values", &model.parameters(), values, length)
        })
    }

    pub fn initial_state(&self, handle: Handle, state: Array, length: usize) -> c_int {
        self.with(handle, |own| {
            write("state", own.subject.adjusted.initial_state().as_slice(), state, length)
        })
    }

    pub fn outputs_at(
        &self,
        handle: Handle,
        t: f64,
        state: Array,
        state_length: usize,
        outputs: Array,
        length: usize,
    ) -> c_int {
        self.with(handle, |instance| {
            let values = instance.subject.model().outputs(t, &read("state", state, state_length)?);
            write("outputs", values.as_slice(), outputs, length)
        })
    }

    pub fn start(&self, handle: Handle, t: f64, state: Array, length: usize) -> c_int {
        self.with(handle, |instance| {
            instance.run = Ok(instance.subject.start(read("state", state, length)?, t)?);
            Ok(())
        })
    }

    pub fn advance(&self, handle: Handle, t: f64) -> c_int {
        self.with_status(handle, |instance| {
            Ok(if instance.run()?.advance(t)? == Status::Stopped { STOPPED } else { OK })
        })
    }

    pub fn get_state(&self, handle: Handle, state: Array, length: usize) -> c_int {
        self.with(handle, |instance| {
            write("state", instance.run()?.state()?.as_slice(), state, length)
        })
    }

    pub fn set_state(&self, handle: Handle, state: Array, length: usize) -> c_int {
        self.with(handle, |instance| {
            instance.run()?.set_state(read("state", state, length)?);
            Ok(())
        })
    }

    pub fn get_outputs(&self, handle: Handle, outputs: Array, length: usize) -> c_int {
        self.with(handle, |instance| {
            let run = instance.run()?;
            let values = run.stepper.model().outputs(run.stepper.time(), &run.state()?);
            write("outputs", values.as_slice(), outputs, length)
        })
    }

    pub fn get_info(&self, handle: Handle, name: Text, value: Array<f64>) -> c_int {
        self.with(handle, |instance| {
            value.cell("value")?.set(instance.info(&name.read("name")?)?);
            Ok(())
        })
    }

    pub fn set_step_size(&self, handle: Handle, size: f64) -> c_int {
        self.with(handle, |instance| instance.run().map(|run| run.stepper.set_step_size(size)))
    }

    pub fn advance_batch(&self, handle: Handle, from: f64, to: f64, batch: Array<Batch>) -> c_int {
        self.with(handle, |instance| {
            batch::advance(&instance.subject, from..to, &batch.cell("batch")?.get())
        })
    }
}

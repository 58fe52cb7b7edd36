//! A batch over a host's arrays. It runs on copies, so that a failure leaves those arrays alone.

use super::calls::{OK, parameter_index, status_of};
use crate::boundary::Array;
use crate::fault::{Fault, Outcome, refuse};
use crate::subject::{Real, Subject};
use std::cell::Cell;
use std::ffi::c_int;
use std::ops::Range;
use stiff::__private::{Written, bytemuck::Zeroable};
use stiff::{Method, State};

/// Where cells have parameters of their own, models are made for so many at a time. That bounds their memory,
/// and the lanes idle for under 1% of the time.
const CHUNK: usize = 4096;
const BY_CELL: c_int = 1;
const BY_VARIABLE: c_int = 2;

/// As the header declares it.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Batch {
    cells: usize,
    order: c_int,
    states: Array,
    states_length: usize,
    varied: Array<c_int>,
    varied_length: usize,
    values: Array,
    values_length: usize,
    step_sizes: Array<f64>,
    step_sizes_length: usize,
    statuses: Array<c_int>,
    statuses_length: usize,
}

/// A host's array with `width` values for each cell.
struct Matrix<'a, R> {
    values: &'a [Cell<R>],
    width: usize,
    /// From one cell to the next, and from one value of a cell to the next.
    strides: (usize, usize),
}

impl<R> Matrix<'_, R> {
    fn of_cell(&self, cell: usize) -> impl Iterator<Item = &Cell<R>> {
        (0..self.width).map(move |at| &self.values[cell * self.strides.0 + at * self.strides.1])
    }
}

impl Batch {
    fn matrix<'a, R: Copy>(
        &self,
        name: &str,
        array: &'a Array<R>,
        length: usize,
        width: usize,
    ) -> Outcome<Matrix<'a, R>> {
        let strides = match self.order {
            BY_CELL => (width, 1),
            BY_VARIABLE => (1, self.cells),
            other => {
                return refuse(format!(
                    "`order` is {other}, and must be `by_cell` or `by_variable`"
                ));
            }
        };
        Ok(Matrix {
            values: array.cells(name, length, self.cells.saturating_mul(width))?,
            width,
            strides,
        })
    }

    /// An array with a value for each cell, or an empty one if the host has left it out.
    fn optional<'a, T: Copy>(
        &self,
        name: &str,
        array: &'a Array<T>,
        length: usize,
    ) -> Outcome<&'a [Cell<T>]> {
        array.cells(name, length, if array.is_null() && length == 0 { 0 } else { self.cells })
    }

    /// The flat indices of the parameters that each cell has its own values of.
    fn varied(&self, parameters: usize) -> Outcome<Vec<usize>> {
        let mut varied = Vec::new();
        for index in self.varied.cells("varied", self.varied_length, self.varied_length)? {
            let index = parameter_index(index.get(), parameters)?;
            if varied.contains(&index) {
                return refuse(format!(
                    "`varied` names the parameter {index}, counted from 0, twice"
                ));
            }
            varied.push(index);
        }
        Ok(varied)
    }
}

/// Running out of memory would otherwise abort the host.
fn filled<T: Clone>(value: T, count: usize) -> Outcome<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(count).or_else(|_| {
        refuse(format!("there is no memory for {count} cells; pass fewer at a time"))
    })?;
    all.resize(count, value);
    Ok(all)
}

/// Advances the copies, and gives each cell that failed.
fn run<M: Written, K: Method>(
    subject: &Subject<M, K>,
    span: Range<f64>,
    (varied, values): (&[usize], &Matrix<Real<M>>),
    (states, step_sizes): (&mut [M::State], &mut [f64]),
) -> Outcome<Vec<(usize, Fault)>> {
    let (chunk, models) =
        if varied.is_empty() { (usize::MAX, 1) } else { (CHUNK, CHUNK.min(states.len())) };
    let (mut models, mut parameters) =
        (filled(subject.model().clone(), models)?, subject.model().parameters());
    let mut failures = Vec::new();
    for (at, (states, step_sizes)) in
        states.chunks_mut(chunk).zip(step_sizes.chunks_mut(chunk)).enumerate()
    {
        models.truncate(states.len());
        for (cell, model) in (at * chunk..).zip(&mut models) {
            varied
                .iter()
                .zip(values.of_cell(cell))
                .for_each(|(&index, value)| parameters[index] = value.get());
            model.set_parameters(&parameters);
        }
        if let Err(error) =
            subject.solver().advance_batch(&models, states, step_sizes, span.clone())
        {
            failures.extend(
                error
                    .failures()
                    .iter()
                    .map(|(cell, error)| (at * chunk + cell, error.clone().into())),
            );
        }
    }
    Ok(failures)
}

pub fn advance<M: Written, K: Method>(
    subject: &Subject<M, K>,
    span: Range<f64>,
    batch: &Batch,
) -> Outcome {
    let (zero, arrays) = (M::State::zeroed(), [batch.states.of(), batch.values.of()]);
    let states = batch.matrix("states", &arrays[0], batch.states_length, zero.as_slice().len())?;
    let varied = batch.varied(subject.model().parameters().len())?;
    let values = batch.matrix("values", &arrays[1], batch.values_length, varied.len())?;
    let step_sizes = batch.optional("step_sizes", &batch.step_sizes, batch.step_sizes_length)?;
    let statuses = batch.optional("statuses", &batch.statuses, batch.statuses_length)?;

    let (mut own_states, mut own_sizes) = (filled(zero, batch.cells)?, filled(0.0, batch.cells)?);
    for (cell, state) in own_states.iter_mut().enumerate() {
        state
            .as_mut_slice()
            .iter_mut()
            .zip(states.of_cell(cell))
            .for_each(|(own, hosts)| *own = hosts.get());
    }
    own_sizes.iter_mut().zip(step_sizes).for_each(|(own, hosts)| *own = hosts.get());
    let failures = run(subject, span, (&varied, &values), (&mut own_states, &mut own_sizes))?;

    // Only a host that learns which cells failed can make use of the others. A failed cell's copy is unchanged.
    if failures.is_empty() || !statuses.is_empty() {
        for (cell, state) in own_states.iter().enumerate() {
            states.of_cell(cell).zip(state.as_slice()).for_each(|(hosts, own)| hosts.set(*own));
        }
        step_sizes.iter().zip(own_sizes).for_each(|(hosts, own)| hosts.set(own));
        statuses.iter().for_each(|status| status.set(OK));
        failures.iter().for_each(|(cell, fault)| statuses[*cell].set(status_of(fault.cause)));
    }
    let Some((cell, first)) = failures.first() else { return Ok(()) };
    let (count, cells, reason) = (failures.len(), batch.cells, &first.message);
    let message =
        format!("{count} of {cells} cells failed, first number {cell}, counted from 0: {reason}");
    Err(Fault { cause: first.cause, message })
}

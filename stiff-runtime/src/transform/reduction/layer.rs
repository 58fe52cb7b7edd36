//! The equations of the composite expansion through first order (O'Malley; Vasil'eva).
//!
//! Terms of first order are kept with their epsilon in them, so the layer's time is the model's own.

use super::auxiliary::{Field, Run};
use super::expansion::Expansion;
use super::landing::typical_size;
use super::manifold::{Manifold, Values, call, mapped};
use crate::base::{Error, ErrorKind, Path};
use crate::linear::pattern::Pattern;
use crate::model::Equations;
use crate::model::compiled::Compiled;
use crate::model::reduced::limit::{Limit, Variables};
use crate::model::system::{Coordinates, Dynamics};
use crate::scalar::series::{HIGHEST_DEGREE, Series};
use core::cell::RefCell;
use std::{vec, vec::Vec};

const MOST_STEPS: usize = 1_000_000;
/// The layer is followed for so many of its slowest decay times after it is within tolerance, in steps of
/// at most so many.
const DECAYS: f64 = 12.0;
const LONGEST_STEP: f64 = 2.0;
/// The relative step of a central difference.
const DIFFERENCE: f64 = 4e-6;

/// The inner solution is `U + τ u0'(0) + V`, where `u0` is the outer one and `V` is of first order and
/// bounded. The unknowns are `V` and then `U`; the rows are those of `(f, g)`.
struct Inner<'a, L: Limit> {
    manifold: &'a Manifold<L>,
    expansion: Expansion<L>,
    t: f64,
    velocity: Values<L>,
    /// The columns of the mass matrix in those rows.
    masses: Vec<Values<L, Series>>,
    /// The power of the epsilons with which each row's mass begins: 0 if it is slow, and else 1.
    leading: Vec<usize>,
}

impl<L: Limit> Inner<'_, L> {
    fn rows(&self, values: &[Series]) -> Values<L, Series> {
        let mut rows = mapped(values, |value| value);
        call!(self.manifold, combine, Series::constant(self.t), values, &mut rows);
        rows
    }
}

impl<L: Limit> Field for Inner<'_, L> {
    fn rhs(&mut self, elapsed: f64, x: &[f64], out: &mut [f64]) {
        let (size, mut t) = (self.leading.len(), Series::constant(self.t).truncated(1));
        let mut u: Values<L, _> = mapped(&x[size..], |value| Series::constant(value).truncated(1));
        (0..size).for_each(|i| u[i][(0, 1)] = x[i] + elapsed * self.velocity[i]);
        t[(0, 1)] = elapsed;
        let phi = self.expansion.exact_rhs(t, &u);
        for (row, (rate, &power)) in self.rows(&phi).iter().zip(&self.leading).enumerate() {
            let inertia = self
                .masses
                .iter()
                .zip(&*self.velocity)
                .map(|(column, rate)| column[row][(0, power)] * rate);
            (out[row], out[size + row]) =
                (rate[(0, power)] - inertia.sum::<f64>(), power as f64 * rate[(0, 0)]);
        }
    }

    fn jacobian(&mut self, elapsed: f64, x: &[f64], out: &mut [f64]) {
        let size = x.len();
        let (mut point, mut above, mut below) = (x.to_vec(), vec![0.0; size], vec![0.0; size]);
        for column in 0..size {
            let step =
                DIFFERENCE * (x[column].abs() + typical_size::<L::Full>(column % (size / 2)));
            for (offset, values) in [(step, &mut above), (-step, &mut below)] {
                point[column] = x[column] + offset;
                self.rhs(elapsed, &point, values);
            }
            point[column] = x[column];
            (0..size).for_each(|row| {
                out[row * size + column] = (above[row] - below[row]) / (2.0 * step)
            });
        }
    }

    fn mass(&mut self, out: &mut [f64]) {
        let size = self.leading.len();
        for (column, masses) in self.masses.iter().enumerate() {
            for (row, (mass, &power)) in masses.iter().zip(&self.leading).enumerate() {
                out[2 * size * row + column] = mass[(0, power)];
                out[2 * size * row + size + column] = mass[(0, power + 1)];
                out[2 * size * (size + row) + size + column] = mass[(0, power)];
            }
        }
    }
}

/// Steps as far as `limit` says, which sees the time and the unknowns, until that is the time itself.
fn record<P: Pattern>(
    run: Option<Run<P>>,
    start: f64,
    limit: &mut dyn FnMut(f64, &[f64]) -> f64,
) -> Result<Path, Error> {
    let failure = Error::new(
        ErrorKind::NoConvergence,
        "the terms of first order could not be computed; the model must be smooth in its variables and \
         epsilons, and its span must end well before any fold",
    );
    let mut run = run.ok_or(failure.clone())?;
    let mut path = Path::new(run.state().len(), start);
    for _ in 0..MOST_STEPS {
        let (from, limit) = (run.time, limit(run.time, run.state()));
        if limit == from {
            return Ok(path.ending_at(start + from));
        }
        run.step(limit).map_err(|_| failure.clone())?;
        let to = run.time;
        path.push(&mut |fraction, values| {
            run.interpolate(fraction, values);
            from + fraction * (to - from)
        });
    }
    Err(failure)
}

/// The unknowns of [`Inner`] from `start` until they have come to rest at `root`, where they decay at
/// `rate` or faster; by the time since `t`. `None` if no fast variable has an epsilon.
pub fn layer<L: Limit>(
    manifold: &Manifold<L>,
    mut expansion: Expansion<L>,
    (t, start, root): (f64, &[f64], &[f64]),
    [rate, rtol]: [f64; 2],
) -> Result<Option<Path>, Error> {
    let size = start.len();
    expansion.expand(t, root, 1);
    let (velocity, leading) = (expansion.sum(1, 0..=0), vec![1; size]);
    let mut inner = Inner { manifold, expansion, t, velocity, masses: Vec::new(), leading };
    for column in 0..size {
        let mut unit = Values::<L, _>::filled(Series::constant(0.0));
        unit[column][(0, 0)] = 1.0;
        let masses = inner.expansion.exact_mass_times(&unit);
        inner.masses.push(inner.rows(&masses));
    }
    for row in L::LAYOUT.variables.range(0..L::LAYOUT.slow) {
        inner.leading[row] =
            usize::from(inner.masses.iter().all(|column| column[row][(0, 0)] == 0.0));
    }
    let has_power =
        |row: usize, power: usize| inner.masses.iter().any(|column| column[row][(0, power)] != 0.0);
    let is_faster = |&row: &usize| {
        inner.leading[row] == 1
            && !has_power(row, 1)
            && (2..=HIGHEST_DEGREE).any(|power| has_power(row, power))
    };
    if let Some(row) = (0..size).find(is_faster) {
        return Err(Error::new(
            ErrorKind::Unsuitable,
            "the composite expansion has one layer, but {name} is on a faster scale of its own; set that \
             scale's epsilon to zero, or solve the full model",
        )
        .about(Compiled::<L::Full>::name(row)));
    } else if !(0..size).any(|row| has_power(row, 1)) {
        return Ok(None);
    }
    let (atol, inner, mut arrival) =
        (|at: usize| rtol * typical_size::<L::Full>(at % size), RefCell::new(inner), None);
    let run = Run::<L::Doubled>::start(&inner, &[&vec![0.0; size], start].concat(), rtol, &atol);
    let path = record(run, 0.0, &mut |elapsed, x| {
        let is_there =
            |i: usize| (x[size + i] - root[i]).abs() <= 10.0 * (atol(i) + rtol * root[i].abs());
        arrival = (0..size).all(is_there).then(|| arrival.unwrap_or(elapsed));
        let is_done = arrival.is_some_and(|arrival| elapsed >= arrival + DECAYS / rate);
        if is_done { elapsed } else { elapsed + LONGEST_STEP / rate }
    });
    path.map(Some)
}

/// Writes the state of the reduced solution at a time since its start.
pub type Outer<'a> = dyn Fn(f64, &mut [f64]) + 'a;

/// The outer solution's term of first order: the variational equation, driven by the epsilons.
struct Correction<'a, L: Limit> {
    expansion: Expansion<L>,
    outer: &'a Outer<'a>,
    start: f64,
    /// The outer solution at the last time asked for.
    place: (f64, Values<L>),
}

impl<L: Limit> Correction<'_, L> {
    fn visit(&mut self, elapsed: f64) {
        if core::mem::replace(&mut self.place.0, elapsed) != elapsed {
            (self.outer)(elapsed, &mut self.place.1);
            self.expansion.expand(
                self.start + elapsed,
                &self.place.1,
                1 + usize::from(!L::Full::STOPS.is_empty()),
            );
        }
    }
}

impl<L: Limit<Real = f64>> Field for Correction<'_, L> {
    fn rhs(&mut self, elapsed: f64, x: &[f64], out: &mut [f64]) {
        self.visit(elapsed);
        let linear = |values: &[f64]| {
            mapped::<Variables<L>, _, _>(values, |value| Series::constant(value).truncated(1))
        };
        let (mut u, rates) = (linear(&self.place.1), linear(&self.expansion.sum(1, 0..=0)));
        (0..x.len()).for_each(|i| u[i][(0, 1)] = x[i]);
        let phi = self.expansion.rhs(Series::constant(self.start + elapsed).truncated(1), &u);
        let inertia = self.expansion.mass_times(&rates);
        (0..out.len()).for_each(|row| out[row] = phi[row][(0, 1)] - inertia[row][(0, 1)]);
        if const { !L::Full::STOPS.is_empty() } {
            let (t, rates) =
                (Series::constant(self.start + elapsed), linear(&self.expansion.sum(1, 1..=1)));
            let bends = self.expansion.bends(t, &linear(&self.place.1), &rates);
            (0..out.len()).for_each(|row| out[row] += bends[row][(0, 0)]);
        }
    }

    fn jacobian(&mut self, elapsed: f64, _: &[f64], out: &mut [f64]) {
        self.visit(elapsed);
        self.expansion.limit.jacobian(self.start + elapsed, &self.place.1, out);
    }

    fn mass(&mut self, out: &mut [f64]) {
        out.copy_from_slice(&self.expansion.mass);
    }
}

/// That term from `shift` at the time `start`, over a `duration`.
pub fn correction<L: Limit<Real = f64>>(
    expansion: Expansion<L>,
    outer: &Outer,
    shift: &[f64],
    [start, duration, rtol]: [f64; 3],
) -> Result<Path, Error> {
    let field = RefCell::new(Correction {
        expansion,
        outer,
        start,
        place: (f64::NAN, Values::<L>::filled(0.0)),
    });
    let atol = |variable: usize| rtol * typical_size::<L::Full>(variable);
    let run = Run::<<L::Full as Equations>::Pattern>::start(&field, shift, rtol.max(1e-9), &atol);
    record(run, start, &mut |_, _| duration)
}

//! The equations of the composite expansion through first order (O'Malley; Vasil'eva).
//!
//! Terms of first order are kept with their epsilon in them, so the layer's time is the model's own.

use super::auxiliary::differences;
use super::expansion::Expansion;
use super::form::{Form, Point};
use super::newton::Root;
use super::report::Trouble;
use crate::base::{Error, ErrorKind, Path};
use crate::model::reduced::auxiliary::{Field, Launch, Run, Setup};
use crate::scalar::series::Series;
use core::cell::RefCell;
use core::ops::Range;
use std::{vec, vec::Vec};

const MOST_STEPS: usize = 1_000_000;
/// The layer is followed for so many of its slowest decay times after it is within tolerance.
const DECAYS: f64 = 12.0;

/// The inner solution is `(a, Z) + τ v0'(0) + V`, where `v0` is the outer one and `V` is of first
/// order and bounded. The unknowns are `V` and then `Z`.
struct Inner<'a> {
    form: &'a mut Form,
    expansion: Expansion,
    /// Where the outer solution starts, and its rates there.
    root: &'a Point,
    velocity: Vec<f64>,
}

impl Field for Inner<'_> {
    #[inline]
    fn rhs(&mut self, elapsed: f64, x: &[f64], out: &mut [f64]) {
        let (slow, size) = (self.form.layout.slow, self.form.layout.size);
        for (at, v) in self.expansion.v.iter_mut().enumerate() {
            *v = Series::constant(if at < slow { self.root.v[at] } else { x[size + at - slow] });
            v[(0, 1)] = x[at] + elapsed * self.velocity[at];
        }
        let mut t = Series::constant(self.root.t);
        t[(0, 1)] = elapsed;
        self.expansion.evaluate(self.form, t, 1);
        for (at, rate) in self.expansion.rates.iter().enumerate() {
            if at < slow {
                out[at] = rate[(0, 0)] - self.velocity[at];
            } else {
                (out[at], out[size + at - slow]) = (rate[(0, 1)], rate[(0, 0)]);
            }
        }
        for (row, column, mass) in self.expansion.inertia.iter().filter(|term| term.0 >= slow) {
            out[*row] -= mass[(0, 1)] * self.velocity[*column];
        }
    }

    #[inline]
    fn jacobian(&mut self, elapsed: f64, x: &[f64], out: &mut [f64]) {
        let least: Vec<f64> =
            layer_coordinates(self.form).map(|at| self.form.measures[at].typical).collect();
        differences(self, (elapsed, x), &least, out);
    }

    #[inline]
    fn mass(&mut self, out: &mut [f64]) {
        let (slow, size) = (self.form.layout.slow, self.form.layout.size);
        let (width, leading) = (2 * size - slow, |at: usize| size + at - slow);
        out[slow * width..].fill(0.0);
        for &(row, column, ref mass) in &self.expansion.inertia {
            let (first, second) = (mass[(0, 1)], mass[(0, 2)]);
            if row >= slow {
                out[row * width + column] += first;
            }
            if column >= slow {
                out[row * width + leading(column)] += if row < slow { first } else { second };
            }
            if row >= slow && column >= slow {
                out[leading(row) * width + leading(column)] += first;
            }
        }
    }
}

/// The coordinate that each unknown of [`Inner`] belongs to.
#[inline]
fn layer_coordinates(form: &Form) -> impl Iterator<Item = usize> + use<> {
    (0..form.layout.size).chain(form.layout.slaved())
}

#[inline]
fn tolerance(form: &Form) -> f64 {
    form.measures.iter().fold(1e-4, |least: f64, own| least.min(own.relative)).max(1e-11)
}

/// Runs towards the end of `span` until `is_done`, which sees the time and the unknowns.
#[inline]
fn record(
    mut run: std::boxed::Box<dyn Run + '_>,
    (width, span): (usize, Range<f64>),
    is_done: &mut dyn FnMut(f64, &[f64]) -> bool,
) -> Result<Path, Error> {
    let (mut path, mut from, mut x) = (Path::new(width, span.start), span.start, vec![0.0; width]);
    let failure = Error::new(
        ErrorKind::NoConvergence,
        "the terms of first order could not be computed; the model must be smooth in its variables \
         and epsilons, and its span must end well before any fold",
    );
    for _ in 0..MOST_STEPS {
        let to = run.step(span.end).map_err(|_| failure.clone())?;
        path.push(&mut |fraction, values| {
            run.state_at(from + fraction * (to - from), values);
            (from - span.start) + fraction * (to - from)
        });
        run.state_at(to, &mut x);
        if to == span.end || is_done(to, &x) {
            return Ok(path.ending_at(to));
        }
        from = to;
    }
    Err(failure)
}

/// The unknowns of [`Inner`] from `start` until they have come to rest, by the time since the start.
/// `None` if no fast variable has an epsilon.
#[inline]
pub fn layer(
    form: &mut Form,
    launch: Launch,
    start: &Point,
    root: &Point,
) -> Result<Option<Path>, Error> {
    let (expansion, layout) = (Expansion::new(form), form.layout);
    let has_order = |row: usize, power: usize| {
        expansion.inertia.iter().any(|term| term.0 == row && term.2[(0, power)] != 0.0)
    };
    let is_faster = |&row: &usize| !has_order(row, 1) && (2..=5).any(|power| has_order(row, power));
    if let Some(row) = layout.slaved().find(is_faster) {
        return Err(Error::new(
            ErrorKind::Unsuitable,
            "the composite expansion has one layer, but {name} is on a faster scale of its own; set \
             that scale's epsilon to zero, or solve the full model",
        )
        .about(form.name(row)));
    } else if expansion.inertia.is_empty() {
        return Ok(None);
    }
    let moving = (0..layout.block_count).filter(|&block| !form.is_algebraic(block));
    let rate = moving.map(|block| form.margin(root, block)).fold(f64::INFINITY, f64::min);
    let (mut velocity, mut x, rtol) = (root.v.clone(), vec![0.0; layout.size], tolerance(form));
    form.velocity(root, &mut velocity);
    x.extend(&start.v[layout.slow..]);
    let atol: Vec<f64> =
        layer_coordinates(form).map(|at| rtol * form.measures[at].typical).collect();
    let no_root = form.report(Trouble::NoRoot, start, 0);
    let inner = RefCell::new(Inner { form, expansion, root, velocity });
    let setup = Setup { t: 0.0, start: &x, rtol, atol: &atol, longest_step: 2.0 / rate.min(1e300) };
    let (run, mut arrival) = (launch(&inner, &setup).map_err(|_| no_root)?, None);
    let path = record(run, (x.len(), 0.0..f64::INFINITY), &mut |elapsed, x| {
        let is_there = |(at, z): (usize, &f64)| {
            (z - root.v[at]).abs() <= 10.0 * (atol[at] + rtol * root.v[at].abs())
        };
        let has_arrived = layout.slaved().zip(&x[layout.size..]).all(is_there);
        arrival = has_arrived.then(|| arrival.unwrap_or(elapsed));
        arrival.is_some_and(|arrival| elapsed >= arrival + DECAYS / rate)
    });
    path.map(Some)
}

/// Writes the state of the reduced solution at a time.
pub type Outer<'a> = dyn Fn(f64, &mut [f64]) -> Result<(), Error> + 'a;

/// The slow variables' term of first order: the variational equation, driven by the manifold's.
struct Correction<'a> {
    form: &'a mut Form,
    expansion: Expansion,
    outer: &'a Outer<'a>,
    point: Point,
    is_placed: bool,
}

impl Correction<'_> {
    #[inline]
    fn place(&mut self, t: f64) -> bool {
        if !self.is_placed || self.point.t != t {
            let mut state = self.point.v.clone();
            self.is_placed = (self.outer)(t, &mut state).is_ok();
            self.point.t = t;
            self.form.to_coordinates(&state, &mut self.point.v);
            self.is_placed &= self.form.converge(&mut self.point, Root::Own).is_ok();
        }
        self.is_placed
    }
}

impl Field for Correction<'_> {
    #[inline]
    fn rhs(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        if !self.place(t) {
            return out.fill(f64::NAN);
        }
        self.expansion.expand(self.form, &self.point, 1);
        let mut x = y.to_vec();
        x.resize(self.form.layout.size, 0.0);
        self.form.tangent(&self.point, 0.0, &mut x);
        for (row, out) in out.iter_mut().enumerate() {
            *out = self.expansion.rates[row][(0, 1)] + self.form.row_times(&self.point, row, &x);
        }
    }

    #[inline]
    fn jacobian(&mut self, t: f64, _: &[f64], out: &mut [f64]) {
        if self.place(t) {
            self.form.reduced_jacobian(&self.point, out);
        }
    }
}

/// That term over `span`, from `start`.
#[inline]
pub fn correction(
    form: &mut Form,
    launch: Launch,
    outer: &Outer,
    start: &[f64],
    span: Range<f64>,
) -> Result<Path, Error> {
    let (expansion, rtol) = (Expansion::new(form), tolerance(form).max(1e-9));
    let atol = form.measures[..start.len()].iter().map(|own| own.relative * own.typical);
    let (atol, point): (Vec<f64>, _) =
        (atol.collect(), form.point(0.0, &vec![0.0; form.layout.size]));
    let field = RefCell::new(Correction { form, expansion, outer, point, is_placed: false });
    let setup = Setup { t: span.start, start, rtol, atol: &atol, longest_step: f64::MAX };
    record(launch(&field, &setup)?, (start.len(), span), &mut |_, _| false)
}

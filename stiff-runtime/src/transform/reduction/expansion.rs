//! The slow manifold `h0 + ε h1 + ε² h2 + …`, by power series arithmetic on the generated code.
//!
//! The solution on the manifold through a given `y` is expanded in the time from now and in a
//! factor on all the epsilons. Each total degree follows from the lower ones by solves with `g_z`,
//! and the terms free of time are those of the manifold.

use super::form::{Form, Point};
use crate::base::{Error, ErrorKind};
use crate::scalar::series::{HIGHEST_DEGREE, Series};
use std::{vec, vec::Vec};

/// One more term is needed to judge the last.
pub const HIGHEST_ORDER: usize = HIGHEST_DEGREE - 1;
/// The expansion is in the change that its terms make to `g_z`. At this change it is no better than
/// its first term.
const LARGEST_CHANGE: f64 = 1.0 / 3.0;
/// A term that has outgrown those before it counts once it is this share of its variable.
const LARGEST_GROWTH: f64 = 0.02;

#[derive(Clone)]
pub struct Expansion {
    pub v: Vec<Series>,
    /// `(f, g)` along it.
    pub rates: Vec<Series>,
    /// The part of the mass matrix in the coordinates that vanishes, by row and column.
    pub inertia: Vec<(usize, usize, Series)>,
    state: Vec<Series>,
    values: Vec<Series>,
}

/// Why the series cannot be used, with the coordinate at fault.
#[derive(Clone, Copy, PartialEq)]
pub enum Breakdown {
    NearsFold(usize),
    Diverges(usize),
    NotSmooth(usize),
}

impl Expansion {
    #[inline]
    pub fn new(form: &mut Form) -> Self {
        let (mass, zero) = (form.limit.mass_series(), Series::constant(0.0));
        let terms = form.terms.iter().filter(|(_, slot)| !mass[*slot].is_constant());
        let inertia = terms.map(|(term, slot)| {
            (term.row, term.column, zero.plus_scaled(term.value, &mass[*slot]))
        });
        let zeros = || vec![zero; form.layout.size];
        Self {
            v: zeros(),
            rates: zeros(),
            inertia: inertia.collect(),
            state: zeros(),
            values: zeros(),
        }
    }

    /// `(f, g)` of `self.v`, to the degree of `t`.
    #[inline]
    pub fn evaluate(&mut self, form: &mut Form, t: Series, degree: usize) {
        let variables = form.layout.variables;
        for (at, value) in self.v.iter().enumerate() {
            self.state[variables.get(at)] = value.truncated(degree);
        }
        for shift in &form.shifts {
            let own = &mut self.state[variables.get(shift.row)];
            *own = own.plus_scaled(-shift.value, &self.v[shift.column]);
        }
        form.limit.rhs_series(t.truncated(degree), &self.state, &mut self.values);
        self.rates.fill(Series::constant(0.0));
        for term in &form.sources {
            self.rates[term.row] =
                self.rates[term.row].plus_scaled(term.value, &self.values[term.column]);
        }
    }

    /// Takes from one term of `self.rates` that of the vanishing mass times `v'`.
    #[inline]
    fn subtract_inertia(&mut self, (i, j): (usize, usize)) {
        for &(row, column, ref mass) in &self.inertia {
            let terms = (1..=j).map(|power| mass[(0, power)] * self.v[column][(i + 1, j - power)]);
            self.rates[row][(i, j)] -= (i + 1) as f64 * terms.sum::<f64>();
        }
    }

    /// Expands round a point of `g = 0`. The slow rows of `self.rates` are then `y'`.
    #[inline]
    pub fn expand(&mut self, form: &mut Form, point: &Point, degree: usize) {
        let (slow, mut t) = (form.layout.slow, Series::constant(point.t));
        t[(1, 0)] = 1.0;
        for at in 0..self.v.len() {
            self.v[at] = Series::constant(point.v[at]);
            self.rates[at] = Series::constant(point.rates[at]);
        }
        let mut x = vec![0.0; self.v.len()];
        for total in 1..=degree {
            for (at, j) in (0..slow).flat_map(|at| (0..total).map(move |j| (at, j))) {
                self.v[at][(total - j, j)] =
                    self.rates[at][(total - j - 1, j)] / (total - j) as f64;
            }
            self.evaluate(form, t, total);
            for term in (0..=total).map(|j| (total - j, j)) {
                self.subtract_inertia(term);
                form.layout.slaved().for_each(|at| x[at] = -self.rates[at][term]);
                form.solve(point, &mut x);
                form.layout.slaved().for_each(|at| self.v[at][term] = x[at]);
                (0..slow).for_each(|at| self.rates[at][term] += form.row_times(point, at, &x));
            }
            // A later evaluation computes the lower terms afresh, without their inertia.
            for (i, j) in (1..total).flat_map(|lower| (1..=lower).map(move |j| (lower - j, j))) {
                self.subtract_inertia((i, j));
            }
        }
    }

    /// Moves each block that is within rounding of a repelling root to the side where the true
    /// solution leaves it: the repelling slow manifold lies at `ε h1` from it. Tells if any moved.
    #[inline]
    pub fn nudge_off(form: &mut Form, point: &mut Point) -> bool {
        if form.layout.is_linear || form.evaluate(point).is_err() {
            return false;
        }
        let mut correction = point.v.clone();
        form.correction(point, &mut correction);
        let is_balanced = |&block: &usize| {
            let is_noise = |at: usize| {
                correction[at].abs() <= 1e-13 * point.v[at].abs() + form.measures[at].floor
            };
            form.layout.block(block).coordinates.all(is_noise)
                && !form.is_algebraic(block)
                && form.margin(point, block) < 0.0
        };
        let blocks: Vec<usize> = (0..form.layout.block_count).filter(is_balanced).collect();
        if blocks.is_empty() {
            return false;
        }
        let (mut expansion, mut has_moved) = (Self::new(form), false);
        expansion.expand(form, point, 1);
        for own in blocks.into_iter().map(|block| form.layout.block(block).coordinates) {
            let largest = |x: &dyn Fn(usize) -> f64| {
                let size = |at: usize| point.v[at].abs() + form.measures[at].typical;
                own.clone().map(|at| x(at).abs() / size(at)).fold(0.0, f64::max)
            };
            let drift = largest(&|at| expansion.v[at][(0, 1)]);
            if drift > largest(&|at| correction[at]).max(1e-14) && drift.is_finite() {
                let factor = largest(&|at| 1e3 * form.measures[at].floor).max(1e-6) / drift;
                own.for_each(|at| point.v[at] -= factor * expansion.v[at][(0, 1)]);
                has_moved = true;
            }
        }
        has_moved
    }

    /// What the terms up to `order` add to a value of the last expansion.
    #[inline]
    pub fn correction(series: &Series, order: usize) -> f64 {
        (1..=order).rev().map(|power| series[(0, power)]).sum()
    }

    /// Expands one degree beyond `order`, and tells whether the series is then of no use, with its
    /// limits multiplied by `share`.
    #[inline]
    pub fn breakdown(
        &mut self,
        form: &mut Form,
        point: &Point,
        order: usize,
        share: f64,
    ) -> Option<Breakdown> {
        self.expand(form, point, order + 1);
        let is_bad = |at: &usize| {
            let own = if *at < form.layout.slow { &self.rates[*at] } else { &self.v[*at] };
            !Self::correction(own, order).is_finite()
        };
        if let Some(at) = (0..form.layout.size).rev().find(is_bad) {
            return Some(Breakdown::NotSmooth(at));
        }
        let largest = |at: usize| {
            let terms = (1..=order).map(|power| self.v[at][(0, power)]);
            terms.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
        };
        let grows = |&at: &usize| {
            let size = point.v[at].abs() + 0.5 * form.measures[at].scale;
            self.v[at][(0, order + 1)].abs() > share * largest(at).abs().max(LARGEST_GROWTH * size)
        };
        let growing = form.layout.slaved().find(grows);
        if !form.layout.is_linear {
            // High terms grow before the fold is quite so near.
            let limit = share * LARGEST_CHANGE * if growing.is_some() { 0.2 } else { 1.0 };
            let mut moved = point.clone();
            form.layout.slaved().for_each(|at| moved.v[at] += largest(at));
            form.evaluate(&mut moved).ok();
            let stays = |block: usize| {
                let ratio = form.margin(&moved, block) / form.margin(point, block);
                // The series stays regular at a Hopf point, where the margin vanishes too.
                (ratio - 1.0).abs() <= limit
                    || form.layout.block(block).is_linear
                    || (form.oscillates(point, block)
                        && (form.determinant_ratio(point, &moved, block) - 1.0).abs()
                            <= share * LARGEST_CHANGE)
            };
            if let Some(block) = (0..form.layout.block_count).find(|&block| !stays(block)) {
                return Some(Breakdown::NearsFold(form.layout.block(block).coordinates.start));
            }
        }
        growing.map(Breakdown::Diverges)
    }
}

impl Breakdown {
    #[cold]
    #[inline]
    pub fn error(self, form: &Form, point: &Point, order: usize) -> Error {
        let (kind, at, message) = match self {
            Self::NearsFold(at) => (
                ErrorKind::Fold,
                at,
                "the expansion of order {} fails at {name} = {}, as a fold is near for this epsilon; \
                 use order 0, add .jumps(true), or solve the full model",
            ),
            Self::Diverges(at) => (
                ErrorKind::NoConvergence,
                at,
                "the terms of the expansion of order {} grow at {name} = {}, so the time scales are \
                 not apart here; solve the full model",
            ),
            Self::NotSmooth(at) => (
                ErrorKind::NotFinite,
                at,
                "the expansion of order {} is NaN or infinite at {name} = {}; the model must be \
                 smooth in its variables and epsilons, so use order 0 if it is not",
            ),
        };
        Error::new(kind, message).about(form.name(at)).with([order as f64, point.v[at]])
    }
}

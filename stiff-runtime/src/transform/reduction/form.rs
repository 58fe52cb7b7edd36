//! The standard form `y' = f`, `N z' = g` of a model, and its linearisation at a point.

use super::limit::{Limit, LimitOf};
use super::stability;
use crate::base::{Error, ErrorKind, Name};
use crate::linear::entries;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::reduced::auxiliary::{Launch, Launchers};
use crate::model::reduced::split::{Layout, Split};
use crate::model::system::Coordinates;
use crate::scalar::first_not_finite;
use core::ops::Range;
use std::{boxed::Box, vec, vec::Vec};

/// The tolerances, relative and absolute, where no solver gives any.
const OWN_TOLERANCES: [f64; 2] = [1e-9, 1e-12];
/// `g_z` should be nearly constant over this many times the noise of a variable.
const SMOOTH: f64 = 1e8;
const MOST_REFINEMENTS: usize = 24;

#[derive(Clone, Copy)]
pub struct Term {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

/// The sizes against which a coordinate is judged.
#[derive(Clone, Copy)]
pub struct Measure {
    pub relative: f64,
    pub absolute: f64,
    /// The declared scale.
    pub scale: f64,
    /// Below this size it is judged absolutely.
    pub typical: f64,
    /// Changes below this are noise.
    pub floor: f64,
}

#[derive(Clone)]
pub struct Form {
    pub limit: Box<dyn Limit>,
    pub layout: &'static Layout,
    pub is_autonomous: bool,
    /// The runs of the fast flow and of the approach to a fold, unless the blocks are linear.
    pub launches: Option<[Launch; 2]>,
    /// `(f, g)` from `phi`.
    pub sources: Vec<Term>,
    pub shifts: Vec<Term>,
    /// `N`.
    pub fast_mass: Vec<Term>,
    /// Each term of the Jacobian in the coordinates is its value times the model's in this slot.
    /// They are sorted by row, and a place may have several.
    pub terms: Vec<(Term, usize)>,
    row_starts: Vec<usize>,
    /// Where each block starts in a list of square matrices, and `N` as such a list.
    block_starts: Vec<usize>,
    block_masses: Vec<f64>,
    pub measures: Vec<Measure>,
    state: Vec<f64>,
    values: Vec<f64>,
    slots: Vec<f64>,
    /// Room for Newton's method.
    pub room: [Vec<f64>; 2],
}

#[derive(Clone)]
pub struct Point {
    pub t: f64,
    pub v: Vec<f64>,
    /// `(f, g)`, and their derivatives in time.
    pub rates: Vec<f64>,
    pub forcing: Vec<f64>,
    /// The values of [`Form::terms`].
    pub slopes: Vec<f64>,
    /// The blocks of `g_z`, their factors, and the signs of their determinants.
    blocks: Vec<f64>,
    factors: Vec<f64>,
    pivots: Vec<usize>,
    pub signs: Vec<f64>,
}

impl Point {
    /// As `clone_from`, which would allocate.
    #[inline]
    pub fn copy_from(&mut self, other: &Self) {
        let Self { t, v, rates, forcing, slopes, blocks, factors, pivots, signs } = other;
        self.t = *t;
        self.v.copy_from_slice(v);
        self.rates.copy_from_slice(rates);
        self.forcing.copy_from_slice(forcing);
        self.slopes.copy_from_slice(slopes);
        self.blocks.copy_from_slice(blocks);
        self.factors.copy_from_slice(factors);
        self.pivots.copy_from_slice(pivots);
        self.signs.copy_from_slice(signs);
    }
}

impl Form {
    /// `tolerances` are by variable, and may be empty.
    pub fn new<E: Equations<Real = f64>, S: Split>(
        model: &E,
        side: f64,
        tolerances: &[[f64; 2]],
    ) -> Result<Self, Error> {
        let limit = Box::new(LimitOf::<E, S>::new(model, side));
        let slots: Vec<_> = entries::<E::Pattern>().collect();
        let scale = |variable| Compiled::<E>::declared_scale(variable).unwrap_or(1.0);
        let mut form = Self::assemble(limit, S::LAYOUT, slots, scale, tolerances)?;
        form.is_autonomous = E::AUTONOMOUS;
        if const { !S::LAYOUT.is_linear } {
            form.launches = Some([S::Sizes::FLOW, S::Sizes::APPROACH]);
        }
        Ok(form)
    }

    #[inline]
    fn assemble(
        mut limit: Box<dyn Limit>,
        layout: &'static Layout,
        mut slots: Vec<(usize, usize, usize)>,
        scale_of: fn(usize) -> f64,
        tolerances: &[[f64; 2]],
    ) -> Result<Self, Error> {
        let (size, [source_count, shift_count, _]) = (layout.size, layout.term_counts);
        let mut values = vec![0.0; layout.term_counts.iter().sum()];
        limit.coefficients(&mut values);
        let place = |index: usize| layout.terms.get(index);
        let term = |(at, &value)| Term { row: place(2 * at), column: place(2 * at + 1), value };
        let mut sources: Vec<Term> = values.iter().enumerate().map(term).collect();
        if let Some(at) = first_not_finite(&values) {
            return Err(Error::new(
                ErrorKind::SingularMatrix,
                "the reduced model cannot be solved for the derivative of {name}, whose coefficient \
                 is zero for these parameters; declare it algebraic, or solve the full model",
            )
            .about(limit.name(layout.variables.get(sources[at].row))));
        }
        let fast_mass = sources.split_off(source_count + shift_count);
        let shifts = sources.split_off(source_count);

        let mut positions = vec![0; size];
        (0..size).for_each(|at| positions[layout.variables.get(at)] = at);
        slots.sort_unstable();
        let mut terms = Vec::with_capacity(slots.len());
        for &Term { row, column: equation, value } in &sources {
            let first = slots.partition_point(|slot| slot.0 < equation);
            for &(_, variable, slot) in slots[first..].iter().take_while(|slot| slot.0 == equation)
            {
                terms.push((Term { row, column: positions[variable], value }, slot));
                for shift in shifts.iter().filter(|shift| shift.row == positions[variable]) {
                    terms.push((Term { row, value: -value * shift.value, ..*shift }, slot));
                }
            }
        }
        let row_starts = (0..=size).map(|row| terms.partition_point(|term| term.0.row < row));

        let (mut block_starts, mut block_masses) = (vec![0], Vec::new());
        for own in (0..layout.block_count).map(|index| layout.block(index).coordinates) {
            let start = block_masses.len();
            block_masses.resize(start + own.len() * own.len(), 0.0);
            block_starts.push(block_masses.len());
            let rows = fast_mass[fast_mass.partition_point(|term| term.row < own.start)..].iter();
            for term in rows.take_while(|term| term.row < own.end) {
                if let Some(column) = term.column.checked_sub(own.start) {
                    block_masses[start + (term.row - own.start) * own.len() + column] = term.value;
                }
            }
        }
        let measure = |variable: usize| {
            let scale = scale_of(variable);
            let own = [OWN_TOLERANCES[0], OWN_TOLERANCES[1] * scale];
            let [relative, absolute] = tolerances.get(variable).copied().unwrap_or(own);
            let least = if absolute > 0.0 { absolute } else { own[1] };
            let typical = (least / relative).min(scale);
            Measure { relative, absolute, scale, typical, floor: least.min(own[1]) }
        };
        Ok(Self {
            measures: layout.variables.range(0..size).map(measure).collect(),
            row_starts: row_starts.collect(),
            state: vec![0.0; size],
            values: vec![0.0; size],
            slots: vec![0.0; slots.len()],
            room: [vec![0.0; size], vec![0.0; size]],
            is_autonomous: false,
            launches: None,
            limit,
            layout,
            sources,
            shifts,
            fast_mass,
            terms,
            block_starts,
            block_masses,
        })
    }

    /// The point of a state, not yet evaluated.
    #[inline]
    pub fn point(&self, t: f64, state: &[f64]) -> Point {
        let zeros = |length: usize| vec![0.0; length];
        let (size, squares) = (self.layout.size, self.block_masses.len());
        let mut v = zeros(size);
        self.to_coordinates(state, &mut v);
        Point {
            t,
            v,
            rates: zeros(size),
            forcing: zeros(size),
            slopes: zeros(self.terms.len()),
            blocks: zeros(squares),
            factors: zeros(squares),
            pivots: vec![0; size],
            signs: zeros(self.layout.block_count),
        }
    }

    #[inline]
    pub fn name(&self, coordinate: usize) -> Name {
        self.limit.name(self.layout.variables.get(coordinate))
    }

    /// Fills `v`, which may be only `y`.
    #[inline]
    pub fn to_coordinates(&self, state: &[f64], v: &mut [f64]) {
        let value = |coordinate: usize| state[self.layout.variables.get(coordinate)];
        v.iter_mut().enumerate().for_each(|(at, v)| *v = value(at));
        self.shifts.iter().for_each(|shift| v[shift.row] += shift.value * value(shift.column));
    }

    #[inline]
    pub fn to_state(&self, v: &[f64], state: &mut [f64]) {
        let variables = self.layout.variables;
        v.iter().enumerate().for_each(|(at, &value)| state[variables.get(at)] = value);
        for shift in &self.shifts {
            state[variables.get(shift.row)] -= shift.value * v[shift.column];
        }
    }

    #[inline]
    fn combine(&self, out: &mut [f64]) {
        out.fill(0.0);
        self.sources.iter().for_each(|term| out[term.row] += term.value * self.values[term.column]);
    }

    /// Solves the closed blocks.
    #[inline]
    pub fn complete(&mut self, point: &mut Point) {
        self.values.copy_from_slice(&point.v);
        self.limit.complete(point.t, &self.values, &mut point.v);
    }

    #[inline]
    pub fn evaluate_rates(&mut self, point: &mut Point) {
        let mut state = core::mem::take(&mut self.state);
        self.to_state(&point.v, &mut state);
        self.limit.rhs(point.t, &state, &mut self.values);
        self.state = state;
        self.combine(&mut point.rates);
    }

    /// Fills in all of a point. Fails with the first block that is singular or not finite.
    #[inline]
    pub fn evaluate(&mut self, point: &mut Point) -> Result<(), usize> {
        self.evaluate_rates(point);
        if !self.is_autonomous {
            self.limit.time_derivative(point.t, &self.state, &mut self.values);
            self.combine(&mut point.forcing);
        }
        self.limit.jacobian(point.t, &self.state, &mut self.slots);
        for (slope, (term, slot)) in point.slopes.iter_mut().zip(&self.terms) {
            *slope = term.value * self.slots[*slot];
        }
        point.blocks.fill(0.0);
        let mut outcome = Ok(());
        for index in 0..self.layout.block_count {
            let (own, square) = (self.layout.block(index).coordinates, self.square(index));
            for at in self.row_starts[own.start]..self.row_starts[own.end] {
                let Term { row, column, .. } = self.terms[at].0;
                if own.contains(&column) {
                    let place = (row - own.start) * own.len() + column - own.start;
                    point.blocks[square.start + place] += point.slopes[at];
                }
            }
            let factors = &mut point.factors[square.clone()];
            factors.copy_from_slice(&point.blocks[square]);
            point.signs[index] = stability::factor(factors, &mut point.pivots[own.clone()]);
            if point.signs[index] == 0.0 || first_not_finite(&point.rates[own]).is_some() {
                outcome = outcome.and(Err(index));
            }
        }
        outcome
    }

    #[inline]
    fn square(&self, block: usize) -> Range<usize> {
        self.block_starts[block]..self.block_starts[block + 1]
    }

    /// A row of the Jacobian, as columns and values.
    #[inline]
    pub fn row<'a>(&'a self, point: &'a Point, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = self.row_starts[row]..self.row_starts[row + 1];
        self.terms[own.clone()].iter().zip(&point.slopes[own]).map(|(term, &x)| (term.0.column, x))
    }

    /// A row of the Jacobian times `x`, which counts as zero beyond its end.
    #[inline]
    pub fn row_times(&self, point: &Point, row: usize, x: &[f64]) -> f64 {
        let mut sum = 0.0;
        for (column, slope) in self.row(point, row) {
            // An infinite slope, as of a square root at zero, counts only if its variable moves.
            if column < x.len() && x[column] != 0.0 {
                sum += slope * x[column];
            }
        }
        sum
    }

    /// Given `x = (dy, b)`, replaces `b` by the `dz` with `g_y dy + g_z dz = b`.
    #[inline]
    pub fn solve(&self, point: &Point, x: &mut [f64]) {
        for index in 0..self.layout.block_count {
            let own = self.layout.block(index).coordinates;
            for row in own.clone() {
                x[row] -= self.row_times(point, row, &x[..own.start]);
            }
            let factors = &point.factors[self.square(index)];
            stability::solve(factors, &point.pivots[own.clone()], &mut x[own]);
        }
    }

    /// Given `dy` at the start of `x`, adds the `dz` that keeps `g` as it is over a time `dt`.
    #[inline]
    pub fn tangent(&self, point: &Point, dt: f64, x: &mut [f64]) {
        for row in self.layout.slaved() {
            x[row] = if dt == 0.0 { 0.0 } else { -dt * point.forcing[row] };
        }
        self.solve(point, x);
    }

    /// `(y', z')` along the branch.
    #[inline]
    pub fn velocity(&self, point: &Point, out: &mut [f64]) {
        out.copy_from_slice(&point.rates);
        self.tangent(point, 1.0, out);
    }

    /// `f_y - f_z g_z⁻¹ g_y`, row by row.
    #[inline]
    pub fn reduced_jacobian(&self, point: &Point, out: &mut [f64]) {
        let (slow, mut x) = (self.layout.slow, vec![0.0; self.layout.size]);
        for column in 0..slow {
            x[column] = 1.0;
            self.tangent(point, 0.0, &mut x);
            (0..slow).for_each(|row| out[row * slow + column] = self.row_times(point, row, &x));
            x[column] = 0.0;
        }
    }

    /// Evaluates a point, and adds `g_z` to `out`, row by row. It may be singular.
    #[inline]
    pub fn fast_jacobian(&mut self, point: &mut Point, out: &mut [f64]) {
        self.evaluate(point).ok();
        let slaved = self.layout.slaved();
        for (row, out) in slaved.clone().zip(out.chunks_exact_mut(slaved.len())) {
            for (column, slope) in self.row(point, row).filter(|entry| entry.0 >= slaved.start) {
                out[column - slaved.start] += slope;
            }
        }
    }

    /// A block's size, and its parts of `g_z` and `N`.
    #[inline]
    pub fn pencil<'a>(&'a self, point: &'a Point, block: usize) -> (usize, &'a [f64], &'a [f64]) {
        let (size, square) = (self.layout.block(block).coordinates.len(), self.square(block));
        (size, &point.blocks[square.clone()], &self.block_masses[square])
    }

    #[inline]
    pub fn is_algebraic(&self, block: usize) -> bool {
        stability::is_algebraic(&self.block_masses[self.square(block)])
    }

    #[inline]
    pub fn margin(&self, point: &Point, block: usize) -> f64 {
        let (size, slopes, mass) = self.pencil(point, block);
        stability::margin(size, slopes, mass)
    }

    #[inline]
    pub fn margins(&self, point: &Point) -> Vec<f64> {
        (0..self.layout.block_count).map(|block| self.margin(point, block)).collect()
    }

    /// Whether the eigenvalues that decay most slowly are a complex pair.
    #[inline]
    pub fn oscillates(&self, point: &Point, block: usize) -> bool {
        let (size, slopes, mass) = self.pencil(point, block);
        let values = stability::spectrum(size, slopes, mass);
        values.iter().max_by(|a, b| a.re.total_cmp(&b.re)).is_some_and(|value| value.im != 0.0)
    }

    /// A block's determinant at `to` over that at `from`.
    #[inline]
    pub fn determinant_ratio(&self, from: &Point, to: &Point, block: usize) -> f64 {
        let change = self.log_determinant(to, block) - self.log_determinant(from, block);
        from.signs[block] * to.signs[block] * libm::exp(change)
    }

    /// Shrinks the measures of tiny variables until `g_z` is nearly constant over what they call
    /// noise, which would otherwise hold several roots. Tells if any shrank.
    #[inline]
    pub fn refine_measures(&mut self, point: &Point) -> bool {
        let (layout, mut has_shrunk) = (self.layout, false);
        for _ in 0..MOST_REFINEMENTS {
            let is_tiny = |at: &usize| point.v[*at].abs() < SMOOTH * self.measures[*at].floor;
            let nonlinear = (0..layout.block_count).filter(|&own| !layout.block(own).is_linear);
            let mut tiny: Vec<(usize, usize)> = nonlinear
                .flat_map(|own| {
                    layout.block(own).coordinates.filter(is_tiny).map(move |at| (own, at))
                })
                .collect();
            if tiny.is_empty() {
                break;
            }
            let (mut here, mut moved) = (point.clone(), point.clone());
            tiny.iter().for_each(|&(_, at)| moved.v[at] += SMOOTH * self.measures[at].floor);
            self.evaluate(&mut here).ok();
            self.evaluate(&mut moved).ok();
            tiny.retain(|&(block, _)| {
                here.signs[block] != 0.0
                    && (self.determinant_ratio(&here, &moved, block) - 1.0).abs() > 0.5
            });
            if tiny.is_empty() {
                break;
            }
            for (_, at) in tiny {
                self.measures[at].floor *= 0.1;
                self.measures[at].typical *= 0.1;
            }
            has_shrunk = true;
        }
        has_shrunk
    }

    /// The first block of fast equations that does not attract.
    #[inline]
    pub fn unstable_block(&self, point: &Point) -> Option<usize> {
        let attracts = |block| self.is_algebraic(block) || self.margin(point, block) > 0.0;
        (0..self.layout.block_count).find(|&block| !attracts(block))
    }

    #[inline]
    pub fn log_determinant(&self, point: &Point, block: usize) -> f64 {
        let size = self.layout.block(block).coordinates.len();
        stability::log_determinant(size, &point.factors[self.square(block)])
    }
}

//! A model with its span, conditions and tolerances, evaluated on doubles.

use super::Collocation;
use super::curve::Curve;
use crate::base::{Error, ErrorKind};
use crate::driver::settings::Options;
use crate::linear::dense::{Lu, Matrix, doubles, eigenvalues, store};
use crate::linear::{terms, variable_for};
use crate::method::runge_kutta::Tableau;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::len_of;
use crate::model::lowered::Lowered;
use crate::model::system::{Coordinates, Dynamics, Events, Slots, Vector};
use crate::scalar::{Real, first_not_finite};
use crate::step::explicit::Explicit;
use crate::storage::Array;
use core::ops::Range;
use std::{vec, vec::Vec};

/// A large residual of a boundary condition hides the effect of a small increment. So the increment
/// is multiplied by each of these, and the first that shows an effect gives the slope.
const INCREMENT_FACTORS: [f64; 5] = [1.0, 1e4, 1e8, 1e12, 1e16];

pub type Conditions<'a> = &'a dyn Fn(&[f64], &[f64]) -> Vec<f64>;
/// A matrix by its entries, as `(equation, variable, value)`.
pub type Entries = Vec<(usize, usize, f64)>;

pub struct Problem<'a, E: Equations> {
    pub system: Compiled<E>,
    pub span: Range<f64>,
    /// The ends of the span and the known discontinuities between them.
    pub breaks: Vec<f64>,
    pub mass: Entries,
    pub nodes: Vec<f64>,
    /// The inverse of the Gauss method's matrix: slopes at the stages from their increments.
    pub slopes: Vec<Vec<f64>>,
    /// The weights that give the increment of a whole interval from those of its stages.
    pub end_weights: Vec<f64>,
    pub rtol: f64,
    /// For each variable, the size below which its tolerance is absolute.
    pub floors: Vec<f64>,
    most_breaks: usize,
    conditions: Conditions<'a>,
    explicit: Explicit<Compiled<E>>,
    point: Vector<Compiled<E>>,
    value: Vector<Compiled<E>>,
    slots: Array<Slots<Compiled<E>>, E::Real>,
}

impl<'a, E: Equations> Problem<'a, E> {
    pub fn new(
        model: &E,
        options: &Collocation,
        span: Range<f64>,
        conditions: Conditions<'a>,
    ) -> Result<Self, Error> {
        E::Lowered::HIDDEN.require_none()?;
        if !E::EVENTS.is_empty() {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "events have no meaning in a boundary value problem; remove them from the model",
            ));
        }
        let (size, stages, zero) = (len_of::<E::State>(), options.stages, E::Real::ZERO);
        let tolerances = Options { settings: &options.settings, rtol_each: None, atol_each: None };
        let (rtol, atol) = tolerances.tolerances::<E::Real>(0, size)?;
        let gauss = Tableau::gauss(stages)?;
        let factors = Lu::new(&gauss.matrix().transpose(), 0.0)
            .map_err(|_| Error::invalid("the matrix of the Gauss method is singular"))?;
        let (mut rows, mut end_weights) =
            (Matrix::identity(stages, stages), gauss.weights().to_vec());
        rows = factors.solve_columns(rows);
        factors.solve(&mut end_weights);
        let mut problem = Self {
            system: Compiled::new(model.clone()),
            span,
            breaks: Vec::new(),
            mass: Vec::new(),
            nodes: gauss.nodes().to_vec(),
            slopes: rows.as_slice().chunks(stages).map(<[f64]>::to_vec).collect(),
            end_weights,
            rtol,
            floors: (0..size)
                .map(|variable| {
                    atol * Compiled::<E>::declared_scale(variable).unwrap_or(1.0) / rtol
                })
                .collect(),
            most_breaks: options.max_intervals,
            conditions,
            explicit: Explicit::new(),
            point: Array::filled(zero),
            value: Array::filled(zero),
            slots: Array::filled(zero),
        };
        problem.refresh()?;
        Ok(problem)
    }

    /// Takes in the model's parameters as they now are.
    pub fn refresh(&mut self) -> Result<(), Error> {
        let Range { start: mut x, end } = self.span;
        self.system.refresh(x)?;
        self.explicit.prepare(&mut self.system, x)?;
        self.mass = Self::entries(&self.explicit.mass);
        self.breaks = vec![x];
        while x < end {
            if self.breaks.len() > self.most_breaks {
                return Err(Error::new(
                    ErrorKind::StepLimit,
                    "the model's smooth pieces are more than max_intervals, {}; raise that",
                )
                .with([self.most_breaks as f64]));
            }
            x = self.system.begin_segment(x, end).min(end);
            x = if crate::base::time::coincide(x, end) { end } else { x };
            self.breaks.push(x);
        }
        Ok(())
    }

    /// The entries of a matrix, without those that are zero or not finite.
    fn entries(slots: &[E::Real]) -> Entries {
        let mut all = std::collections::BTreeMap::new();
        terms::<E::Pattern, _>(slots, |row, column, value| {
            *all.entry((row, column)).or_insert(0.0) += value.get()
        });
        let all = all.into_iter().map(|((row, column), value)| (row, column, value));
        all.filter(|entry| entry.2 != 0.0 && entry.2.is_finite()).collect()
    }

    /// Selects the side of the model's known discontinuities that holds between two neighbouring
    /// points of a mesh.
    pub fn enter(&mut self, left: f64, right: f64) {
        if !E::SWITCHES.is_empty() {
            self.system.begin_segment(0.5 * (left + right), right);
        }
    }

    pub fn rhs(&mut self, x: f64, u: &[f64]) -> Result<Vec<f64>, Error> {
        store(u, &mut self.point);
        self.system.rhs(x, &self.point, &mut self.value);
        match first_not_finite(&self.value) {
            None => Ok(doubles(&self.value)),
            Some(equation) => Err(Error::new(
                ErrorKind::NotFinite,
                "the equation for {name} gives NaN or infinity; give a guess that keeps the \
                 arguments of ln, sqrt, powers and divisions in their domains",
            )
            .about(Compiled::<E>::name(variable_for::<E::Pattern>(equation)))
            .at(x)),
        }
    }

    pub fn jacobian(&mut self, x: f64, u: &[f64]) -> Entries {
        store(u, &mut self.point);
        self.system.jacobian(x, &self.point, &mut self.slots);
        Self::entries(&self.slots)
    }

    /// The width of the thinnest layer that can start at `x` and die out on the way to `towards`.
    pub fn layer_width(&mut self, x: f64, towards: f64, u: &[f64]) -> f64 {
        self.enter(x.min(towards), x.max(towards));
        let spectrum = eigenvalues(&self.explicit.jacobian(&mut self.system, x, u));
        let decays = spectrum.iter().flatten().map(|value| value.re * (x - towards).signum());
        1.0 / decays.fold(f64::MIN_POSITIVE, f64::max)
    }

    pub fn conditions(&self, left: &[f64], right: &[f64]) -> Result<Vec<f64>, Error> {
        let values = (self.conditions)(left, right);
        if values.len() != left.len() {
            return Err(Error::invalid(
                "the number of boundary conditions is {}, but the model has {} variables; give as \
                 many conditions as variables",
            )
            .with([values.len() as f64, left.len() as f64]));
        }
        first_not_finite(&values).map_or(Ok(values), |index| {
            Err(Error::new(
                ErrorKind::NotFinite,
                "boundary condition number {} gives NaN or infinity; check it and the guess",
            )
            .with([index as f64 + 1.0]))
        })
    }

    /// The conditions' derivatives by differences: a row for each, with the left end's first.
    pub fn condition_slopes(&self, left: &[f64], right: &[f64]) -> Result<Vec<f64>, Error> {
        let (size, here, ends) =
            (left.len(), self.conditions(left, right)?, [left, right].concat());
        let mut slopes = vec![0.0; 2 * size * size];
        for column in 0..2 * size {
            let typical = ends[column].abs() + self.floors[column % size];
            for factor in INCREMENT_FACTORS {
                let increment = factor * libm::cbrt(E::Real::EPSILON) * typical;
                let [above, below] = [increment, -increment].map(|offset| {
                    let mut moved = ends.clone();
                    moved[column] += offset;
                    let values = self.conditions(&moved[..size], &moved[size..]);
                    values.map_or_else(|_| (0.0, here.clone()), |values| (offset, values))
                });
                for row in 0..size {
                    let (change, slope) =
                        (above.1[row] - below.1[row], &mut slopes[row * 2 * size + column]);
                    if *slope == 0.0 && change.abs() > E::Real::EPSILON.sqrt() * here[row].abs() {
                        *slope = change / (above.0 - below.0);
                    }
                }
            }
        }
        Ok(slopes)
    }

    /// The size of each variable in each interval; its tolerance is `rtol` times that.
    pub fn sizes(&self, curve: &Curve) -> Vec<f64> {
        let mut sizes = curve.magnitudes(&curve.values);
        sizes.iter_mut().zip(self.floors.iter().cycle()).for_each(|(size, floor)| *size += floor);
        sizes.iter_mut().zip(&curve.allowances).for_each(|(size, more)| *size += more / self.rtol);
        sizes
    }

    /// The largest of `changes` to a curve in tolerances, and its index as in [`Self::sizes`].
    pub fn measure(&self, curve: &Curve, changes: &[f64]) -> (f64, usize) {
        let pairs = curve.magnitudes(changes).into_iter().zip(self.sizes(curve));
        let ratios = pairs.map(|(change, size)| (change / (self.rtol * size)).abs()).zip(0..);
        ratios.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0))
    }

    /// Names the variable and the place of an index from [`Self::measure`].
    pub fn locate(&self, error: Error, curve: &Curve, index: usize) -> Error {
        error.about(Compiled::<E>::name(index % curve.size)).at(curve.mesh[index / curve.size])
    }
}

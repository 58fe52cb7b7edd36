//! The state-space form `x' = A x + B u`, `y = C x + D u` of a model near one state.

use crate::base::{Error, ErrorKind, Name};
use crate::linear::dense::{Lu, Matrix, portable_product};
use crate::model::compiled::Compiled;
use crate::model::lowered::Lowered;
use crate::model::prepared::Given;
use crate::model::reduced::limit::Limit;
use crate::model::reduced::{Reduced, Reducible};
use crate::model::system::Coordinates;
use crate::model::{Equations, Model, State, len_of};
use crate::scalar::{dual::Dual, first_not_finite};
use crate::storage::Length;
use crate::transform::reduction::{OUTPUTS, with_epsilons};
use nalgebra::DMatrix;
use std::{vec, vec::Vec};

/// An entry of the mass matrix that elimination has made this much smaller is rounding.
const CANCELLED: f64 = 1e-12;

/// `x' = A x + B u` and `y = C x + D u`, for small deviations; made by [`Linearise::linearise`].
///
/// `u` has the chosen parameters. `y` has the model's outputs, or its variables if it declares none.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Linearisation {
    /// `∂x'/∂x`.
    pub a: DMatrix<f64>,
    /// `∂x'/∂u`.
    pub b: DMatrix<f64>,
    /// `∂y/∂x`.
    pub c: DMatrix<f64>,
    /// `∂y/∂u`.
    pub d: DMatrix<f64>,
    /// The place in the flat state of each `x`. Fast and algebraic variables have none. Where a slow variable
    /// is part of a total, it stands for that total.
    pub states: Vec<usize>,
}

/// Models of the macro and their reductions, which can be linearised exactly.
///
/// ```
/// use stiff::Linearise;
/// use stiff::prelude::*;
///
/// sp_system! {
///     struct Motor {
///         epsilon eps = 0.02;
///         param voltage = 1;
///         slow w;
///         fast i;
///         der(w) = i;
///         eps*der(i) = voltage - w - i;
///     }
/// }
///
/// let model = Motor::default();
/// let slow = model.reduced().linearise(0.0, &model.initial_state(), &["voltage"])?;
/// assert_eq!((slow.a[(0, 0)], slow.b[(0, 0)]), (-1.0, 1.0));
/// # Ok::<(), stiff::Error>(())
/// ```
pub trait Linearise: Model {
    /// Linearises at `state`, with the parameters named in `inputs` as `u`. A reduced model takes the root
    /// that [`Reduced::critical_point`] finds from there.
    ///
    /// # Errors
    /// If a name is unknown, the constraints do not determine their variables, or a slope is not finite.
    /// A reduced model must have order 0, and no output that holds a fast rate.
    fn linearise(
        &self,
        t: f64,
        state: &Self::State,
        inputs: &[&str],
    ) -> Result<Linearisation, Error>;
}

impl<E: Equations<Real = f64>> Linearise for E {
    fn linearise(&self, t: f64, state: &E::State, inputs: &[&str]) -> Result<Linearisation, Error> {
        E::Lowered::HIDDEN.require_none()?;
        Compiled::new(self.clone()).refresh(t)?;
        state_space(self, (t, state), &parameters::<E>(inputs)?, Vec::new())
    }
}

impl<M: Reducible<FASTEST>, const FASTEST: bool> Linearise for Reduced<M, FASTEST> {
    fn linearise(&self, t: f64, state: &M::State, inputs: &[&str]) -> Result<Linearisation, Error> {
        let (layout, inputs) = (M::Limit::LAYOUT, parameters::<M>(inputs)?);
        let refusal = if self.order > 0 {
            "only order 0 can be linearised; use that, or the full model"
        } else if layout.singular(OUTPUTS).next().is_some() {
            "an output holds a fast rate, whose limit cannot be linearised; write it in the slow rates"
        } else if inputs.iter().any(|input| layout.vanishing.contains(input)) {
            "an input is an epsilon, which the reduced model has set to zero; linearise the full model"
        } else {
            let point = self.critical_point(t, state)?;
            let limit = with_epsilons::<M::Limit>(M::Limit::of(self.model.clone()).full(), |_| 0.0);
            return state_space(
                &limit,
                (t, point.state()),
                &inputs,
                point.slow_variables().to_vec(),
            );
        };
        Err(Error::new(ErrorKind::Unsuitable, refusal))
    }
}

fn parameters<E: Equations>(names: &[&str]) -> Result<Vec<usize>, Error> {
    let find = |(position, name): (usize, &&str)| {
        let message = "input {}, counted from 0, is no parameter; give a declared name, with its indices for an array";
        Name::find(E::PARAMETERS.iter().map(|own| own.field), name)
            .ok_or(Error::invalid(message).with([position as f64]))
    };
    names.iter().enumerate().map(find).collect()
}

/// The slopes of `phi - M rates` and then of the outputs, along each variable, each input and time.
fn slopes<E: Equations<Real = f64>>(
    model: &E,
    (t, state): (f64, &[f64]),
    inputs: &[usize],
    rates: &[f64],
) -> Matrix {
    let duals = |values: &[f64]| values.iter().map(|&x| Dual::new(x, 0.0)).collect::<Vec<_>>();
    let (zero, size, given) =
        (Dual::default(), state.len(), Compiled::at(model, t).prepared.parameters);
    let [mut constants, mut scratch, mut inertia, mut values] =
        [E::Constants::LEN, E::Scratch::LEN, size, size + len_of::<E::Outputs>()]
            .map(|length| vec![zero; length]);
    let mut matrix = Matrix::zeros(values.len(), size + inputs.len() + 1);
    for column in 0..matrix.ncols() {
        let (mut u, mut parameters, mut time) = (duals(state), duals(&given), Dual::new(t, 0.0));
        match column.checked_sub(size).map(|at| inputs.get(at)) {
            None => u[column].slope = 1.0,
            Some(Some(&input)) => parameters[input].slope = 1.0,
            Some(None) => time.slope = 1.0,
        }
        E::constants(
            &Given::new(model, &parameters, &[], zero),
            Dual::new(t, 0.0),
            &mut constants,
            &mut scratch,
        );
        let given = Given::new(model, &parameters, &constants, zero);
        E::write_rhs(&given, time, &u, &mut values[..size], &mut scratch);
        E::write_outputs(&given, time, &u, &mut values[size..], &mut scratch);
        E::mass_times(&given, &duals(rates), &mut inertia, &mut scratch);
        for (row, value) in values.iter().enumerate() {
            matrix[(row, column)] = value.slope - inertia.get(row).map_or(0.0, |own| own.slope);
        }
    }
    matrix
}

/// Gauss-Jordan elimination of `M` by the columns in `order`. Gives the combination of equations for each
/// pivot and then for each constraint, the same combinations of the rows of `M`, and the pivots' columns.
fn eliminate(mut mass: Matrix, order: &[usize]) -> (Matrix, Matrix, Vec<usize>) {
    let size = mass.nrows();
    let (mut rows, mut states) = (Matrix::identity(size, size), Vec::new());
    for &column in order {
        let next = states.len();
        let fraction = |row: &usize| mass[(*row, column)].abs() / mass.row(*row).amax();
        let candidates = (next..size).filter(|&row| mass[(row, column)] != 0.0);
        let Some(best) = candidates.max_by(|a, b| fraction(a).total_cmp(&fraction(b))) else {
            continue;
        };
        let pivot = mass[(best, column)];
        for matrix in [&mut mass, &mut rows] {
            matrix.swap_rows(next, best);
            matrix.row_mut(next).iter_mut().for_each(|entry| *entry /= pivot);
        }
        for row in (0..size).filter(|&row| row != next) {
            let factor = mass[(row, column)];
            for (matrix, j) in (0..2)
                .flat_map(|which| (0..size).map(move |j| (which, j)))
                .filter(|_| factor != 0.0)
            {
                let matrix = if matrix == 0 { &mut mass } else { &mut rows };
                let (before, term) = (matrix[(row, j)], factor * matrix[(next, j)]);
                matrix[(row, j)] = if (before - term).abs() <= CANCELLED * term.abs() {
                    0.0
                } else {
                    before - term
                };
            }
        }
        states.push(column);
    }
    (rows, mass, states)
}

/// `order` has the variables that are to be states if they can.
fn state_space<E: Equations<Real = f64>>(
    model: &E,
    (t, state): (f64, &E::State),
    inputs: &[usize],
    mut order: Vec<usize>,
) -> Result<Linearisation, Error> {
    let (place, size) = ((t, state.as_slice()), len_of::<E::State>());
    let others: Vec<usize> = (0..size).filter(|own| !order.contains(own)).collect();
    order.extend(others);
    let (rows, shifts, states) = eliminate(model.mass_matrix(), &order);
    let (count, width) = (states.len(), states.len() + inputs.len());
    let combined = |matrix: &Matrix| portable_product(&rows, &matrix.rows(0, size).into_owned());
    let fixed = combined(&slopes(model, place, inputs, &vec![0.0; size]));
    if let Some(at) = first_not_finite(fixed.as_slice()).or(first_not_finite(place.1)) {
        let message = "a slope of equation {}, counted from 0, is NaN or infinite at this state; choose another";
        return Err(Error::new(ErrorKind::NotFinite, message).with([(at % size) as f64]).at(t));
    }

    // The states and the constraints give the variables. The last column asks for the velocity.
    let (mut border, mut right) = (shifts, Matrix::zeros(size, width + 1));
    let rates = combined(&Matrix::from_column_slice(size, 1, &model.rhs(t, state)));
    for row in 0..count {
        (right[(row, row)], right[(row, width)]) = (1.0, rates[(row, 0)]);
    }
    for row in count..size {
        (0..size).for_each(|column| border[(row, column)] = fixed[(row, column)]);
        (0..=inputs.len())
            .for_each(|input| right[(row, count + input)] = -fixed[(row, size + input)]);
    }
    let message = "the constraints do not determine their variables at this state; choose one away from any fold";
    let singular = Error::new(ErrorKind::SingularMatrix, message).at(t);
    let solved = Lu::new(&border, 0.0).map_err(|_| singular)?.solve_columns(right);
    let (variables, velocity) =
        (solved.columns(0, width).into_owned(), solved.column(width).into_owned());

    let moving = slopes(model, place, inputs, velocity.as_slice());
    let chained = |matrix: Matrix| {
        let mut total = portable_product(&matrix.columns(0, size).into_owned(), &variables);
        let mut direct = total.columns_mut(count, inputs.len());
        direct += matrix.columns(size, inputs.len());
        total
    };
    let dynamics = chained(combined(&moving)).rows(0, count).into_owned();
    let outputs = match moving.nrows() - size {
        0 => variables.clone(),
        outputs => chained(moving.rows(size, outputs).into_owned()),
    };
    let split = |matrix: Matrix| {
        [matrix.columns(0, count).into_owned(), matrix.columns(count, inputs.len()).into_owned()]
    };
    let ([a, b], [c, d]) = (split(dynamics), split(outputs));
    if [&a, &b, &c, &d].iter().any(|own| first_not_finite(own.as_slice()).is_some()) {
        let message = "a slope of an output or of the motion is NaN or infinite at this state; choose another";
        return Err(Error::new(ErrorKind::NotFinite, message).at(t));
    }
    Ok(Linearisation { a, b, c, d, states })
}

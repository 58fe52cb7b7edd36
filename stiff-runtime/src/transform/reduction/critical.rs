//! A point of the critical manifold, for whoever wants to look at it.

use super::auxiliary::{FullModel, Run};
use super::expansion::{Expansion, with_epsilons};
use super::landing::typical_size;
use super::large::spectrum;
use super::manifold::{Point, Values, call, store, widened};
use super::report::Trouble;
use super::singular::STAND_IN;
use super::system::ReducedSystem;
use crate::base::Error;
use crate::linear::dense::{Lu, Matrix, portable_product};
use crate::model::compiled::Compiled;
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::{Limit, Loss, Variables};
use crate::model::system::Coordinates;
use crate::model::{Equations, Model, State};
use crate::scalar::Real;
use crate::storage::Length;
use core::cell::RefCell;
use core::ops::Range;
use nalgebra::{Complex, DMatrix};
use std::vec::Vec;

/// Newton's method goes far within a tolerance of this many roundings.
const ROUNDINGS: f64 = 500.0;
/// The relative step of the differences that give the Jacobian of the higher orders.
const DIFFERENCE: f64 = 1e-5;

/// A point of the critical manifold `g = 0`, with the model linearised there; made by
/// [`Reduced::critical_point`](crate::Reduced::critical_point).
///
/// With the epsilons at zero the model is `y' = f(t, y, z)`, `0 = g(t, y, z)`. Rows and columns of
/// `y` and of `z` are each in the order of their declaration. Where the mass matrix is not diagonal,
/// a slow variable stands for the combination that the model's documentation shows.
#[derive(Clone, Debug)]
pub struct CriticalPoint<S> {
    state: S,
    /// The slow ones, and then the rest.
    variables: Vec<usize>,
    rates: Vec<f64>,
    /// Of `(f, g)` in `(y, z)`.
    slopes: Matrix,
    jacobian: Matrix,
    eigenvalues: Vec<Complex<f64>>,
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// A matrix of the full model, with the rows of `(f, g)` and the columns of `(y, z)` in this `order`.
    fn in_coordinates(&self, matrix: DMatrix<E::Real>, order: &[usize]) -> Matrix {
        let (size, mut rows) = (order.len(), Values::<L>::filled(0.0));
        let mut result = Matrix::zeros(size, size);
        for (column, &variable) in order.iter().enumerate() {
            // A coordinate is its variable plus a shift, and the inverse takes that shift off.
            let mut unit = Values::<L>::filled(0.0);
            unit[variable] = 1.0;
            let shifted = self.manifold.coordinates(&unit);
            let mut values = Values::<L>::filled(0.0);
            for own in (0..size).filter(|&own| shifted[own] != 0.0) {
                let coefficient = 2.0 * unit[own] - shifted[own];
                (0..size).for_each(|row| values[row] += coefficient * matrix[(row, own)].get());
            }
            call!(self.manifold, combine, 0.0, &values, &mut rows);
            (0..size).for_each(|row| result[(row, column)] = rows[order[row]]);
        }
        result
    }

    /// The root that Newton's method finds from a guess, whether it attracts or not.
    fn any_root(limit: &L::Full, t: f64, guess: &[f64]) -> Result<Values<L>, Error> {
        let (field, rtol) =
            (RefCell::new(FullModel(Compiled::at(limit, t), t)), ROUNDINGS * E::Real::EPSILON);
        let run = Run::<<L::Full as Equations>::Pattern>::start(&field, guess, rtol, &|variable| {
            rtol * typical_size::<E>(variable)
        });
        run.map(|run| widened(run.state())).ok_or_else(|| {
            let mut signals = (0..L::Signals::LEN).map(|own| L::LAYOUT.signal(own));
            let nonlinear =
                signals.find(|own| matches!(own.loss, Loss::Fold | Loss::Impasse | Loss::Roots));
            let (trouble, own) = nonlinear
                .map_or((Trouble::Singular, L::LAYOUT.signal(0)), |own| (Trouble::NoRoot, own));
            trouble.error(Self::name(own.variable), guess[own.variable])
        })
    }

    /// What the order adds to a root's state, and to its `y'`.
    fn terms_at(
        &self,
        expansion: &mut Expansion<L>,
        t: f64,
        root: &[f64],
    ) -> (Values<L>, Point<L>) {
        expansion.expand(t, root, self.order + 1);
        (
            expansion.sum(0, 1..=self.order),
            self.manifold.unknowns(&expansion.sum(1, 1..=self.order)),
        )
    }

    fn limit_model(&self) -> L::Full {
        with_epsilons::<L>(self.full.model(), |_| 0.0)
    }

    /// `(f, g)` at a state, each in the place of its variable.
    pub fn limit_rows(&self, t: f64, state: &E::State) -> Values<L> {
        let (phi, mut rows): (Values<L>, _) =
            (widened(&self.limit_model().rhs(t, state)), Values::<L>::filled(0.0));
        call!(self.manifold, combine, t, &phi, &mut rows);
        rows
    }

    /// Their slopes, for the slow and then the fast variables in this `order`.
    pub fn limit_slopes(&self, t: f64, state: &E::State, order: &[usize]) -> Matrix {
        self.in_coordinates(self.limit_model().jacobian(t, state), order)
    }

    /// The rates of the fast motion with these `slopes`, by falling real part.
    pub fn fast_eigenvalues(&self, slopes: &Matrix, order: &[usize]) -> Vec<Complex<f64>> {
        let layer =
            with_epsilons::<L>(self.full.model(), |own| if own == 0.0 { STAND_IN } else { own });
        let small = layer.mass_matrix().zip_map(&self.limit_model().mass_matrix(), |a, b| a - b);
        let (fast, mut eigenvalues) = (L::LAYOUT.slow..order.len(), Vec::new());
        let [mut g_z, mut mass] = [slopes, &self.in_coordinates(small, order)]
            .map(|matrix| matrix.view_range(fast.clone(), fast.clone()).transpose());
        spectrum::<Variables<L>>(fast.len(), g_z.as_mut_slice(), mass.as_mut_slice(), &mut |own| {
            eigenvalues.push(Complex::new(own.re, own.im))
        });
        eigenvalues.sort_by(|a, b| b.re.total_cmp(&a.re));
        eigenvalues
    }

    pub fn critical_point(
        &self,
        t: f64,
        guess: &E::State,
    ) -> Result<CriticalPoint<E::State>, Error> {
        let (limit, slow, mut state) = (self.limit_model(), L::LAYOUT.slow, *guess);
        let mut root = Self::any_root(&limit, t, &widened::<Variables<L>, _>(guess.as_slice()))?;
        let mut variables: Vec<usize> = L::LAYOUT.variables.range(0..slow).collect();
        let others: Vec<usize> =
            (0..root.len()).filter(|own| variables.binary_search(own).is_err()).collect();
        variables.extend(others);
        let size = variables.len();
        store(&root, state.as_mut_slice());
        let (slopes, rows) = (self.limit_slopes(t, &state, &variables), self.limit_rows(t, &state));
        let mut rates: Vec<f64> =
            variables[..slow].iter().map(|&variable| rows[variable]).collect();

        let fast = slow..size;
        let part = |matrix: &Matrix, rows: Range<usize>, columns: Range<usize>| {
            matrix.view_range(rows, columns).into_owned()
        };
        let g_z = part(&slopes, fast.clone(), fast.clone());
        let singular = Trouble::Singular.error(Self::name(variables[slow]), root[variables[slow]]);
        let response = Lu::new(&g_z, 0.0).map_err(|_| singular)?.solve_columns(part(
            &slopes,
            fast.clone(),
            0..slow,
        ));
        let mut jacobian = part(&slopes, 0..slow, 0..slow)
            - portable_product(&part(&slopes, 0..slow, fast.clone()), &response);
        let eigenvalues = self.fast_eigenvalues(&slopes, &variables);

        if self.order > 0 {
            let expansion = &mut Expansion::new(self.full.model(), t);
            for column in 0..slow {
                let step = DIFFERENCE
                    * (root[variables[column]].abs() + typical_size::<E>(variables[column]));
                for change in [step, -step] {
                    let mut beside = root.clone();
                    beside[variables[column]] += change;
                    let (_, terms) =
                        self.terms_at(expansion, t, &Self::any_root(&limit, t, &beside)?);
                    (0..slow)
                        .for_each(|row| jacobian[(row, column)] += terms[row] / (2.0 * change));
                }
            }
            let (of_state, of_rates) = self.terms_at(expansion, t, &root);
            (0..slow).for_each(|row| rates[row] += of_rates[row]);
            (0..size).for_each(|variable| root[variable] += of_state[variable]);
            store(&root, state.as_mut_slice());
        }
        Ok(CriticalPoint { state, variables, rates, slopes, jacobian, eigenvalues })
    }
}

impl<S> CriticalPoint<S> {
    /// The point itself.
    pub fn state(&self) -> &S {
        &self.state
    }

    /// Whether all of [`CriticalPoint::eigenvalues`] have negative real parts.
    pub fn is_attracting(&self) -> bool {
        self.eigenvalues.iter().all(|value| value.re < 0.0)
    }

    /// The rates of the fast motion near the point, by falling real part: the eigenvalues of
    /// `g_z / ε`. An epsilon that is zero counts as `1e-6`, and algebraic variables give none.
    pub fn eigenvalues(&self) -> &[Complex<f64>] {
        &self.eigenvalues
    }

    /// The place in the flat state of each `y`.
    pub fn slow_variables(&self) -> &[usize] {
        &self.variables[self.slow()]
    }

    /// The place in the flat state of each `z`.
    pub fn fast_variables(&self) -> &[usize] {
        &self.variables[self.fast()]
    }

    /// The reduced right-hand side `y' = f(t, y, G(t, y))`.
    pub fn rates(&self) -> &[f64] {
        &self.rates
    }

    /// The reduced Jacobian `f_y - f_z g_z⁻¹ g_y`.
    pub fn jacobian(&self) -> DMatrix<f64> {
        self.jacobian.clone()
    }

    /// `∂f/∂y`.
    pub fn f_y(&self) -> DMatrix<f64> {
        self.block(self.slow(), self.slow())
    }

    /// `∂f/∂z`.
    pub fn f_z(&self) -> DMatrix<f64> {
        self.block(self.slow(), self.fast())
    }

    /// `∂g/∂y`.
    pub fn g_y(&self) -> DMatrix<f64> {
        self.block(self.fast(), self.slow())
    }

    /// `∂g/∂z`.
    pub fn g_z(&self) -> DMatrix<f64> {
        self.block(self.fast(), self.fast())
    }

    fn slow(&self) -> Range<usize> {
        0..self.rates.len()
    }

    fn fast(&self) -> Range<usize> {
        self.rates.len()..self.variables.len()
    }

    fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Matrix {
        self.slopes.view_range(rows, columns).into_owned()
    }
}

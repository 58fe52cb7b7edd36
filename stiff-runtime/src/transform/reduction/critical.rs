//! A point of the critical manifold, for whoever wants to look at it.

use super::form::{Form, Point};
use super::newton::Root;
use super::report::Trouble;
use super::stability;
use crate::base::Error;
use crate::linear::dense::Matrix;
use crate::model::State;
use crate::model::reduced::auxiliary::{Field, Setup};
use core::cell::RefCell;
use core::ops::Range;
use nalgebra::{Complex, DMatrix};
use std::{vec, vec::Vec};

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

/// `g` alone, for the driver's damped Newton iteration.
struct Constraints<'a>(&'a mut Form, Point);

impl Field for Constraints<'_> {
    #[inline]
    fn rhs(&mut self, _: f64, z: &[f64], out: &mut [f64]) {
        let Self(form, point) = self;
        point.v[form.layout.slow..].copy_from_slice(z);
        form.evaluate_rates(point);
        out.copy_from_slice(&point.rates[form.layout.slow..]);
    }

    #[inline]
    fn jacobian(&mut self, _: f64, z: &[f64], out: &mut [f64]) {
        let Self(form, point) = self;
        point.v[form.layout.slow..].copy_from_slice(z);
        form.fast_jacobian(point, out);
    }

    #[inline]
    fn mass(&mut self, out: &mut [f64]) {
        out.fill(0.0);
    }
}

/// Moves a point to a root, whether that attracts or not.
#[inline]
fn find_root(form: &mut Form, point: &mut Point) -> Result<(), Error> {
    let (guess, slow) = (point.clone(), form.layout.slow);
    if form.converge(point, Root::Own).is_ok() {
        return Ok(());
    }
    point.copy_from(&guess);
    if let Some([launch, _]) = form.launches {
        let atol: Vec<f64> = form.measures[slow..].iter().map(|own| own.floor).collect();
        let setup =
            Setup { t: 0.0, start: &guess.v[slow..], rtol: 1e-6, atol: &atol, longest_step: 1.0 };
        if let Ok(mut run) = launch(&RefCell::new(Constraints(form, guess.clone())), &setup) {
            run.state_at(0.0, &mut point.v[slow..]);
        }
    }
    match form.converge(point, Root::Any) {
        Ok(_) => Ok(()),
        Err(block) if form.layout.is_linear => Err(form.report(Trouble::Singular, point, block)),
        Err(block) => Err(form.report(Trouble::NoRoot, &guess, block)),
    }
}

impl<S: State<Real = f64>> CriticalPoint<S> {
    pub(super) fn near(mut form: Form, t: f64, mut state: S) -> Result<Self, Error> {
        let (mut point, layout) = (form.point(t, state.as_slice()), form.layout);
        find_root(&mut form, &mut point)?;
        // Newton's method leaves the slopes of its last iterate but one.
        form.evaluate(&mut point).ok();
        form.to_state(&point.v, state.as_mut_slice());
        let (slow, size) = (layout.slow, layout.size);
        let mut variables: Vec<usize> = layout.variables.range(0..size).collect();
        variables[slow..].sort_unstable();
        let place = |at: usize| match at.checked_sub(slow) {
            Some(_) => {
                slow + variables[slow..].partition_point(|&own| own < layout.variables.get(at))
            }
            None => at,
        };
        let (mut slopes, mut jacobian) = (Matrix::zeros(size, size), vec![0.0; slow * slow]);
        for row in 0..size {
            form.row(&point, row).for_each(|(at, slope)| slopes[(place(row), place(at))] += slope);
        }
        form.reduced_jacobian(&point, &mut jacobian);
        let mut eigenvalues = Vec::new();
        for (size, slopes, mass) in (0..layout.block_count).map(|block| form.pencil(&point, block))
        {
            eigenvalues.extend(stability::spectrum(size, slopes, mass));
        }
        eigenvalues.sort_by(|a, b| b.re.total_cmp(&a.re));
        let (rates, jacobian) =
            (point.rates[..slow].to_vec(), Matrix::from_row_slice(slow, slow, &jacobian));
        Ok(Self { state, variables, rates, slopes, jacobian, eigenvalues })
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

//! The small problems inside a reduction, run on the ordinary driver.

use crate::base::Error;
use crate::method::Method;
use crate::method::rosenbrock::{Coefficients, Rodas5P, RosenbrockCore};
use crate::method::tsit5::Tsit5;
use crate::model::reduced::auxiliary::{Field, Launch, Launchers, Run, Setup};
use crate::model::system::Dynamics;
use crate::model::{ByHand, Handwritten};
use crate::scalar::dispatch::Portable;
use crate::solve::{Solver, Stepper};
use core::cell::RefCell;
use std::{boxed::Box, vec};

/// The Jacobian by central differences, for unknowns whose sizes are at least `least`.
#[inline]
pub fn differences(field: &mut dyn Field, (t, x): (f64, &[f64]), least: &[f64], out: &mut [f64]) {
    let size = x.len();
    let (mut point, mut above, mut below) = (x.to_vec(), vec![0.0; size], vec![0.0; size]);
    for column in 0..size {
        let step = 4e-6 * (x[column].abs() + least[column]);
        for (offset, values) in [(step, &mut above), (-step, &mut below)] {
            point[column] = x[column] + offset;
            field.rhs(t, &point, values);
        }
        point[column] = x[column];
        (0..size)
            .for_each(|row| out[row * size + column] = (above[row] - below[row]) / (2.0 * step));
    }
}

/// The number of unknowns of each of the [`Launchers`].
pub struct Sizes<
    const CORRECTION: usize,
    const FLOW: usize,
    const APPROACH: usize,
    const LAYER: usize,
>;

impl<const C: usize, const F: usize, const A: usize, const L: usize> Launchers
    for Sizes<C, F, A, L>
{
    const CORRECTION: Launch = launch::<C, false, PortableRodas>;
    const FLOW: Launch = launch::<F, true, PortableRodas>;
    const APPROACH: Launch = launch::<A, true, Tsit5>;
    const LAYER: Launch = launch::<L, false, PortableRodas>;
}

/// [`Rodas5P`] without the tuned instructions, which would double its build time for no gain here.
#[derive(Clone, Default)]
struct PortableRodas;

impl Method for PortableRodas {
    type Core<Y: Dynamics> = RosenbrockCore<Y, Rodas5P, Portable, { Rodas5P::TABLEAU.c.len() }>;

    fn core<Y: Dynamics>(&self, _: bool) -> Self::Core<Y> {
        RosenbrockCore::new(Portable)
    }
}

#[derive(Clone)]
struct Lent<'a, const AUTONOMOUS: bool>(&'a RefCell<dyn Field + 'a>);

impl<const N: usize, const AUTONOMOUS: bool> Handwritten<N> for Lent<'_, AUTONOMOUS> {
    const AUTONOMOUS: bool = AUTONOMOUS;

    fn rhs(&self, t: f64, x: &[f64; N]) -> [f64; N] {
        let mut out = [0.0; N];
        self.0.borrow_mut().rhs(t, x, &mut out);
        out
    }

    fn jacobian(&self, t: f64, x: &[f64; N], out: &mut [[f64; N]; N]) {
        self.0.borrow_mut().jacobian(t, x, out.as_flattened_mut());
    }

    fn mass_matrix(&self, out: &mut [[f64; N]; N]) {
        self.0.borrow_mut().mass(out.as_flattened_mut());
    }
}

impl<H: Handwritten<N>, const N: usize, K: Method> Run for Stepper<ByHand<H, N>, K> {
    fn step(&mut self, limit: f64) -> Result<f64, Error> {
        self.step_towards(limit).map(|_| self.time())
    }

    fn state_at(&mut self, t: f64, out: &mut [f64]) {
        // Rounding may put a time just past the end.
        out.copy_from_slice(&self.at(t).unwrap_or_else(|_| self.state()));
    }
}

fn launch<'a, const N: usize, const AUTONOMOUS: bool, K: Method + Default + 'static>(
    field: &'a RefCell<dyn Field + 'a>,
    setup: &Setup,
) -> Result<Box<dyn Run + 'a>, Error> {
    let solver = Solver::new().method(K::default()).rtol(setup.rtol).atol_each(setup.atol);
    let (model, start) =
        (ByHand::<_, N>(Lent::<AUTONOMOUS>(field)), crate::storage::fixed(setup.start));
    Ok(Box::new(solver.max_step_size(setup.longest_step).stepper(model, *start, setup.t)?))
}

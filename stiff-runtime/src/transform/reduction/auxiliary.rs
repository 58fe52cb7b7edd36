//! The small problems inside a reduction. They need no events and no diagnosis, so a bare loop steps them.

use super::manifold::mapped;
use crate::base::{Error, ErrorKind, Name, Step, Time};
use crate::linear::entries;
use crate::linear::pattern::Pattern;
use crate::method::rosenbrock::{Coefficients, Rodas5P, RosenbrockCore};
use crate::model::Equations;
use crate::model::compiled::Compiled;
use crate::model::system::Dynamics;
use crate::scalar::dispatch::Portable;
use crate::scalar::{Lanes, Real};
use crate::step::consistent::make_consistent;
use crate::step::controller::Controller;
use crate::step::{Core, Workspace, acceptance, first_step};
use crate::storage::{Array, Inline, Length};
use core::cell::RefCell;
use core::marker::PhantomData;

/// A step that fails this often in a row will not succeed.
const MOST_REJECTIONS: usize = 80;
/// A difference in time spans this part of a step.
const DIFFERENCE_FRACTION: f64 = 1e-3;

/// `M x' = phi(t, x)`, with matrices by slot.
pub trait Field {
    fn rhs(&mut self, t: f64, x: &[f64], out: &mut [f64]);
    fn jacobian(&mut self, t: f64, x: &[f64], out: &mut [f64]);
    fn mass(&mut self, out: &mut [f64]);
}

/// One type for all fields of a pattern, so that the method is compiled once for them.
#[derive(Clone)]
struct Lent<'a, P>(&'a RefCell<dyn Field + 'a>, PhantomData<P>);

impl<P: Pattern> Dynamics for Lent<'_, P> {
    type Real = f64;
    type Pattern = P;
    type Scratch = Inline<0>;

    const AUTONOMOUS: bool = false;
    const IDENTITY_MASS: bool = false;
    const JUMPS: bool = false;

    fn unknown_name(&self, _: usize) -> Name {
        Name::plain("")
    }

    fn rhs(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        self.0.borrow_mut().rhs(t, u, out);
    }

    fn jacobian(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        self.0.borrow_mut().jacobian(t, u, out);
    }

    fn time_derivative(&mut self, t: f64, step: f64, u: &[f64], out: &mut [f64]) {
        let ([mut first, mut later], lapse) = (
            [(); 2].map(|()| crate::linear::Column::<P, f64>::filled(0.0)),
            (t + DIFFERENCE_FRACTION * step) - t,
        );
        out.fill(0.0);
        self.rhs(t, u, &mut first);
        for (multiple, weight) in [(1.0, 2.0), (2.0, -0.5)].into_iter().filter(|_| lapse != 0.0) {
            self.rhs(t + multiple * lapse, u, &mut later);
            (0..out.len()).for_each(|i| out[i] += weight * (later[i] - first[i]) / lapse);
        }
    }

    fn mass(&mut self, _: f64, _: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.0.borrow_mut().mass(out);
        Ok(())
    }

    fn mass_times<L: Lanes<Real = f64>>(&self, mass: &[f64], x: &[L], out: &mut [L], _: &mut [L]) {
        out.fill(x[0].number(0.0));
        entries::<P>().for_each(|(row, column, slot)| {
            out[row] = out[row] + x[column] * x[0].splat(mass[slot])
        });
    }
}

pub struct Run<'a, P: Pattern> {
    work: Workspace<Lent<'a, P>>,
    core: RosenbrockCore<Lent<'a, P>, Rodas5P, Portable, { Rodas5P::TABLEAU.c.len() }>,
    controller: Controller<f64>,
    pub time: f64,
    size: f64,
}

impl<'a, P: Pattern> Run<'a, P> {
    /// Starts at the time zero, with the constraints solved. `None` if they cannot be.
    pub fn start(
        field: &'a RefCell<dyn Field + 'a>,
        x: &[f64],
        rtol: f64,
        atol: &dyn Fn(usize) -> f64,
    ) -> Option<Self> {
        let (mut work, mut core) =
            (Workspace::new(Lent(field, PhantomData)), RosenbrockCore::new(Portable));
        work.state.copy_from_slice(x);
        work.tolerances.relative.fill(rtol);
        work.tolerances.tightest = rtol;
        (0..x.len()).for_each(|i| work.tolerances.absolute[i] = atol(i));
        work.weigh_state();
        work.system
            .read_mass(0.0, x, &mut work.mass)
            .and_then(|()| make_consistent(&mut work, 0.0))
            .ok()?;
        work.weigh_state();
        core.restart(&mut work, 0.0).ok()?;
        work.system.rhs(0.0, &work.state, &mut work.error);
        let accuracy = (rtol, core.error_order());
        let size = first_step::guess::<Lent<P>, _>(
            &work.error,
            &work.mass,
            &work.weights,
            accuracy,
            1.0,
            f64::INFINITY,
        );
        Some(Self { work, core, controller: Controller::new(0.0), time: 0.0, size })
    }

    pub fn state(&self) -> &[f64] {
        &self.work.state
    }

    /// Takes a step that does not pass the time `limit`.
    pub fn step(&mut self, limit: f64) -> Result<(), Error> {
        let (work, start) = (&mut self.work, Time::new(self.time));
        for _ in 0..MOST_REJECTIONS {
            let (size, is_last) =
                acceptance::fit_to_stop(limit - self.time, self.size, 1.0, f64::MAX);
            let step = Step {
                start,
                end: if is_last { Time::new(limit) } else { start.plus(size) },
                size,
            };
            let error = self.core.attempt(work, &step).unwrap_or(f64::NAN);
            let factor = self.controller.factor(size, error, self.core.error_order(), error <= 1.0);
            if error <= 1.0 && step.end.rounded.is_finite() {
                work.previous.clone_from(&work.state);
                self.size = acceptance::size_after_acceptance(
                    size,
                    self.core.accept(work, &step, factor),
                    self.size,
                );
                work.state.clone_from(&work.candidate);
                work.weigh_state();
                self.time = step.end.rounded;
                return Ok(());
            }
            self.controller.note_rejection(true);
            self.size = size
                * if error.is_finite() {
                    self.core.reject(factor)
                } else {
                    acceptance::AFTER_BREAKDOWN
                };
        }
        Err(Error::new(
            ErrorKind::NoConvergence,
            "the initial layer could not be followed; the model must be smooth in its variables and epsilons, so \
             use order 0 or solve the full model",
        ))
    }

    /// The unknowns at a fraction of the last step.
    #[cfg(feature = "std")]
    pub fn interpolate(&mut self, fraction: f64, out: &mut [f64]) {
        self.core.interpolate(self.work.ends(), fraction, out);
    }
}

/// The full model from a given time on.
pub struct FullModel<E: Equations>(pub Compiled<E>, pub f64);

impl<E: Equations> FullModel<E> {
    fn call<N: Length>(
        &mut self,
        x: &[f64],
        out: &mut [f64],
        function: impl FnOnce(&mut Compiled<E>, &[E::Real], &mut [E::Real]),
    ) {
        let mut values = Array::<N, _>::filled(E::Real::ZERO);
        function(
            &mut self.0,
            &mapped::<<E::Pattern as Pattern>::Unknowns, _, _>(x, Real::of),
            &mut values,
        );
        out.iter_mut().zip(&*values).for_each(|(out, value)| *out = value.get());
    }
}

impl<E: Equations> Field for FullModel<E> {
    fn rhs(&mut self, t: f64, x: &[f64], out: &mut [f64]) {
        let t = self.1 + t;
        self.call::<<E::Pattern as Pattern>::Unknowns>(x, out, |full, u, out| full.rhs(t, u, out));
    }

    fn jacobian(&mut self, t: f64, x: &[f64], out: &mut [f64]) {
        let t = self.1 + t;
        self.call::<<E::Pattern as Pattern>::Slots>(x, out, |full, u, out| {
            full.jacobian(t, u, out)
        });
    }

    fn mass(&mut self, out: &mut [f64]) {
        self.call::<<E::Pattern as Pattern>::Slots>(&[0.0], out, |full, u, out| {
            _ = full.mass(0.0, u, out)
        });
    }
}

//! Highly oscillatory problems, by stroboscopic averaging (Calvo, Chartier, Murua and Sanz-Serna).
//!
//! ```
//! use stiff::averaging::Averaged;
//! use stiff::prelude::*;
//!
//! sp_system! {
//!     struct Damped {
//!         epsilon eps = 1e-7;
//!         fast q = 1, p = 0;
//!         der(q) = p/eps;
//!         der(p) = -q/eps - p;
//!     }
//! }
//!
//! let model = Damped::default();
//! let averaged = Averaged::new(&model)?;
//! let end = Solver::new().solve_end(&averaged, model.initial_state(), 0.0..2.0)?;
//! assert!((end.q.hypot(end.p) - (-1.0_f64).exp()).abs() < 1e-6);
//! # Ok::<(), stiff::Error>(())
//! ```

mod field;
mod flow;
mod rotation;
mod system;

use crate::base::{Error, ErrorKind};
use crate::linear::dense::{doubles, store};
use crate::model::equations::Equations;
use crate::model::lowered::Lowered;
use crate::model::system::{Coordinates, Dynamics};
use crate::model::{Model, Rhs, State};
use crate::scalar::{Real, first_not_finite};
use field::Field;
use nalgebra::DMatrix;
use system::AveragedSystem;

/// The smooth model whose solution meets that of an oscillating one once in every period, counted
/// from the start of the run. It goes wherever a model goes, at a cost that does not grow as the
/// period shrinks.
///
/// The oscillation comes from the model's [`linear_part`](crate::exponential::linear_part()), from
/// a periodic forcing, or both. Between whole periods the averaged state is an envelope, which is
/// also what events and outputs see; [`Averaged::restore`] gives the oscillating state. The model is
/// evaluated up to five periods beyond the ends of the span.
#[derive(Clone, Debug)]
pub struct Averaged<M> {
    model: M,
    options: Options,
}

#[derive(Clone, Copy, Debug)]
struct Options {
    period: f64,
    order: usize,
    inner_steps: Option<usize>,
}

impl<M: Equations> Averaged<M> {
    /// Averages over the period of the model's linear part.
    ///
    /// # Errors
    /// If that part does not oscillate or has no common period, or an epsilon is zero.
    pub fn new(model: &M) -> Result<Self, Error> {
        M::Lowered::HIDDEN.require_none()?;
        Self::with_period(
            model,
            rotation::period(&crate::method::exponential::linear_part(model, 0.0)?)?,
        )
    }

    /// Averages over a given period, which a fast forcing must share.
    ///
    /// # Errors
    /// If the linear part does not come back to its start in that time, if nothing oscillates, or
    /// if an epsilon is zero.
    pub fn with_period(model: &M, period: f64) -> Result<Self, Error> {
        let options = Options { period, order: 4, inner_steps: None };
        Field::new(model.clone()).prepare(options, 0.0)?;
        Ok(Self { model: model.clone(), options })
    }

    /// The power of the period that the error follows: 4 by default, or 2 for half the work.
    #[must_use]
    pub fn order(mut self, order: usize) -> Self {
        self.options.order = order;
        self
    }

    /// A fixed number of inner steps in a period, from 4 to 65,536. By default they are doubled
    /// until the averaged rates are good to about `1e-8`.
    #[must_use]
    pub fn inner_steps(mut self, steps: usize) -> Self {
        self.options.inner_steps = Some(steps);
        self
    }

    /// The period.
    pub fn period(&self) -> f64 {
        self.options.period
    }

    /// The oscillating model's state at `t`, from the averaged `state` there, in a run that began
    /// at `start_time`.
    ///
    /// # Errors
    /// If a time or the state is not finite, or the model is not averageable there.
    pub fn restore(&self, start_time: f64, t: f64, state: &M::State) -> Result<M::State, Error> {
        if !(t - start_time).is_finite() {
            return Err(Error::invalid("the times are {} and {}; they must be finite")
                .with([start_time, t]));
        }
        let (mut field, u) = (Field::new(self.model.clone()), doubles(state.as_slice()));
        field.prepare(self.options, t)?;
        field.begin(start_time, t, &u)?;
        let mut restored = *state;
        store(&field.restore(t, &u), restored.as_mut_slice());
        match first_not_finite(restored.as_slice()) {
            None => Ok(restored),
            Some(variable) => Err(Error::new(
                ErrorKind::NotFinite,
                "{name} becomes NaN or infinite within a period; check the model's domain",
            )
            .about(AveragedSystem::<M>::name(variable))
            .at(t)),
        }
    }

    /// Runs `job` on a fresh system. If that cannot be set up, `out` is filled with NaN, since the
    /// methods of `Model` cannot return an error.
    fn evaluate(
        &self,
        t: f64,
        out: &mut [M::Real],
        job: impl Fn(&mut AveragedSystem<M>, &mut [M::Real]),
    ) {
        let mut system = AveragedSystem::new(self.clone());
        match system.refresh(t) {
            Ok(()) => job(&mut system, out),
            Err(_) => out.fill(M::Real::of(f64::NAN)),
        }
    }
}

impl<M: Equations> Model for Averaged<M> {
    type State = M::State;
    type Outputs = M::Outputs;
    type System = AveragedSystem<M>;
    const OUTPUTS: &'static [crate::base::Field] = M::OUTPUTS;

    fn initial_state(&self) -> M::State {
        self.model.initial_state()
    }

    fn rhs(&self, t: f64, state: &M::State) -> Rhs<M::State> {
        let mut rates = *state;
        self.evaluate(t, rates.as_mut_slice(), |system, out| system.rhs(t, state.as_slice(), out));
        Rhs(rates)
    }

    fn jacobian(&self, t: f64, state: &M::State) -> DMatrix<M::Real> {
        let u = state.as_slice();
        let mut columns = DMatrix::from_element(u.len(), u.len(), M::Real::ZERO);
        self.evaluate(t, columns.as_mut_slice(), |system, out| system.jacobian(t, u, out));
        columns.transpose()
    }

    fn mass_matrix(&self) -> DMatrix<M::Real> {
        let size = crate::model::len_of::<M::State>();
        DMatrix::from_fn(size, size, |row, column| M::Real::of(f64::from(row == column)))
    }

    fn outputs(&self, t: f64, state: &M::State) -> M::Outputs {
        Model::outputs(&self.model, t, state)
    }
}

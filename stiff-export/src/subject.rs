//! A model with its solver, and a run of it: what both interfaces wrap.

use crate::fault::Outcome;
use stiff::__private::{Adjusted, Written};
use stiff::{Equations, Method, Model, Solver, State, Status, Stepper};

pub type Real<M> = <<M as Model>::State as State>::Real;

/// What is exported.
#[derive(Clone)]
pub struct Subject<M, K> {
    pub(crate) adjusted: Adjusted<M>,
    pub(crate) solver: Solver<K>,
    pub(crate) rtol_each: Option<Vec<f64>>,
    pub(crate) atol_each: Option<Vec<f64>>,
}

impl<M: Written, K: Method> Subject<M, K> {
    /// The solver's options are the defaults of each instance.
    pub fn new(model: M, solver: Solver<K>) -> Self {
        Self { adjusted: Adjusted::new(model), solver, rtol_each: None, atol_each: None }
    }

    /// Replaces the defaults of parameters and starts.
    ///
    /// # Errors
    /// Gives a name that the model does not have.
    pub fn with<'a>(mut self, values: &[(&'a str, f64)]) -> Result<Self, &'a str> {
        self.adjusted.set(values.iter().copied()).map(|()| self)
    }

    pub(crate) fn model(&self) -> &M {
        &self.adjusted.model
    }

    pub(crate) fn solver(&self) -> Solver<K, &[f64], &[f64]> {
        self.solver.__with_each(self.rtol_each.as_deref(), self.atol_each.as_deref())
    }

    pub(crate) fn start(&self, state: M::State, t: f64) -> Outcome<Run<M, K>> {
        let stepper = self.solver().stepper(self.model().clone(), state, t)?;
        Ok(Run { stepper: Box::new(stepper), is_changed: false })
    }
}

/// Whether any state is a consistent one, so that a run starts from exactly what it is given.
pub fn takes_any_state<M: Written>() -> bool {
    M::Equations::IDENTITY_MASS && !M::IS_REDUCED
}

#[derive(Clone)]
pub struct Run<M: Model, K: Method> {
    pub stepper: Box<Stepper<M, K>>,
    /// Whether the host has changed the state or a parameter since the last step.
    is_changed: bool,
}

impl<M: Written, K: Method> Run<M, K> {
    pub fn advance(&mut self, t: f64) -> Outcome<Status> {
        let status = self.stepper.advance_to(t)?;
        self.is_changed = false;
        Ok(status)
    }

    pub fn state(&self) -> Outcome<M::State> {
        // A stepper reports constraints that it cannot solve only when it is advanced.
        if self.is_changed && !takes_any_state::<M>() {
            self.stepper.clone().advance_to(self.stepper.time())?;
        }
        Ok(self.stepper.state())
    }

    pub fn set_state(&mut self, state: M::State) {
        self.stepper.set_state(state);
        self.is_changed = true;
    }

    /// Hosts set their inputs before every step. Values that stay the same do not restart the method.
    pub fn set_parameters(&mut self, changes: &[(usize, Real<M>)]) {
        let mut values = self.stepper.model().parameters();
        if changes.iter().any(|&(at, value)| values[at] != value) {
            changes.iter().for_each(|&(at, value)| values[at] = value);
            self.stepper.model_mut().set_parameters(&values);
            self.is_changed = true;
        }
    }
}

/// Sets parameters by their flat indices, for later runs and for the present one.
pub fn set_parameters<M: Written, K: Method>(
    subject: &mut Subject<M, K>,
    run: Option<&mut Run<M, K>>,
    changes: &[(usize, Real<M>)],
) {
    let mut values = subject.model().parameters();
    changes.iter().for_each(|&(at, value)| values[at] = value);
    subject.adjusted.model.set_parameters(&values);
    if let Some(run) = run {
        run.set_parameters(changes);
    }
}

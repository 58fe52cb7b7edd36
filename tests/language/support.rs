//! Comparisons, and derivatives by two methods that do not use the macro's rules.

use stiff::__private::{Dual, Inputs, Length, Scalar};
use stiff::Equations;
use stiff::prelude::*;

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_close = (found - expected).abs() <= tolerance * (1.0 + expected.abs());
        assert!(is_close, "entry {index} is {found}, not {expected}");
    }
}

/// The state at `end`, from the declared start at time zero, at a tolerance of 1e-10.
pub fn solved<M: Model>(model: &M, end: f64) -> M::State {
    let solver = Solver::new().rtol(1e-10).atol(1e-12);
    solver.solve_end(model, model.initial_state(), 0.0..end).unwrap()
}

struct OnDuals<'a, E> {
    model: &'a E,
    parameters: Vec<f64>,
    constants: Vec<Dual>,
}

impl<E: Equations> Inputs<Dual> for OnDuals<'_, E> {
    fn number(&self, value: f64) -> Dual {
        Dual::new(value, 0.0)
    }
    fn parameter(&self, index: usize) -> Dual {
        self.number(self.parameters[index])
    }
    fn constant(&self, index: usize) -> Dual {
        self.constants[index]
    }
    fn table(&self, index: usize, x: Dual, derivative: usize) -> Dual {
        x.look_up(self.model.table(index).unwrap(), derivative)
    }
}

/// Checks the Jacobian and the time derivative against dual numbers and central differences.
#[track_caller]
pub fn assert_derivatives<E: Equations<Real = f64>>(model: &E, t: f64, state: &E::State) {
    let blank = |length| vec![Dual::default(); length];
    let mut inputs =
        OnDuals { model, parameters: vec![0.0; E::Parameters::LEN], constants: vec![] };
    model.read_parameters(&mut inputs.parameters);
    let (mut constants, mut scratch) = (blank(E::Constants::LEN), blank(E::Scratch::LEN));
    E::constants(&inputs, Dual::new(t, 0.0), &mut constants, &mut scratch);
    inputs.constants = constants;

    let (size, jacobian) = (state.as_slice().len(), model.jacobian(t, state));
    for column in 0..=size {
        let seed = |index: usize| f64::from(index == column);
        let u: Vec<Dual> = (0..size).map(|at| Dual::new(state.as_slice()[at], seed(at))).collect();
        let (time, mut out) = (Dual::new(t, seed(size)), blank(size));
        let found: Vec<f64> = if column < size {
            jacobian.column(column).iter().copied().collect()
        } else {
            E::time_derivative(&inputs, time, &u, &mut out, &mut scratch);
            out.iter().map(|entry| entry.value).collect()
        };
        E::write_rhs(&inputs, time, &u, &mut out, &mut scratch);
        assert_close(&found, &out.iter().map(|entry| entry.slope).collect::<Vec<_>>(), 1e-12);

        let [above, below] = [1e-6, -1e-6].map(|h| {
            let mut moved = *state;
            moved.as_mut_slice().iter_mut().zip(0..).for_each(|(value, at)| *value += h * seed(at));
            model.rhs(t + h * seed(size), &moved)
        });
        let differences = above.iter().zip(below.iter()).map(|(a, b)| (a - b) / 2e-6);
        assert_close(&found, &differences.collect::<Vec<_>>(), 1e-6);
    }
}

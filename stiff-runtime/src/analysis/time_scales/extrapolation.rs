//! Extrapolation in epsilon.

use crate::base::Error;
use crate::linear::dense::{add_scaled, doubles, plus_scaled, store};
use crate::method::Method;
use crate::model::{Model, State};
use crate::solve::Solver;
use core::ops::Range;
use std::{vec, vec::Vec};

/// What [`extrapolate`] gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extrapolation<S> {
    state: S,
    correction: S,
}

impl<S> Extrapolation<S> {
    /// The extrapolated state.
    pub fn state(&self) -> &S {
        &self.state
    }

    /// What the run farthest from the target added to it: the error that the others alone would
    /// leave. Unless it is small, the solution is not smooth in epsilon or the runs are too coarse.
    pub fn correction(&self) -> &S {
        &self.correction
    }
}

/// The state at the end of `span` for the epsilon `target`, which may be zero, by the polynomial
/// through runs of `model(epsilon)` at each of `epsilons`.
///
/// It holds past the initial layer and away from folds, where the solution is smooth in epsilon.
///
/// # Errors
/// Unless there are at least two epsilons, all different and finite; or if a run fails.
pub fn extrapolate<M: Model>(
    solver: &Solver<impl Method, impl AsRef<[f64]>, impl AsRef<[f64]>>,
    model: impl Fn(f64) -> M,
    start: M::State,
    span: Range<f64>,
    epsilons: &[f64],
    target: f64,
) -> Result<Extrapolation<M::State>, Error> {
    if let Some(&value) = epsilons.iter().chain([&target]).find(|value| !value.is_finite()) {
        return Err(Error::invalid("an epsilon is {}; all must be finite").with([value]));
    }
    let mut nodes = epsilons.to_vec();
    nodes.sort_by(|a, b| (a - target).abs().total_cmp(&(b - target).abs()));
    if nodes.len() < 2 || (1..nodes.len()).any(|i| nodes[..i].contains(&nodes[i])) {
        return Err(Error::invalid("extrapolation needs at least two epsilons, all different"));
    }
    let mut ends = Vec::new();
    for &epsilon in &nodes {
        ends.push(doubles(solver.solve_end(&model(epsilon), start, span.clone())?.as_slice()));
    }
    let through = |nodes: &[f64]| {
        let mut sum = vec![0.0; ends[0].len()];
        for (own, end) in nodes.iter().zip(&ends) {
            let others = nodes.iter().filter(|&other| other != own);
            add_scaled(
                &mut sum,
                others.map(|other| (target - other) / (own - other)).product(),
                end,
            );
        }
        sum
    };
    let (all, fewer) = (through(&nodes), through(&nodes[..nodes.len() - 1]));
    let mut result = Extrapolation { state: start, correction: start };
    store(&all, result.state.as_mut_slice());
    store(&plus_scaled(&all, -1.0, &fewer), result.correction.as_mut_slice());
    Ok(result)
}

//! The composite expansion: the outer solution plus the initial layer.

use super::expansion::Expansion;
use super::manifold::{Point, mapped};
use super::system::ReducedSystem;
use super::{Reduced, layer};
use crate::base::{Error, ErrorKind, Name, Path};
use crate::method::Method;
use crate::model::State;
use crate::model::compiled::Compiled;
use crate::model::reduced::Reducible;
use crate::model::system::Events;
use crate::solve::{Solution, Solver};
use core::fmt;
use core::ops::Range;
use std::{vec, vec::Vec};

/// The terms of first order are computed to a relative tolerance within this range.
const TOLERANCES: [f64; 2] = [1e-11, 1e-4];

/// The outer solution plus the initial layer, through first order in the epsilons; made by
/// [`Solver::solve_composite`].
#[derive(Clone)]
pub struct Composite<M: Reducible> {
    outer: Solution<Reduced<M>>,
    /// Its term of first order, unless the run ended at once.
    correction: Option<Path>,
    layer: Option<Path>,
}

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// The composite expansion of a model's solution from any start. Its error is of the order of ε²
    /// over the whole span, the initial layer included, and its cost is free of ε.
    ///
    /// ```
    /// use stiff::prelude::*;
    ///
    /// sp_system! {
    ///     struct Lag {
    ///         epsilon eps = 1e-4;
    ///         slow y = 1;
    ///         fast z = 0;
    ///         der(y) = -y;
    ///         eps * der(z) = y - z;
    ///     }
    /// }
    ///
    /// let model = Lag::default();
    /// let solver = Solver::new().rtol(1e-9).atol(1e-11);
    /// let composite = solver.solve_composite(&model, model.initial_state(), 0.0..1.0)?;
    /// let t = 2e-4_f64;
    /// let exact = ((-t).exp() - (-t / model.eps).exp()) / (1.0 - model.eps);
    /// assert!((composite.at(t)?.z - exact).abs() < 2e-8);
    /// # Ok::<(), stiff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the reduced model fails in the span, as at a fold, or if there would be a second layer: a
    /// faster scale, an event that acts, or a known discontinuity. Time must run forwards.
    pub fn solve_composite<M: Reducible>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
    ) -> Result<Composite<M>, Error> {
        if span.end <= span.start {
            return Err(Error::invalid(
                "the span runs from {} to {}, but a layer decays only forwards",
            )
            .with([span.start, span.end]));
        }
        let (reduced, t) = (model.reduced(), span.start);
        let outer = self.solve(&reduced, start, span.clone())?;
        let (mut full, end) = (Compiled::at(model, t), outer.end_time());
        let acts = |name: &str| {
            M::EVENTS.iter().find(|rule| rule.name == name && !rule.targets.is_empty())
        };
        let another = |message| Error::new(ErrorKind::Unsuitable, message);
        if let Some((rule, event)) =
            outer.events().iter().find_map(|own| Some((acts(own.name())?, own)))
        {
            let message = "the event {name} starts another layer; expand each stretch on its own";
            return Err(another(message).about(Name::plain(rule.name)).at(event.time()));
        }
        let switch = full.begin_segment(t, span.end);
        if switch < end {
            return Err(another(
                "a discontinuity starts another layer; expand each stretch on its own",
            )
            .at(switch));
        }

        let mut finer = ReducedSystem::at(&reduced.order(1), t)?;
        finer.begin_segment(t, span.end);
        for (&t, state) in outer.times().iter().zip(outer.states()) {
            let unknowns: Point<M::Limit> =
                mapped(&finer.rejoined(t, state.as_slice()), |value| value);
            finer.choose_order(t, &unknowns).map_err(|error| error.at(t))?;
        }
        let (root, size) = (outer.states()[0], start.as_slice().len());
        let rtol =
            (0..size).filter_map(|variable| self.options().tolerances::<f64>(variable, size).ok());
        let rtol = rtol.fold(TOLERANCES[1], |all, one| all.min(one.0)).max(TOLERANCES[0]);
        let expansion = Expansion::<M::Limit>::new(&finer.full.prepared.model, full.side);
        let rate = model
            .reduced()
            .critical_point(t, &root)?
            .eigenvalues()
            .first()
            .map_or(f64::INFINITY, |own| -own.re);
        let layer = layer::layer(
            &finer.manifold,
            expansion.clone(),
            (t, start.as_slice(), root.as_slice()),
            [rate, rtol],
        )?;
        let mut shift = vec![0.0; size];
        layer.iter().for_each(|layer| layer.at(f64::INFINITY, &mut shift));
        let state_at = |elapsed: f64, out: &mut [f64]| match outer.at((t + elapsed).min(end)) {
            Ok(state) => out.copy_from_slice(state.as_slice()),
            Err(_) => out.fill(f64::NAN),
        };
        let correction =
            (end > t).then(|| layer::correction(expansion, &state_at, &shift, [t, end - t, rtol]));
        Ok(Composite { correction: correction.transpose()?, outer, layer })
    }
}

impl<M: Reducible> Composite<M> {
    /// The expansion through first order, at any time of the span.
    ///
    /// # Errors
    /// If `t` lies outside it.
    pub fn at(&self, t: f64) -> Result<M::State, Error> {
        let mut state = self.leading_at(t)?;
        let mut terms = vec![0.0; state.as_slice().len()];
        self.correction.iter().for_each(|correction| correction.at(t, &mut terms));
        for ((value, outer), inner) in
            state.as_mut_slice().iter_mut().zip(terms).zip(self.layer_at(t))
        {
            *value += outer + inner;
        }
        Ok(state)
    }

    /// The leading terms alone: the reduced solution plus the layer of the fast variables. Their
    /// error is of the order of ε.
    ///
    /// # Errors
    /// If `t` lies outside the span.
    pub fn leading_at(&self, t: f64) -> Result<M::State, Error> {
        let mut state = self.outer.at(t)?;
        let size = state.as_slice().len();
        state
            .as_mut_slice()
            .iter_mut()
            .zip(&self.layer_at(t)[size..])
            .for_each(|(value, layer)| *value += layer);
        Ok(state)
    }

    /// The solution of the reduced model, on which the expansion is built.
    pub fn outer(&self) -> &Solution<Reduced<M>> {
        &self.outer
    }

    /// The layer's terms of first order, and then those of leading order.
    fn layer_at(&self, t: f64) -> Vec<f64> {
        let [mut now, mut finally] =
            [(); 2].map(|()| vec![0.0; 2 * self.outer.last().as_slice().len()]);
        if let Some(layer) = &self.layer {
            layer.at(t - self.outer.times()[0], &mut now);
            layer.at(f64::INFINITY, &mut finally);
        }
        now.iter_mut().zip(finally).for_each(|(now, finally)| *now -= finally);
        now
    }
}

impl<M: Reducible> fmt::Debug for Composite<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Composite").field("outer", &self.outer).finish_non_exhaustive()
    }
}

//! The composite expansion: the outer solution plus the initial layer.

use super::expansion::Expansion;
use super::form::Form;
use super::newton::Root;
use super::report::Trouble;
use super::{Reduced, layer};
use crate::base::{Error, ErrorKind, Name, Path};
use crate::method::Method;
use crate::model::State;
use crate::model::compiled::Compiled;
use crate::model::reduced::Reducible;
use crate::model::reduced::auxiliary::Launchers;
use crate::model::reduced::split::Split;
use crate::model::system::{Coordinates, Events};
use crate::solve::{Solution, Solver};
use core::fmt;
use core::ops::Range;
use std::{vec, vec::Vec};

/// The outer solution plus the initial layer, through first order in the epsilons; made by
/// [`Solver::solve_composite`].
#[derive(Clone)]
pub struct Composite<M: Reducible> {
    outer: Solution<Reduced<M>>,
    form: Form,
    /// The slow variables' term of first order, if there are any.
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

        let size = start.as_slice().len();
        let tolerances = (0..size).map(|variable| {
            let (relative, absolute) = self.options().tolerances::<f64>(variable, size)?;
            Ok([relative, absolute * Compiled::<M>::declared_scale(variable).unwrap_or(1.0)])
        });
        let mut form = reduced.form(full.side, &tolerances.collect::<Result<Vec<_>, Error>>()?)?;
        let mut root = form.point(t, outer.states()[0].as_slice());
        form.converge(&mut root, Root::Any)
            .map_err(|block| form.report(Trouble::NoRoot, &root, block))?;
        let (given, slow) = (form.point(t, start.as_slice()), form.layout.slow);
        let layer = layer::layer(&mut form, <M::Split as Split>::Sizes::LAYER, &given, &root)?;
        let mut shift = vec![0.0; slow];
        layer.iter().for_each(|layer| layer.at(f64::INFINITY, &mut shift));
        let state_at =
            |t: f64, out: &mut [f64]| outer.at(t).map(|own| out.copy_from_slice(own.as_slice()));
        let launch = <M::Split as Split>::Sizes::CORRECTION;
        let correction =
            (slow > 0).then(|| layer::correction(&mut form, launch, &state_at, &shift, t..end));
        let composite = Composite { correction: correction.transpose()?, outer, form, layer };
        composite.outer.times().iter().try_for_each(|&t| composite.at(t).map(|_| ()))?;
        Ok(composite)
    }
}

impl<M: Reducible> Composite<M> {
    /// The expansion through first order, at any time of the span.
    ///
    /// # Errors
    /// If `t` lies outside it.
    pub fn at(&self, t: f64) -> Result<M::State, Error> {
        let (mut state, mut form) = (self.outer.at(t)?, self.form.clone());
        let (mut point, slow) = (form.point(t, state.as_slice()), form.layout.slow);
        if let Err(block) = form.converge(&mut point, Root::Any) {
            return Err(form.report(Trouble::NoRoot, &point, block).at(t));
        }
        let mut expansion = Expansion::new(&mut form);
        if let Some(breakdown) = expansion.breakdown(&mut form, &point, 1, 1.0) {
            return Err(breakdown.error(&form, &point, 1).at(t));
        }
        let mut v = vec![0.0; point.v.len()];
        self.correction.iter().for_each(|correction| correction.at(t, &mut v[..slow]));
        form.tangent(&point, 0.0, &mut v);
        let (first, leading) = self.layer_at(t);
        for at in 0..v.len() {
            v[at] += point.v[at] + expansion.v[at][(0, 1)] + first[at] + leading[at];
        }
        form.to_state(&v, state.as_mut_slice());
        Ok(state)
    }

    /// The leading terms alone: the reduced solution plus the layer of the fast variables. Their
    /// error is of the order of ε.
    ///
    /// # Errors
    /// If `t` lies outside the span.
    pub fn leading_at(&self, t: f64) -> Result<M::State, Error> {
        let mut state = self.outer.at(t)?;
        let mut v = self.form.point(t, state.as_slice()).v;
        v.iter_mut().zip(self.layer_at(t).1).for_each(|(v, layer)| *v += layer);
        self.form.to_state(&v, state.as_mut_slice());
        Ok(state)
    }

    /// The solution of the reduced model, on which the expansion is built.
    pub fn outer(&self) -> &Solution<Reduced<M>> {
        &self.outer
    }

    /// The layer's terms of first and of leading order, by coordinate.
    fn layer_at(&self, t: f64) -> (Vec<f64>, Vec<f64>) {
        let (slow, size) = (self.form.layout.slow, self.form.layout.size);
        let [mut now, mut finally] = [(); 2].map(|()| vec![0.0; 2 * size - slow]);
        if let Some(layer) = &self.layer {
            layer.at(t - self.outer.times()[0], &mut now);
            layer.at(f64::INFINITY, &mut finally);
        }
        now.iter_mut().zip(finally).for_each(|(now, finally)| *now -= finally);
        let leading = core::iter::repeat_n(0.0, slow).chain(now.split_off(size)).collect();
        (now, leading)
    }
}

impl<M: Reducible> fmt::Debug for Composite<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Composite").field("outer", &self.outer).finish_non_exhaustive()
    }
}

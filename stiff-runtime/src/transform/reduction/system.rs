//! A reduced model as the driver sees it: `y' = f(t, y, G(t, y))`.

use super::branch::Branch;
use super::closed::Closed;
use super::watch::Watch;
use crate::base::{Error, Name, Path, Step};
use crate::linear::pattern::Pattern;
use crate::model::State;
use crate::model::compiled::Compiled;
use crate::model::equations::EventRule;
use crate::model::reduced::split::{Layout, Split};
use crate::model::reduced::{Reduced, Reducible};
use crate::model::system::{
    Coordinates, Course, Dynamics, Events, Guidance, Mass, Proposal, Run, Schedule, Unknowns,
    Vectorised, Verdict, Watching,
};
use crate::scalar::{Lanes, first_not_finite};
use crate::storage::Array;
use bytemuck::Zeroable;
use std::{boxed::Box, sync::Arc};

/// What `#[nonnegative]` asks of an unknown.
#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    Free,
    Nonnegative,
    /// Its equation may raise it from zero, but not lower it.
    Held,
}

#[derive(Clone)]
pub struct ReducedSystem<E: Reducible<F>, const F: bool> {
    pub reduced: Reduced<E, F>,
    /// For events and known discontinuities, which see the epsilons as they are.
    pub full: Compiled<E>,
    pub closed: Closed<E, E::Split>,
    /// `None` while the closed form serves.
    pub branch: Option<Box<Branch>>,
    pub watch: Watch<<E::Split as Split>::Signals>,
    pub is_lost: bool,
    /// By variable, relative and absolute.
    pub tolerances: Array<<E::Pattern as Pattern>::Unknowns, [f64; 2]>,
    /// The state where the last step began.
    pub earlier: E::State,
    pub bounds: Array<Unknowns<Self>, Bound>,
    /// The time of an event that has just acted, and the system of the step before it.
    pub former: Option<Box<(f64, Self)>>,
}

impl<E: Reducible<F>, const F: bool> ReducedSystem<E, F> {
    pub const LAYOUT: &'static Layout = E::Split::LAYOUT;
    pub const SLOW: usize = Self::LAYOUT.slow;

    /// The system that took the step in which `t` lies.
    fn at_time(&mut self, t: f64) -> &mut Self {
        if !self.former.as_ref().is_some_and(|former| former.0 != t) {
            return self;
        }
        &mut self.former.as_mut().expect("it was just looked at").1
    }

    /// The state, with no regard for `#[nonnegative]`.
    #[inline]
    pub fn state_of(&mut self, t: f64, unknowns: &[f64], state: &mut [f64]) {
        match &mut self.branch {
            Some(branch) => branch.state(t, &unknowns[..Self::SLOW], state),
            None => self.closed.state(&self.reduced.model, t, unknowns, state),
        }
    }

    fn free_rates(&mut self, t: f64, unknowns: &[f64], out: &mut [f64]) {
        let Some(branch) = &mut self.branch else {
            return self.closed.rates(&self.reduced.model, t, unknowns, out);
        };
        let y = &unknowns[..Self::SLOW];
        if !branch.rates(t, y, &mut out[..Self::SLOW]) {
            self.is_lost |= first_not_finite(y).is_none();
            out.fill(f64::NAN);
        }
    }

    #[inline(always)]
    fn held(&self) -> impl Iterator<Item = usize> {
        let count = if Self::HAS_NONNEGATIVE { Self::SLOW } else { 0 };
        (0..count).filter(|&unknown| self.bounds[unknown] == Bound::Held)
    }

    /// Whether the closed form exists and attracts at a state. If so, writes the unknowns.
    fn enters_closed_form(&mut self, t: f64, state: &[f64], unknowns: &mut [f64]) -> bool {
        if !Self::LAYOUT.is_closed || self.reduced.effective_order() > 0 {
            return false;
        }
        let (model, mut attracts) = (&self.reduced.model, true);
        self.closed.unknowns(model, t, state, unknowns);
        self.closed.margins(model, t, unknowns, |_, margin, is_algebraic| {
            attracts &= margin.is_finite() && (margin > 0.0 || (is_algebraic && margin < 0.0));
        });
        self.closed.state(model, t, unknowns, self.earlier.as_mut_slice());
        attracts && first_not_finite(self.earlier.as_slice()).is_none()
    }
}

impl<E: Reducible<F>, const F: bool> Dynamics for ReducedSystem<E, F> {
    type Real = f64;
    type Pattern = <E::Split as Split>::Pattern;
    type Scratch = <E::Split as Split>::Scratch;

    const AUTONOMOUS: bool = E::AUTONOMOUS;
    const IDENTITY_MASS: bool = true;
    const JUMPS: bool = E::JUMPS;
    const HAS_NONNEGATIVE: bool = Compiled::<E>::HAS_NONNEGATIVE;
    const VECTORISED: Vectorised =
        if Self::LAYOUT.is_closed { Vectorised::Sometimes } else { Vectorised::Never };

    fn unknown_name(&self, unknown: usize) -> Name {
        Self::name(self.variable_of(unknown))
    }

    #[inline]
    fn rhs(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        if Self::SLOW == 0 {
            out[0] = 0.0;
        }
        self.free_rates(t, u, out);
        self.held().for_each(|unknown| out[unknown] = 0.0.larger(out[unknown]));
    }

    #[inline(always)]
    fn vectorises(&self) -> bool {
        Self::LAYOUT.is_closed
            && Self::SLOW > 0
            && self.branch.is_none()
            && self.held().next().is_none()
    }

    #[inline(always)]
    fn rhs_lanes<L: Lanes<Real = f64>>(&self, t: L, u: &[L], out: &mut [L], scratch: &mut [L]) {
        E::Split::rates(&self.closed.inputs(&self.reduced.model, t), t, u, out, scratch);
    }

    #[inline]
    fn jacobian(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        match &mut self.branch {
            Some(branch) => branch.jacobian(t, &u[..Self::SLOW], out),
            None => self.closed.slopes(&self.reduced.model, t, u, out),
        }
        self.held().for_each(|row| out[row * Self::SLOW..][..Self::SLOW].fill(0.0));
    }

    #[inline]
    fn time_derivative(&mut self, t: f64, step: f64, u: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        match &mut self.branch {
            Some(branch) => {
                branch.time_derivative(t, step, &u[..Self::SLOW], &mut out[..Self::SLOW])
            }
            None => self.closed.forcing(&self.reduced.model, t, u, out),
        }
        self.held().for_each(|row| out[row] = 0.0);
    }
}

impl<E: Reducible<F>, const F: bool> Coordinates for ReducedSystem<E, F> {
    type Model = Reduced<E, F>;

    const UNKNOWNS_ARE_STATE: bool = false;

    #[inline]
    fn new(reduced: Reduced<E, F>) -> Self {
        let full = Compiled::new(reduced.model.clone());
        let mut bounds = Array::filled(Bound::Free);
        for unknown in (0..Self::SLOW).filter(|_| Self::HAS_NONNEGATIVE) {
            let variable = Self::LAYOUT.variables.get(unknown);
            if full.nonnegative().any(|own| own == variable) && !Self::LAYOUT.is_shifted(unknown) {
                bounds[unknown] = Bound::Nonnegative;
            }
        }
        Self {
            closed: Closed::new(),
            branch: None,
            watch: Watch::new(),
            is_lost: false,
            tolerances: Array::filled([1e-6, 1e-9]),
            earlier: E::State::zeroed(),
            former: None,
            reduced,
            full,
            bounds,
        }
    }

    fn model(&self) -> &Reduced<E, F> {
        &self.reduced
    }

    fn model_mut(&mut self) -> &mut Reduced<E, F> {
        &mut self.reduced
    }

    fn refresh(&mut self, t: f64) -> Result<(), Error> {
        self.reduced.check_order()?;
        self.full.model_mut().clone_from(&self.reduced.model);
        self.closed.refresh(&self.reduced.model, t);
        self.full.refresh(t)
    }

    fn name(variable: usize) -> Name {
        Compiled::<E>::name(variable)
    }

    #[inline]
    fn variable_of(&self, unknown: usize) -> usize {
        Self::LAYOUT.variables.get(unknown)
    }

    #[inline]
    fn declared_scale(variable: usize) -> Option<f64> {
        Compiled::<E>::declared_scale(variable)
    }

    fn enter(&mut self, t: f64, state: &[f64], unknowns: &mut [f64]) -> Result<(), Error> {
        self.former.take_if(|former| former.0 != t);
        (self.branch, self.watch, self.is_lost) = (None, Watch::new(), false);
        for bound in self.bounds.iter_mut().filter(|bound| **bound == Bound::Held) {
            *bound = Bound::Nonnegative;
        }
        // The idle unknown of a model with no slow variable.
        unknowns[0] = 1.0;
        if !self.enters_closed_form(t, state, unknowns) {
            let Reduced { jumps, .. } = self.reduced;
            let form = self.reduced.form(self.full.side, &self.tolerances)?;
            let branch = Branch::enter(form, self.reduced.effective_order(), jumps, t, state)?;
            unknowns[..Self::SLOW].copy_from_slice(&branch.anchor.v[..Self::SLOW]);
            branch.form.to_state(&branch.anchor.v, self.earlier.as_mut_slice());
            self.branch = Some(Box::new(branch));
        }
        self.negative_variable(self.earlier.as_slice())
            .map_or(Ok(()), |own| Err(Self::too_low(own)))
    }

    #[inline]
    fn expand(&mut self, t: f64, unknowns: &[f64], state: &mut [f64]) {
        let system = if E::EVENTS.is_empty() { self } else { self.at_time(t) };
        system.state_of(t, unknowns, state);
        if Self::HAS_NONNEGATIVE {
            system.full.nonnegative().for_each(|index| state[index] = 0.0.larger(state[index]));
        }
    }

    fn settle(reduced: &Reduced<E, F>, t: f64, state: &mut [f64]) -> Result<(), Error> {
        let order = reduced.effective_order();
        if Self::LAYOUT.is_closed && order == 0 {
            let mut closed = Closed::<E, E::Split>::new();
            let mut y = Array::<Unknowns<Self>, f64>::filled(0.0);
            closed.refresh(&reduced.model, t);
            closed.unknowns(&reduced.model, t, state, &mut y);
            closed.state(&reduced.model, t, &y, state);
        } else {
            let branch = Branch::rejoin(reduced.form(t, &[])?, order, reduced.jumps, t, state);
            branch.map_err(|error| error.at(t))?.found_state(state);
        }
        Compiled::settle(&reduced.model, t, state)
    }
}

impl<E: Reducible<F>, const F: bool> Events for ReducedSystem<E, F> {
    type Count = E::Events;

    const EVENTS: &'static [EventRule] = E::EVENTS;
    const HAS_SWITCHES: bool = Compiled::<E>::HAS_SWITCHES;

    fn nonnegative(&self) -> impl Iterator<Item = usize> {
        let count = if Self::HAS_NONNEGATIVE { Self::SLOW } else { 0 };
        (0..count).filter(|&unknown| self.bounds[unknown] != Bound::Free)
    }

    fn clip(&mut self, t: f64, u: &mut [f64], _: &Mass<Self>) -> bool {
        if self.nonnegative().all(|unknown| u[unknown] > 0.0 && self.bounds[unknown] != Bound::Held)
        {
            return false;
        }
        self.nonnegative().for_each(|unknown| u[unknown] = u[unknown].larger(0.0));
        let mut rates = Array::<Unknowns<Self>, f64>::filled(0.0);
        self.free_rates(t, u, &mut rates);
        let mut begins_to_hold = false;
        for (unknown, bound) in
            self.bounds.iter_mut().enumerate().filter(|own| *own.1 != Bound::Free)
        {
            let is_held = u[unknown] == 0.0 && rates[unknown] < 0.0;
            begins_to_hold |= is_held && *bound != Bound::Held;
            *bound = if is_held { Bound::Held } else { Bound::Nonnegative };
        }
        begins_to_hold
    }

    fn begin_segment(&mut self, t: f64, limit: f64) -> f64 {
        let end = self.full.begin_segment(t, limit);
        self.closed.refresh(&self.reduced.model, self.full.side);
        end
    }

    fn crossings(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        let mut state = E::State::zeroed();
        self.state_of(t, u, state.as_mut_slice());
        self.full.crossings(t, state.as_slice(), out);
    }

    fn schedule(&self, event: usize) -> Option<Schedule> {
        self.full.schedule(event)
    }

    fn act(&mut self, event: usize, t: f64, state: &mut [f64]) -> Result<(), Error> {
        if self.former.is_none() {
            self.former = Some(Box::new((t, self.clone())));
        }
        self.full.act(event, t, state)?;
        self.reduced.model.clone_from(self.full.model());
        Ok(())
    }
}

impl<E: Reducible<F>, const F: bool> Watching for ReducedSystem<E, F> {
    type Sizes = ();
}

impl<E: Reducible<F>, const F: bool> Guidance for ReducedSystem<E, F> {
    const IS_GUIDED: bool = true;

    #[inline]
    fn tolerate(&mut self, variable: usize, tolerances: [f64; 2]) {
        self.tolerances[variable] = tolerances;
    }

    #[inline]
    fn steer(&mut self, run: &mut Run<Self>, proposal: Proposal) -> Result<Course, Error> {
        super::guide::steer(self, run, proposal)
    }

    #[inline]
    fn review(
        &mut self,
        run: &mut Run<Self>,
        step: &Step,
        interpolate: impl FnMut(f64, &mut [f64]),
    ) -> Verdict {
        super::guide::review(self, run, step, interpolate)
    }

    #[inline]
    fn is_lost(&self) -> bool {
        self.is_lost
    }

    #[inline]
    fn within_own_step(&mut self, t: f64, unknowns: &mut [f64]) -> bool {
        let Some(branch) = &self.at_time(t).branch else { return false };
        let Some(leap) = &branch.leap else { return false };
        let mut state = E::State::zeroed();
        leap.path.at(t, state.as_mut_slice());
        unknowns[0] = 1.0;
        branch.form.to_coordinates(state.as_slice(), &mut unknowns[..Self::SLOW]);
        true
    }

    #[inline]
    fn own_path(&self) -> Option<Arc<Path>> {
        Some(self.branch.as_ref()?.leap.as_ref()?.path.clone())
    }
}

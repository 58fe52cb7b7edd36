//! A reduced model as the driver sees it: the compiled [`Limit`], with a guide that keeps it on its branch.

use super::guide::{Flaw, Guide};
use super::landing::typical_size;
use super::manifold::{Manifold, Point, Values, call, mapped, store, widened};
use super::orders::HIGHEST_ORDER;
use super::report::Trouble;
use super::singular::{self, FIRST_ACTION, TRIGGERS};
use crate::base::{Error, ErrorKind, Name, Step};
use crate::linear::{entries, row_of};
use crate::model::compiled::Compiled;
use crate::model::equations::{EventRule, Target};
use crate::model::reduced::hidden::{Hidden, Tolerance};
use crate::model::reduced::limit::{Limit, Variables};
use crate::model::reduced::{Reduced, Reduces};
use crate::model::system::{
    Coordinates, Course, Dynamics, Events, Guidance, Mass, Proposal, Run, Schedule, Trajectory,
    Unknowns, Vectorised, Watching,
};
use crate::model::watches::Watches;
use crate::scalar::interval::Interval;
use crate::scalar::rounded::Rounded;
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::storage::Array;

/// Where no solver gives any.
const OWN_TOLERANCE: Tolerance = Tolerance { relative: 1e-9, absolute: 1e-12, of_peak: 0.0 };
/// Up to this many unknowns, what is added to the rates enters the Jacobian, by differences. It is small.
const MOST_DIFFERENCED: usize = 64;

#[derive(Clone)]
pub struct ReducedSystem<E: Reduces<F>, const F: bool> {
    pub reduced: Reduced<E, F>,
    /// For events, which see the epsilons as they are.
    pub full: Compiled<<E::Limit as Limit>::Full>,
    pub manifold: Manifold<E::Limit>,
    pub guide: Guide<E::Limit>,
    pub tolerances: Values<E::Limit, Tolerance>,
    hidden: Hidden<E::Limit, E::Real>,
    pub boxes: Point<E::Limit, Interval<E::Real>>,
    /// That asked for; zero if every epsilon is, since all further terms then vanish.
    pub order: usize,
    /// Whether the series is set aside on the way to a fold.
    pub is_coarse: bool,
    #[cfg(feature = "std")]
    pub expansion: Option<std::boxed::Box<super::expansion::Expansion<E::Limit>>>,
    /// Whether the open unknowns have rates, and not constraints.
    pub is_differentiated: bool,
    /// Whether the Jacobian has had entries where the limit writes none.
    was_amended: bool,
    /// The time of an event that has just changed a parameter, and the side and model of the step before it.
    pub former: Option<(f64, f64, Reduced<E, F>)>,
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// The system at a time, with its parameters checked.
    pub fn at(reduced: &Reduced<E, F>, t: f64) -> Result<Self, Error> {
        let mut system = Self::new(reduced.clone());
        system.refresh(t).map(|()| system)
    }

    /// The system of the last step, if `t` lies within it and an event has changed a parameter since.
    #[inline(always)]
    fn former_at(&self, t: f64) -> Option<Self> {
        let (_, side, reduced) =
            self.former.as_ref().filter(|former| !E::EVENTS.is_empty() && former.0 != t)?;
        Self::at(reduced, *side).ok()
    }

    /// `y'`; the other entries are not rates.
    #[inline]
    pub fn slow_rates(&mut self, t: f64, u: &[f64]) -> Point<L> {
        let (point, mut rates): (Point<L, E::Real>, _) =
            (mapped(u, Real::of), Point::<L, _>::filled(E::Real::ZERO));
        let limit = &mut self.manifold.limit;
        limit.rhs(t, &point, &mut rates);
        let mut rates: Point<L> = widened(&rates);
        if self.active_order() > 0 {
            let terms = self.rate_terms(t, u);
            (0..L::LAYOUT.slow)
                .filter(|&i| !self.manifold.limit.holds(i))
                .for_each(|i| rates[i] += terms[i]);
        }
        rates
    }

    /// Whether the rates are other than those of the limit.
    #[inline(always)]
    fn is_amended(&self) -> bool {
        self.active_order() > 0 || Manifold::<L>::OPEN > 0 && self.is_differentiated
    }

    /// What the limit's Jacobian does not cover: the terms of the slow rates, and differentiated constraints.
    fn amendments(&mut self, t: f64, u: &[f64]) -> Point<L> {
        let mut terms = self.rate_terms(t, u);
        if self.is_differentiated {
            terms[L::LAYOUT.open.clone()]
                .copy_from_slice(&self.velocity(t, u)[L::LAYOUT.open.clone()]);
        }
        terms
    }

    #[inline(never)]
    fn amend_jacobian(&mut self, t: f64, mut u: Point<L>, out: &mut [E::Real]) {
        let (here, is_differentiated) = (self.amendments(t, &u), self.is_differentiated);
        for (_, _, slot) in entries::<L::Pattern>()
            .filter(|own| is_differentiated && L::LAYOUT.open.contains(&own.0))
        {
            out[slot] = E::Real::ZERO;
        }
        for column in (0..u.len()).filter(|_| here.len() <= MOST_DIFFERENCED) {
            let value = u[column];
            u[column] += libm::sqrt(E::Real::EPSILON)
                * (value.abs() + typical_size::<E>(self.variable_of(column)));
            let (there, width) =
                (self.amendments(t, &u), core::mem::replace(&mut u[column], value) - value);
            for (row, _, slot) in entries::<L::Pattern>().filter(|own| own.1 == column) {
                out[slot] = out[slot] + Real::of((there[row] - here[row]) / width);
            }
        }
    }

    /// The state, with no regard for `#[nonnegative]`.
    #[inline]
    pub fn state_of(&mut self, t: f64, unknowns: &[E::Real], state: &mut [E::Real]) {
        let limit = &mut self.manifold.limit;
        L::state(
            &limit.prepared.inputs(E::Real::ZERO),
            limit.inside(Real::of(t)),
            unknowns,
            state,
            &mut limit.scratch,
        );
        if self.active_order() > 0 {
            let terms = self.state_terms(t, &widened::<Unknowns<Self>, _>(unknowns));
            state
                .iter_mut()
                .zip(&*terms)
                .for_each(|(value, &term)| *value = *value + Real::of(term));
        }
    }

    /// The unknowns of a state that lies near a branch.
    pub fn rejoined(&mut self, t: f64, state: &[E::Real]) -> Point<L> {
        let mut u = self.manifold.unknowns(&widened::<Variables<L>, _>(state));
        self.manifold.polish(t, &mut u);
        u
    }

    /// See [`singular::limits`].
    pub fn limits(
        &mut self,
        t: f64,
        u: &[f64],
        owner: usize,
        each: &mut dyn FnMut(usize, f64, bool),
    ) {
        singular::limits::<L>(
            &self.full,
            (t, &self.manifold.state(t, u)),
            self.active_order(),
            owner,
            each,
        );
    }

    /// Refuses parameters for which the rows of `M` cannot be combined as the macro planned.
    #[inline]
    fn check_coefficients(&self) -> Result<(), Error> {
        let (ones, mut rows) = (Values::<L>::filled(1.0), Values::<L>::filled(0.0));
        call!(self.manifold, combine, 0.0, &ones, &mut rows);
        let Some(variable) =
            first_not_finite(&rows).or(first_not_finite(&self.manifold.coordinates(&ones)))
        else {
            return Ok(());
        };
        Err(Error::new(
            ErrorKind::SingularMatrix,
            "the reduced model cannot be solved for the derivative of {name}, whose coefficient is zero for \
             these parameters; declare it algebraic, or solve the full model",
        )
        .about(Self::name(variable)))
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Dynamics
    for ReducedSystem<E, F>
{
    type Real = E::Real;
    type Pattern = L::Pattern;
    type Scratch = L::Scratch;

    const AUTONOMOUS: bool = L::AUTONOMOUS;
    const IDENTITY_MASS: bool = L::IDENTITY_MASS;
    const JUMPS: bool = L::JUMPS || E::JUMPS;
    const HAS_NONNEGATIVE: bool = Compiled::<L>::HAS_NONNEGATIVE;
    const IS_WATCHED: bool = Compiled::<L>::IS_WATCHED;
    const IS_LOOKED_INTO: bool = true;
    const VECTORISED: Vectorised = Vectorised::Sometimes;

    fn set_portable(&mut self, is_portable: bool) {
        self.full.set_portable(is_portable);
        self.manifold.limit.set_portable(is_portable);
    }

    fn unknown_name(&self, unknown: usize) -> Name {
        Self::name(self.variable_of(unknown))
    }

    #[inline]
    fn rhs(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.rhs(t, u, out);
        if self.is_amended() {
            let u: Point<L> = widened(u);
            let (rates, end) = if self.is_differentiated {
                (self.velocity(t, &u), u.len())
            } else {
                (self.slow_rates(t, &u), L::LAYOUT.slow)
            };
            store(&rates[..end], out);
        }
    }

    #[inline(always)]
    fn vectorises(&self) -> bool {
        !self.is_amended()
    }

    #[inline(always)]
    fn rhs_lanes<V: Lanes<Real = E::Real>>(&self, t: V, u: &[V], out: &mut [V], scratch: &mut [V]) {
        self.manifold.limit.rhs_lanes(t, u, out, scratch);
    }

    #[inline]
    fn jacobian(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        if self.was_amended {
            out.fill(E::Real::ZERO);
        }
        self.manifold.limit.jacobian(t, u, out);
        // On an invariant branch `g` is zero, so any slope serves; its own is zero where another crosses.
        for level in L::LAYOUT.levels().filter(|level| self.manifold.is_delayed(level.signal)) {
            out[row_of::<L::Pattern>(level.unknown).pivot] = Real::of(-1.0);
        }
        if self.is_amended() {
            self.was_amended = true;
            self.amend_jacobian(t, widened(u), out);
        }
    }

    fn rounding(
        &self,
        t: f64,
        u: &[E::Real],
        out: &mut [E::Real],
        scratch: [&mut [Rounded]; 3],
    ) -> bool {
        !self.is_differentiated && self.manifold.limit.rounding(t, u, out, scratch)
    }

    fn has_pole_between(&mut self, t: f64, points: [&[E::Real]; 2]) -> bool {
        self.manifold.limit.has_pole_between(t, points)
    }

    #[inline]
    fn time_derivative(&mut self, t: f64, step: f64, u: &[E::Real], out: &mut [E::Real]) {
        out.fill(E::Real::ZERO);
        self.manifold.limit.time_derivative(t, step, u, out);
        let (later, u): (_, Point<L>) =
            (t + 100.0 * libm::sqrt(E::Real::EPSILON) * step, widened(u));
        if self.is_amended() && later != t {
            let (here, there) = (self.amendments(t, &u), self.amendments(later, &u));
            for (row, out) in out.iter_mut().enumerate() {
                let own = if self.is_differentiated && L::LAYOUT.open.contains(&row) {
                    0.0
                } else {
                    out.get()
                };
                *out = Real::of(own + (there[row] - here[row]) / (later - t));
            }
        }
    }

    #[inline]
    fn mass(&mut self, _: f64, _: &[E::Real], out: &mut [E::Real]) -> Result<(), Error> {
        for unknown in 0..L::LAYOUT.variables.len() {
            let has_rate = self.is_differentiated || !L::LAYOUT.open.contains(&unknown);
            out[row_of::<L::Pattern>(unknown).pivot] = Real::of(f64::from(has_rate));
        }
        Ok(())
    }

    #[inline(always)]
    fn mass_times<V: Lanes<Real = E::Real>>(
        &self,
        _: &[E::Real],
        x: &[V],
        out: &mut [V],
        _: &mut [V],
    ) {
        out.copy_from_slice(x);
        if !self.is_differentiated {
            out[L::LAYOUT.open.clone()].fill(x[0].number(0.0));
        }
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Coordinates
    for ReducedSystem<E, F>
{
    type Model = Reduced<E, F>;

    const UNKNOWNS_ARE_STATE: bool = false;
    const FINDS_SCALES: bool = true;

    #[inline(always)]
    fn new(reduced: Reduced<E, F>) -> Self {
        Self {
            full: Compiled::new(L::of(reduced.model.clone()).full().clone()),
            manifold: Manifold::new(reduced.model.clone()),
            guide: Guide::new(),
            tolerances: Array::filled(OWN_TOLERANCE),
            hidden: Hidden::new(E::Real::ZERO),
            boxes: Array::filled(Interval::point(E::Real::ZERO)),
            order: 0,
            is_coarse: false,
            #[cfg(feature = "std")]
            expansion: None,
            is_differentiated: false,
            was_amended: false,
            former: None,
            reduced,
        }
    }

    fn model(&self) -> &Reduced<E, F> {
        &self.reduced
    }

    fn model_mut(&mut self) -> &mut Reduced<E, F> {
        &mut self.reduced
    }

    #[inline]
    fn refresh(&mut self, t: f64) -> Result<(), Error> {
        let (Reduced { model, order, neutral, .. }, highest) =
            (&self.reduced, if cfg!(feature = "std") { HIGHEST_ORDER } else { 0 });
        if *order > highest {
            return Err(Error::invalid(
                "the order of the reduced model is {}; it can be at most {}",
            )
            .with([*order as f64, highest as f64]));
        }
        (*self.manifold.limit.model_mut(), self.manifold.allows_neutral) =
            (L::of(model.clone()), *neutral);
        self.full.model_mut().clone_from(self.manifold.limit.model().full());
        self.full.refresh(t).and_then(|()| self.manifold.limit.refresh(t))?;
        let has_terms = L::LAYOUT
            .vanishing
            .iter()
            .any(|&index| self.full.prepared.parameters[index].get() != 0.0);
        self.order = if has_terms { *order } else { 0 };
        #[cfg(feature = "std")]
        self.expansion.take();
        self.check_coefficients()
    }

    fn name(variable: usize) -> Name {
        Compiled::<E>::name(variable)
    }

    #[inline]
    fn variable_of(&self, unknown: usize) -> usize {
        L::LAYOUT.variables.get(unknown)
    }

    #[inline]
    fn declared_scale(variable: usize) -> Option<f64> {
        Compiled::<E>::declared_scale(variable)
    }

    #[inline]
    fn has_declared_scale(unknown: usize) -> bool {
        Compiled::<L>::has_declared_scale(unknown)
    }

    fn array_of(unknown: usize) -> core::ops::Range<usize> {
        Compiled::<L>::array_of(unknown)
    }

    #[inline]
    fn enter(&mut self, t: f64, state: &[E::Real], unknowns: &mut [E::Real]) -> Result<(), Error> {
        self.former.take_if(|former| former.0 != t);
        self.manifold.limit.release_holds();
        self.project(t, state, unknowns)?;
        if const { Self::HAS_ORDERS && L::LAYOUT.feels_layer } && self.active_order() > 0 {
            self.shift_start(t, state, unknowns)?;
        }
        match if L::LAYOUT.bounded.is_empty() { None } else { self.excess(t, unknowns) } {
            Some(Flaw::Negative(variable)) => {
                Err(Trouble::Negative.error(Self::name(variable), 0.0))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn expand(&mut self, t: f64, unknowns: &[E::Real], state: &mut [E::Real]) {
        match self.former_at(t) {
            Some(mut former) => former.state_of(t, unknowns, state),
            None => self.state_of(t, unknowns, state),
        }
        self.full.nonnegative().for_each(|index| state[index] = E::Real::ZERO.larger(state[index]));
    }

    fn settle_path(reduced: &Reduced<E, F>, t: f64, state: &mut [E::Real]) -> Result<(), Error> {
        let mut system = Self::at(reduced, t)?;
        let u = system.manifold.unknowns(&widened::<Variables<L>, _>(state));
        if system.manifold.is_well_conditioned(t, &u) {
            Self::settle(reduced, t, state)
        } else {
            Ok(())
        }
    }

    fn settle(reduced: &Reduced<E, F>, t: f64, state: &mut [E::Real]) -> Result<(), Error> {
        let mut system = Self::at(reduced, t)?;
        let unknowns: Point<L, E::Real> = mapped(&system.rejoined(t, state), Real::of);
        // The run has judged the series; here it only matters whether it was set aside.
        system.choose_order(t, &unknowns).ok();
        system.expand(t, &unknowns, state);
        Ok(())
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Events
    for ReducedSystem<E, F>
{
    type Count = E::Events;

    const EVENTS: &'static [EventRule] = E::EVENTS;
    const HAS_SWITCHES: bool = Compiled::<L>::HAS_SWITCHES;

    fn nonnegative(&self) -> impl Iterator<Item = usize> {
        self.manifold.limit.nonnegative()
    }

    fn clip(&mut self, t: f64, u: &mut [E::Real], mass: &Mass<Self>) -> bool {
        self.manifold.limit.clip(t, u, mass)
    }

    fn begin_segment(&mut self, t: f64, limit: f64) -> f64 {
        #[cfg(feature = "std")]
        self.expansion.take();
        let end = self.manifold.limit.begin_segment(t, limit);
        self.full.take_side(self.manifold.limit.side);
        end
    }

    fn crossings(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let mut state = Values::<L, _>::filled(E::Real::ZERO);
        self.state_of(t, u, &mut state);
        self.full.crossings(t, &state, out);
        if const { !L::LAYOUT.singular.is_empty() } && L::LAYOUT.singular(TRIGGERS).next().is_some()
        {
            let u = self.rejoined(t, &state);
            self.limits(t, &u, TRIGGERS, &mut |event, value, _| out[event] = Real::of(value));
        }
    }

    fn schedule(&self, event: usize) -> Option<Schedule> {
        self.full.schedule(event)
    }

    fn act(&mut self, event: usize, t: f64, state: &mut [E::Real]) -> Result<(), Error> {
        let (rule, mut values) = (&E::EVENTS[event], self.full.action(event, t, state));
        if const { !L::LAYOUT.singular.is_empty() }
            && L::LAYOUT.singular(FIRST_ACTION + event).next().is_some()
        {
            let (u, mut is_kick) = (self.rejoined(t, state), false);
            self.limits(t, &u, FIRST_ACTION + event, &mut |place, value, grows| {
                values[place] = Real::of(value);
                is_kick |= grows && matches!(rule.targets[place], Target::Variable(_));
            });
            if is_kick {
                return Err(Error::new(
                    ErrorKind::Unsuitable,
                    "the action of the event {name} grows as 1/epsilon, and what its layer does to the slow \
                     variables has no limit here; assign that change to them, or solve the full model",
                )
                .about(Name::plain(rule.name)));
            }
        }
        if self.former.is_none()
            && rule.targets.iter().any(|target| matches!(target, Target::Parameter(_)))
        {
            self.former = Some((t, self.manifold.limit.side, self.reduced.clone()));
        }
        self.full.assign(event, &values, state)?;
        self.reduced.model.clone_from(L::written(self.full.model()));
        Ok(())
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Watching
    for ReducedSystem<E, F>
{
    type Sizes = L::WatchSizes;

    const WATCHES: &'static Watches = L::WATCHES;

    #[inline(always)]
    fn references(&mut self) -> &mut [E::Real] {
        self.manifold.limit.references()
    }

    fn rhs_as_written(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.rhs(t, u, out);
    }

    fn knots(&self, table: usize) -> &[(f64, f64)] {
        self.full.knots(table)
    }

    #[inline(always)]
    fn constant(&self, index: usize) -> f64 {
        self.manifold.limit.constant(index)
    }

    #[inline(always)]
    fn watch(&mut self, references: &[E::Real], t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.watch(references, t, u, out);
    }

    #[inline(always)]
    fn watch_as_written(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.watch_as_written(t, u, out);
    }

    #[inline(always)]
    fn bound(
        &self,
        references: &[E::Real],
        t: Interval<E::Real>,
        u: &[Interval<E::Real>],
        out: &mut [Interval<E::Real>],
        scratch: &mut [Interval<E::Real>],
    ) {
        self.manifold.limit.bound(references, t, u, out, scratch);
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Guidance
    for ReducedSystem<E, F>
{
    const IS_GUIDED: bool = true;

    #[inline]
    fn tolerate(&mut self, variable: usize, tolerance: Tolerance) {
        self.tolerances[variable] = tolerance;
    }

    fn forget(&mut self) {
        self.manifold.sides.fill(0.0);
        self.hidden.forget(true);
        self.guide = Guide::new();
    }

    #[inline]
    fn largest_atol(&self, unknown: usize) -> f64 {
        let Some(open) =
            L::LAYOUT.open.clone().position(|own| own == unknown).filter(|_| L::LAYOUT.can_fold)
        else {
            return f64::INFINITY;
        };
        let (variable, typical) = (self.variable_of(unknown), self.manifold.typical[open]);
        if typical < typical_size::<E>(variable) {
            self.tolerances[variable].relative * typical
        } else {
            f64::INFINITY
        }
    }

    fn differentiate_constraints(&mut self) -> bool {
        Manifold::<L>::OPEN > 0 && !core::mem::replace(&mut self.is_differentiated, true)
    }

    #[inline(always)]
    fn magnification(&mut self, t: f64, end_and_error: [&[E::Real]; 2], norm: f64) -> f64 {
        if const { !L::LAYOUT.hides_variables } {
            return 1.0;
        }
        let (limit, tolerances) = (&self.manifold.limit, &self.tolerances);
        let (inputs, t) = (limit.prepared.inputs(E::Real::ZERO), limit.inside(Real::of(t)));
        self.hidden
            .magnification(&inputs, t, end_and_error, Real::of(norm), |variable| {
                tolerances[variable]
            })
            .get()
    }

    #[inline(always)]
    fn steer(&mut self, run: Run<Self>, proposal: Proposal) -> Result<Course, Error> {
        self.choose_course(run, proposal)
    }

    #[inline(always)]
    fn review(
        &mut self,
        run: Run<Self>,
        step: &Step,
        path: impl Trajectory<E::Real>,
    ) -> Option<f64> {
        self.judge(run, step, path)
    }

    fn recover(&mut self, run: Run<Self>, error: Error) -> Result<(), Error> {
        self.find_way_on(run, error)
    }

    fn follow_switch(&mut self, run: Run<Self>) -> Result<(), Error> {
        self.find_branch_again(run)
    }

    #[inline(always)]
    fn took_own_step(&self) -> bool {
        L::LAYOUT.can_fold && self.guide.has_leapt
    }

    fn within_own_step(&mut self, fraction: f64, unknowns: &mut [E::Real]) {
        self.within_leap(fraction, unknowns);
    }

    #[cfg(feature = "std")]
    fn own_path(&mut self) -> Option<crate::base::Path> {
        let leap = self.took_own_step().then(|| self.guide.leap.clone())?;
        let (mut point, mut state) =
            (Point::<L>::filled(0.0), Values::<L, _>::filled(E::Real::ZERO));
        let mut path = crate::base::Path::new(state.len(), leap.time.rounded);
        path.push(&mut |fraction, out| {
            let lapse = leap.at(fraction * leap.reach, &mut point);
            self.expand(
                leap.time.rounded + lapse,
                &mapped::<Unknowns<Self>, _, _>(&point, Real::of),
                &mut state,
            );
            out.iter_mut().zip(&*state).for_each(|(out, value)| *out = value.get());
            lapse.abs()
        });
        Some(path.ending_at(leap.time.plus(leap.duration).rounded))
    }

    fn rejoin(&mut self, t: f64, unknowns: &mut [E::Real]) {
        match self.former_at(t) {
            _ if self.took_own_step() => {}
            Some(mut former) => former.manifold.polish(t, unknowns),
            None => self.manifold.polish(t, unknowns),
        }
    }
}

//! The system behind a model that the macro wrote.
#![allow(missing_docs, reason = "hidden from users")]

pub mod evaluation;
mod events;
mod invariants;
mod switches;
mod watching;

use super::equations::{Equations, Variable};
use super::lowered::{Hidden, Lowered};
use super::prepared::Prepared;
use super::system::{Coordinates, Dynamics, Events, Guidance, Metric, Vectorised};
use crate::base::{Error, ErrorKind, Name};
use crate::linear::pattern::Pattern;
use crate::linear::{entries, sums, variable_in};
use crate::scalar::rounded::Rounded;
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::storage::Array;

type Unknowns<E> = <<E as Equations>::Pattern as Pattern>::Unknowns;

const ALL_TIME: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone)]
pub struct Compiled<E: Equations> {
    pub prepared: Prepared<E>,
    pub scratch: Array<E::Scratch, E::Real>,
    /// For each equation, the sign of its one mass if it holds a variable at zero; else zero.
    pub holds: Array<Unknowns<E>, i8>,
    is_holding: bool,
    /// What the events that have taken a snapshot will assign.
    pub held: Array<E::Held, E::Real>,
    /// For [`Lowered::hidden_tolerances`].
    arguments: Array<<E::Lowered as Lowered>::Doubled, E::Real>,
    /// The time at which known discontinuities are decided.
    pub side: f64,
    /// See [`switches::Segment::window`].
    window: [f64; 2],
}

/// Calls one of the generated functions on plain floats.
macro_rules! evaluate {
    ($system:expr, $function:ident, $($argument:expr),*) => {
        E::$function(&$system.prepared.inputs(E::Real::ZERO), $($argument,)* &mut $system.scratch)
    };
}

use evaluate;

impl<E: Equations> Compiled<E> {
    /// The system with its constants computed for time `t`, and no check of its parameters.
    pub fn at(model: &E, t: f64) -> Self {
        let mut system = Self::new(model.clone());
        system.take_side(t);
        system
    }

    /// Reads the parameters, and decides the known discontinuities at `side`.
    pub fn take_side(&mut self, side: f64) {
        (self.side, self.window) = (side, ALL_TIME);
        self.prepared.model.read_parameters(&mut self.prepared.parameters);
        self.prepared.take_side(side, &mut self.scratch);
    }

    /// The time at which to evaluate for `t`.
    #[cfg_attr(optimised, inline(always))]
    pub fn inside<L: Lanes>(&self, t: L) -> L {
        let [low, high] = self.window;
        if Self::HAS_SWITCHES { t.larger(t.number(low)).smaller(t.number(high)) } else { t }
    }

    pub fn parameter_name(index: usize) -> Name {
        Name::among(E::PARAMETERS.iter().map(|parameter| parameter.field), index)
    }

    /// The flat indices of the epsilons that are zero.
    pub fn zero_epsilons(&self) -> impl Iterator<Item = usize> {
        let fields = E::PARAMETERS.iter().filter(|own| own.is_epsilon).map(|own| own.field);
        let indices =
            fields.flat_map(|own| own.offset..own.offset + own.shape.iter().product::<usize>());
        indices.filter(|&index| self.prepared.parameters[index] == E::Real::ZERO)
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_hidden(unknown: usize) -> bool {
        (const { !Self::HIDDEN.parents.is_empty() }) && unknown >= Self::DECLARED
    }

    #[cfg(feature = "std")]
    pub fn is_holding(&self) -> bool {
        self.is_holding
    }

    pub fn holds(&self, equation: usize) -> bool {
        Self::HAS_NONNEGATIVE && self.holds[equation] != 0
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn release_holds(&mut self) {
        self.holds.fill(0);
        self.is_holding = false;
    }

    /// Where a variable is held at zero, its equation may raise it but not lower it.
    #[cfg_attr(optimised, inline(always))]
    fn limit_held<L: Lanes<Real = E::Real>>(&self, out: &mut [L]) {
        if Self::HAS_NONNEGATIVE && self.is_holding {
            for (rate, &sign) in out.iter_mut().zip(&*self.holds) {
                let zero = rate.number(0.0);
                *rate = L::select((*rate * rate.number(sign.into())).less(zero), zero, *rate);
            }
        }
    }
}

/// `Iterator::any` over the declared variables, in a constant.
macro_rules! any_variable {
    ($declared:ident => $test:expr) => {{
        let mut rest = E::VARIABLES;
        while let [$declared, others @ ..] = rest
            && !$test
        {
            rest = others;
        }
        !rest.is_empty()
    }};
}

fn declaration_of<E: Equations>(variable: usize) -> &'static Variable {
    &E::VARIABLES[E::VARIABLES.partition_point(|declared| declared.field.offset <= variable) - 1]
}

fn nonnegative<E: Equations>() -> impl Iterator<Item = usize> {
    let declared = if Compiled::<E>::HAS_NONNEGATIVE { E::VARIABLES } else { &[] };
    declared.iter().filter(|variable| variable.nonnegative).flat_map(|variable| {
        let field = variable.field;
        field.offset..field.offset + field.shape.iter().product::<usize>()
    })
}

impl<E: Equations> Dynamics for Compiled<E> {
    type Real = E::Real;
    type Pattern = E::Pattern;
    type Scratch = E::Scratch;

    const AUTONOMOUS: bool = E::AUTONOMOUS;
    const IDENTITY_MASS: bool = E::IDENTITY_MASS;
    const JUMPS: bool = E::JUMPS;
    const HAS_NONNEGATIVE: bool = any_variable!(declared => declared.nonnegative);
    const IS_WATCHED: bool = E::WATCHES.any();
    const VECTORISED: Vectorised = Vectorised::Always;
    const HIDDEN: &'static Hidden = E::Lowered::HIDDEN;

    fn set_portable(&mut self, is_portable: bool) {
        self.prepared.is_portable = is_portable;
    }

    fn unknown_name(&self, unknown: usize) -> Name {
        Self::name(self.variable_of(unknown))
    }

    #[inline(never)]
    fn rhs(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let t = self.inside(E::Real::of(t));
        evaluate!(self, write_rhs, t, u, out);
        self.limit_held(out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn rhs_lanes<L: Lanes<Real = E::Real>>(&self, t: L, u: &[L], out: &mut [L], scratch: &mut [L]) {
        E::write_rhs(&self.prepared.inputs(t), self.inside(t), u, out, scratch);
        self.limit_held(out);
    }

    #[inline]
    fn jacobian(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let t = self.inside(E::Real::of(t));
        evaluate!(self, write_jacobian, t, u, out);
        if Self::HAS_NONNEGATIVE && self.is_holding {
            let in_rows = entries::<E::Pattern>().map(|(equation, _, slot)| (equation, slot));
            for (equation, slot) in in_rows.chain(sums::users::<E::Pattern>()) {
                if self.holds(equation) {
                    out[slot] = E::Real::ZERO;
                }
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn rounding(
        &self,
        t: f64,
        u: &[E::Real],
        out: &mut [E::Real],
        [point, values, scratch]: [&mut [Rounded]; 3],
    ) -> bool {
        let rounded = |value: E::Real| Rounded::new(value.get(), 0.0);
        point.iter_mut().zip(u).for_each(|(point, &value)| *point = rounded(value));
        E::write_rhs(&self.prepared, rounded(self.inside(Real::of(t))), point, values, scratch);
        out.iter_mut().zip(&*values).for_each(|(out, value)| *out = Real::of(value.error));
        true
    }

    fn has_pole_between(&mut self, t: f64, points: [&[E::Real]; 2]) -> bool {
        (const { E::WATCHES.poles > 0 }) && watching::has_pole_between(self, t, points)
    }

    #[inline]
    fn time_derivative(&mut self, t: f64, _: f64, u: &[E::Real], out: &mut [E::Real]) {
        evaluate!(self, time_derivative, E::Real::of(t), u, out);
        if Self::HAS_NONNEGATIVE && self.is_holding {
            (0..out.len()).filter(|&row| self.holds(row)).for_each(|row| out[row] = E::Real::ZERO);
        }
    }

    #[inline]
    fn mass(&mut self, _: f64, _: &[E::Real], out: &mut [E::Real]) -> Result<(), Error> {
        evaluate!(self, mass, out);
        if !E::IDENTITY_MASS
            && let Some(slot) = first_not_finite(out)
        {
            return Err(Error::new(
                ErrorKind::NotFinite,
                "the coefficient of the derivative of {name} is {}; check the parameters in it",
            )
            .about(self.unknown_name(variable_in::<E::Pattern>(slot)))
            .with([out[slot].get()]));
        }
        Ok(())
    }

    #[cfg_attr(optimised, inline(always))]
    fn mass_times<L: Lanes<Real = E::Real>>(
        &self,
        _: &[E::Real],
        x: &[L],
        out: &mut [L],
        scratch: &mut [L],
    ) {
        E::mass_times(&self.prepared.inputs(x[0]), x, out, scratch);
    }

    #[cfg_attr(optimised, inline(always))]
    fn weigh_hidden(&mut self, clock: [f64; 2], values: [&[E::Real]; 2], absolute: &mut [E::Real]) {
        self.write_hidden_tolerances(clock, values, absolute);
    }

    #[cfg_attr(optimised, inline(always))]
    fn least_change(
        &mut self,
        t: f64,
        u: &[E::Real],
        metric: Metric<E::Real>,
        change: &mut [E::Real],
    ) {
        self.write_least_change(t, u, metric, change);
    }

    fn last_invariants(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.write_last_invariants(t, u, out);
    }

    fn off_invariants(&mut self, t: f64, u: &[E::Real]) -> Error {
        self.unreachable(t, u)
    }
}

impl<E: Equations> Coordinates for Compiled<E> {
    type Model = E;

    const UNKNOWNS_ARE_STATE: bool = Self::HIDDEN.parents.is_empty();
    const FINDS_SCALES: bool = true;

    #[inline]
    fn new(model: E) -> Self {
        let zero = E::Real::ZERO;
        Self {
            prepared: Prepared {
                model,
                parameters: Array::filled(zero),
                constants: Array::filled(zero),
                references: Array::filled(E::Real::of(f64::NAN)),
                is_portable: true,
            },
            scratch: Array::filled(zero),
            holds: Array::filled(0),
            is_holding: false,
            held: Array::filled(zero),
            arguments: Array::filled(zero),
            side: 0.0,
            window: ALL_TIME,
        }
    }

    fn model(&self) -> &E {
        &self.prepared.model
    }

    fn model_mut(&mut self) -> &mut E {
        &mut self.prepared.model
    }

    fn refresh(&mut self, t: f64) -> Result<(), Error> {
        self.take_side(t);
        if let Some(index) = first_not_finite(&self.prepared.parameters) {
            return Err(Error::invalid("the parameter {name} is {}; give it a finite value")
                .about(Self::parameter_name(index))
                .with([self.prepared.parameters[index].get()]));
        }
        switches::check_spacing(&self.prepared, t)
    }

    fn name(variable: usize) -> Name {
        Name::among(E::VARIABLES.iter().map(|variable| variable.field), variable)
    }

    #[cfg_attr(optimised, inline(always))]
    fn variable_of(&self, unknown: usize) -> usize {
        if Self::is_hidden(unknown) {
            Self::HIDDEN.parents.get(unknown - Self::DECLARED)
        } else {
            unknown
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn has_declared_scale(unknown: usize) -> bool {
        Self::is_hidden(unknown) || Self::declared_scale(unknown).is_some()
    }

    #[inline]
    fn declared_scale(variable: usize) -> Option<f64> {
        if const { !any_variable!(declared => declared.scale.is_some()) }
            || Self::is_hidden(variable)
        {
            return None;
        }
        declaration_of::<E>(variable).scale
    }

    fn array_of(variable: usize) -> core::ops::Range<usize> {
        if Self::is_hidden(variable) {
            return variable..variable + 1;
        }
        let field = declaration_of::<E>(variable).field;
        field.offset..field.offset + field.shape.iter().product::<usize>()
    }

    fn enter(&mut self, t: f64, state: &[E::Real], unknowns: &mut [E::Real]) -> Result<(), Error> {
        self.release_holds();
        unknowns[..state.len()].copy_from_slice(state);
        if const { !Self::UNKNOWNS_ARE_STATE } {
            self.start_hidden(t, unknowns);
        }
        E::land(self, t, unknowns)
    }

    #[cfg_attr(optimised, inline(always))]
    fn check_start(
        &mut self,
        t: f64,
        state: &[E::Real],
        unknowns: &[E::Real],
    ) -> Result<(), Error> {
        if const { Self::HIDDEN.invariants.is_empty() } {
            Ok(())
        } else {
            self.check_distance(t, state, unknowns)
        }
    }

    #[inline]
    fn expand(&mut self, _: f64, unknowns: &[E::Real], state: &mut [E::Real]) {
        state.copy_from_slice(&unknowns[..state.len()]);
        if Self::HAS_NONNEGATIVE {
            nonnegative::<E>().for_each(|index| state[index] = E::Real::ZERO.larger(state[index]));
        }
    }

    fn settle(_: &E, _: f64, state: &mut [E::Real]) -> Result<(), Error> {
        nonnegative::<E>().for_each(|index| state[index] = E::Real::ZERO.larger(state[index]));
        Ok(())
    }
}

impl<E: Equations> Guidance for Compiled<E> {}

//! From a state that a user gives to unknowns that satisfy the constraints.

use super::scales::Scales;
use super::settings::{Options, Settings};
use super::sizes;
use crate::base::Error;
use crate::model::compiled::Compiled;
use crate::model::system::{StateOf, System, Vector};
use crate::model::{Equations, State};
use crate::scalar::{Real, first_not_finite};
use crate::step::Workspace;
use crate::step::consistent::make_consistent;
use bytemuck::Zeroable;

/// Leaves `phi` at the state in `work.error`.
pub(super) fn check_rhs<Y: System>(work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
    work.system.rhs(t, &work.state, &mut work.error);
    work.stats.rhs_evaluations += 1;
    first_not_finite(&work.error).map_or(Ok(()), |equation| Err(work.not_finite(equation)))
}

/// Takes in a full state and the model as it now is. Gives the end of the segment towards `limit`.
#[inline]
pub fn enter<Y: System>(
    work: &mut Workspace<Y>,
    scales: &mut Scales<Y, Y::Real>,
    state: &StateOf<Y>,
    t: f64,
    limit: Option<f64>,
) -> Result<f64, Error> {
    let values = Y::values(state);
    if let Some(variable) = first_not_finite(values) {
        return Err(Error::invalid("the starting value of {name} is {}; give it a finite one")
            .about(Y::name(variable))
            .with([values[variable].get()]));
    }
    work.system.refresh(t)?;
    work.clock[0] = t;
    let segment_end = match limit {
        Some(limit) if Y::HAS_SWITCHES => work.system.begin_segment(t, limit),
        _ => t,
    };
    work.system.enter(t, values, &mut work.state)?;
    work.system.read_mass(t, &work.state, &mut work.mass)?;
    // A guided system has solved its own.
    let has_constraints = const { !Y::IDENTITY_MASS && !Y::IS_GUIDED } && !work.mass.is_dominant();
    for i in 0..if Y::IS_GUIDED { work.state.len() } else { 0 } {
        let atol = Y::Real::of(work.system.largest_atol(i));
        if atol < scales.base[i] {
            (scales.base[i], work.tolerances.absolute[i]) = (atol, atol);
        }
    }
    let known = (scales.are_found && has_constraints).then(|| scales.clone());
    sizes::take_in(scales, work);
    if let Some(unknown) = work
        .system
        .nonnegative()
        .find(|&i| work.state[i].get() < -work.tolerances.absolute[i].get())
    {
        return Err(Error::invalid(
            "{name} is declared #[nonnegative] but starts at {}; start it at zero or above",
        )
        .about(work.system.unknown_name(unknown))
        .with([work.state[unknown].get()]));
    }
    work.system.clip(t, &mut work.state, &work.mass);
    let has_no_scale =
        |&i: &usize| work.state[i].get() == 0.0 && work.tolerances.absolute[i].get() == 0.0;
    if let Some(unknown) = (0..work.state.len()).find(has_no_scale) {
        return Err(Error::invalid(
            "{name} is zero and so is its absolute tolerance, which leaves no scale for its error; make atol positive",
        )
        .about(work.system.unknown_name(unknown)));
    }
    if const { !Y::IS_GUIDED } && has_constraints {
        work.weigh_state();
        make_consistent(work, t)?;
        // The first guess of an algebraic variable says nothing of its size.
        if let Some(known) = known {
            for is_last in [false, true] {
                scales.clone_from(&known);
                sizes::allow_for_rounding(scales, work, t, 0.0, false);
                sizes::take_in(scales, work);
                if !is_last {
                    make_consistent(work, t)?;
                }
            }
        } else {
            sizes::take_in(scales, work);
        }
    }
    Ok(segment_end)
}

/// The unknowns of a state apart from any run, under the default tolerances or with another `rtol`.
pub fn enter_afresh<Y: System>(
    model: &Y::Model,
    state: &StateOf<Y>,
    t: f64,
    limit: Option<f64>,
    rtol: Option<f64>,
) -> Result<Vector<Y>, Error> {
    let settings = &Settings { rtol, ..Settings::DEFAULT };
    let (mut work, mut scales) =
        (Workspace::new(Y::new(model.clone())), Scales::new(Y::Real::ZERO));
    Options { settings, rtol_each: None, atol_each: None }.apply(&mut work, Y::values(state))?;
    scales.configure(&work.tolerances, false);
    enter(&mut work, &mut scales, state, t, limit).map(|_| work.state)
}

/// [`Lowered::complete`](crate::model::lowered::Lowered::complete).
pub fn complete<E: Equations>(model: &E, t: f64, state: &[E::Real], unknowns: &mut [E::Real]) {
    let mut given = E::State::zeroed();
    given.as_mut_slice().copy_from_slice(state);
    match enter_afresh::<Compiled<E>>(model, &given, t, None, None) {
        Ok(own) => unknowns.copy_from_slice(&own),
        Err(_) => unknowns.fill(Real::of(f64::NAN)),
    }
}

/// Puts the unknowns of a new run into `work.state`, and tells whether it needs no tolerances of its own.
#[cfg(feature = "std")]
pub fn enter_alone<Y: System>(
    work: &mut Workspace<Y>,
    model: &Y::Model,
    state: &StateOf<Y>,
    span: &core::ops::Range<f64>,
) -> bool {
    let (system, values) = (&mut work.system, Y::values(state));
    system.forget();
    system.model_mut().clone_from(model);
    let is_sound = first_not_finite(values).is_none() && system.refresh(span.start).is_ok();
    if is_sound && Y::HAS_SWITCHES {
        system.begin_segment(span.start, span.end);
    }
    is_sound
        && system.enter(span.start, values, &mut work.state).is_ok()
        && (0..work.state.len()).all(|i| system.largest_atol(i) == f64::INFINITY)
}

//! Landing where the fast processes conserve something that is not linear. No equation says where they
//! end, so they are followed to the full precision, as the model itself with tiny epsilons.

use super::auxiliary::{Field, FullModel, Run};
use super::landing::typical_size;
use super::manifold::{store, widened};
use crate::base::{Error, ErrorKind};
use crate::linear::Column;
use crate::model::Equations;
use crate::model::compiled::Compiled;
use crate::model::system::Coordinates;
use crate::scalar::Real;
use core::cell::RefCell;

/// In double and in single precision: the factor on the epsilons, and the tolerance.
const TINY: [f64; 2] = [1e-30, 1e-20];
const TOLERANCE: [f64; 2] = [1e-13, 1e-6];
/// The fast time after which the slow terms, or the rounding of the fast ones, would begin to count.
const LONGEST: f64 = 1e12;
const MOST_STEPS: usize = 200_000;

/// The factor that makes an epsilon tiny.
pub fn tiny<R: Real>() -> f64 {
    TINY[usize::from(!R::IS_DOUBLE)]
}

/// A model with tiny epsilons, in the time of its fast processes.
struct FastFlow<E: Equations>(FullModel<E>);

impl<E: Equations> Field for FastFlow<E> {
    fn rhs(&mut self, _: f64, x: &[f64], out: &mut [f64]) {
        self.0.rhs(0.0, x, out);
    }

    fn jacobian(&mut self, _: f64, x: &[f64], out: &mut [f64]) {
        self.0.jacobian(0.0, x, out);
    }

    fn mass(&mut self, out: &mut [f64]) {
        self.0.mass(out);
        out.iter_mut().for_each(|entry| *entry /= tiny::<E::Real>());
    }
}

/// Follows `model`, whose epsilons are [`tiny`], from `state` until its stops are used up.
#[inline(never)]
pub fn follow<E: Equations>(
    model: &E,
    [t, side]: [f64; 2],
    state: &mut [f64],
) -> Result<(), Error> {
    let left = |state: &[f64]| E::STOPS.iter().map(|&own| state[own].abs()).fold(0.0, f64::max);
    let (rtol, first) = (TOLERANCE[usize::from(!E::Real::IS_DOUBLE)], left(state));
    // A trace can start an outbreak, so it is followed to the same number of digits as any amount. The slow
    // terms keep up a far smaller one.
    let least = (rtol * first).max(tiny::<E::Real>() / rtol);
    if first > least {
        let atol =
            |own| if E::STOPS.contains(&own) { least } else { rtol * typical_size::<E>(own) };
        let flow = RefCell::new(FastFlow(FullModel(Compiled::at(model, side), t)));
        let (mut run, mut peak) = (Run::<E::Pattern>::start(&flow, state, rtol, &atol), first);
        for count in 0.. {
            let goes_on = |run: &&mut Run<_>| count < MOST_STEPS && run.time < LONGEST;
            let Some(run) = run.as_mut().filter(goes_on) else { return Err(remains::<E>(state)) };
            run.step(LONGEST).map_err(|_| remains::<E>(state))?;
            state.copy_from_slice(run.state());
            peak = peak.max(left(state));
            if left(state) <= least.max(rtol * peak) {
                break;
            }
        }
    }
    E::STOPS.iter().for_each(|&own| state[own] = 0.0);
    Ok(())
}

/// Refuses a root of the stops' equations that is not on their sheet.
pub fn check_sheet<E: Equations>(state: &[f64]) -> Result<(), Error> {
    let is_used_up = |&own: &usize| state[own].abs() <= E::Real::EPSILON * typical_size::<E>(own);
    if E::STOPS.iter().all(is_used_up) { Ok(()) } else { Err(remains::<E>(state)) }
}

#[cold]
fn remains<E: Equations>(state: &[f64]) -> Error {
    let most = E::STOPS.iter().max_by(|&&a, &&b| state[a].abs().total_cmp(&state[b].abs()));
    let variable = most.copied().unwrap_or(0);
    Error::new(
        ErrorKind::Unsuitable,
        "the limit holds where the fast reactions have used up {name}, but they leave {} of it; solve the \
         full model, with a positive epsilon",
    )
    .about(Compiled::<E>::name(variable))
    .with([state[variable]])
}

/// [`Equations::land`], for a model with stops.
pub fn land_at_zero<E: Equations>(
    system: &Compiled<E>,
    t: f64,
    state: &mut [E::Real],
) -> Result<(), Error> {
    let (mut model, mut parameters) = (system.model().clone(), system.prepared.parameters.clone());
    let zeros = || system.zero_epsilons();
    if zeros().next().is_some() {
        zeros().for_each(|index| parameters[index] = Real::of(tiny::<E::Real>()));
        model.write_parameters(&parameters);
        let mut wide: Column<E::Pattern, f64> = widened(state);
        follow(&model, [t, system.side], &mut wide)?;
        store(&wide, state);
    }
    Ok(())
}

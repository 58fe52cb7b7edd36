//! Slopes by differences, for the few maps that are the result of an iteration or a series and so have no trace.

use super::graph::Input;
use super::maps::{Map, Traceable, set_parameters};
use super::slopes::Row;
use crate::base::Error;
use crate::driver::entry;
use crate::model::equations::Target;
use crate::model::system::StateOf;
use crate::model::{Model, State, len_of};
use crate::step::Workspace;
use crate::step::consistent::make_consistent;
use bytemuck::Zeroable;
use std::{vec, vec::Vec};

/// Over the size of an input. It balances the error of a formula of second order against that of an iteration.
const RELATIVE_STEP: f64 = 2e-5;
/// Iterations run to this tolerance.
const TIGHT: f64 = 1e-11;
/// A value that is less than this fraction of the largest is varied as if it were that large.
const LEAST_SHARE: f64 = 1e-3;

/// Where slopes are taken.
pub struct Place<'a> {
    pub t: f64,
    pub values: &'a [f64],
    /// 1 or -1, as the run goes.
    pub direction: f64,
    pub parameters: &'a [usize],
}

pub type Function<'a, Y> = dyn FnMut(&mut Y, f64, &[f64]) -> Result<Vec<f64>, Error> + 'a;

/// A copy of the system in which one parameter is larger by `step`.
pub fn with_parameter<Y: Traceable>(system: &Y, parameter: usize, step: f64) -> Result<Y, Error> {
    let (mut varied, mut values) = (system.clone(), system.own().prepared.parameters.to_vec());
    values[parameter] += step;
    set_parameters::<Y>(varied.model_mut(), &values);
    varied.refresh(system.own().side).map(|()| varied)
}

/// Each input only grows, since zero is often the edge of its domain.
pub fn rows<Y: Traceable>(
    system: &Y,
    place: &Place,
    function: &mut Function<Y>,
) -> Result<Vec<Row>, Error> {
    let (t, mut system) = (place.t, system.clone());
    let here = function(&mut system, t, place.values)?;
    let mut rows: Vec<Row> = here.iter().map(|&value| Row { value, slopes: Vec::new() }).collect();
    let largest = place.values.iter().fold(0.0, |all: f64, own| all.max(own.abs()));
    let values = (0..place.values.len()).map(|own| Input::Value(own as u32));
    let parameters = place.parameters.iter().map(|&own| Input::Parameter(own as u32));
    for input in [Input::Time].into_iter().chain(values).chain(parameters) {
        let size = match input {
            Input::Value(own) => place.values[own as usize].abs().max(LEAST_SHARE * largest),
            Input::Parameter(own) => system.own().prepared.parameters[own as usize].abs(),
            _ => t.abs(),
        };
        let step = RELATIVE_STEP * if size == 0.0 { 1.0 } else { size };
        let step = if input == Input::Time { place.direction * step } else { step };
        let [near, far] = [step, 2.0 * step].map(|step| match input {
            Input::Value(own) => {
                let mut values = place.values.to_vec();
                values[own as usize] += step;
                function(&mut system, t, &values)
            }
            Input::Parameter(own) => {
                function(&mut with_parameter(&system, own as usize, step)?, t, place.values)
            }
            _ => function(&mut system, t + step, place.values),
        });
        for (row, (near, far)) in rows.iter_mut().zip(near?.into_iter().zip(far?)) {
            let slope = (4.0 * (near - row.value) - (far - row.value)) / (2.0 * step);
            row.slopes.extend((slope != 0.0).then_some((input, slope)));
        }
    }
    Ok(rows)
}

/// A map as the run itself computes it.
pub fn evaluate<Y: Traceable>(
    (work, direction): (&Workspace<Y>, f64),
    map: Map,
    system: &mut Y,
    t: f64,
    from: &[f64],
) -> Result<Vec<f64>, Error> {
    let mut state = StateOf::<Y>::zeroed();
    match map {
        Map::Enter => {
            Y::values_mut(&mut state).copy_from_slice(from);
            let limit = Some(direction * f64::INFINITY);
            return entry::enter_afresh::<Y>(system.model(), &state, t, limit, Some(TIGHT))
                .map(|own| own.to_vec());
        }
        Map::Settle => {
            let mut work = Workspace { system: system.clone(), ..work.clone() };
            let factor = (TIGHT / work.tolerances.tightest).min(1.0);
            work.state.copy_from_slice(from);
            work.tolerances.tightest *= factor;
            let tolerances =
                work.tolerances.relative.iter_mut().chain(&mut *work.tolerances.absolute);
            tolerances.for_each(|own| *own *= factor);
            work.system.read_mass(t, from, &mut work.mass)?;
            work.weigh_state();
            return make_consistent(&mut work, t).map(|()| work.state.to_vec());
        }
        Map::Crossings => {
            let mut values = vec![0.0; Y::EVENTS.len()];
            system.crossings(t, from, &mut values);
            return Ok(values);
        }
        _ => system.expand(t, from, Y::values_mut(&mut state)),
    }
    Ok(match map {
        Map::Outputs => bytemuck::cast_slice(system.model().outputs(t, &state).as_slice()).to_vec(),
        Map::Action(event) => {
            let mut acted = system.clone();
            acted.take_snapshot(event, t, Y::values(&state))?;
            acted.act(event, t, Y::values_mut(&mut state))?;
            acted.refresh(t)?;
            let value = |target: &Target| match *target {
                Target::Variable(index) => Y::values(&state)[index],
                Target::Parameter(index) => acted.own().prepared.parameters[index],
            };
            Y::EVENTS[event].targets.iter().map(value).collect()
        }
        _ => Y::values(&state)[..len_of::<StateOf<Y>>()].to_vec(),
    })
}

//! Our side, built as a user builds it: plain `--release`, parameters unknown to the compiler.

use std::hint::black_box;
use std::ops::Range;

use protocol::restart::{self, Restart};
use protocol::{MAX_STEPS, Offer, along};
use stiff::prelude::*;
use stiff::{Method, Model, State};
use stiff_problems::{
    Benchmark, Bruss1d, Cusp, E5, Hires, Kaps, Limiter, MichaelisMenten, Orego, Pollu, Rober,
    Transamp, Vdpol,
};

fn main() -> std::io::Result<()> {
    // The first is the default method, which the ratios are for.
    let methods = [
        offers("Radau", Radau),
        vec![
            sampled::<Vdpol>(),
            sampled::<Rober>(),
            sampled::<Orego>(),
            sampled::<Hires>(),
            sampled::<Pollu>(),
            sampled::<Transamp>(),
        ],
        vec![sampled::<E5>(), sampled::<Kaps>(), sampled::<MichaelisMenten>()],
        offers("Rodas5P", Rodas5P),
        offers("Bdf", Bdf),
        offers("Seulex", Seulex),
        vec![standard::<stiff_problems::TbaBranch>("Radau", Radau)],
        #[cfg(feature = "recent")]
        implicit("Radau", Radau),
    ];
    let description = "`solve_end` unless another call is named, and `advance_batch` for restarts";
    protocol::serve(description, methods.into_iter().flatten().collect())
}

fn offers(name: &str, method: impl Method + Copy + 'static) -> Vec<Offer> {
    vec![
        standard::<Vdpol>(name, method),
        standard::<Rober>(name, method),
        standard::<Orego>(name, method),
        standard::<Hires>(name, method),
        standard::<Pollu>(name, method),
        standard::<Transamp>(name, method),
        standard::<E5>(name, method),
        standard::<Kaps>(name, method),
        standard::<MichaelisMenten>(name, method),
        standard::<Bruss1d>(name, method),
        standard::<Cusp>(name, method),
        standard::<Limiter>(name, method),
        restarts(name, method, restart::POLLU, |model: &mut Pollu| &mut model.k0),
        restarts(name, method, restart::HIRES, |model: &mut Hires| &mut model.k1),
    ]
}

#[cfg(feature = "recent")]
fn implicit(name: &str, method: impl Method + Copy + 'static) -> Vec<Offer> {
    use stiff_problems::{Andrews, Beam, CapacitorLoop, Caraxis, Nand, Pendulum, Pump};
    vec![
        standard::<Pendulum>(name, method),
        standard::<CapacitorLoop>(name, method),
        standard::<Caraxis>(name, method),
        standard::<Nand>(name, method),
        standard::<Beam>(name, method),
        standard::<Andrews>(name, method),
        standard::<Pump>(name, method),
    ]
}

fn standard<M>(name: &str, method: impl Method + Copy + 'static) -> Offer
where
    M: Model<State: State<Real = f64>> + Benchmark + Default + 'static,
{
    let model = M::default();
    Offer::new(name, M::CASE.name, move |rtol, end| {
        let model = black_box(&model);
        let atol = rtol * M::CASE.atol_over_rtol;
        let solver = Solver::new().method(method).rtol(rtol).atol(atol).max_steps(MAX_STEPS as _);
        let state = solver
            .solve_end(model, black_box(model.initial_state()), black_box(M::CASE.span))
            .map_err(|error| error.to_string())?;
        end.extend_from_slice(State::as_slice(&state));
        Ok(())
    })
}

fn sampled<M: Model<State: State<Real = f64>> + Benchmark + Default + 'static>() -> Offer {
    let model = M::default();
    Offer::new("Radau", &along::name(&M::CASE), move |rtol, states| {
        let (model, atol) = (black_box(&model), rtol * M::CASE.atol_over_rtol);
        let solver = Solver::new().rtol(rtol).atol(atol).max_steps(MAX_STEPS as _);
        let solution = solver
            .solve(model, black_box(model.initial_state()), black_box(M::CASE.span))
            .map_err(|error| error.to_string())?;
        for t in along::times(&M::CASE) {
            states.extend_from_slice(State::as_slice(
                &solution.at(t).map_err(|error| error.to_string())?,
            ));
        }
        Ok(())
    })
}

fn restarts<M: Model<State: State<Real = f64>> + Default + 'static>(
    name: &str,
    method: impl Method + Copy + 'static,
    restart: Restart,
    varied_rate: fn(&mut M) -> &mut f64,
) -> Offer {
    let (mut models, mut starts) = (Vec::new(), Vec::new());
    for cell in restart.cells() {
        let mut model = M::default();
        *varied_rate(&mut model) *= cell.rate_factor;
        let mut start = model.initial_state();
        State::as_mut_slice(&mut start).copy_from_slice(&cell.start);
        models.push(model);
        starts.push(start);
    }
    Offer::new(name, restart.name, move |rtol, ends| {
        let atol = rtol * restart.case.atol_over_rtol;
        advance(method, rtol, atol, black_box(&models), &starts, restart.span.clone(), ends)
    })
}

fn advance<M: Model<State: State<Real = f64>>>(
    method: impl Method,
    rtol: f64,
    atol: f64,
    models: &[M],
    starts: &[M::State],
    span: Range<f64>,
    ends: &mut Vec<f64>,
) -> Result<(), String> {
    let solver = Solver::new().method(method).rtol(rtol).atol(atol);
    let mut states = starts.to_vec();
    solver
        .advance_batch(models, &mut states, &mut vec![0.0; starts.len()], span)
        .map_err(|error| error.to_string())?;
    states.iter().for_each(|state| ends.extend_from_slice(State::as_slice(state)));
    Ok(())
}

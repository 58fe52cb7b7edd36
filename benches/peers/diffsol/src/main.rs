//! BDF and ESDIRK34 of the crate diffsol. Its TR-BDF2 is slower than one of them at every target.

mod storage;
mod system;

use std::cell::Cell;
use std::rc::Rc;

use diffsol::{
    DiffsolError, FaerSparseLU, NalgebraLU, OdeBuilder, OdeSolverMethod, OdeSolverProblem,
    OdeSolverStopReason,
};
use equations::{
    Bruss1d, Cusp, E5, Equations, Hires, Job, Kaps, MichaelisMenten, Orego, Pollu, Rober, Transamp,
    Vdpol,
};
use protocol::{MAX_STEPS, Offer};

use storage::{Dense, Sparse, Storage};
use system::System;

type Problem<M> = OdeSolverProblem<System<M>>;

/// Integrates to the given time and leaves the end state in the slice.
type Method<M> = fn(&Problem<M>, f64, &mut [f64]) -> Result<(), DiffsolError>;

const DENSE: [(&str, Method<Dense>); 2] = [
    ("BDF", |problem, end, state| run(problem.bdf::<NalgebraLU<f64>>()?, end, state)),
    ("ESDIRK34", |problem, end, state| run(problem.esdirk34::<NalgebraLU<f64>>()?, end, state)),
];

const SPARSE: [(&str, Method<Sparse>); 2] = [
    ("BDF", |problem, end, state| run(problem.bdf::<FaerSparseLU<f64>>()?, end, state)),
    ("ESDIRK34", |problem, end, state| run(problem.esdirk34::<FaerSparseLU<f64>>()?, end, state)),
];

fn main() -> std::io::Result<()> {
    // Work on other threads would escape the clock.
    faer::set_global_parallelism(faer::Par::Seq);
    let small = [
        offers::<Vdpol, _>,
        offers::<Rober, _>,
        offers::<Orego, _>,
        offers::<Hires, _>,
        offers::<Pollu, _>,
        offers::<E5, _>,
        offers::<Kaps, _>,
        offers::<MichaelisMenten, _>,
        offers::<Transamp, _>,
    ];
    let large = [offers::<Bruss1d, _>, offers::<Cusp, _>];
    let dense = small.iter().flat_map(|offers| DENSE.into_iter().flat_map(offers));
    let sparse = large.iter().flat_map(|offers| SPARSE.into_iter().flat_map(offers));
    protocol::serve(
        "diffsol 0.20, with nalgebra's dense LU, and faer's sparse LU on bruss1d and cusp; each solve makes a new solver for the same problem",
        dense.chain(sparse).collect(),
    )
}

fn offers<E: Equations, M: Storage>((name, method): (&str, Method<M>)) -> Vec<Offer> {
    equations::offers(name, || {
        let equations = Rc::new(Cell::new(E::STANDARD));
        let system = System::<M>::new(Rc::clone(&equations));
        let mut problem = OdeBuilder::<M>::new().build_from_eqn(system).expect("a valid problem");
        problem.ode_options.max_number_timesteps = MAX_STEPS;
        // No run should end at a limit on retries.
        problem.ode_options.max_nonlinear_solver_failures = 100;
        problem.ode_options.max_error_test_failures = MAX_STEPS;
        move |job: Job<E>| {
            equations.set(job.equations);
            M::slice_mut(&mut problem.eqn.start).copy_from_slice(job.state);
            M::slice_mut(&mut problem.atol).fill(job.atol);
            problem.rtol = job.rtol;
            problem.t0 = job.span.start;
            method(&problem, job.span.end, job.state).map_err(|error| error.to_string())
        }
    })
}

/// Steps without keeping the trajectory, which `solve` would.
fn run<'a, M: Storage>(
    mut solver: impl OdeSolverMethod<'a, System<M>>,
    end: f64,
    state: &mut [f64],
) -> Result<(), DiffsolError> {
    solver.set_stop_time(end)?;
    for _ in 0..MAX_STEPS {
        if matches!(solver.step()?, OdeSolverStopReason::TstopReached) {
            state.copy_from_slice(M::slice(solver.state().y));
            return Ok(());
        }
    }
    Err(DiffsolError::Other("too many steps".into()))
}

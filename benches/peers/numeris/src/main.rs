//! RODAS4 of the crate numeris. It takes neither a mass matrix nor a band.

use equations::{E5, Equations, Hires, Job, Kaps, MichaelisMenten, Orego, Pollu, Rober, Vdpol};
use numeris::ode::{AdaptiveSettings, RODAS4, Rosenbrock};
use numeris::{Matrix, Vector};
use protocol::{MAX_STEPS, Offer};

fn main() -> std::io::Result<()> {
    let offers = [
        offers::<Vdpol, 2>(),
        offers::<Rober, 3>(),
        offers::<Orego, 3>(),
        offers::<Hires, 8>(),
        offers::<Pollu, 20>(),
        offers::<E5, 4>(),
        offers::<Kaps, 2>(),
        offers::<MichaelisMenten, 2>(),
    ];
    protocol::serve(
        "numeris 0.6, on matrices of fixed size",
        offers.into_iter().flatten().collect(),
    )
}

fn offers<E: Equations, const N: usize>() -> Vec<Offer> {
    equations::offers("RODAS4", || solve::<E, N>)
}

fn solve<E: Equations, const N: usize>(job: Job<E>) -> Result<(), String> {
    let settings = AdaptiveSettings {
        rel_tol: job.rtol,
        abs_tol: job.atol,
        // Any step below this is accepted whatever its error.
        min_step: 0.0,
        max_steps: MAX_STEPS,
        ..AdaptiveSettings::default()
    };
    let rhs = |time, state: &Vector<f64, N>| {
        let mut slope = Vector::zeros();
        job.equations.rhs(time, state.as_slice(), slope.as_mut_slice());
        slope
    };
    let jacobian = |_, state: &Vector<f64, N>| {
        let mut matrix = Matrix::<f64, N, N>::zeros();
        job.equations.jacobian(state.as_slice(), |row, column, term| matrix[(row, column)] += term);
        matrix
    };
    let start = Vector::from_slice(job.state);
    let solution =
        RODAS4::integrate(job.span.start, job.span.end, &start, rhs, jacobian, &settings)
            .map_err(|error| error.to_string())?;
    job.state.copy_from_slice(solution.y.as_slice());
    Ok(())
}

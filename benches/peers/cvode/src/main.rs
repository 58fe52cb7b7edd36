//! CVODE of SUNDIALS, whose C `compare` downloads and builds. It takes no mass matrix.

mod sundials;

use std::ffi::{c_int, c_void};
use std::{ptr, slice};

use equations::{
    Bruss1d, Cusp, E5, Equations, Hires, Job, Kaps, MichaelisMenten, Orego, Pollu, Rober, Vdpol,
};
use protocol::{MAX_STEPS, Offer};
use sundials::*;

fn main() -> std::io::Result<()> {
    let problems = [
        offers::<Vdpol>,
        offers::<Rober>,
        offers::<Orego>,
        offers::<Hires>,
        offers::<Pollu>,
        offers::<E5>,
        offers::<Kaps>,
        offers::<MichaelisMenten>,
        offers::<Bruss1d>,
        offers::<Cusp>,
    ];
    protocol::serve(
        "CVODE of SUNDIALS 7.1, from the crate sundials-sys 0.6.2; banded on bruss1d and cusp",
        problems.iter().flat_map(|offers| offers()).collect(),
    )
}

fn offers<E: Equations>() -> Vec<Offer> {
    equations::offers("BDF", prepare::<E>)
}

/// Allocates one integrator, which lives as long as the process and is restarted for each job.
fn prepare<E: Equations>() -> impl FnMut(Job<E>) -> Result<(), String> {
    let size = E::SIZE as i64;
    let mut context = ptr::null_mut();
    // SAFETY: the calls follow the order of CVODE's manual, and those checked reject null handles.
    let (memory, vector) = unsafe {
        assert_eq!(SUNContext_Create(0, &mut context), 0);
        let vector = N_VNew_Serial(size, context);
        ptr::write_bytes(N_VGetArrayPointer(vector), 0, E::SIZE);
        let (matrix, solver) = if let Some(band) = E::BAND {
            let (lower, upper) = (band.lower as i64, band.upper as i64);
            let matrix = SUNBandMatrixStorage(size, upper, lower, lower + upper, context);
            (matrix, SUNLinSol_Band(vector, matrix, context))
        } else {
            let matrix = SUNDenseMatrix(size, size, context);
            (matrix, SUNLinSol_Dense(vector, matrix, context))
        };
        let memory = CVodeCreate(CV_BDF, context);
        assert_eq!(CVodeInit(memory, rhs::<E>, 0.0, vector), 0);
        assert_eq!(CVodeSetLinearSolver(memory, solver, matrix), 0);
        assert_eq!(CVodeSetJacFn(memory, jacobian::<E>), 0);
        assert_eq!(CVodeSetMaxNumSteps(memory, MAX_STEPS as _), 0);
        (memory, vector)
    };

    // SAFETY: the handles stay valid, and the equations outlive the one call that reads them.
    move |job| unsafe {
        values::<E>(vector).copy_from_slice(job.state);
        check(CVodeSetUserData(memory, ptr::from_ref(&job.equations).cast()))?;
        check(CVodeReInit(memory, job.span.start, vector))?;
        check(CVodeSStolerances(memory, job.rtol, job.atol))?;
        check(CVodeSetStopTime(memory, job.span.end))?;
        check(CVode(memory, job.span.end, vector, &mut 0.0, CV_NORMAL))?;
        job.state.copy_from_slice(values::<E>(vector));
        Ok(())
    }
}

fn check(status: c_int) -> Result<(), String> {
    if status < 0 { Err(format!("status {status}")) } else { Ok(()) }
}

/// # Safety
/// `vector` is a serial vector of the system's size that nothing else uses meanwhile.
unsafe fn values<'a, E: Equations>(vector: Handle) -> &'a mut [f64] {
    unsafe { slice::from_raw_parts_mut(N_VGetArrayPointer(vector), E::SIZE) }
}

unsafe extern "C" fn rhs<E: Equations>(
    time: f64,
    state: Handle,
    slope: Handle,
    equations: *const c_void,
) -> c_int {
    // SAFETY: CVODE passes distinct vectors, and the pointer that the solve gave it.
    unsafe { (*equations.cast::<E>()).rhs(time, values::<E>(state), values::<E>(slope)) };
    0
}

unsafe extern "C" fn jacobian<E: Equations>(
    _: f64,
    state: Handle,
    _: Handle,
    matrix: Handle,
    equations: *const c_void,
    _: Handle,
    _: Handle,
    _: Handle,
) -> c_int {
    let rows = E::BAND.map_or(E::SIZE, |band| 2 * band.lower + band.upper + 1);
    // SAFETY: as for `rhs`; the matrix has the shape that `prepare` chose, and arrives zeroed.
    unsafe {
        let data = match E::BAND {
            Some(_) => SUNBandMatrix_Data(matrix),
            None => SUNDenseMatrix_Data(matrix),
        };
        let matrix = slice::from_raw_parts_mut(data, rows * E::SIZE);
        (*equations.cast::<E>()).jacobian(values::<E>(state), |row, column, term| {
            let offset = E::BAND.map_or(row, |band| row + band.lower + band.upper - column);
            matrix[column * rows + offset] += term;
        });
    }
    0
}

//! The part of the C interface of SUNDIALS 7 that is used here, for doubles and 64-bit indices.

use std::ffi::{c_int, c_long, c_void};

/// A context, vector, matrix, linear solver or integrator.
pub type Handle = *mut c_void;

pub type Rhs = unsafe extern "C" fn(f64, Handle, Handle, *const c_void) -> c_int;
pub type Jacobian = unsafe extern "C" fn(
    f64,
    Handle,
    Handle,
    Handle,
    *const c_void,
    Handle,
    Handle,
    Handle,
) -> c_int;

pub const CV_BDF: c_int = 2;
pub const CV_NORMAL: c_int = 1;

#[link(name = "sundials_cvode")]
#[link(name = "sundials_core")]
unsafe extern "C" {
    pub fn SUNContext_Create(communicator: c_int, context: &mut Handle) -> c_int;
    pub fn N_VNew_Serial(size: i64, context: Handle) -> Handle;
    pub fn N_VGetArrayPointer(vector: Handle) -> *mut f64;
    pub fn SUNDenseMatrix(rows: i64, columns: i64, context: Handle) -> Handle;
    pub fn SUNDenseMatrix_Data(matrix: Handle) -> *mut f64;
    pub fn SUNBandMatrixStorage(
        size: i64,
        upper: i64,
        lower: i64,
        stored_upper: i64,
        context: Handle,
    ) -> Handle;
    pub fn SUNBandMatrix_Data(matrix: Handle) -> *mut f64;
    pub fn SUNLinSol_Dense(vector: Handle, matrix: Handle, context: Handle) -> Handle;
    pub fn SUNLinSol_Band(vector: Handle, matrix: Handle, context: Handle) -> Handle;
    pub fn CVodeCreate(method: c_int, context: Handle) -> Handle;
    pub fn CVodeInit(memory: Handle, rhs: Rhs, time: f64, start: Handle) -> c_int;
    pub fn CVodeReInit(memory: Handle, time: f64, start: Handle) -> c_int;
    pub fn CVodeSStolerances(memory: Handle, rtol: f64, atol: f64) -> c_int;
    pub fn CVodeSetLinearSolver(memory: Handle, solver: Handle, matrix: Handle) -> c_int;
    pub fn CVodeSetJacFn(memory: Handle, jacobian: Jacobian) -> c_int;
    pub fn CVodeSetMaxNumSteps(memory: Handle, steps: c_long) -> c_int;
    pub fn CVodeSetStopTime(memory: Handle, time: f64) -> c_int;
    pub fn CVodeSetUserData(memory: Handle, data: *const c_void) -> c_int;
    pub fn CVode(memory: Handle, end: f64, state: Handle, reached: &mut f64, task: c_int) -> c_int;
}

//! Questions about a model or a method that go beyond one run.

pub mod advice;
pub mod boundary_value;
pub mod continuation;
pub mod convergence;
pub mod linearisation;
pub mod recurrence;
pub mod sensitivity;
pub mod stability;
pub mod time_scales;
pub mod trust;

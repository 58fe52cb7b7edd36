//! Steady states, boundary value problems, time scales, stability and recurrences.

#[path = "../common/mod.rs"]
mod common;

mod boundary_value;
mod recurrence;
mod stability;
mod steady_states;
mod time_scales;

//! What a host program uses: steppers, batches, sensitivities, and getting results out.

#[path = "../common/mod.rs"]
mod common;

mod batches;
mod by_hand;
mod export;
mod sensitivities;
mod steady_states;
mod stepper;
mod stored;

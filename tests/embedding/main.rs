//! What a host program uses: steppers, batches and models written by hand.

#[path = "../common/mod.rs"]
mod common;

mod batches;
mod batches_with_events;
mod by_hand;
mod stepper;

//! The methods of the singular perturbation literature, against their theorems.

#[path = "../common/mod.rs"]
mod common;

/// The example's tables, so that what it prints is what is tested.
#[path = "../../examples/published_tables"]
mod published {
    pub mod hairer_wanner;
    pub mod kramer;
    pub mod kuznetsov_krasnikov;
    pub mod table;
    pub mod xiao;
}

mod exponential;
mod runge_kutta;
mod tableaux;
mod theorems;
mod variable_order;

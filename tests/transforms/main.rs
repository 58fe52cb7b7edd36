//! Models made from other models: by averaging, and in arc length.

#[path = "../common/mod.rs"]
mod common;

#[path = "../../examples/published_tables"]
#[allow(dead_code, reason = "only the models are used")]
mod published {
    pub mod hairer_wanner;
    pub mod kuznetsov_krasnikov;
    pub mod table;
}

mod arc_length;
mod averaging;

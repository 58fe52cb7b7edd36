//! What each construct of the model language means, on compiled models.

mod arrays;
mod derivatives;
mod discontinuities;
mod equations;
mod events;
mod expressions;
mod generated;
mod large;
mod reactions;
mod support;
mod tables;

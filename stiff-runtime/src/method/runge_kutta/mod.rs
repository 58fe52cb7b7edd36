//! Runge-Kutta methods from any tableau (Hairer and Wanner, *Solving Ordinary Differential
//! Equations II*, sections IV.5 and VI.1).

mod families;
mod order;
mod stability;
mod tableau;

pub use tableau::{Orders, Tableau};

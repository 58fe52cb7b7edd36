//! The extrapolated implicit Euler method, which is what Seulex is on linear equations.
//!
//! Its poles are all on the positive axis and `R(∞) = 0`. By the maximum principle, a sector or a
//! half plane on the left is then stable if its edge is.

use super::locus::least;
use crate::method::seulex::table::SUBSTEPS;
use nalgebra::Complex;

#[inline]
pub fn function(order: usize, q: Complex<f64>) -> Complex<f64> {
    let counts = || SUBSTEPS[..order].iter().map(|&count| count as f64);
    let run = |own: f64| {
        let weight: f64 =
            counts().filter(|&other| other != own).map(|other| own / (own - other)).product();
        (1.0 - q / own).inv().powi(own as i32) * weight
    };
    counts().map(run).sum()
}

/// Whether `|R| ≤ 1` on the half line from `start` in the direction `heading`.
#[inline]
pub fn holds_line(order: usize, start: f64, heading: Complex<f64>) -> bool {
    // Half of the samples fall within this distance.
    const MIDDLE: f64 = 8.0;
    let size =
        |phase: f64| function(order, heading * MIDDLE * libm::tan(0.5 * phase).abs() + start);
    -least(&|phase| -size(phase).norm_sqr()) <= 1.0 + 1e-12
}

/// Where `holds` ends, between a value at which it does and one at which it does not.
#[inline]
pub fn edge(mut inside: f64, mut outside: f64, holds: &dyn Fn(f64) -> bool) -> f64 {
    for _ in 0..40 {
        let middle = 0.5 * (inside + outside);
        *(if holds(middle) { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

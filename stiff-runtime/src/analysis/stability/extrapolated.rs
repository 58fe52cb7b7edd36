//! The extrapolated implicit Euler method, which is what Seulex is on linear equations.
//!
//! Its poles are all on the positive axis and `R(∞) = 0`. By the maximum principle, a sector or a
//! half plane on the left is then stable if its edge is.

use super::STABLE_SQUARE;
use super::locus::minimum;
use crate::method::seulex::table::SUBSTEPS;
use nalgebra::Complex;

/// Half of the samples on a ray fall within this distance of its start.
const MEDIAN_DISTANCE: f64 = 8.0;
/// So many bisections give twelve digits of the first interval.
const BISECTIONS: usize = 40;

/// `R(q)`: the extrapolation of the factors `(1 - q/n)^-n` of `n` implicit Euler steps.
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

/// Whether `|R| ≤ 1` on the ray from `start` in this `direction`.
#[inline]
pub fn is_stable_on_ray(order: usize, start: f64, direction: Complex<f64>) -> bool {
    // The tangent maps the phases from 0 to π onto the whole ray.
    let size = |phase: f64| {
        function(order, direction * MEDIAN_DISTANCE * libm::tan(0.5 * phase).abs() + start)
    };
    -minimum(&|phase| -size(phase).norm_sqr()) <= STABLE_SQUARE
}

/// Where `holds` ends, between a value at which it does and one at which it does not.
#[inline]
pub fn bisect(mut inside: f64, mut outside: f64, holds: &dyn Fn(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (inside + outside);
        *(if holds(middle) { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

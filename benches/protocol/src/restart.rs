//! The restart workloads: as in operator splitting, many unlike cells each advance over a short
//! interval from a fresh start.

use std::ops::Range;

use stiff_problems::{Case, hires, pollu};

pub const CELLS: usize = 4096;

/// How far a cell's variables lie from the problem's reference state, relatively.
pub const START_SPREAD: f64 = 0.2;

/// How far a cell's varied rate lies from its default, relatively.
pub const RATE_SPREAD: f64 = 0.5;

pub struct Restart {
    pub name: &'static str,
    pub case: Case,
    pub span: Range<f64>,
}

/// Varies `k0`, the photolysis of NO2.
pub const POLLU: Restart = Restart { name: "pollu-restart", case: pollu::CASE, span: 0.0..1.0 };

/// Varies `k1`, the conversion by red light.
pub const HIRES: Restart = Restart { name: "hires-restart", case: hires::CASE, span: 0.0..1.0 };

pub struct Cell {
    pub rate_factor: f64,
    pub start: Vec<f64>,
}

impl Restart {
    /// The same cells in every worker: a developed state, pushed off its slow manifold as a
    /// transport step would.
    pub fn cells(&self) -> Vec<Cell> {
        let mut seed = 1_u64;
        let mut factor = |spread: f64| {
            // Knuth's MMIX generator, whose high bits are good.
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let uniform = (seed >> 11) as f64 / (1_u64 << 53) as f64;
            1.0 + spread * (2.0 * uniform - 1.0)
        };
        let developed = || self.case.reference.iter().flatten();
        (0..CELLS)
            .map(|_| Cell {
                rate_factor: factor(RATE_SPREAD),
                start: developed().map(|value| value * factor(START_SPREAD)).collect(),
            })
            .collect()
    }
}

//! The coefficients of a step's derivative.

use super::{Nodal, START, weights_at};
use crate::method::radau::tableau::{slope_weights, tableau};
use core::array::from_fn;
use std::sync::OnceLock;

/// The probe's damping over the real eigenvalue of the stages. They must differ, or the coupling has no eigenbasis.
const DAMPING: f64 = 0.8;

/// A matrix, by columns.
pub type Columns = [Nodal; 8];

/// The lanes hold the stages and then the probe. Any that are left repeat the probe in the solution, and are zero in a
/// derivative.
pub struct Scheme {
    /// From a [`Nodal`] to the values in the lanes, and to their slopes in the fraction.
    pub values: Columns,
    pub slopes: Columns,
    /// The weights of a derivative's increments in the probe's distance from their polynomial.
    pub error: Nodal,
    /// For the step and for its transpose.
    pub couplings: [Coupling; 2],
}

/// From the increments of a derivative to its slopes. At the probe it adds a multiple `γ` of that distance, which then
/// solves `(γ M / h - J) e = defect`, as Radau's own estimate does.
pub struct Coupling {
    pub matrix: Columns,
    /// See [`Eigenbasis`](crate::linear::coupled::Eigenbasis).
    pub to: Columns,
    pub from: Columns,
    pub eigenvalues: Nodal,
}

#[inline]
fn matrix(entry: impl Fn(usize, usize) -> f64) -> Columns {
    from_fn(|column| from_fn(|row| entry(row, column)))
}

#[inline]
pub fn scheme(stages: usize) -> &'static Scheme {
    static SCHEMES: [OnceLock<Scheme>; 3] = [const { OnceLock::new() }; 3];
    SCHEMES[stages / 2 - 1].get_or_init(|| Scheme::new(stages))
}

impl Scheme {
    #[inline]
    fn new(stages: usize) -> Self {
        let (table, node) =
            (tableau(stages), |lane: usize| tableau(stages).nodes[lane.min(stages)]);
        // Exact at the nodes, where rounding would take a stiff unknown off its manifold.
        let values = matrix(|lane, k| {
            if lane < stages && k < START {
                f64::from(k == lane)
            } else {
                weights_at(stages, node(lane))[k]
            }
        });
        let slopes =
            matrix(|lane, k| slope_weights(stages, node(lane)).get(k).copied().unwrap_or(0.0));
        let error: Nodal =
            from_fn(|k| if k < stages { -values[k][stages] } else { f64::from(k == stages) });
        let damping = DAMPING * table.eigenvalues[0][0];
        let own = matrix(|lane, k| {
            if lane > stages {
                0.0
            } else {
                slopes[k][lane] + if lane == stages { damping * error[k] } else { 0.0 }
            }
        });

        // Lane 0 has the real mode, lane 1 that of the probe, and the complex ones follow.
        let is_radau = |mode: usize| mode != 1 && mode <= stages;
        let mut eigenvalues: [Nodal; 2] =
            [0, 1].map(|part| from_fn(|mode| table.eigenvalues[part][mode / 2]));
        eigenvalues[0][1] = damping;
        eigenvalues[1].iter_mut().step_by(2).for_each(|part| *part = -*part);
        let mut from = matrix(|k, mode| {
            if k < stages && is_radau(mode) {
                table.from_modes[mode.saturating_sub(1)][k]
            } else {
                0.0
            }
        });
        let mut to = matrix(|mode, k| {
            if k < stages && is_radau(mode) { table.to_modes[k][mode % 2][mode / 2] } else { 0.0 }
        });
        let driven: Nodal =
            from_fn(|mode| (0..stages).map(|k| own[k][stages] * from[mode][k]).sum());
        for mode in (0..8).filter(|&mode| is_radau(mode)) {
            let [re, im] = [eigenvalues[0][mode] - damping, eigenvalues[1][mode]];
            from[mode][stages] = (re * driven[mode] + im * driven[mode ^ 1]) / (re * re + im * im);
        }
        (0..stages).for_each(|k| {
            to[k][1] = -(0..8).map(|mode| from[mode][stages] * to[k][mode]).sum::<f64>()
        });
        (from[1][stages], to[stages][1]) = (1.0, 1.0);

        let transposed = |columns: &Columns| matrix(|row, column| columns[row][column]);
        let packed = |sign: f64| {
            from_fn(|lane| {
                if lane < 2 || lane % 2 == 0 {
                    eigenvalues[0][lane]
                } else {
                    sign * eigenvalues[1][lane]
                }
            })
        };
        let back = Coupling {
            matrix: transposed(&own),
            to: transposed(&from),
            from: transposed(&to),
            eigenvalues: packed(-1.0),
        };
        Self {
            values,
            slopes,
            error,
            couplings: [Coupling { matrix: own, to, from, eigenvalues: packed(1.0) }, back],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::scheme;

    #[test]
    fn the_eigenbasis_gives_the_coupling() {
        for (stages, own) in [3, 5, 7]
            .into_iter()
            .flat_map(|stages| scheme(stages).couplings.iter().map(move |own| (stages, own)))
        {
            for (row, column) in
                (0..=stages).flat_map(|row| (0..=stages).map(move |column| (row, column)))
            {
                let (values, x) = (own.eigenvalues, own.to[column]);
                let product = |lane: usize| match lane {
                    0 | 1 => values[lane] * x[lane],
                    2 | 4 | 6 => values[lane] * x[lane] - values[lane + 1] * x[lane + 1],
                    _ => values[lane - 1] * x[lane] + values[lane] * x[lane - 1],
                };
                let entry: f64 = (0..8).map(|mode| own.from[mode][row] * product(mode)).sum();
                assert!(
                    (entry - own.matrix[column][row]).abs() < 1e-10,
                    "{stages} stages, at {row} and {column}"
                );
            }
        }
    }
}

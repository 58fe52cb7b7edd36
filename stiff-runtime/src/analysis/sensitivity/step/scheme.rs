//! The coefficients of a step's derivative, as columns of lanes.

use super::{Nodal, START, weights_at};
use crate::method::radau::tableau::{slope_weights, tableau};
use crate::scalar::Lanes;

/// The lanes hold the stages and then the probe. Any that are left repeat the probe in the solution, and are zero in a
/// derivative.
#[derive(Clone, Copy)]
pub struct Scheme<W> {
    /// From a [`Nodal`] to the values in the lanes, and to their slopes in the fraction.
    pub values: [W; 8],
    pub slopes: [W; 8],
    /// From the increments of a derivative to its slopes. At the probe it adds `γ` times the distance from the
    /// polynomial, so that this distance solves `(γ M / h - J) e = defect`, as Radau's own estimate does.
    pub coupling: [W; 8],
    pub transposed: [W; 8],
    /// The weights of the increments in that distance.
    pub error: W,
}

impl<W: Lanes<Real = f64>> Scheme<W> {
    #[inline(never)]
    pub fn new(zero: W, stages: usize) -> Self {
        let (mut own, table) = (
            Self {
                values: [zero; 8],
                slopes: [zero; 8],
                coupling: [zero; 8],
                transposed: [zero; 8],
                error: zero,
            },
            tableau(stages),
        );
        let mut distance: Nodal = weights_at(stages, table.nodes[stages]).map(|weight| -weight);
        (distance[START], distance[stages]) = (0.0, 1.0);
        for lane in 0..8 {
            let node = table.nodes[lane.min(stages)];
            let (values, slopes) = (weights_at(stages, node), slope_weights(stages, node));
            for k in 0..8 {
                let slope = slopes.get(k).copied().unwrap_or(0.0);
                let damping =
                    if lane == stages { table.eigenvalues[0][0] * distance[k] } else { 0.0 };
                let coupling = if lane <= stages { slope + damping } else { 0.0 };
                // Exact at the nodes, where rounding would take a stiff unknown off its manifold.
                own.values[k].lanes_mut()[lane] =
                    if lane < stages && k < START { f64::from(k == lane) } else { values[k] };
                own.slopes[k].lanes_mut()[lane] = slope;
                (own.coupling[k].lanes_mut()[lane], own.transposed[lane].lanes_mut()[k]) =
                    (coupling, coupling);
            }
            own.error.lanes_mut()[lane] = distance[lane];
        }
        own
    }
}

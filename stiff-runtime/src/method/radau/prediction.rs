//! Guessing the stages of a step from the polynomial of the last one.
//!
//! In Newton's form, with the nodes taken from the end of the step backwards, each term of the
//! polynomial adds an older value. Far from the step the high terms overshoot, so they are damped.

use super::tableau::tableau;
use super::tuning;
use crate::scalar::Lanes;

/// The nodes from the end backwards, down to the start.
const fn backward_node(s: usize, position: usize) -> f64 {
    if position < s { tableau(s).nodes[s - 1 - position] } else { 0.0 }
}

/// For each degree from one on, the weight of each node, counted backwards, in its divided difference.
const fn divided_differences(s: usize) -> [[f64; 7]; 7] {
    let (mut weights, mut entry) = ([[0.0; 7]; 7], 0);
    while entry < s * s {
        let (degree, own) = (entry / s + 1, entry % s);
        let (mut product, mut other) = (1.0, 0);
        while other <= degree {
            if other != own {
                product *= backward_node(s, own) - backward_node(s, other);
            }
            other += 1;
        }
        if own <= degree {
            weights[degree - 1][own] = 1.0 / product;
        }
        entry += 1;
    }
    weights
}

const DIFFERENCES: [[[f64; 7]; 7]; 3] =
    [divided_differences(3), divided_differences(5), divided_differences(7)];

/// What is kept of each degree from one on, in a step `ratio` times as long as the last.
#[cfg_attr(optimised, inline(always))]
pub fn kept_fractions<L: Lanes>(s: usize, ratio: L) -> [L; 7] {
    let one = ratio.number(1.0);
    let (mut kept, mut loss) = ([one; 7], tuning::DAMPING);

    for degree in (1..s).rev() {
        kept[degree] = ratio.mul_plus(ratio.number(-loss), one).larger(ratio.number(0.0));
        loss *= tuning::DAMPING_DECAY;
    }
    kept
}

/// Whether a predicted `change` over the step is to be dropped. Below its tolerance an unknown's
/// polynomial may be noise, and a Jacobian taken at a multiple of it, or at the wrong sign, breeds more.
#[cfg_attr(optimised, inline(always))]
pub fn is_noise<L: Lanes>(change: L, value: L, weight: L) -> L::Mask {
    value.magnitude().less(weight.smaller(change.magnitude()))
}

/// The weights of the last step's `s` increments in the change over `reach` of its lengths from its end.
#[cfg_attr(optimised, inline(always))]
pub fn basis<L: Lanes>(s: usize, reach: L, kept: &[L; 7]) -> [L; 7] {
    let (mut basis, mut product) = ([reach.number(0.0); 7], reach);
    for degree in 0..s {
        let term = product * kept[degree];
        for position in 0..s.min(degree + 2) {
            let (stage, weight) =
                (s - 1 - position, reach.number(DIFFERENCES[s / 2 - 1][degree][position]));
            let is_first = degree == 0 || position == degree + 1;
            basis[stage] =
                if is_first { term * weight } else { term.mul_plus(weight, basis[stage]) };
        }
        product = product * (reach + reach.number(1.0 - backward_node(s, degree + 1)));
    }
    basis
}

#[cfg(test)]
mod tests {
    use super::{basis, kept_fractions, tableau};

    #[test]
    fn undamped_degrees_are_continued_exactly() {
        for s in [3, 5, 7] {
            // Damping never touches the line through the last two stages.
            for (kept, highest) in [([1.0; 7], s as i32), (kept_fractions(s, 9.0), 1)] {
                for power in 1..=highest {
                    let weights = basis(s, 0.7, &kept);
                    let change: f64 =
                        (0..s).map(|j| weights[j] * tableau(s).nodes[j].powi(power)).sum();
                    assert!(
                        (change - (1.7f64.powi(power) - 1.0)).abs() < 1e-10,
                        "{s} stages, x^{power}"
                    );
                }
            }
        }
    }
}

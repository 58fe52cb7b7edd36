//! Radau IIA's coefficients, laid out for SIMD lanes.

use super::coefficients::{FIVE, SEVEN, THREE};
use crate::scalar::Lanes;

/// With `s` stages the solution in a step is the polynomial `p` of degree `s` through the start and
/// the stage values. `A⁻¹` differentiates it at the nodes, and has one real eigenvalue and
/// `(s - 1)/2` complex pairs. Its eigenvectors, scaled to end in one, are the *modes*: the real
/// one is in lane 0, and one of each pair in the following lanes.
pub struct Tableau {
    /// The `s` nodes, which are the zeros of `P_s - P_(s-1)` for Legendre's polynomials on [0, 1];
    /// then the *probe*, where interpolation errs most; then zeros.
    pub nodes: [f64; 8],
    /// Real and imaginary parts; idle lanes repeat lane 0.
    pub eigenvalues: [[f64; 4]; 2],
    /// For each stage, its weight in the real and imaginary parts of the modes.
    pub to_modes: &'static [[[f64; 4]; 2]],
    /// The values at the nodes and the probe, for each real number among the modes: mode 0, then
    /// the real and imaginary parts of the others.
    pub from_modes: &'static [[f64; 8]],
    /// For each stage, its weight in `p'` at the start, the probe and the end.
    pub slopes: &'static [[f64; 4]],
    /// The leading coefficient of each stage's Lagrange polynomial.
    pub basis_scales: &'static [f64],
}

impl Tableau {
    /// The weights of the stage increments in `p(x) - p(0)`.
    #[cfg_attr(optimised, inline(always))]
    pub fn basis<L: Lanes>(&self, s: usize, x: L) -> [L; 7] {
        // Lagrange's basis, from the products over the nodes before and after each stage.
        let mut basis = [x; 7];
        for stage in 1..s {
            basis[stage] = basis[stage - 1] * (x - x.number(self.nodes[stage - 1]));
        }
        let mut after = x.number(1.0);
        for stage in (0..s).rev() {
            basis[stage] = basis[stage] * (x.number(self.basis_scales[stage]) * after);
            after = after * (x - x.number(self.nodes[stage]));
        }
        basis
    }
}

#[cfg_attr(optimised, inline(always))]
pub const fn tableau(stages: usize) -> &'static Tableau {
    match stages {
        3 => &THREE,
        5 => &FIVE,
        _ => &SEVEN,
    }
}

/// [`Tableau::basis`] with its loops unrolled, once for all models.
#[inline(never)]
pub fn stage_weights(s: usize, fraction: f64) -> [f64; 7] {
    match s {
        3 => THREE.basis(3, fraction),
        5 => FIVE.basis(5, fraction),
        _ => SEVEN.basis(7, fraction),
    }
}

/// The weights of the stage increments in `p'` at a fraction of the step, in units of the step.
pub fn slope_weights(s: usize, fraction: f64) -> [f64; 7] {
    let (table, mut weights) = (tableau(s), [0.0; 7]);
    for (stage, weight) in weights[..s].iter_mut().enumerate() {
        let others =
            (0..s).filter(|&other| other != stage).map(|other| fraction - table.nodes[other]);
        let (_, slope) = others.fold((fraction, 1.0), |(value, slope), factor| {
            (value * factor, slope * factor + value)
        });
        *weight = slope * table.basis_scales[stage];
    }
    weights
}

/// No polynomial of [`Tableau::basis`] exceeds this within the step.
pub const LARGEST_BASIS: f64 = 1.25;

#[cfg(test)]
mod tests {
    use super::tableau;

    fn assert_close(actual: f64, expected: f64) {
        assert!(
            (actual - expected).abs() < 2e-13 * expected.abs().max(1.0),
            "{actual} is not {expected}"
        );
    }

    /// Every table must be exact on the polynomials `x^k`, which determines it.
    #[test]
    fn tables_are_exact_on_polynomials() {
        for s in [3, 5, 7] {
            let table = tableau(s);
            for k in 1..=s as i32 {
                let combine = |weight: &dyn Fn(usize) -> f64| {
                    (0..s).map(|j| weight(j) * table.nodes[j].powi(k)).sum::<f64>()
                };
                let slope = |x: f64| f64::from(k) * x.powi(k - 1);
                for (lane, x) in [0.0, table.nodes[s], 1.0].into_iter().enumerate() {
                    assert_close(combine(&|j| table.slopes[j][lane]), slope(x));
                }
                assert_close(combine(&|j| table.basis_scales[j]), f64::from(k == s as i32));
                let modes = |part: usize, lane: usize| combine(&|j| table.to_modes[j][part][lane]);
                let derived = |part: usize, lane: usize| {
                    let [re, im] = table.eigenvalues.map(|parts| parts[lane]);
                    re * modes(part, lane) + [-im, im][part] * modes(1 - part, lane)
                };
                let value = |numbers: &dyn Fn(usize, usize) -> f64, i: usize| {
                    let terms = (0..s).map(|m| {
                        table.from_modes[m][i]
                            * numbers(usize::from(m > 0 && m % 2 == 0), m.div_ceil(2))
                    });
                    terms.sum::<f64>()
                };
                (0..=s).for_each(|i| assert_close(value(&modes, i), table.nodes[i].powi(k)));
                (0..s).for_each(|i| assert_close(value(&derived, i), slope(table.nodes[i])));
            }
        }
    }

    #[test]
    fn the_basis_is_bounded() {
        for (s, point) in
            [3, 5, 7].into_iter().flat_map(|s| (0..=1000).map(move |point| (s, point)))
        {
            assert!(
                tableau(s)
                    .basis(s, f64::from(point) / 1e3)
                    .iter()
                    .all(|value| value.abs() <= super::LARGEST_BASIS)
            );
        }
    }
}

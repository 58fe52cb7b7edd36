//! Holds the Jacobians against central differences.

use crate::Equations;

/// Panics at the first entry that is wrong or lies outside the declared band.
pub fn jacobian<E: Equations>() {
    let (name, size, equations) = (E::CASE.name, E::SIZE, E::STANDARD);
    // Away from the start, whose zeros would hide terms.
    let mut state = E::start();
    for (index, value) in state.iter_mut().enumerate() {
        *value += 0.2 + 0.1 * (index as f64).sin();
    }

    let mut exact = vec![0.0; size * size];
    equations.jacobian(&state, |row, column, term| {
        let inside =
            E::BAND.is_none_or(|band| row <= column + band.lower && column <= row + band.upper);
        assert!(inside, "{name}: entry ({row}, {column}) is outside the band");
        exact[column * size + row] += term;
    });

    // The size of the terms in each equation, which sets the rounding error of its differences.
    let mut magnitude = vec![0.0; size];
    equations.jacobian(&state, |row, column, term| magnitude[row] += (term * state[column]).abs());

    const STEP: f64 = 1e-5;
    for column in 0..size {
        let [above, below] = [STEP, -STEP].map(|shift| {
            let (mut shifted, mut slope) = (state.clone(), vec![0.0; size]);
            shifted[column] += shift;
            equations.rhs(0.0, &shifted, &mut slope);
            slope
        });
        for row in 0..size {
            let (entry, difference) =
                (exact[column * size + row], (above[row] - below[row]) / (2.0 * STEP));
            let rounding = 4.0 * f64::EPSILON * (magnitude[row] + above[row].abs()) / STEP;
            assert!(
                (entry - difference).abs() <= 1e-6 * entry.abs() + rounding,
                "{name}: entry ({row}, {column}) is {entry}, but differences give {difference}"
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::jacobian;
    use crate::*;

    #[test]
    fn jacobians_match_differences() {
        jacobian::<Vdpol>();
        jacobian::<Rober>();
        jacobian::<Orego>();
        jacobian::<Hires>();
        jacobian::<Pollu>();
        jacobian::<Transamp>();
        jacobian::<Bruss1d>();
        jacobian::<Cusp>();
    }
}

//! Tables of fitted data, and families of rate constants.

use crate::common::{assert_near, declared};
use stiff::prelude::*;

sp_system! {
    /// Each fit has two pieces, which meet at a temperature of its own within 1e-7. One has a real bump.
    struct Fits {
        const N = 60;
        state temperature = 1000, heat[N], bump;
        der(temperature) = 1000;
        for i in 0..N {
            der(heat[i]) = if temperature <= 1010 + 15 * i { 1 + temperature / 1000 } else { 1.0000001 + temperature / 1000 };
        }
        der(bump) = temperature / 1000 + (if temperature < 1500 { 0 } else if temperature < 1501 {
            30e3 * (temperature - 1500)^2 * (temperature - 1501)^2
        } else { 0 });
    }
}

#[test]
fn seams_end_no_step_and_a_narrow_piece_is_still_seen() {
    let (model, start) = declared::<Fits>();
    let solution = Solver::new().rtol(1e-5).atol(1e-5).solve(&model, start, 0.0..1.0).unwrap();
    solution.last().heat.iter().for_each(|&heat| assert_near(heat, 2.5, 1e-6));
    assert_near(solution.last().bump, 2.5, 1e-5);
    assert!(solution.stats().accepted_steps < 20, "{:?}", solution.stats());
}

sp_system! {
    /// The temperature rises and falls as a parabola, which one step could follow. The reactions run only at its top.
    struct Flash {
        const N = 40;
        state temperature = 300, heating = 1400, made[N];
        der(temperature) = heating;
        der(heating) = -1400;
        for i in 0..N { der(made[i]) = exp((80 + i) * (1 - 1000 / temperature)); }
    }
}

#[test]
fn a_family_of_rate_constants_keeps_its_pulse() {
    let (model, start) = declared::<Flash>();
    let solver = Solver::new().rtol(1e-6).atol(1e-6).first_step_size(2.1);
    let ends = [
        solver.solve_end(&model, start, 0.0..2.1),
        solver.solve_batch(&[model], &[start], 0.0..2.1).remove(0),
    ];
    for (end, i) in ends.iter().flat_map(|end| [(end, 0), (end, 39)]) {
        // The trapezoidal rule is exact to rounding on a bell.
        let rate = |t: f64| {
            ((80 + i) as f64 * (1.0 - 1000.0 / (300.0 + 1400.0 * t - 700.0 * t * t))).exp()
        };
        let made: f64 = (0..2000).map(|k| rate(1e-3 * f64::from(k)) * 1e-3).sum();
        assert_near(end.as_ref().unwrap().made[i], made, 1e-5);
    }
}

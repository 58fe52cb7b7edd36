use crate::support::assert_close;
use stiff::prelude::*;

sp_system! {
    struct Schedule {
        param dose = 1, period = 2;
        state x, a = 1, b = 2, bins[2];
        der(x) = 1;
        der(a) = 0;
        der(b) = 0;
        for i in 0..2 {
            der(bins[i]) = 0;
        }
        event swap: at(period/4) => { a = b; b = a; }
        event dose: every(period, 1) => {
            dose = 2 * dose;
            for i in 0..2 {
                bins[i] = bins[i] + (i + 1) * dose;
            }
        }
        event tick: every(3.25) => { record; }
        event up: sin(x) - 0.5 rising => { record; }
        event down: sin(x) - 0.5 falling => { record; }
        event end: x - 4 => { stop; }
    }
}

#[test]
fn events_fire_in_order_and_assign_simultaneously() {
    use std::f64::consts::FRAC_PI_6;
    let model = Schedule::default();
    let solver = Solver::new().rtol(1e-10).atol(1e-12);
    let solution = solver.solve(&model, model.initial_state(), 0.0..9.0).unwrap();
    let (names, times): (Vec<_>, Vec<_>) =
        solution.events().iter().map(|event| (event.name(), event.time())).unzip();
    assert_eq!(names, ["swap", "up", "dose", "down", "dose", "tick", "end"]);
    assert_close(&times, &[0.5, FRAC_PI_6, 1.0, 5.0 * FRAC_PI_6, 3.0, 3.25, 4.0], 1e-9);
    assert_close(solution.last().as_slice(), &[4.0, 2.0, 1.0, 3.0, 6.0], 1e-9);
}

use crate::support::{assert_close, solved};
use stiff::TableError;
use stiff::prelude::*;

const PEAK: f64 = 3.0;

sp_system! {
    struct Tank {
        table inflow = [(1, 1), (2, self::PEAK), (2.001, 0)];
        #[cubic]
        table ramp = [(0, 0), (1, 1), (2, 1), (3, 0)];
        state volume, area;
        der(volume) = inflow(t);
        der(area) = ramp(3 - t);
    }
}

#[test]
fn tables_of_time_integrate_exactly() {
    // Each outer piece of the ramp has the slopes 1.5 and 0, so its area is 1/2 + 1.5/12.
    assert_close(solved(&Tank::default(), 10.0).as_slice(), &[3.0015, 2.25], 1e-12);
}

#[test]
fn an_instance_may_replace_its_table() {
    let spike = vec![(70.0, 0.0), (70.5, 2.0), (71.0, 0.0)];
    let model = Tank { inflow: Table::linear(&spike).unwrap(), ..Default::default() };
    assert_ne!(model, Tank::default());
    assert_close(&[solved(&model, 1000.0).volume], &[1.0], 1e-12);
}

#[test]
fn a_cubic_table_keeps_lines_and_never_overshoots() {
    let line = Table::cubic([0.0, 1.0, 3.0, 3.5].map(|x| (x, 2.0 * x - 1.0))).unwrap();
    assert_close(
        &[-1.0, 0.3, 2.0, 3.2, 9.0].map(|x| line.value(x)),
        &[-1.0, -0.4, 3.0, 5.4, 6.0],
        1e-15,
    );
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let points: Vec<_> =
            (0..6).map(|k| (f64::from(k) + 0.95 * random.f64(), random.f64().powi(4))).collect();
        let table = Table::cubic(&points).unwrap();
        for pair in points.windows(2) {
            let [(x0, y0), (x1, y1)] = [pair[0], pair[1]];
            let values = [0, 1, 2, 3, 4, 5, 6, 7, 8]
                .map(|k| table.value(x0 + (x1 - x0) * f64::from(k) / 8.0));
            assert_close(&[values[0], values[8]], &[y0, y1], 1e-13);
            assert!(values.windows(2).all(|step| (step[1] - step[0]) * (y1 - y0) >= 0.0));
            let slope = |h: f64| (table.value(x0 + h) - y0) / h;
            assert!(x0 == points[0].0 || (slope(1e-8) - slope(-1e-8)).abs() < 1e-3);
        }
    }
}

#[test]
fn bad_points_are_refused() {
    assert_eq!(Table::static_linear(&[]), Err(TableError::Empty));
    assert_eq!(Table::static_cubic(&[(0.0, 1.0), (0.0, 2.0)]), Err(TableError::NotIncreasing(1)));
    assert_eq!(Table::linear([(0.0, f64::NAN)]), Err(TableError::NotFinite(0)));
    let level = Table::cubic([(1.0, 2.0)]).unwrap();
    assert_eq!([0.0, 1.0, f64::INFINITY].map(|x| level.value(x)), [2.0; 3]);
    assert!(level.value(f64::NAN).is_nan());
}

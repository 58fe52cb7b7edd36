//! Tables.

use crate::common::{assert_near, declared};
use stiff::prelude::*;

sp_system! {
    pub struct Lines {
        state x = 1, grid[1][2] = |i, j| j;
        der(x) = 0; der(grid[0][0]) = 1; der(grid[0][1]) = 2;
        output double = 2*x;
    }
}

#[test]
fn csv_and_matrix_hold_every_point() {
    let (model, start) = declared::<Lines>();
    let solution = Solver::new().fixed_step_size(0.5).solve(&model, start, 0.0..1.0).unwrap();
    let mut csv = Vec::new();
    solution.write_csv(&mut csv).unwrap();
    let csv = String::from_utf8(csv).unwrap();
    let mut lines = csv.lines();
    assert_eq!(lines.next(), Some("t,x,grid[0][0],grid[0][1],double"));
    let matrix = solution.to_matrix();
    assert_eq!((matrix.shape(), lines.clone().count()), ((3, 3), 3));
    for (row, line) in lines.enumerate() {
        let values: Vec<f64> = line.split(',').map(|value| value.parse().unwrap()).collect();
        let t = row as f64 / 2.0;
        assert_near(
            crate::common::largest_difference(&values, &[t, 1.0, t, 1.0 + 2.0 * t, 2.0]),
            0.0,
            1e-14,
        );
        assert_eq!(values[3], matrix[(row, 2)]);
    }
}

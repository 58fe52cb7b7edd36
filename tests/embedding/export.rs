//! Tables and pictures.

use crate::common::{assert_near, assert_says, declared};
use stiff::prelude::*;

sp_system! {
    struct Lines {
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

#[test]
fn pictures_name_their_curves() {
    let (model, start) = declared::<Lines>();
    let solution = Solver::new().solve(&model, start, 0.0..1.0).unwrap();
    let svg = solution.time_plot(&["grid[0][1]", "double"]).unwrap().to_svg().unwrap();
    assert!(svg.starts_with("<svg") && svg.contains("grid[0][1]") && svg.contains("double"));
    assert!(solution.time_plot(&["x"]).unwrap().to_svg().is_ok());
    assert_says(&solution.time_plot(&["x", "y"]).unwrap_err(), "no variable");
    assert!(
        stiff::Plot::new("a", "b")
            .curve("", [(f64::MIN, f64::NAN), (f64::MIN, 0.0), (f64::MAX, 1.0)])
            .to_svg()
            .is_err()
    );

    let (model, start) = declared::<stiff_problems::MichaelisMenten>();
    let solution = Solver::new().solve(&model, start, 0.0..5.0).unwrap();
    let svg = solution.phase_portrait("substrate", "complex").unwrap().to_svg().unwrap();
    assert!(svg.contains("attracting manifold") && !svg.contains("repelling manifold"));
}

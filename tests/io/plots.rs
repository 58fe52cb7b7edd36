//! Pictures.

use crate::common::{assert_says, declared};
use crate::csv::Lines;
use stiff::prelude::*;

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

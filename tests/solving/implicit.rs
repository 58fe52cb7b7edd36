//! The problems of a higher index or with a varying mass matrix, against their published solutions.

use crate::common::declared;
use crate::common::published::{BOTH, check};
use stiff::prelude::*;
use stiff_problems::*;

macro_rules! problems {
    ($($test:ident: $model:ident;)*) => {$(
        #[test]
        fn $test() {
            check::<$model>(Solver::new(), BOTH);
        }
    )*};
}

problems! {
    pendulum: Pendulum;
    capacitor_loop: CapacitorLoop;
    caraxis: Caraxis;
    andrews: Andrews;
    pump: Pump;
    arm: Arm;
}

#[test]
fn the_adder_is_planned_again_once_its_pivots_have_failed() {
    let (model, start) = declared::<TbaBranch>();
    let stats = Solver::new().rtol(1e-3).atol(1e-3).solve(&model, start, 0.0..1.0).unwrap().stats();
    assert!(stats.factorisations > 8 && stats.pivoted_factorisations <= 2, "{stats:?}");
}

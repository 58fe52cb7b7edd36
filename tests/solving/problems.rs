//! The standard problems against their published solutions.

use crate::common::published::{BOTH, check};
use crate::common::{declared, largest_difference, under_every_method};
use stiff::prelude::*;
use stiff_problems::*;

under_every_method!(
    vdpol,
    rober,
    rober_dae,
    orego,
    hires,
    pollu,
    e5,
    kaps,
    michaelis_menten,
    amplifier
);

// Under `Rodas3P` it takes so many steps that it is among the costly problems.
mod transamp {
    crate::common::under_every_method!(@methods transamp, stiff::Solver::new();
        radau Radau, rodas4p Rodas4P, rodas5p Rodas5P, rodas6p Rodas6P, bdf Bdf, seulex Seulex);
}

macro_rules! problems {
    ($($test:ident: $model:ident;)*) => {$(
        fn $test(solver: Solver<impl Method>) {
            check::<$model>(solver, BOTH);
        }
    )*};
}

problems! {
    vdpol: Vdpol;
    rober: Rober;
    rober_dae: RoberDae;
    orego: Orego;
    hires: Hires;
    pollu: Pollu;
    e5: E5;
    kaps: Kaps;
    michaelis_menten: MichaelisMenten;
    transamp: Transamp;
}

/// Hairer and Wanner, *Solving Ordinary Differential Equations II*, section VI.1.
fn amplifier(solver: Solver<impl Method>) {
    sp_system! {
        struct Amplifier {
            param ub = 6, r0 = 1000, r = 9000, c1 = 1e-6, c2 = 2e-6, c3 = 3e-6;
            state u1 = 0, u2 = ub/2, u3 = ub/2, u4 = ub, u5 = 0;
            let ue = 0.4*sin(200*pi*t), current = 1e-6*(exp((u2 - u3)/0.026) - 1);
            (ue - u1)/r0 + c1*(der(u2) - der(u1)) = 0;
            (ub - 2*u2)/r + c1*(der(u1) - der(u2)) - 0.01*current = 0;
            current - u3/r - c2*der(u3) = 0;
            (ub - u4)/r + c3*(der(u5) - der(u4)) - 0.99*current = 0;
            -u5/r + c3*(der(u4) - der(u5)) = 0;
        }
    }
    // From tools/references/trajectories.py.
    let reference = [-0.02226709314, 3.06870889973, 2.89834944885, 1.49943880269, -1.73505664412];
    let (model, start) = declared::<Amplifier>();
    for &rtol in BOTH {
        let end = solver.clone().rtol(rtol).atol(rtol).solve_end(&model, start, 0.0..0.2).unwrap();
        assert!(largest_difference(end.as_slice(), &reference) <= 100.0 * rtol, "{end:?}");
    }
}

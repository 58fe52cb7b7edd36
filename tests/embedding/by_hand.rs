//! Models that the macro does not see.

use crate::common::{assert_near, under_every_method};
use stiff::prelude::*;
use stiff::{ByHand, Handwritten};
use stiff_problems::{Benchmark, Rober};

under_every_method!(differences_stand_in_for_the_jacobian, time_and_a_given_jacobian);

fn differences_stand_in_for_the_jacobian(solver: Solver<impl Method>) {
    #[derive(Clone)]
    struct Robertson;
    impl Handwritten<3> for Robertson {
        fn rhs(&self, _: f64, &[a, b, c]: &[f64; 3]) -> [f64; 3] {
            let (decay, pairing, recovery) = (0.04 * a, 3e7 * b * b, 1e4 * b * c);
            [recovery - decay, decay - recovery - pairing, a + b + c - 1.0]
        }
        fn mass_matrix(&self, out: &mut [[f64; 3]; 3]) {
            out[2][2] = 0.0;
        }
    }
    let end = solver
        .rtol(1e-6)
        .atol(1e-12)
        .solve_end(&ByHand(Robertson), [1.0, 0.0, 0.5], 0.0..1e11)
        .unwrap();
    assert_near(Rober::CASE.error(&end), 0.0, 1e-4);
}

fn time_and_a_given_jacobian(solver: Solver<impl Method>) {
    #[derive(Clone)]
    struct Forced<'a>(&'a f64);
    impl Handwritten<1> for Forced<'_> {
        fn rhs(&self, t: f64, u: &[f64; 1]) -> [f64; 1] {
            [self.0 * (t.sin() - u[0]) + t.cos()]
        }
        fn jacobian(&self, _: f64, _: &[f64; 1], out: &mut [[f64; 1]; 1]) {
            out[0][0] = -self.0;
        }
    }
    let stiffness = 1e4;
    let solution = solver.solve(&ByHand(Forced(&stiffness)), [0.0], 0.0..3.0).unwrap();
    assert_near(solution.at(2.0).unwrap()[0], 2f64.sin(), 1e-7);
}

//! Small models need no heap, and large ones take theirs once.

use crate::common::{declared, under_every_method};
use allocation_counter::measure;
use stiff::prelude::*;
use stiff_problems::{Cusp, Pollu, Transamp, Vdpol};

under_every_method!(small_models_never_allocate, large_models_allocate_once);

fn small_models_never_allocate(solver: Solver<impl Method>) {
    fn check<M: Model + Default>(solver: &Solver<impl Method>, end: f64) {
        let (model, start) = declared::<M>();
        let counts = measure(|| {
            solver.solve_end(&model, start, 0.0..end).unwrap();
            let mut stepper = solver.stepper(model.clone(), start, 0.0).unwrap();
            stepper.step().unwrap();
            stepper.model_mut();
            stepper.clone().advance_to(end).unwrap();
            stepper.reset(start, 0.0);
            stepper.advance_to(end).unwrap();
        });
        assert_eq!(counts.count_total, 0);
    }
    let solver = solver.rtol(1e-4).atol(1e-6);
    check::<Vdpol>(&solver, 1.0);
    check::<Pollu>(&solver, 1.0);
    check::<Transamp>(&solver, 0.01);
}

fn large_models_allocate_once(solver: Solver<impl Method>) {
    let (model, start) = declared::<Cusp>();
    let mut stepper = solver.rtol(1e-4).atol(1e-4).stepper(model, start, 0.0).unwrap();
    let counts = measure(|| {
        stepper.advance_to(1e-3).unwrap();
        stepper.reset(start, 0.0);
        stepper.advance_to(1e-3).unwrap();
    });
    assert_eq!(counts.count_total, 0);
}

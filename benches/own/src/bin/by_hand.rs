//! What the macro costs: generated models against the same ones by hand, with exact Jacobians.

use own::least_times;
use std::hint::black_box;
use stiff::prelude::*;
use stiff::{ByHand, Handwritten};
use stiff_problems::{Benchmark, Orego, Rober};

#[derive(Clone)]
struct Robertson(Rober);

impl Handwritten<3> for Robertson {
    const AUTONOMOUS: bool = true;

    fn rhs(&self, _: f64, &[a, b, c]: &[f64; 3]) -> [f64; 3] {
        let (decay, pairing, recovery) = (self.0.k1 * a, self.0.k2 * b * b, self.0.k3 * b * c);
        [recovery - decay, decay - recovery - pairing, pairing]
    }

    fn jacobian(&self, _: f64, &[_, b, c]: &[f64; 3], out: &mut [[f64; 3]; 3]) {
        let Rober { k1, k2, k3 } = self.0;
        *out = [
            [-k1, k3 * c, k3 * b],
            [k1, -k3 * c - 2.0 * k2 * b, -k3 * b],
            [0.0, 2.0 * k2 * b, 0.0],
        ];
    }
}

#[derive(Clone)]
struct Oregonator(Orego);

impl Handwritten<3> for Oregonator {
    const AUTONOMOUS: bool = true;

    fn rhs(&self, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        let Orego { s, q, w } = self.0;
        [s * (y - x * y + x - q * x * x), (z - y - x * y) / s, w * (x - z)]
    }

    fn jacobian(&self, _: f64, &[x, y, _]: &[f64; 3], out: &mut [[f64; 3]; 3]) {
        let Orego { s, q, w } = self.0;
        *out = [
            [s * (1.0 - y - 2.0 * q * x), s * (1.0 - x), 0.0],
            [-y / s, -(1.0 + x) / s, 1.0 / s],
            [w, 0.0, -w],
        ];
    }
}

/// Both are given the same number of steps, so that only the cost of a step differs.
fn compare<M, H>(name: &str, method: impl Method, by_hand: fn(M) -> H)
where
    M: Model<State: State<Real = f64> + Into<[f64; 3]>> + Benchmark + Default,
    H: Handwritten<3>,
{
    let (model, start) = (M::default(), M::default().initial_state());
    let by_hand = ByHand(by_hand(model.clone()));
    let solver = Solver::new().method(method).rtol(1e-6).atol(1e-6 * M::CASE.atol_over_rtol);
    let mut generated_stepper =
        solver.stepper(black_box(model), start, 0.0).expect("a sound start");
    let mut written_stepper =
        solver.stepper(black_box(by_hand), start.into(), 0.0).expect("a sound start");
    const STEPS: usize = 60;
    let times = least_times(
        2000,
        [
            &mut || {
                generated_stepper.reset(start, 0.0);
                generated_stepper.set_step_size(0.0);
                (0..STEPS).for_each(|_| drop(black_box(generated_stepper.step())));
            },
            &mut || {
                written_stepper.reset(start.into(), 0.0);
                written_stepper.set_step_size(0.0);
                (0..STEPS).for_each(|_| drop(black_box(written_stepper.step())));
            },
        ],
    );
    let [generated, written] = times.map(|time| 1e9 * time / STEPS as f64);
    println!(
        "| {} | {name} | {generated:.0} | {written:.0} | {:.2} |",
        M::CASE.name,
        written / generated
    );
}

fn main() {
    println!(
        "| model | method | macro, ns a step | by hand | ratio |\n| --- | --- | --- | --- | --- |"
    );
    compare("Radau", Radau, Robertson);
    compare("Rodas5P", Rodas5P, Robertson);
    compare("Radau", Radau, Oregonator);
    compare("Rodas5P", Rodas5P, Oregonator);
}

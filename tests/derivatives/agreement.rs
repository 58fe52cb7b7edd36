//! Holding the forward way, the adjoint and extrapolated differences against each other.

use std::ops::Range;
use stiff::prelude::*;
use stiff::{Differentiable, Wrt};

/// With so many directions, a gradient is found by the adjoint.
const MANY: usize = 40;
/// Below this, the error of the runs would spoil their differences.
const SHORTEST_STEP: f64 = 1e-5;
/// Quotients of a smooth solution differ by far less than this fraction.
const ROUGHNESS: f64 = 1e-2;

pub fn solver() -> Solver {
    Solver::new().rtol(1e-9).atol(1e-12)
}

/// The adjoint's gradient of a loss with these slopes, one state of them for each time.
pub fn adjoint<M: Differentiable>(
    solver: Solver,
    model: &M,
    span: Range<f64>,
    times: &[f64],
    wrt: &[Wrt],
    slope: impl Fn(usize, usize) -> f64,
) -> Vec<f64> {
    let repeated: Vec<Wrt> = wrt.iter().copied().cycle().take(wrt.len().max(MANY)).collect();
    let gradient = solver.solve_gradient(
        model,
        model.initial_state(),
        span,
        times,
        &repeated,
        |k, _, slopes| {
            slopes.as_mut_slice().iter_mut().enumerate().for_each(|(i, own)| *own = slope(k, i));
            0.0
        },
    );
    gradient.unwrap().as_slice()[..wrt.len()].to_vec()
}

/// A model as a function of some of its parameters.
pub struct Family<'a, M> {
    pub names: &'a [&'a str],
    pub values: &'a [f64],
    pub make: &'a dyn Fn(&[f64]) -> M,
}

impl<M: Differentiable> Family<'_, M> {
    /// The states at the times, and then the outputs at the last of them.
    fn observe(&self, values: &[f64], span: Range<f64>, times: &[f64]) -> Vec<f64> {
        let model = (self.make)(values);
        let solution = Solver::new()
            .rtol(1e-12)
            .atol(1e-14)
            .solve(&model, model.initial_state(), span)
            .unwrap();
        let states = times.iter().flat_map(|&t| solution.at(t).unwrap().as_slice().to_vec());
        let outputs = solution.outputs_at(times[times.len() - 1]).unwrap();
        states.chain(outputs.as_slice().iter().copied()).collect()
    }

    /// Richardson's extrapolation of quotients from above, in steps up to `step`.
    fn differences(&self, which: usize, step: f64, span: Range<f64>, times: &[f64]) -> Vec<f64> {
        let [here, near, middle, far] = [0.0, 0.25, 0.5, 1.0].map(|share| {
            let mut values = self.values.to_vec();
            values[which] += share * step;
            self.observe(&values, span.clone(), times)
        });
        // Where an event or a switch appears, the solution jumps or bends, and a quotient across that says nothing.
        let is_rough = |i: usize| {
            let [short, long] = [4.0 * (near[i] - here[i]) / step, (far[i] - here[i]) / step];
            (short - long).abs() > ROUGHNESS * (1.0 + short.abs())
        };
        if (0..here.len()).any(is_rough) && step > SHORTEST_STEP {
            return self.differences(which, 0.25 * step, span, times);
        }
        (0..here.len())
            .map(|i| (32.0 * near[i] - 12.0 * middle[i] + far[i] - 21.0 * here[i]) / (3.0 * step))
            .collect()
    }

    /// The change of every variable and output for a relative change of each parameter is right within `bound`, beside one
    /// plus its size.
    #[track_caller]
    pub fn check(&self, span: Range<f64>, times: &[f64], bound: f64) {
        let (model, wrt): (M, Vec<Wrt>) = (
            (self.make)(self.values),
            self.names.iter().map(|name| Wrt::ParameterAndStart(name)).collect(),
        );
        let run = solver()
            .solve_sensitivities(&model, model.initial_state(), span.clone(), &wrt)
            .unwrap();
        let variables = model.initial_state().as_slice().len();
        let slope = |k: usize, i: usize| (1.0 + (k * variables + i) as f64).sin();
        let backwards = adjoint(solver(), &model, span.clone(), times, &wrt, slope);
        for (which, name) in self.names.iter().enumerate() {
            let size = if self.values[which] == 0.0 { 1.0 } else { self.values[which].abs() };
            let expected = self.differences(which, 2e-4 * size, span.clone(), times);
            let states = times.iter().flat_map(|&t| run.at(t).unwrap()[which].as_slice().to_vec());
            let outputs = run.outputs_at(times[times.len() - 1]).unwrap()[which];
            let (mut sum, mut allowed) = (0.0, 0.0);
            for (place, (own, expected)) in
                states.chain(outputs.as_slice().iter().copied()).zip(expected).enumerate()
            {
                let (k, i, tolerance) =
                    (place / variables, place % variables, bound * (1.0 / size + expected.abs()));
                assert!(
                    (own - expected).abs() <= tolerance,
                    "in {name}, value {i} at {:?} has {own:e} and not {expected:e}",
                    times.get(k)
                );
                if k < times.len() {
                    (sum, allowed) = (sum + slope(k, i) * expected, allowed + tolerance);
                }
            }
            assert!(
                (backwards[which] - sum).abs() <= allowed,
                "in {name}, the adjoint has {:e} and not {sum:e}",
                backwards[which]
            );
        }
    }
}

/// Checks the [`Family`] of a model, or of what a closure makes of it, in the named parameters.
macro_rules! agree {
    ($model:expr, [$($name:ident),*], $span:expr, $times:expr, $bound:expr) => {
        agree!($model, |own| own, [$($name),*], $span, $times, $bound)
    };
    ($model:expr, |$own:ident| $made:expr, [$($name:ident),*], $span:expr, $times:expr, $bound:expr) => {{
        let model = $model;
        let make = &|values: &[f64]| {
            let (mut $own, mut values) = (Clone::clone(&model), values.iter());
            $($own.$name = *values.next().unwrap();)*
            $made
        };
        $crate::agreement::Family { names: &[$(stringify!($name)),*], values: &[$(model.$name),*], make }.check($span, &$times, $bound)
    }};
}
pub(crate) use agree;

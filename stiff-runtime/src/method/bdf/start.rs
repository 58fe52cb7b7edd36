//! The first steps, which have no past to lean on.

use super::corrector::Corrector;
use super::history::History;
use crate::base::Step;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::Real;
use crate::scalar::dispatch::Instructions;
use crate::step::allowance::Allowance;
use crate::step::{StepFailure, Workspace};
use core::ops::Range;

/// The numbers of substeps that are extrapolated. The order is to spare, since stiffness lowers it.
const SUBSTEPS: [usize; 6] = [1, 2, 3, 4, 6, 8];

/// Each number of substeps, with its weight. Single precision cannot bear the weights of them all.
fn extrapolation<R: Real>() -> impl Iterator<Item = (usize, f64)> {
    let counts = &SUBSTEPS[..if R::IS_DOUBLE { 6 } else { 3 }];
    counts.iter().map(|&own| {
        let others = counts.iter().filter(|&&other| other != own);
        (own, others.map(|&other| own as f64 / (own as f64 - other as f64)).product())
    })
}

/// The implicit Euler method from `corrector.value`, over some fractions of a step.
fn implicit_euler<Y: Dynamics, I: Instructions>(
    corrector: &mut Corrector<Y, I>,
    work: &mut Workspace<Y>,
    step: &Step,
    fractions: Range<f64>,
    allowance: &Allowance,
) -> Result<(), StepFailure> {
    corrector.slope.fill(Y::Real::ZERO);
    corrector.forget();
    let shift = 1.0 / ((fractions.end - fractions.start) * step.size);
    corrector.solve(work, step.at(fractions.end), shift, allowance)
}

/// Two half steps of order 1, which need no slope at the start, as a DAE gives none. A whole step
/// raises them to order 2. Their second difference bounds the error, between the points too.
#[cold]
pub fn two_halves<Y: Dynamics, I: Instructions>(
    history: &mut History<Y>,
    corrector: &mut Corrector<Y, I>,
    work: &mut Workspace<Y>,
    step: &Step,
    allowance: &Allowance,
) -> Result<(), StepFailure> {
    history.reset(&work.state, 0.5 * step.size);
    corrector.value.clone_from(&work.state);
    implicit_euler(corrector, work, step, 0.0..1.0, allowance)?;
    work.error.clone_from(&corrector.value);
    corrector.value.clone_from(&work.state);
    implicit_euler(corrector, work, step, 0.0..0.5, allowance)?;
    work.candidate.clone_from(&corrector.value);
    implicit_euler(corrector, work, step, 0.5..1.0, allowance)?;
    for i in 0..work.state.len() {
        let gain = corrector.value[i] - work.error[i];
        work.candidate[i] = work.candidate[i] + Y::Real::of(0.5) * gain;
        corrector.value[i] = corrector.value[i] + gain;
    }
    for (known, value) in [(1, &work.candidate), (2, &corrector.value)] {
        let scratch = [&mut corrector.correction, &mut corrector.slope];
        history.append(known, 0.5 * step.size, value, scratch);
    }
    Ok(())
}

/// A starting value for a fixed step size, by extrapolation of the implicit Euler method. The step
/// is cut into `parts`, so that `history` can interpolate it with that degree.
#[cold]
pub fn extrapolated<Y: Dynamics, I: Instructions>(
    history: &mut History<Y>,
    corrector: &mut Corrector<Y, I>,
    work: &mut Workspace<Y>,
    step: &Step,
    parts: usize,
) -> Result<(), StepFailure> {
    history.reset(&work.state, step.size / parts as f64);
    let mut sum: Vector<Y> = work.state.clone();
    for part in 0..parts {
        for (substeps, weight) in extrapolation::<Y::Real>() {
            let start = &history.differences[0];
            let fraction = |k: usize| (part * substeps + k) as f64 / (parts * substeps) as f64;
            corrector.value.clone_from(start);
            for k in 0..substeps {
                implicit_euler(
                    corrector,
                    work,
                    step,
                    fraction(k)..fraction(k + 1),
                    &Allowance::WHOLE,
                )?;
            }
            for i in 0..sum.len() {
                sum[i] = sum[i] + Y::Real::of(weight) * (corrector.value[i] - start[i]);
            }
        }
        let scratch = [&mut corrector.correction, &mut corrector.slope];
        history.append(part + 1, step.size / parts as f64, &sum, scratch);
    }
    corrector.value.clone_from(&sum);
    Ok(())
}

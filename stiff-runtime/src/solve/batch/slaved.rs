//! A batch of reduced models in lanes: each lands as in a single run, and its limit then takes a lane.

use crate::driver::entry::enter_alone;
use crate::driver::lanes::{Batch, LaneProgress};
use crate::driver::settings::Options;
use crate::driver::watch::slaved::Slaved;
use crate::method::Method;
use crate::model::reduced::limit::Limit;
use crate::model::system::Coordinates;
use crate::model::{Model, RealOf, State};
use bytemuck::Zeroable;
use core::marker::PhantomData;
use core::ops::Range;
use std::vec::Vec;

/// So many systems land at a time, so that their unknowns stay in the cache.
const CHUNK: usize = 256;

/// The limit of a reduced model, if lanes can run it.
type LimitOf<M, L> = fn(&M) -> Option<L>;

pub fn run<M: Model, L: Limit>(
    method: &impl Method,
    (models, limit_of): (&[M], LimitOf<M, L>),
    (states, step_sizes): (&mut [M::State], &mut [f64]),
    (span, options): (Range<f64>, Options),
    progress: &mut LaneProgress,
) {
    let Some(model) =
        models.first().filter(|_| options.rtol_each.is_none() && options.atol_each.is_none())
    else {
        return;
    };
    let mut work = crate::step::Workspace::new(M::System::new(model.clone()));
    if options.apply(&mut work, &[]).is_err() {
        return;
    }
    while progress.taken < states.len() {
        let (mut indices, mut limits, mut starts, mut sizes) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let chunk = progress.taken..states.len().min(progress.taken + CHUNK);
        for index in chunk.clone() {
            let model = &models[index.min(models.len() - 1)];
            let Some(limit) =
                limit_of(model).filter(|_| enter_alone(&mut work, model, &states[index], &span))
            else {
                progress.left_over.push(index);
                continue;
            };
            let mut unknowns = L::State::zeroed();
            unknowns
                .as_mut_slice()
                .copy_from_slice(bytemuck::cast_slice::<RealOf<M>, _>(&work.state));
            indices.push(index);
            limits.push(limit);
            starts.push(unknowns);
            sizes.push(step_sizes[index]);
        }
        let mut own = LaneProgress::default();
        let (span, guide) = (span.clone(), PhantomData::<Slaved>);
        method.in_lanes(Batch {
            models: &limits,
            states: &mut starts,
            step_sizes: &mut sizes,
            span: span.clone(),
            options,
            progress: &mut own,
            escort: None,
            guide,
        });
        own.left_over.extend(own.taken..indices.len());
        own.left_over.sort_unstable();
        for (at, &index) in indices.iter().enumerate() {
            if own.left_over.binary_search(&at).is_ok() {
                progress.left_over.push(index);
                continue;
            }
            let system = &mut work.system;
            system.model_mut().clone_from(&models[index.min(models.len() - 1)]);
            system.refresh(0.5 * (span.start + span.end)).ok();
            system.expand(
                span.end,
                bytemuck::cast_slice(starts[at].as_slice()),
                states[index].as_mut_slice(),
            );
            step_sizes[index] = sizes[at];
        }
        progress.taken = chunk.end;
        if own.taken == 0 && !indices.is_empty() {
            return;
        }
    }
}

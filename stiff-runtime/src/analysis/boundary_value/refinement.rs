//! Adapting the mesh, at fixed parameters.
//!
//! The problem is solved on each mesh and on that mesh halved. The difference says whether to
//! stop. The finer solution is the result, and its roughness says where to refine.

use super::curve::Curve;
use super::problem::Problem;
use super::{mesh, newton};
use crate::base::{Error, ErrorKind};
use crate::linear::dense::{largest, plus_scaled};
use crate::model::equations::Equations;
use crate::model::system::Coordinates;
use std::{vec, vec::Vec};

/// The first mesh has this many equal intervals, and no later interval is wider than those.
const FIRST_INTERVALS: usize = 8;
/// The most meshes that are tried for one set of parameters.
const MOST_PASSES: usize = 40;
/// From this pass on no interval grows, so that the meshes cannot go round in a circle.
const LAST_COARSENING: usize = 12;
/// How often a mesh is halved because Newton's method failed on it.
const MOST_RETRIES: usize = 3;
/// A relative error above this means that some layer has not been found.
const UNRESOLVED: f64 = 0.03;
/// The roughness to which a guess is sampled.
const GUESS_ROUGHNESS: f64 = 1e-3;
/// Each pass of that sampling aims lower, so that it is likely to be the last.
const GUESS_TARGET: f64 = 0.1 * GUESS_ROUGHNESS;
/// A guess may jump, and then no mesh resolves it. So its sampling ends after this many passes, or
/// with this many points beside the breaks.
const MOST_GUESS_PASSES: usize = 16;
const MOST_GUESS_POINTS: usize = 100;
/// An interval widens by at most these factors in one pass, for a guess and for a solution.
const MOST_GUESS_GROWTH: f64 = 1.5;
const MOST_GROWTH: f64 = 3.0;
/// A new mesh aims at this error in tolerances, which leaves a margin for the estimate.
const TARGET_ERROR: f64 = 0.2;
/// It aims no lower than this fraction of the present error, since a large error is poorly known.
const LEAST_ERROR_FACTOR: f64 = 1e-4;
/// If rounding in Newton's method is above this fraction of the error, a finer mesh cannot help.
const ROUNDING_FRACTION: f64 = 0.3;
/// Where continuation can take over, there are only this many retries, and a layer must be resolved
/// by this pass.
const EARLY_RETRIES: usize = 1;
const EARLY_LAST_PASS: usize = 3;

/// A guess on a mesh that resolves it, and the layers that its ends could start.
pub fn first_curve<E: Equations>(
    problem: &mut Problem<E>,
    guess: &dyn Fn(f64) -> Vec<f64>,
    fixed_mesh: Option<&[f64]>,
) -> Result<Curve, Error> {
    let nodes = problem.nodes.clone();
    let sample = |mesh: Vec<f64>| {
        let curve = Curve::sampled(mesh, &nodes, &|x, offset| guess(x + offset));
        let Some(index) = crate::scalar::first_not_finite(&curve.values) else { return Ok(curve) };
        Err(Error::invalid("the guess for {name} is {}; give it a finite value")
            .about(crate::model::compiled::Compiled::<E>::name(index % curve.size))
            .with([curve.values[index]]))
    };
    if let Some(mesh) = fixed_mesh {
        return sample(mesh.to_vec());
    }
    let (start, spacing) =
        (problem.span.start, (problem.span.end - problem.span.start) / FIRST_INTERVALS as f64);
    let even = (1..FIRST_INTERVALS).map(|i| start + i as f64 * spacing);
    let mut points = mesh::including(even, &problem.breaks);
    for _ in 0..MOST_GUESS_PASSES {
        let fine = sample(mesh::halved(&points))?;
        let roughness = mesh::roughness(&fine, &problem.sizes(&fine));
        if largest(&roughness) <= GUESS_ROUGHNESS
            || points.len() > MOST_GUESS_POINTS + problem.breaks.len()
        {
            break;
        }
        let widths =
            mesh::widths(&points, &roughness, GUESS_TARGET, nodes.len() + 1, MOST_GUESS_GROWTH);
        points = mesh::with_widths(&points, widths, &problem.breaks);
    }
    // A roughness equal to the target gives the present widths.
    let widths = mesh::widths(&points, &vec![1.0; points.len() - 1], 1.0, 1, 1.0);
    sample(remesh(problem, &points, widths, guess))
}

/// A mesh of the given widths, and as fine at each break as a layer there would need. Even where
/// the solution has none, the errors of fast variables are damped only on such intervals.
fn remesh<E: Equations>(
    problem: &mut Problem<E>,
    old: &[f64],
    mut widths: Vec<f64>,
    state: &dyn Fn(f64) -> Vec<f64>,
) -> Vec<f64> {
    let widest = (problem.span.end - problem.span.start) / FIRST_INTERVALS as f64;
    widths.iter_mut().for_each(|width| *width = width.min(widest));
    for ends in problem.breaks.clone().windows(2) {
        for (x, towards) in [(ends[0], ends[1]), (ends[1], ends[0])] {
            let width = &mut widths[old.partition_point(|&point| point < x)];
            *width = width.min(problem.layer_width(x, towards, &state(x)));
        }
    }
    mesh::with_widths(old, widths, &problem.breaks)
}

/// Solves to the problem's tolerance, from `curve` and into it. With `gives_up_early` it fails
/// soon on a layer that the mesh does not resolve, since continuation will find that layer.
pub fn solve<E: Equations>(
    problem: &mut Problem<E>,
    curve: &mut Curve,
    max_intervals: usize,
    gives_up_early: bool,
) -> Result<(), Error> {
    let (nodes, mut retries) = (problem.nodes.clone(), 0);
    let (mut error, mut worst) = (f64::INFINITY, 0);
    let (mut coarse, most_retries) =
        (curve.clone(), if gives_up_early { EARLY_RETRIES } else { MOST_RETRIES });
    for pass in 0..MOST_PASSES {
        if 2 * coarse.intervals() > max_intervals {
            let error = Error::new(
                ErrorKind::StepLimit,
                "the mesh needs {} intervals, more than the limit of {}; raise max_intervals or \
                 loosen the tolerances, unless the problem is ill-posed",
            );
            return Err(error.with([2.0 * coarse.intervals() as f64, max_intervals as f64]));
        }
        let finer_mesh = mesh::halved(&coarse.mesh);
        let solved = newton::solve(problem, &mut coarse).and_then(|_| {
            let mut fine = coarse.on_mesh(finer_mesh.clone(), &nodes);
            let before = fine.values.clone();
            let rounding = newton::solve(problem, &mut fine)?;
            Ok((plus_scaled(&fine.values, -1.0, &before), fine, rounding))
        });
        let (difference, fine, rounding) = match solved {
            Ok(solved) => solved,
            Err(error) if error.kind() != ErrorKind::NoConvergence => return Err(error),
            Err(error) if retries == most_retries || 2 * finer_mesh.len() > max_intervals => {
                return Err(error);
            }
            Err(_) => {
                (coarse, retries) = (curve.on_mesh(finer_mesh, &nodes), retries + 1);
                continue;
            }
        };
        (error, worst) = problem.measure(&fine, &difference);
        *curve = fine;
        if error.max(rounding) <= 1.0 {
            return Ok(());
        }
        let is_unresolved = error * problem.rtol > UNRESOLVED;
        if (gives_up_early && is_unresolved && pass >= EARLY_LAST_PASS)
            || (!is_unresolved && rounding > ROUNDING_FRACTION * error)
        {
            break;
        }
        // The error is taken to follow the greatest roughness.
        let roughness = mesh::roughness(curve, &problem.sizes(curve));
        let target = largest(&roughness) * (TARGET_ERROR / error).max(LEAST_ERROR_FACTOR);
        let growth = if pass < LAST_COARSENING { MOST_GROWTH } else { 1.0 };
        let widths = mesh::widths(&coarse.mesh, &roughness, target, nodes.len() + 1, growth);
        coarse =
            curve.on_mesh(remesh(problem, &coarse.mesh, widths, &|x| curve.at(x, 0.0)), &nodes);
    }
    let error = Error::new(
        ErrorKind::NoConvergence,
        "refining the mesh leaves the error of {name} at {} tolerances; rounding may forbid them, \
         or the problem may be ill-posed or singular here; loosen the tolerances or check the model",
    )
    .with([error]);
    Err(problem.locate(error, curve, worst))
}

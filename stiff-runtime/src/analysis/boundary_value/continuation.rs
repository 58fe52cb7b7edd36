//! Continuation in epsilon: a solution with a wide layer is the guess for one with a thinner layer.

use super::curve::Curve;
use super::problem::Problem;
use super::{Collocation, mesh, newton, refinement};
use crate::base::{Error, ErrorKind};
use crate::linear::dense::doubles;
use crate::model::equations::Equations;
use crate::model::system::Coordinates;
use crate::scalar::Real;
use std::vec::Vec;

/// Where continuation starts unless it is told; each is tried in turn.
const FIRST_EPSILONS: [f64; 3] = [0.1, 1.0, 0.01];
/// The tolerance on the way, where only the mesh and the shape matter.
const INTERMEDIATE_RTOL: f64 = 1e-4;
/// The longest and shortest step, in powers of ten.
const LONGEST_STEP: f64 = 1.0;
const SHORTEST_STEP: f64 = 0.02;
const FIRST_STEP: f64 = 0.5 * LONGEST_STEP;
/// The factors for the length of the next step, after a success and after a failure.
const AFTER_SUCCESS: f64 = 1.5;
const AFTER_FAILURE: f64 = 0.4;
/// A step that ends within this factor of the goal goes all the way, so that no sliver remains.
const NEAR_GOAL: f64 = 1.02;
/// This bounds the work where steps keep failing and succeeding by turns.
const MOST_STEPS: usize = 200;

#[derive(Clone, Copy)]
pub enum Start<'a> {
    Guess(&'a dyn Fn(f64) -> Vec<f64>),
    Earlier(&'a Curve),
}

/// Solves directly or by continuation. On failure `curve` is the last iterate.
pub fn solve<E: Equations>(
    problem: &mut Problem<E>,
    options: &Collocation,
    start: Start,
    curve: &mut Curve,
) -> Result<(), Error> {
    let path = Path::new(problem);
    if let Some(first) = options.first_epsilon {
        if path.epsilons.is_empty() {
            return Err(Error::invalid(
                "continuation_from needs a model with a positive `epsilon`; declare one, or vary a \
                 parameter with solve_from",
            ));
        }
        path.begin(problem, options, first, start, curve)?;
        return path.descend(problem, options, first, curve);
    }
    let mut firsts = FIRST_EPSILONS.into_iter().filter(|&first| first > path.smallest()).peekable();
    let Err(error) = attempt(problem, options, start, curve, firsts.peek().is_some()) else {
        return Ok(());
    };
    if error.kind() == ErrorKind::InvalidInput || firsts.peek().is_none() {
        return Err(error);
    }
    let mut wide = Curve::default();
    if let Some(first) = firsts.find(|&e| path.begin(problem, options, e, start, &mut wide).is_ok())
    {
        *curve = wide;
        return path.descend(problem, options, first, curve);
    }
    path.set(problem, 0.0)?;
    attempt(problem, options, start, curve, false)
}

fn attempt<E: Equations>(
    problem: &mut Problem<E>,
    options: &Collocation,
    start: Start,
    curve: &mut Curve,
    gives_up_early: bool,
) -> Result<(), Error> {
    let fixed_mesh = options.fixed_mesh.as_deref();
    *curve = match start {
        Start::Guess(guess) => refinement::first_curve(problem, guess, fixed_mesh)?,
        Start::Earlier(earlier) => {
            // A solution's mesh is the adapted one halved, so every other point is taken.
            let adapted =
                || mesh::including(earlier.mesh.iter().copied().step_by(2), &problem.breaks);
            earlier.on_mesh(fixed_mesh.map_or_else(adapted, <[f64]>::to_vec), &problem.nodes)
        }
    };
    match fixed_mesh {
        Some(_) => newton::solve(problem, curve).map(drop),
        None => refinement::solve(problem, curve, options.max_intervals, gives_up_early),
    }
}

/// The parameters and the tolerance that were asked for, at which continuation ends.
struct Path {
    parameters: Vec<f64>,
    /// The indices of the positive epsilons among them.
    epsilons: Vec<usize>,
    rtol: f64,
}

impl Path {
    fn new<E: Equations>(problem: &Problem<E>) -> Self {
        let parameters = doubles(&problem.system.prepared.parameters);
        let declared = E::PARAMETERS.iter().filter(|parameter| parameter.is_epsilon);
        let indices = declared.flat_map(|parameter| {
            let field = parameter.field;
            field.offset..field.offset + field.shape.iter().product::<usize>()
        });
        let epsilons = indices.filter(|&index| parameters[index] > 0.0).collect();
        Self { parameters, epsilons, rtol: problem.rtol }
    }

    #[inline]
    fn smallest(&self) -> f64 {
        self.epsilons.iter().map(|&index| self.parameters[index]).fold(f64::INFINITY, f64::min)
    }

    /// Raises every smaller epsilon to `level`. Tells whether there was none, so that this is the goal.
    fn set<E: Equations>(&self, problem: &mut Problem<E>, level: f64) -> Result<bool, Error> {
        let mut values: Vec<E::Real> =
            self.parameters.iter().map(|&value| Real::of(value)).collect();
        for &index in &self.epsilons {
            values[index] = Real::of(self.parameters[index].max(level));
        }
        problem.system.model_mut().write_parameters(&values);
        let is_goal = level <= self.smallest();
        problem.rtol = if is_goal { self.rtol } else { self.rtol.max(INTERMEDIATE_RTOL) };
        problem.refresh().map(|()| is_goal)
    }

    fn begin<E: Equations>(
        &self,
        problem: &mut Problem<E>,
        options: &Collocation,
        first: f64,
        start: Start,
        curve: &mut Curve,
    ) -> Result<(), Error> {
        self.set(problem, first)?;
        attempt(problem, options, start, curve, false)
    }

    /// From the solution at `level` down to the goal.
    fn descend<E: Equations>(
        &self,
        problem: &mut Problem<E>,
        options: &Collocation,
        mut level: f64,
        curve: &mut Curve,
    ) -> Result<(), Error> {
        let (mut length, mut next) = (FIRST_STEP, Curve::default());
        for _ in 0..MOST_STEPS {
            if level <= self.smallest() {
                return Ok(());
            }
            let lower = level * libm::pow(0.1, length);
            let lower = if lower < NEAR_GOAL * self.smallest() { self.smallest() } else { lower };
            let is_goal = self.set(problem, lower)?;
            // The goal too is first met loosely, so that a failure is blamed on the right cause.
            let rtol = core::mem::replace(&mut problem.rtol, self.rtol.max(INTERMEDIATE_RTOL));
            match attempt(problem, options, Start::Earlier(curve), &mut next, true) {
                Ok(()) if is_goal => {
                    problem.rtol = rtol;
                    return attempt(problem, options, Start::Earlier(&next), curve, false);
                }
                Ok(()) => {
                    core::mem::swap(curve, &mut next);
                    (level, length) = (lower, (AFTER_SUCCESS * length).min(LONGEST_STEP));
                }
                Err(_) if length > SHORTEST_STEP => {
                    length = AFTER_FAILURE * libm::log10(level / lower)
                }
                Err(error) if error.kind() == ErrorKind::StepLimit => return Err(error),
                Err(_) => break,
            }
        }
        Err(Error::new(
            ErrorKind::NoConvergence,
            "continuation does not converge below epsilon = {}, short of {}; the solution may end \
             there, or rounding may decide where its layer lies; the failure holds that solution",
        )
        .with([level, self.smallest()]))
    }
}

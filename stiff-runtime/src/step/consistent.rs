//! Making a state satisfy the constraints of a singular mass matrix.

use super::Workspace;
use crate::base::{Error, ErrorKind};
use crate::linear::bordered::Bordered;
use crate::linear::{entries, variable_for};
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::storage::{Array, rolled};

/// Newton's method comes down an exponential, such as a diode's, by one unit of its argument a time.
const MOST_ITERATIONS: usize = 1000;
/// Corrections too small to change the residual are taken this often, as they may grow.
const MOST_IDLE_ITERATIONS: usize = 6;
/// A correction is halved until it helps, or until no digit of it is left.
const MOST_HALVINGS: usize = 60;
/// A correction below this many tolerances is small. If this few halvings of it do not help, it is
/// probably rounding.
const SMALL: f64 = 1e-3;
const MOST_HALVINGS_IF_SMALL: usize = 8;
/// A small correction followed by one of this fraction shows quadratic convergence.
const QUADRATIC_RATE: f64 = 1e-3;
/// At a multiple root convergence is linear, with the simplified correction below 1/e of the last.
/// It is followed down to this many tolerances.
const LINEAR_RATE: f64 = 0.35;
const TINY: f64 = 1e-9;
/// A correction that no longer helps is left out if it is below this many tolerances.
const HARMLESS: f64 = 1e-2;
/// A residual within this many roundings of its terms is zero.
const RESIDUAL_ROUNDINGS: f64 = 2.0;
/// With no step at hand, a difference in time may reach this fraction of the time, or of one.
const TIME_REACH: f64 = 1e-3;

pub type Projection<Y> = Bordered<<Y as Dynamics>::Pattern, <Y as Dynamics>::Real>;

/// Evaluates the Jacobian at `work.state`, and factors the matrix of Newton's method.
pub fn linearise<Y: Dynamics>(
    projection: &mut Projection<Y>,
    work: &mut Workspace<Y>,
    t: f64,
) -> Result<(), Error> {
    work.system.jacobian(t, &work.state, &mut work.jacobian);
    work.stats.jacobian_evaluations += 1;
    projection.factor(&work.mass, &work.jacobian, &work.weights.direct).map_err(|singular| {
        Error::new(
            ErrorKind::SingularMatrix,
            "the constraints do not determine {name} at this state, as their derivative is singular; \
             start from another guess; or if constraints repeat one another or a group of nodes has no \
 capacitance to ground, drop one of them, or add a small mass or capacitance",
        )
        .about(work.system.unknown_name(singular.0))
    })
}

/// The negated constraints at `u`, or an equation among them that is not finite.
fn constraints_at<Y: Dynamics>(
    projection: &Projection<Y>,
    system: &mut Y,
    t: f64,
    u: &[Y::Real],
    values: &mut [Y::Real],
    out: &mut [Y::Real],
) -> Result<(), usize> {
    system.rhs(t, u, values);
    projection.combine(values, |coefficient| -coefficient, out);
    first_not_finite(out).map_or(Ok(()), Err)
}

/// `u'` at `work.state`, from the equations and the differentiated constraints, with the factored
/// matrix that gave it.
pub fn derivative<Y: Dynamics>(
    work: &mut Workspace<Y>,
    t: f64,
) -> Result<(Projection<Y>, Vector<Y>), Error> {
    let mut projection = Projection::<Y>::new();
    projection.analyse(&work.mass);
    linearise(&mut projection, work, t)?;
    let [mut values, mut forcing, mut rates] =
        [(); 3].map(|()| -> Vector<Y> { Array::filled(Y::Real::ZERO) });
    work.system.rhs(t, &work.state, &mut values);
    work.system.time_derivative(t, TIME_REACH * t.abs().max(1.0), &work.state, &mut forcing);
    projection.combine(&forcing, |coefficient| -coefficient, &mut values);
    projection.solve(&values, &mut rates);
    Ok((projection, rates))
}

/// `u'` at `work.state`.
pub fn rates<Y: Dynamics>(work: &mut Workspace<Y>, t: f64) -> Result<Vector<Y>, Error> {
    if !Y::IDENTITY_MASS {
        return Ok(derivative(work, t)?.1);
    }
    let mut rates = work.state.clone();
    work.system.rhs(t, &work.state, &mut rates);
    Ok(rates)
}

/// Makes `work.state` satisfy every constraint, written or hidden. On failure it is left as it was.
#[inline]
pub fn make_consistent<Y: Dynamics>(work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
    if const { Y::HIDDEN.invariants.is_empty() } {
        return solve_constraints(work, t);
    }
    let given = work.state.clone();
    let outcome = super::invariants::restore(work, t);
    work.weigh_state();
    outcome.and_then(|()| solve_constraints(work, t)).inspect_err(|_| {
        work.state.clone_from(&given);
        work.weigh_state();
    })
}

/// Keeps `M u` and solves the constraints for the rest of `work.state`. On failure the state is
/// left as it was.
#[inline]
pub fn solve_constraints<Y: Dynamics>(work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
    if Y::IDENTITY_MASS || work.mass.is_dominant() {
        return Ok(());
    }
    let given = work.state.clone();
    let mut solve = |minds_poles| {
        damped_newton(work, t, minds_poles).inspect_err(|_| {
            work.state.clone_from(&given);
            work.weigh_state();
        })
    };
    // A root on the near side of every pole comes first.
    solve(true).or_else(|error| if Y::IS_WATCHED { solve(false) } else { Err(error) })
}

/// Whether each constraint's residual is within the rounding of its terms.
fn is_rounding<Y: Dynamics>(
    projection: &Projection<Y>,
    work: &Workspace<Y>,
    residual: &[Y::Real],
    [terms, sizes]: [&mut Vector<Y>; 2],
) -> bool {
    terms.fill(Y::Real::ZERO);
    for (equation, variable, slot) in entries::<Y::Pattern>() {
        terms[equation] =
            terms[equation] + (work.jacobian[slot] * work.state[variable]).magnitude();
    }
    projection.combine(terms, f64::abs, sizes);
    projection.replaced().all(|row| {
        let size = sizes[row].get();
        size.is_finite()
            && residual[row].get().abs() <= RESIDUAL_ROUNDINGS * Y::Real::EPSILON * size
    })
}

/// Steps are damped by Deuflhard's natural monotonicity test, which no scaling of equations alters.
#[inline(never)]
fn damped_newton<Y: Dynamics>(
    work: &mut Workspace<Y>,
    t: f64,
    minds_poles: bool,
) -> Result<(), Error> {
    let mut projection = Projection::<Y>::new();
    projection.analyse(&work.mass);
    let Some(first_constraint) = projection.replaced().next() else { return Ok(()) };
    let vector = || -> Vector<Y> { Array::filled(Y::Real::ZERO) };
    let (mut values, mut residual, mut trial) = (vector(), vector(), vector());
    let (mut correction, mut next_correction) = (vector(), vector());
    work.stats.rhs_evaluations += 1;
    if let Err(equation) =
        constraints_at(&projection, &mut work.system, t, &work.state, &mut values, &mut residual)
    {
        return Err(work.not_finite(equation));
    }
    let mut idle_iterations = 0;
    'newton: for _ in 0..MOST_ITERATIONS {
        if residual.iter().all(|value| value.get() == 0.0) {
            return Ok(());
        }
        linearise(&mut projection, work, t)?;
        if is_rounding(&projection, work, &residual, [&mut values, &mut trial]) {
            return Ok(());
        }
        projection.solve(&residual, &mut correction);
        let size = work.norm(&correction);
        let mut damping = 1.0;
        // A small correction proves nothing: where the constraint is steep, the root may be far.
        for _ in 0..if size < SMALL { MOST_HALVINGS_IF_SMALL } else { MOST_HALVINGS } {
            for i in rolled(trial.len()) {
                trial[i] = work.state[i] + Y::Real::of(damping) * correction[i];
            }
            work.stats.rhs_evaluations += 1;
            let crosses_a_pole =
                minds_poles && work.system.has_pole_between(t, [&work.state, &trial]);
            if !crosses_a_pole
                && constraints_at(
                    &projection,
                    &mut work.system,
                    t,
                    &trial,
                    &mut values,
                    &mut residual,
                )
                .is_ok()
            {
                projection.solve(&residual, &mut next_correction);
                let next_size = work.norm(&next_correction);
                idle_iterations += usize::from(next_size == size);
                if next_size < size
                    || (next_size == size && idle_iterations <= MOST_IDLE_ITERATIONS)
                {
                    work.state.clone_from(&trial);
                    work.weigh_state();
                    // Quadratic convergence has taken a small correction down to rounding, or linear
                    // convergence, as to a multiple root, has come far within tolerance.
                    if (size < SMALL && next_size < QUADRATIC_RATE * size)
                        || (size < TINY && next_size < LINEAR_RATE * size)
                    {
                        return Ok(());
                    }
                    continue 'newton;
                }
            }
            damping *= 0.5;
        }
        break;
    }
    // Nothing lessens the residual any more, so if the correction is small it is rounding.
    if work.norm(&correction) < work.rounding_level().max(work.noise_level()).max(HARMLESS) {
        return Ok(());
    }
    let unknown = if first_not_finite(&correction).is_some() {
        variable_for::<Y::Pattern>(first_constraint)
    } else {
        work.worst(&correction)
    };
    Err(Error::new(
        ErrorKind::Inconsistent,
        "no value of {name} that satisfies the constraints was found; give a closer first guess, \
         or check that the constraints have a solution",
    )
    .about(work.system.unknown_name(unknown)))
}

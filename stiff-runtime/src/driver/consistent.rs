//! Making a state satisfy the constraints of a singular mass matrix.

use crate::error::{Error, ErrorKind};
use crate::linear::null_space::{self, Constraints, Term};
use crate::linear::pattern::Pattern;
use crate::linear::pivoting::Pivoting;
use crate::linear::variable_for;
use crate::method::Work;
use crate::model::first_not_finite;
use crate::model::system::{System, Vector};
use crate::scalar::Real;
use crate::storage::Array;

/// Newton's method comes down an exponential, such as a diode's, by one unit of its argument a time.
const MOST_ITERATIONS: usize = 1000;
const MOST_HALVINGS: usize = 60;

/// The constraints of a system, and the matrix of Newton's method on them: the rows of `M` that are
/// independent, and in place of each other row its constraint's gradient.
pub struct Projection<Y: System> {
    terms: Constraints<Y::Pattern>,
    matrix: Pivoting<Y::Pattern, Y::Real>,
}

impl<Y: System> Projection<Y> {
    pub fn new(system: &Y) -> Self {
        let mut terms = Constraints::<Y::Pattern>::default();
        null_space::constraints::<Y::Pattern, _>(system.mass(), &mut terms);
        Self { terms, matrix: Pivoting::default() }
    }

    pub fn has_constraints(&self) -> bool {
        !self.terms.is_empty()
    }

    /// The equations in whose place a constraint stands, some of them more than once.
    pub fn constrained(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().map(|term| term.equation as usize)
    }

    /// Subtracts from each constraint's row of `out` its combination of `values`.
    pub fn subtract_constraints(&self, values: &[Y::Real], out: &mut [Y::Real]) {
        for &Term { equation, source, coefficient } in self.terms.iter() {
            let value = values[Y::Pattern::row(source as usize).equation];
            out[equation as usize] = out[equation as usize] - Y::Real::of(coefficient) * value;
        }
    }

    /// Evaluates the Jacobian at `work.state` and factors.
    pub fn linearise(&mut self, work: &mut Work<Y>, t: f64) -> Result<(), Error> {
        work.system.jacobian(t, &work.state, &mut work.jacobian);
        work.stats.jacobian_evaluations += 1;
        self.matrix.begin(Y::Real::ZERO);
        let mut is_replaced: Vector<Y, bool> = Array::filled(false);
        for &Term { equation, source, coefficient } in self.terms.iter() {
            is_replaced[equation as usize] = true;
            let row = Y::Pattern::row(source as usize);
            for (variable, slot) in Y::Pattern::variables(row.start..row.end).zip(row.start..) {
                let slope = coefficient * work.jacobian[slot].get();
                self.matrix.add(
                    equation as usize,
                    variable,
                    Real::of(if slope.is_finite() { slope } else { 0.0 }),
                );
            }
        }
        for (equation, variable, slot) in crate::linear::entries::<Y::Pattern>() {
            if !is_replaced[equation] {
                self.matrix.add(equation, variable, work.system.mass()[slot]);
            }
        }
        self.matrix.factor(&work.weights.direct).map_err(|singular| {
            Error::new(
                ErrorKind::SingularMatrix,
                "the constraints do not determine {name} at this state, as their derivative is singular; \
                 start from another guess, or check that the model has index 1",
            )
            .about(work.system.unknown_name(singular.0))
        })
    }

    pub fn solve(&mut self, b: &[Y::Real], x: &mut [Y::Real]) {
        self.matrix.solve(b, x);
    }

    /// The negated constraints at `u`, or an equation among them that is not finite.
    fn residual(
        &self,
        system: &mut Y,
        t: f64,
        u: &[Y::Real],
        values: &mut [Y::Real],
        out: &mut [Y::Real],
    ) -> Result<(), usize> {
        system.rhs(t, u, values);
        out.fill(Y::Real::ZERO);
        self.subtract_constraints(values, out);
        first_not_finite(out).map_or(Ok(()), Err)
    }
}

/// Keeps `M u` and solves the constraints for the rest of `work.state`. On failure the state is
/// left as it was.
#[inline]
pub fn make_consistent<Y: System>(work: &mut Work<Y>, t: f64) -> Result<(), Error> {
    if Y::IDENTITY_MASS || null_space::is_dominant::<Y::Pattern, _>(work.system.mass()) {
        return Ok(());
    }
    let given = work.state.clone();
    damped_newton(work, t).inspect_err(|_| work.state.clone_from(&given))
}

/// Steps are damped by Deuflhard's natural monotonicity test, which no scaling of equations alters.
#[inline(never)]
fn damped_newton<Y: System>(work: &mut Work<Y>, t: f64) -> Result<(), Error> {
    let mut projection = Projection::new(&work.system);
    if !projection.has_constraints() {
        return Ok(());
    }
    let vector = || -> Vector<Y> { Array::filled(Y::Real::ZERO) };
    let (mut values, mut residual, mut trial) = (vector(), vector(), vector());
    let (mut correction, mut next_correction) = (vector(), vector());
    work.stats.rhs_evaluations += 1;
    if let Err(equation) =
        projection.residual(&mut work.system, t, &work.state, &mut values, &mut residual)
    {
        return Err(super::diagnosis::not_finite(work, equation));
    }
    'newton: for _ in 0..MOST_ITERATIONS {
        if residual.iter().all(|value| value.get() == 0.0) {
            return Ok(());
        }
        projection.linearise(work, t)?;
        projection.solve(&residual, &mut correction);
        let size = work.norm(&correction);
        let mut damping = 1.0;
        for _ in 0..MOST_HALVINGS {
            for i in 0..trial.len() {
                trial[i] = work.state[i] + Y::Real::of(damping) * correction[i];
            }
            work.stats.rhs_evaluations += 1;
            if projection.residual(&mut work.system, t, &trial, &mut values, &mut residual).is_ok()
            {
                projection.solve(&residual, &mut next_correction);
                let next_size = work.norm(&next_correction);
                let improves = next_size <= (1.0 - 0.25 * damping) * size;
                if !improves && size <= work.rounding_level() {
                    return Ok(());
                }
                if improves {
                    work.state.clone_from(&trial);
                    work.weigh_state();
                    // Quadratic convergence has taken a correction this small down to rounding.
                    if size < 1e-3 && next_size < 1e-3 * size {
                        return Ok(());
                    }
                    continue 'newton;
                }
            }
            damping *= 0.5;
        }
        break;
    }
    // A multiple root is approached slowly, but is reached within tolerance.
    if work.norm(&correction) < 1e-2 {
        return Ok(());
    }
    let unknown = if first_not_finite(&correction).is_some() {
        variable_for::<Y::Pattern>(projection.constrained().next().unwrap_or(0))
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

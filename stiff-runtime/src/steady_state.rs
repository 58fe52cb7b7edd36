//! The state at which a model comes to rest.

use crate::driver::settings::Settings;
use crate::error::{Error, ErrorKind, Failure};
use crate::linear::bordered::Bordered;
use crate::linear::entries;
use crate::method::{Method, Work};
use crate::model::Model;
use crate::model::system::{System, Vector};
use crate::scalar::{Lanes, Real};
use crate::solver::{DriverOf, Solver};
use crate::storage::rolled;

/// The run is lengthened tenfold this many times, from the length of its first step.
const MOST_DECADES: usize = 60;
/// The limit on steps in a decade, unless the user has set one: an oscillation uses up any limit.
const DEFAULT_MAX_STEPS: usize = 100_000;

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// The steady state that the model reaches from `start`, within tolerance.
    ///
    /// It follows the solution until Newton's method finds a steady state within the tolerances, so
    /// it picks the right one of several, and linear conservation laws keep their totals.
    ///
    /// # Errors
    /// If the model depends on time or has events, or never comes to rest. The failure holds the
    /// last state.
    pub fn steady_state<M: Model>(
        &self,
        model: &M,
        start: M::State,
    ) -> Result<M::State, Failure<M::State>> {
        let mut settings = *self.options().settings;
        if settings.limits.max_steps == Settings::DEFAULT.limits.max_steps {
            settings.limits.max_steps = DEFAULT_MAX_STEPS;
        }
        let options = crate::driver::settings::Options { settings: &settings, ..self.options() };
        let core = self.method.core(settings.portable);
        let mut driver = DriverOf::<M, K>::new(model.clone(), core, &start, 0.0, options);
        driver.work.is_dense = false;
        match driver.configure(options).and_then(|()| run_to_rest::<M, K>(&mut driver)) {
            Ok(()) => Ok(driver.state()),
            Err(error) => Err(Failure::new(error, driver.state())),
        }
    }
}

fn run_to_rest<M: Model, K: Method>(driver: &mut DriverOf<M, K>) -> Result<(), Error> {
    if !M::System::AUTONOMOUS || M::System::HAS_SWITCHES || !M::System::EVENTS.is_empty() {
        return Err(Error::new(
            ErrorKind::Unsuitable,
            "a steady state needs a model with no events and no dependence on t (by hand, set AUTONOMOUS); \
             make the forcing a parameter",
        ));
    }
    driver.prepare(f64::INFINITY, &mut ())?;
    let mut horizon = driver.step_size();
    for _ in 0..MOST_DECADES {
        if polish(&mut driver.work) {
            return Ok(());
        }
        horizon *= 10.0;
        match driver.advance(horizon, &mut ()) {
            Err(error) if error.kind() == ErrorKind::StepLimit => break,
            outcome => outcome?,
        };
    }
    let work = &mut driver.work;
    rolled(work.state.len()).for_each(|i| work.error[i] = work.state[i] - work.previous[i]);
    Err(Error::new(
        ErrorKind::NoConvergence,
        "no steady state was reached: {name} still changes; the model may oscillate or drift, or need more max_steps",
    )
    .about(work.system.unknown_name(work.worst(&work.error)))
    .at(driver.time.rounded))
}

/// Takes a Newton step to the steady state if that lies within the tolerances, and tells if it did.
fn polish<Y: System>(work: &mut Work<Y>) -> bool {
    let mut rates = work.state.clone();
    work.system.rhs(0.0, &work.state, &mut rates);
    if rates.iter().all(|rate| rate.get() == 0.0) {
        return true;
    }
    work.system.jacobian(0.0, &work.state, &mut work.jacobian);
    let mut matrix = Bordered::<Y::Pattern, Y::Real>::new();
    matrix.analyse(&work.jacobian);

    // A combination that the Jacobian does not see must be at rest as well, to rounding.
    let mut terms: Vector<Y> = rates.clone();
    terms.iter_mut().for_each(|term| *term = term.magnitude());
    for (equation, variable, slot) in entries::<Y::Pattern>() {
        terms[equation] =
            terms[equation] + (work.jacobian[slot] * work.state[variable]).magnitude();
    }
    let (mut drift, mut scale) = (rates.clone(), rates.clone());
    matrix.combine(&rates, |coefficient| coefficient, &mut drift);
    matrix.combine(&terms, f64::abs, &mut scale);
    let is_conserved =
        |row: usize| drift[row].get().abs() <= 64.0 * Y::Real::EPSILON * scale[row].get();
    if !matrix.replaced().all(is_conserved)
        || matrix.factor(&work.jacobian, work.system.mass(), &work.weights.direct).is_err()
    {
        return false;
    }
    matrix.combine(&terms, |_| 0.0, &mut rates);
    matrix.solve(&rates, &mut work.error);
    // At a multiple root a Newton step covers only a part of the distance.
    let is_near = work.norm(&work.error) <= 0.25;
    if is_near {
        work.state.iter_mut().zip(&*work.error).for_each(|(value, &step)| *value = *value - step);
    }
    is_near
}

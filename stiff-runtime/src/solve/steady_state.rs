//! The state at which a model comes to rest.

use super::Solver;
use crate::base::{Error, ErrorKind, Failure};
use crate::driver::settings::{Options, Settings};
use crate::driver::{Driver, DriverOf, Listener};
use crate::linear::bordered::Bordered;
use crate::linear::pattern::{Pattern, Row};
use crate::linear::products;
use crate::method::Method;
use crate::model::Model;
use crate::model::system::{System, Vector};
use crate::scalar::{Lanes, Real};
use crate::step::{Core, Workspace, consistent, rounding};
use crate::storage::rolled;

/// The run is doubled in length this many times. No step can then outgrow the time so far, and damp
/// a mode that is growing.
pub const MOST_DOUBLINGS: usize = 250;
/// After this many doublings with no motion, what is left of the right-hand side is rounding.
const MOST_IDLE_DOUBLINGS: usize = 60;
/// A differentiated constraint makes the matrix of Newton's method singular, so this many must prove a rest.
const IDLE_WITH_INVARIANTS: usize = 36;
/// The limit on steps in one doubling, unless the user has set one: an oscillation uses up any limit.
const DEFAULT_MAX_STEPS: usize = 100_000;
/// A time constant below this is that of a constraint, which has none.
const SHORTEST_TIME_CONSTANT: f64 = 1e-30;
/// A change below this many tolerances is no motion.
const MOTIONLESS: f64 = 1e-3;
/// A conserved quantity drifts by at most this many roundings of its terms.
const DRIFT_ROUNDINGS: f64 = 64.0;
/// The longest final Newton step, in tolerances. At a multiple root it covers only a part of the way.
const LONGEST_NEWTON_STEP: f64 = 0.25;
/// Even at a multiple root the next simplified correction is below this fraction of the last.
const SLOWEST_RATE: f64 = 0.35;
/// A Newton step within this many roundings of the state is noise.
const NOISE_ROUNDINGS: f64 = 1e3;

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
        let settings = &self.resting_settings();
        let options = Options { settings, ..self.options() };
        let core = self.method.core(settings.portable);
        let mut driver = DriverOf::<M, K>::new(model.clone(), core, &start, 0.0, options);
        driver.work.is_dense = false;
        match driver.configure(options).and_then(|()| run_to_rest(&mut driver, &mut ())) {
            Ok(_) => Ok(driver.state()),
            Err(error) => Err(Failure::new(error, driver.state())),
        }
    }

    pub(crate) fn resting_settings(&self) -> Settings {
        let mut settings = *self.options().settings;
        if settings.limits.max_steps == Settings::DEFAULT.limits.max_steps {
            settings.limits.max_steps = DEFAULT_MAX_STEPS;
        }
        settings
    }
}

/// Gives the time up to which it has looked.
pub fn run_to_rest<Y: System, C: Core<Y>>(
    driver: &mut Driver<Y, C>,
    listener: &mut impl Listener<Y, C>,
) -> Result<f64, Error> {
    if !Y::AUTONOMOUS || Y::HAS_SWITCHES || !Y::EVENTS.is_empty() {
        return Err(Error::new(
            ErrorKind::Unsuitable,
            "a steady state needs a model with no events and no dependence on t (by hand, set AUTONOMOUS); \
             make the forcing a parameter",
        ));
    }
    driver.prepare(f64::INFINITY, listener)?;
    let work = &mut driver.work;
    work.system.jacobian(0.0, &work.state, &mut work.jacobian);
    let own_time = |row: Row| (work.mass[row.pivot] / work.jacobian[row.pivot]).get().abs();
    let times = rolled(work.state.len()).map(Y::Pattern::row).map(own_time);
    let shortest =
        times.filter(|&time| time > SHORTEST_TIME_CONSTANT).fold(f64::INFINITY, f64::min);
    let mut horizon = 0.5 * shortest.min(driver.step_size());
    let (mut idle_doublings, mut sizes) = (0, driver.work.weights.direct.clone());
    for _ in 0..MOST_DOUBLINGS {
        let before = driver.work.state.clone();
        let has_invariants = const { !Y::HIDDEN.invariants.is_empty() };
        let is_at_rest = if has_invariants {
            idle_doublings >= IDLE_WITH_INVARIANTS
        } else {
            polish(&mut driver.work, idle_doublings >= MOST_IDLE_DOUBLINGS)
        };
        if is_at_rest {
            return Ok(horizon);
        }
        horizon *= 2.0;
        match driver.advance(horizon, listener) {
            Err(error) if error.kind() == ErrorKind::StepLimit => break,
            outcome => outcome?,
        };
        let work = &mut driver.work;
        rolled(before.len()).for_each(|i| work.error[i] = work.state[i] - before[i]);
        rolled(sizes.len()).for_each(|i| {
            sizes[i] = sizes[i].larger(before[i].magnitude()).larger(work.state[i].magnitude())
        });
        if !has_invariants
            && work.norm(&work.error) > 1.0
            && is_lost_in_rounding(work, &sizes, horizon)
        {
            break;
        }
        idle_doublings = if work.norm(&work.error) < MOTIONLESS { idle_doublings + 1 } else { 0 };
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

/// Whether an unknown that has just moved by `work.error` does so at a rate that rounding will end. Over
/// the `horizon` that rounding is worth more than `rtol` of its largest size, so a rest would prove nothing.
fn is_lost_in_rounding<Y: System>(
    work: &mut Workspace<Y>,
    sizes: &Vector<Y>,
    horizon: f64,
) -> bool {
    let mut noise = work.state.clone();
    rounding::of_unknowns(work, 0.0, horizon, 1.0, &mut noise);
    rolled(noise.len()).any(|i| {
        work.weights.direct[i] < work.error[i].magnitude()
            && work.tolerances.relative[i] * sizes[i] < noise[i]
    })
}

/// Takes a Newton step to the steady state if that lies within the tolerances, and tells if it did.
/// `has_stopped` says that the run has long been unable to move the state.
fn polish<Y: System>(work: &mut Workspace<Y>, has_stopped: bool) -> bool {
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
    products::<Y::Pattern, _>(
        &work.jacobian,
        |i| work.state[i],
        Lanes::magnitude,
        |row, term| terms[row] = terms[row] + term,
    );
    let (mut drift, mut scale) = (rates.clone(), rates.clone());
    matrix.combine(&rates, |coefficient| coefficient, &mut drift);
    matrix.combine(&terms, f64::abs, &mut scale);
    let is_conserved = |row: usize| {
        drift[row].get().abs() <= DRIFT_ROUNDINGS * Y::Real::EPSILON * scale[row].get()
    };
    if !matrix.replaced().all(is_conserved)
        || matrix.factor(&work.jacobian, &work.mass, &work.weights.direct).is_err()
    {
        return false;
    }
    matrix.combine(&terms, |_| 0.0, &mut rates);
    matrix.solve(&rates, &mut work.error);
    let size = work.norm(&work.error);
    if size > LONGEST_NEWTON_STEP || size.is_nan() {
        return false;
    }
    let (mut root, mut next_step) = (work.state.clone(), rates.clone());
    root.iter_mut().zip(&*work.error).for_each(|(value, &step)| *value = *value - step);
    work.system.rhs(0.0, &root, &mut rates);
    matrix.combine(&terms, |_| 0.0, &mut rates);
    matrix.solve(&rates, &mut next_step);
    // A short step may also come from a steep slope, or lead back to a state that repels.
    let Ok(flow) = consistent::rates(work, 0.0) else { return false };
    let scaled = |values: &[Y::Real], i: usize| (values[i] * work.weights.inverse[i]).get();
    let approach: f64 =
        rolled(flow.len()).map(|i| -scaled(&flow, i) * scaled(&work.error, i)).sum();
    let is_noise = |i: usize| {
        work.error[i].get().abs() <= NOISE_ROUNDINGS * Y::Real::EPSILON * work.state[i].get().abs()
    };
    let is_converging = work.norm(&next_step) <= SLOWEST_RATE * size && approach > 0.0;
    let is_at_rest =
        is_converging || rolled(flow.len()).all(is_noise) || has_stopped && size < MOTIONLESS;
    if is_at_rest {
        work.state.clone_from(&root);
    }
    is_at_rest
}

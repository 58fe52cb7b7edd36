//! The entry point: a method with its options.

use super::Stepper;
use crate::base::{Error, Failure};
use crate::driver::settings::{Options, Settings};
use crate::driver::{Driver, DriverOf, Listener, Status};
use crate::method::Method;
use crate::method::radau::Radau;
use crate::model::Model;
use crate::model::system::{StateOf, System};
use core::ops::Range;

/// A method with its tolerances and limits. It holds no state, so one serves any number of runs.
///
/// The error of a step in each variable is kept below `atol * scale + rtol * |value|`, between the
/// ends of the step as well. The type parameters are inferred; none needs to be written.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Solver<K = Radau, R = [f64; 0], A = [f64; 0]> {
    pub(crate) method: K,
    settings: Settings,
    rtol_each: Option<R>,
    atol_each: Option<A>,
}

impl Solver {
    /// [`Radau`] with `rtol = 1e-6`, and an absolute tolerance of `1e-9` times each variable's
    /// `#[scale]`, or else times the largest size that it has had; for `f32` models, `1e-4` and `1e-6`.
    pub const fn new() -> Self {
        Self { method: Radau, settings: Settings::DEFAULT, rtol_each: None, atol_each: None }
    }
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// Another method, with the same options.
    pub fn method<Other: Method>(self, method: Other) -> Solver<Other, R, A> {
        Solver {
            method,
            settings: self.settings,
            rtol_each: self.rtol_each,
            atol_each: self.atol_each,
        }
    }

    /// The relative tolerance of every variable: below 1, and at least `1e-14` (`1e-5` for `f32`).
    pub fn rtol(mut self, rtol: f64) -> Self {
        (self.settings.rtol, self.rtol_each) = (Some(rtol), None);
        self
    }

    /// The absolute tolerance of every variable, before its `#[scale]`.
    pub fn atol(mut self, atol: f64) -> Self {
        (self.settings.atol, self.atol_each) = (Some(atol), None);
        self
    }

    /// A relative tolerance for each variable: a state, an array, a slice or a vector.
    pub fn rtol_each<Each: AsRef<[f64]>>(self, rtol: Each) -> Solver<K, Each, A> {
        Solver {
            method: self.method,
            settings: self.settings,
            rtol_each: Some(rtol),
            atol_each: self.atol_each,
        }
    }

    /// An absolute tolerance for each variable, before its `#[scale]`.
    pub fn atol_each<Each: AsRef<[f64]>>(self, atol: Each) -> Solver<K, R, Each> {
        Solver {
            method: self.method,
            settings: self.settings,
            rtol_each: self.rtol_each,
            atol_each: Some(atol),
        }
    }

    /// The most steps that one call may try, rejected ones included. The default is five million.
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.settings.limits.max_steps = steps;
        self
    }

    /// The longest step. It guards against features that the solver cannot know of in advance.
    pub fn max_step_size(mut self, size: f64) -> Self {
        self.settings.limits.max_step_size = size;
        self
    }

    /// The length of the first step to try, in place of the solver's own guess.
    pub fn first_step_size(mut self, size: f64) -> Self {
        self.settings.limits.first_step_size = Some(size);
        self
    }

    /// Steps of this length, with no error control. Only a step that ends at a stop is shorter.
    pub fn fixed_step_size(mut self, size: f64) -> Self {
        self.settings.limits.fixed_step_size = Some(size);
        self
    }

    /// Whether one compiled program must give the same digits on every processor that runs it.
    ///
    /// This is slower: it leaves out the instructions, elementary functions and matrix kernels that
    /// are chosen by the processor. Your own Rust code is not covered, be it an `extern fn` or a
    /// [`Handwritten`](crate::Handwritten) model. There, call the crate `libm` in place of `f64::exp`
    /// and its like.
    pub fn portable(mut self, portable: bool) -> Self {
        self.settings.portable = portable;
        self
    }

    /// Whether steps end at the switches of a model from [`sp_system!`](crate::sp_system), as they do
    /// by default.
    ///
    /// With `false`, only error control finds a branch that depends on the state. That can be faster
    /// where switches are many and mild. But a narrow branch may be missed without notice, and a
    /// solution cannot slide.
    pub fn locate_switches(mut self, locate: bool) -> Self {
        self.settings.locates_switches = locate;
        self
    }

    /// For callers that learn only at run time whether each variable has tolerances of its own.
    #[doc(hidden)]
    pub fn __with_each<'a>(
        &self,
        rtol_each: Option<&'a [f64]>,
        atol_each: Option<&'a [f64]>,
    ) -> Solver<K, &'a [f64], &'a [f64]> {
        Solver { method: self.method.clone(), settings: self.settings, rtol_each, atol_each }
    }

    pub(crate) fn options(&self) -> Options<'_> {
        Options {
            settings: &self.settings,
            rtol_each: self.rtol_each.as_ref().map(R::as_ref),
            atol_each: self.atol_each.as_ref().map(A::as_ref),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn driver<M: Model>(&self, model: M, start: &M::State, t: f64) -> DriverOf<M, K> {
        Driver::new(model, self.method.core(self.settings.portable), start, t, self.options())
    }

    /// Runs a new driver to `end`.
    pub(crate) fn run<Y: System, C: crate::step::Core<Y>>(
        &self,
        driver: &mut Driver<Y, C>,
        end: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Status, Error> {
        driver.configure(self.options())?;
        driver.advance(end, listener)
    }

    /// The state at the end of `span`, or where an event stops the run. Nothing else is kept, and
    /// small models need no heap.
    ///
    /// # Errors
    /// The failure holds the last good state; its error has the time.
    pub fn solve_end<M: Model>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
    ) -> Result<M::State, Failure<M::State>> {
        let mut driver = self.driver(model.clone(), &start, span.start);
        self.finish(&mut driver, span.end)
    }

    /// Runs a new driver to `end`, keeping only the last state.
    pub(crate) fn finish<Y: System>(
        &self,
        driver: &mut Driver<Y, K::Core<Y>>,
        end: f64,
    ) -> Result<StateOf<Y>, Failure<StateOf<Y>>> {
        driver.work.is_dense = !Y::EVENTS.is_empty();
        match self.run(driver, end, &mut ()) {
            Ok(_) => Ok(driver.state()),
            Err(error) => Err(Failure::new(error, driver.state())),
        }
    }

    /// A run that a host advances from its own loop, starting at time `t`.
    ///
    /// # Errors
    /// If an option, a parameter or the start is senseless, or the start cannot be made consistent.
    pub fn stepper<M: Model>(
        &self,
        model: M,
        start: M::State,
        t: f64,
    ) -> Result<Stepper<M, K>, Error> {
        let mut stepper = Stepper { driver: self.driver(model, &start, t) };
        stepper.driver.work.spare.reserve();
        stepper.driver.configure(self.options())?;
        stepper.driver.prepare(t, &mut ())?;
        Ok(stepper)
    }
}

//! The contract between the macro and the runtime.
//!
//! A model is `M u' = phi(t, u)`. Every function is generic over the scalar, writes its results to
//! `out`, and may use `scratch` freely. Values that depend only on parameters and on the *side* are
//! computed once, by [`Equations::constants`], and read back through [`Inputs::constant`].
//!
//! The side is a time strictly between two known discontinuities. Comparisons and roundings of time
//! are decided there, so that a whole step sees one branch, even at its ends.

#![allow(missing_docs, reason = "hidden from users")]

use super::compiled::Compiled;
use super::lowered::Lowered;
use super::system::WatchSizes;
use super::watches::Watches;
use super::{Float, Model, State, Table};
use crate::base::{Error, Field};
use crate::linear::pattern::Pattern;
use crate::scalar::Scalar;
use crate::scalar::functions::{Binary, Platform, Unary};
use crate::storage::Length;

/// What generated code reads besides time and state.
pub trait Inputs<S: Scalar> {
    /// Whether these are the inputs of the tuned path, which is never portable.
    const IS_TUNED: bool = false;

    fn number(&self, value: f64) -> S;
    /// Parameters and epsilons, flat, in declaration order.
    fn parameter(&self, index: usize) -> S;
    fn constant(&self, index: usize) -> S;
    /// A table's value, or its derivative of the given order.
    fn table(&self, index: usize, x: S, derivative: usize) -> S;

    /// See [`Watches`]. Without references the equations are as they were written.
    #[cfg_attr(optimised, inline(always))]
    fn reference(&self, _index: usize) -> S {
        self.number(f64::NAN)
    }

    /// As [`Inputs::table`], but continuing the piece in which the reference `piece` lies.
    #[cfg_attr(optimised, inline(always))]
    fn table_piece(&self, index: usize, x: S, _piece: S, derivative: usize) -> S {
        self.table(index, x, derivative)
    }

    /// Whether elementary functions must give the same digits on every processor.
    #[cfg_attr(optimised, inline(always))]
    fn is_portable(&self) -> bool {
        true
    }

    #[cfg_attr(optimised, inline(always))]
    fn unary<F: Unary>(&self, x: S) -> S {
        if const { Self::IS_TUNED || F::IS_INSTRUCTION } {
            return x.unary::<Platform<F>>();
        }
        if self.is_portable() { x.unary::<F>() } else { x.unary::<Platform<F>>() }
    }

    #[cfg_attr(optimised, inline(always))]
    fn binary<F: Binary>(&self, a: S, b: S) -> S {
        if const { Self::IS_TUNED } {
            return a.binary::<Platform<F>>(b);
        }
        if self.is_portable() { a.binary::<F>(b) } else { a.binary::<Platform<F>>(b) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Slow,
    Fast,
    Algebraic,
    State,
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub field: Field,
    pub kind: Kind,
    /// Multiplies the absolute tolerance.
    pub scale: Option<f64>,
    pub nonnegative: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub field: Field,
    pub is_epsilon: bool,
}

/// A known discontinuity, at the times where `intercept + slope * t` meets its marks. Both are
/// indices of constants, and hold until the next discontinuity of any switch.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub intercept: usize,
    pub slope: usize,
    pub marks: Marks,
}

#[derive(Clone, Copy, Debug)]
pub enum Marks {
    Zero,
    WholeNumbers,
    /// The abscissae of the table with this index.
    Knots(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct EventRule {
    pub name: &'static str,
    pub trigger: Trigger,
    /// What [`Equations::act`] gives values for, in its order.
    pub targets: &'static [Target],
    pub stops: bool,
}

/// When an event fires. Times are indices of constants.
#[derive(Clone, Copy, Debug)]
pub enum Trigger {
    Crossing {
        rising: bool,
        falling: bool,
    },
    At {
        time: usize,
    },
    Every {
        period: usize,
        first: Option<usize>,
    },
    /// When `holds` turns true. It is given the sign of each comparison at that one's index.
    Condition {
        holds: fn(&[i8]) -> bool,
        at_start: bool,
        /// Where the values of its action are held from the moment that it turns true.
        snapshot: Option<usize>,
        recheck: bool,
    },
    /// Never: it is the function `left - right` of a comparison in a condition. A timed one changes its sign only
    /// at known discontinuities.
    Comparison {
        is_timed: bool,
    },
}

impl EventRule {
    /// The places of its targets among the held values.
    pub fn snapshot(&self) -> Option<core::ops::Range<usize>> {
        match self.trigger {
            Trigger::Condition { snapshot: Some(first), .. } => {
                Some(first..first + self.targets.len())
            }
            _ => None,
        }
    }
}

/// A reaction that could be marked fast.
pub struct Reaction {
    pub text: &'static str,
    /// What it makes of each species, whose equation has the same number.
    pub changes: &'static [(usize, f64)],
}

/// A flat index of what an action assigns to.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Variable(usize),
    Parameter(usize),
}

/// A model written in [`sp_system!`](crate::sp_system), whose equations the compiler has seen.
///
/// Averaging and boundary value problems need one, and it has sensitivities. The trait is sealed: only the
/// macro implements it.
///
/// ```
/// use stiff::prelude::*;
/// use stiff::{Equations, Wrt};
///
/// /// How the end of a run changes with one parameter.
/// fn slope<M: Equations<Real = f64>>(model: &M, name: &str) -> Result<M::State, stiff::Error> {
///     let wrt = [Wrt::Parameter(name)];
///     Ok(Solver::new().solve_sensitivities(model, model.initial_state(), 0.0..1.0, &wrt)?.last()[0])
/// }
///
/// sp_system! { struct Decay { param k = 1; state y = 1; der(y) = -k*y; } }
/// assert!((slope(&Decay::default(), "k")?.y + (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), stiff::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model as written in `sp_system!`",
    note = "this call needs the equations themselves, which a handwritten, reduced or averaged model \
            does not have"
)]
pub trait Equations:
    Model<State: State<Real = <Self as Equations>::Real>, System = Compiled<Self>>
    + Send
    + Sync
    + 'static
{
    /// `f64`, or `f32` if the model chose it.
    type Real: Float;

    /// The plan for `shift * M - J`.
    #[doc(hidden)]
    type Pattern: Pattern;
    #[doc(hidden)]
    type Parameters: Length;
    #[doc(hidden)]
    type Constants: Length;
    /// Enough for any one of the functions below.
    #[doc(hidden)]
    type Scratch: Length;
    /// The number of events.
    #[doc(hidden)]
    type Events: Length;
    /// The most targets of any one event.
    #[doc(hidden)]
    type Targets: Length;
    /// The targets of all events that take a snapshot.
    #[doc(hidden)]
    type Held: Length;
    #[doc(hidden)]
    type WatchSizes: WatchSizes;
    #[doc(hidden)]
    type Lowered: Lowered;

    #[doc(hidden)]
    const NAME: &'static str;
    #[doc(hidden)]
    const VARIABLES: &'static [Variable];
    #[doc(hidden)]
    const PARAMETERS: &'static [Parameter];
    /// The names of the tables.
    #[doc(hidden)]
    const TABLES: &'static [&'static str];
    #[doc(hidden)]
    const SWITCHES: &'static [Switch];
    #[doc(hidden)]
    const EVENTS: &'static [EventRule];
    #[doc(hidden)]
    const WATCHES: &'static Watches;
    /// Whether `phi` is free of `t` between known discontinuities.
    #[doc(hidden)]
    const AUTONOMOUS: bool;
    /// Whether `M` is exactly the identity.
    #[doc(hidden)]
    const IDENTITY_MASS: bool;
    /// Whether `phi` or a crossing function jumps with the state or at times that no switch
    /// announces: it holds `if`, `sign`, `floor`, `ceil` or `%` of such a value.
    #[doc(hidden)]
    const JUMPS: bool;

    /// The species that fast terms with a nonlinear invariant use up.
    #[doc(hidden)]
    const STOPS: &'static [usize] = &[];

    /// Takes a state to where they have, if an epsilon is zero.
    #[doc(hidden)]
    #[cfg_attr(optimised, inline(always))]
    fn land(_: &Compiled<Self>, _t: f64, _state: &mut [Self::Real]) -> Result<(), Error> {
        Ok(())
    }

    /// The reversible ones.
    #[doc(hidden)]
    const REACTIONS: &'static [Reaction] = &[];

    /// The forward and the backward rate of each of them.
    #[doc(hidden)]
    fn one_way_rates<S: Scalar>(_: &impl Inputs<S>, _: S, _: &[S], _: &mut [S], _: &mut [S]) {}

    #[doc(hidden)]
    fn read_parameters(&self, out: &mut [Self::Real]);
    #[doc(hidden)]
    fn write_parameters(&mut self, values: &[Self::Real]);
    /// The tables, in declaration order.
    #[doc(hidden)]
    fn table(&self, index: usize) -> Option<&Table>;
    #[doc(hidden)]
    fn table_mut(&mut self, index: usize) -> Option<&mut Table>;

    /// Never reads [`Inputs::constant`].
    #[doc(hidden)]
    fn constants<S: Scalar>(inputs: &impl Inputs<S>, side: S, out: &mut [S], scratch: &mut [S]);
    #[doc(hidden)]
    fn initial<S: Scalar>(inputs: &impl Inputs<S>, out: &mut [S], scratch: &mut [S]);
    /// Writes the slots where `M` has an entry, and leaves the others alone.
    #[doc(hidden)]
    fn mass<S: Scalar>(inputs: &impl Inputs<S>, out: &mut [S], scratch: &mut [S]);
    /// `out = M x`, by equation.
    #[doc(hidden)]
    fn mass_times<S: Scalar>(inputs: &impl Inputs<S>, x: &[S], out: &mut [S], scratch: &mut [S]);
    /// `phi`, by equation.
    #[doc(hidden)]
    fn write_rhs<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    /// Writes the slots where `d phi / d u` has an entry, and leaves the others alone.
    #[doc(hidden)]
    fn write_jacobian<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    /// Writes the equations where `d phi / d t` is not zero, and leaves the others alone.
    #[doc(hidden)]
    fn time_derivative<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    #[doc(hidden)]
    fn write_outputs<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    /// Writes the function of each crossing event and comparison at its index, and leaves the others alone.
    #[doc(hidden)]
    fn crossings<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    /// The watched values, with every branch chosen by its reference.
    #[doc(hidden)]
    fn watch<S: Scalar>(inputs: &impl Inputs<S>, t: S, u: &[S], out: &mut [S], scratch: &mut [S]);
    /// The same but for the slides' rates, with every branch chosen by its argument.
    #[doc(hidden)]
    fn watch_as_written<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    /// The new values of one event's targets.
    #[doc(hidden)]
    fn act<S: Scalar>(
        event: usize,
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
}

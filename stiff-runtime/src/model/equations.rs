//! The contract between the macro and the runtime.
//!
//! A model is `M u' = phi(t, u)`. Every function is generic over the scalar, writes its results to
//! `out`, and may use `scratch` freely. Values that depend only on parameters and on the *side* are
//! computed once, by [`Equations::constants`], and read back through [`Inputs::constant`].
//!
//! The side is a time strictly between two known discontinuities. Comparisons and roundings of time
//! are decided there, so that a whole step sees one branch, even at its ends.

#![allow(missing_docs, reason = "hidden from users")]

use super::{State, Table};
use crate::linear::pattern::Pattern;
use crate::scalar::{Real, Scalar};
use crate::storage::Length;

/// What generated code reads besides time and state.
pub trait Inputs<S> {
    fn number(&self, value: f64) -> S;
    /// Parameters and epsilons, flat, in declaration order.
    fn parameter(&self, index: usize) -> S;
    fn constant(&self, index: usize) -> S;
    /// A table's value, or its derivative of the given order.
    fn table(&self, index: usize, x: S, derivative: usize) -> S;
}

/// A declared name and its place in a flat list.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub name: &'static str,
    pub offset: usize,
    /// No, one or two dimensions.
    pub shape: &'static [usize],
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
    pub scale: f64,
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
    Crossing { rising: bool, falling: bool },
    At { time: usize },
    Every { period: usize, first: Option<usize> },
}

/// A flat index of what an action assigns to.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Variable(usize),
    Parameter(usize),
}

/// What `sp_system!` implements on the model's struct.
pub trait Equations: Clone + Send + Sync + 'static {
    type Real: Real;
    type State: State<Real = Self::Real>;
    /// The named outputs, laid out like a state; possibly empty.
    type Outputs: State<Real = Self::Real>;
    /// The plan for `shift * M - J`.
    type Pattern: Pattern;
    type Parameters: Length;
    type Constants: Length;
    /// Enough for any one of the functions below.
    type Scratch: Length;
    /// The number of events.
    type Events: Length;
    /// The most targets of any one event.
    type Targets: Length;

    const NAME: &'static str;
    const VARIABLES: &'static [Variable];
    const PARAMETERS: &'static [Parameter];
    const OUTPUTS: &'static [Field];
    /// The names of the tables.
    const TABLES: &'static [&'static str];
    const SWITCHES: &'static [Switch];
    const EVENTS: &'static [EventRule];
    /// Whether `phi` is free of `t` between known discontinuities.
    const AUTONOMOUS: bool;
    /// Whether `M` is exactly the identity.
    const IDENTITY_MASS: bool;
    /// Whether `phi` or a crossing function jumps with the state or at times that no switch
    /// announces: it holds `if`, `sign`, `floor`, `ceil` or `%` of such a value.
    const JUMPS: bool;

    fn read_parameters(&self, out: &mut [Self::Real]);
    fn write_parameters(&mut self, values: &[Self::Real]);
    /// The tables, in declaration order.
    fn table(&self, index: usize) -> Option<&Table>;
    fn table_mut(&mut self, index: usize) -> Option<&mut Table>;

    /// Never reads [`Inputs::constant`].
    fn constants<S: Scalar>(inputs: &impl Inputs<S>, side: S, out: &mut [S], scratch: &mut [S]);
    fn initial<S: Scalar>(inputs: &impl Inputs<S>, out: &mut [S], scratch: &mut [S]);
    /// Writes the slots where `M` has an entry, and leaves the others alone.
    fn mass<S: Scalar>(inputs: &impl Inputs<S>, out: &mut [S], scratch: &mut [S]);
    /// `out = M x`, by equation.
    fn mass_times<S: Scalar>(inputs: &impl Inputs<S>, x: &[S], out: &mut [S], scratch: &mut [S]);
    /// `phi`, by equation.
    fn rhs<S: Scalar>(inputs: &impl Inputs<S>, t: S, u: &[S], out: &mut [S], scratch: &mut [S]);
    /// Writes the slots where `d phi / d u` has an entry, and leaves the others alone.
    fn jacobian<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    /// Writes the equations where `d phi / d t` is not zero, and leaves the others alone.
    fn time_derivative<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    fn outputs<S: Scalar>(inputs: &impl Inputs<S>, t: S, u: &[S], out: &mut [S], scratch: &mut [S]);
    /// Writes the function of each crossing event at that event's index, and leaves the others alone.
    fn crossings<S: Scalar>(
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
    /// The new values of one event's targets.
    fn act<S: Scalar>(
        event: usize,
        inputs: &impl Inputs<S>,
        t: S,
        u: &[S],
        out: &mut [S],
        scratch: &mut [S],
    );
}

//! Workspace counters.

/// The work that a run has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Steps that were kept.
    pub accepted_steps: usize,
    /// Steps that were tried and thrown away.
    pub rejected_steps: usize,
    /// Values of the right-hand side; stages evaluated side by side count one each.
    pub rhs_evaluations: usize,
    /// Values of the Jacobian.
    pub jacobian_evaluations: usize,
    /// Factorisations of a step's matrices.
    pub factorisations: usize,
    /// Those of them for which the planned pivots were unsafe, so that rows were exchanged. A large model
    /// in which that recurs gets a new plan, whose factorisations do not count.
    pub pivoted_factorisations: usize,
    /// Solves with a factorisation.
    pub linear_solves: usize,
    /// Events that fired.
    pub events: usize,
}

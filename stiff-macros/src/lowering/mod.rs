//! From equations as they are written to a system of index 1 with a constant mass matrix.
//!
//! - [`rates`] gives an unknown of its own to each charge, and to each derivative with a varying coefficient.
//! - [`index`] differentiates constraints until they determine the algebraic unknowns. What it has
//!   differentiated becomes an *invariant*, onto which the runtime projects.
//! - [`hidden`] keeps the unknowns that these add. They follow the declared variables, and are in no state.
//!
//! A model that needs none of this is left as it is.

mod angles;
mod hidden;
mod index;
mod rates;
pub mod slopes;

pub use index::Invariant;
pub use rates::{substitute_explicit, substitute_in_equations};

use crate::diagnostic::Diagnostics;
use crate::graph::{Gradient, INVALID, Id, uses};
use crate::model::{Model, Parts};
use crate::structure::{self, Plan};
use crate::system::{self, System};
use hidden::Hidden;

pub struct Lowering {
    /// The model as it was written, while the lowered one stands in its place.
    written: Parts,
    /// For each hidden unknown, the variable whose name it takes, its value at a start, and its tolerance.
    pub parents: Vec<usize>,
    pub starts: Vec<Id>,
    pub tolerances: Vec<Id>,
    pub invariants: Vec<Invariant>,

    /// The expressions under `der` that are unknowns, and so are conserved.
    pub charges: Vec<Id>,
}

impl Lowering {
    /// Gives the model its own equations back.
    pub fn restore(mut self, model: &mut Model) {
        self.written.swap(model);
    }

    /// Does `work` with the written equations in the place of the lowered ones.
    pub fn as_written<T>(
        &mut self,
        model: &mut Model,
        work: impl FnOnce(&mut Model, &Self) -> T,
    ) -> T {
        self.written.swap(model);
        let outcome = work(model, self);
        self.written.swap(model);
        outcome
    }
}

pub enum Outcome {
    AsWritten,
    Lowered(Box<(Lowering, System, Plan)>),
    /// It has been reported.
    Failed,
}

/// Lowers a model whose equations, with this `system`, determine its variables.
pub fn lower(model: &mut Model, system: &System, errors: &mut Diagnostics) -> Outcome {
    let needs_rates = rates::are_needed(model);
    if !needs_rates && structure::has_singular_mass(model) != Some(true) {
        return Outcome::AsWritten;
    }
    let (mut written, mut failures) = (Parts::copied(model), Diagnostics::default());
    let lowered = model.within_limits(|model| {
        let mut hidden = Hidden::new(model);
        let charges = rates::name_charges(model, &mut hidden);
        substitute_explicit(model);
        rates::name_rates(model, &mut hidden);
        let invariants = index::reduce(model, &mut hidden, &mut failures)?;
        if !needs_rates && invariants.is_empty() {
            return Some(None);
        }
        model.invariants = invariants.iter().map(|own| own.value).collect();
        angles::expand(model);
        let system = if invariants.is_empty() {
            structure::derive(model)
        } else {
            system::derive(model, Default::default())
        };
        let slopes = model.graph.gradients(&system.invariants, uses::STATE);
        let plan = plan(model, (&system, &slopes), &mut failures)?;
        let (parents, starts, tolerances) = hidden.finish(model);
        let lowering = Lowering {
            written: Parts::default(),
            parents,
            starts,
            tolerances,
            invariants,
            charges,
        };
        Some(Some(Box::new((lowering, system, plan))))
    });
    if let Some(Some(mut lowered)) = lowered {
        lowered.0.written = written;
        return Outcome::Lowered(lowered);
    }
    written.swap(model);
    // Equations that are regular by their structure alone are left for the run to judge.
    if !needs_rates && (lowered.is_some() || structure::has_index_one(model, system)) {
        return Outcome::AsWritten;
    } else if failures.is_empty() {
        let help = "differentiate its constraints by hand, or split it";
        errors.report(model.name.site, "the model is too large once its index is reduced", help);
    }
    errors.extend(failures);
    Outcome::Failed
}

fn plan(
    model: &Model,
    (system, slopes): (&System, &[Gradient]),
    errors: &mut Diagnostics,
) -> Option<Plan> {
    let is_invalid = |row: &usize| {
        system.rhs[*row] == INVALID || system.jacobian[*row].iter().any(|own| own.1 == INVALID)
    };
    let row = (0..system.rhs.len()).find(is_invalid);
    if !model.graph.exhausted
        && (row.is_some() || slopes.iter().flatten().any(|own| own.1 == INVALID))
    {
        errors.report(
            row.map_or(model.name.site, |row| model.equations[row].site),
            "this equation must be differentiated, but an `extern fn` in it has only its first derivative",
            "write the function in the model, with `fn`",
        );
        return None;
    }
    structure::plan_lowered(model, system)
}

//! What follows from where `M` and the Jacobian have entries: whether the equations determine the
//! variables, the index, and the plan of the LU.

mod checks;
mod dissection;
mod fronts;
mod index;
mod matching;
mod ordering;
mod plan;

pub use checks::listed;
pub use index::{has_index_one, has_singular_mass};
pub use matching::{Edge, Matching};
pub use plan::{Plan, Row};

use crate::diagnostic::Diagnostics;
use crate::graph::uses;
use crate::limits;
use crate::model::Model;
use crate::system::{self, System};

/// The system, with its long sums kept apart unless a constraint is met only through one.
pub fn derive(model: &mut Model) -> System {
    let system = system::derive(model, system::separable(model));
    let is_square = model.equations.len() == model.variables.values.len();
    if system.sums.is_empty() || !is_square || has_index_one(model, &system) {
        system
    } else {
        system::derive(model, Default::default())
    }
}

/// Whether each variable has an equation, and the model no error, whether found here or earlier.
pub fn check(model: &Model, system: &System, errors: &mut Diagnostics) -> bool {
    if !fits(model, errors) {
        return false;
    }
    let edges = edges(model, system);
    let matching = Matching::new(&edges, model.variables.values.len());
    checks::is_determined(model, &edges, &matching, errors)
        && model.lost_equations == 0
        && checks::has_derivatives(model, errors)
        && errors.is_empty()
}

/// The plan for equations that the compiler has derived, if they are sound and have index 1 at most.
pub fn analyse(model: &Model, system: &System) -> Option<Plan> {
    let errors = &mut Diagnostics::default();
    (check(model, system, errors) && has_index_one(model, system))
        .then(|| plan(model, system, errors))?
}

/// A plan in which each constraint has an algebraic unknown as its pivot, if it can.
pub fn plan_lowered(model: &Model, system: &System) -> Option<Plan> {
    const DEAREST: u8 = 7;
    let (mut edges, mut has_mass) = (edges(model, system), vec![false; system.rhs.len()]);
    model.equations.iter().flat_map(|row| &row.mass).for_each(|own| has_mass[own.0] = true);
    for (row, equation) in edges.iter_mut().zip(&model.equations) {
        row.iter_mut()
            .filter(|edge| has_mass[edge.column] == equation.mass.is_empty())
            .for_each(|edge| edge.cost += DEAREST);
    }
    let pivots: Option<Vec<usize>> =
        Matching::new(&edges, has_mass.len()).column_of.into_iter().collect();
    plan_with(model, system, &pivots?)
}

/// For a model that has passed [`check`].
pub fn plan(model: &Model, system: &System, errors: &mut Diagnostics) -> Option<Plan> {
    let edges = edges(model, system);
    let matching = Matching::new(&edges, model.variables.values.len());
    let pattern: Vec<Vec<usize>> =
        edges.iter().map(|row| row.iter().map(|edge| edge.column).collect()).collect();
    let pivots: Vec<usize> = matching.column_of.iter().flatten().copied().collect();
    let plan = Plan::new(&pattern, &pivots);
    if plan.is_none() {
        let message =
            format!("the LU factors would have more than {} entries", limits::FACTOR_ENTRIES);
        errors.report(model.name.site, message, "use a coarser grid, or split the model");
    }
    plan
}

/// A plan with the pivots of `plan` for a `system` that has more entries. `None` if it is too large.
pub fn widen(model: &Model, system: &System, plan: &Plan) -> Option<Plan> {
    let mut pivots = vec![0; plan.rows.len()];
    plan.rows.iter().for_each(|row| pivots[row.equation] = row.variable);
    plan_with(model, system, &pivots)
}

/// A plan that pairs each equation with the variable of its number.
pub fn plan_on_diagonal(model: &Model, system: &System) -> Option<Plan> {
    plan_with(model, system, &(0..system.rhs.len()).collect::<Vec<_>>())
}

fn plan_with(model: &Model, system: &System, pivots: &[usize]) -> Option<Plan> {
    let row = |(edges, &pivot): (Vec<Edge>, &usize)| {
        let mut columns: Vec<usize> = edges.iter().map(|edge| edge.column).collect();
        if let Err(place) = columns.binary_search(&pivot) {
            columns.insert(place, pivot);
        }
        columns
    };
    Plan::new(&edges(model, system).into_iter().zip(pivots).map(row).collect::<Vec<_>>(), pivots)
}

/// Whether the model has stayed within the limits on its size.
pub fn fits(model: &Model, errors: &mut Diagnostics) -> bool {
    if model.graph.exhausted {
        let message = "the model is too large once it is unrolled and differentiated";
        let help = format!(
            "the limits are {} operations read, {} kept and {} partial derivatives; use a coarser \
             grid, or split the model",
            limits::UNROLLED_SIZE,
            limits::OPERATIONS,
            limits::PARTIALS
        );
        errors.report(model.name.site, message, help);
    }
    !model.graph.exhausted
}

/// The entries of `shift * M - J`. The less likely one is to vanish at run time, the less it costs.
fn edges(model: &Model, system: &System) -> Vec<Vec<Edge>> {
    let graph = &model.graph;
    let rows = model.equations.iter().zip(&system.jacobian).map(|(equation, jacobian)| {
        let of_mass = equation.mass.iter().map(|&(column, entry)| {
            let is_own = equation.species == Some(column);
            let is_backed = jacobian.binary_search_by_key(&column, |entry| entry.0).is_ok();
            let cost = match graph.uses(entry, uses::EPSILON) {
                false => u8::from(!is_own),
                true => 3 - u8::from(is_backed),
            };
            Edge { column, cost }
        });
        let of_jacobian = jacobian.iter().map(|&(column, entry)| {
            let is_solid = !graph.uses(entry, uses::VARYING | uses::SIDE | uses::EPSILON);
            let cost = if graph.value(entry).is_some() { 4 } else { 6 - u8::from(is_solid) };
            Edge { column, cost }
        });
        let mut row: Vec<Edge> = of_mass.chain(of_jacobian).collect();
        row.sort_by_key(|edge| edge.column);
        row.dedup_by_key(|edge| edge.column);
        row
    });
    rows.collect()
}

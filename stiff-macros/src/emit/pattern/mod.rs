//! The runtime's `Pattern`: the plan of the LU as tables, and as code where that is short.

mod calls;
mod lists;
mod rolling;

use super::module::Module;
use crate::graph::{Gradient, LongSum};
use crate::model::Equation;
use crate::structure::{Plan, Row};
use crate::system::System;
use calls::{Pass, Phase};

/// The most multiplications in a factorisation that is written out.
const UNROLLED_UPDATES: usize = 600;
/// The most entries, since a large banded system has few multiplications for each.
const UNROLLED_SLOTS: usize = 400;
/// With more multiplications than this for each entry of the matrix, an iteration can be the faster.
const ITERATED_UPDATES_PER_SLOT: usize = 200;

pub fn write(
    module: &mut Module,
    plan: Option<&Plan>,
    equations: &[Equation],
    system: &System,
    unknowns: usize,
) {
    let walks = plan.map(|plan| {
        let is_diagonal = plan
            .rows
            .iter()
            .all(|row| equations[row.equation].mass.iter().all(|entry| entry.0 == row.variable));
        let walks = if plan.fronts.is_none() {
            walks(module, plan, equations, &system.jacobian)
        } else {
            String::new()
        };
        let is_costly = plan.fronts.is_some()
            && plan.updates() > ITERATED_UPDATES_PER_SLOT * plan.slot_steps.len();
        (
            format!("const HAS_DIAGONAL_MASS: bool = {is_diagonal}; {walks}"),
            is_diagonal && is_costly,
        )
    });
    let (walks, iterates) = walks.unwrap_or_default();
    write_items(module, plan, unknowns, &system.sums, (&walks, iterates));
}

/// A pattern whose tables the runtime follows.
pub fn write_tables(module: &mut Module, plan: Option<&Plan>, unknowns: usize) {
    write_items(module, plan, unknowns, &[], ("", false));
}

fn write_items(
    module: &mut Module,
    plan: Option<&Plan>,
    unknowns: usize,
    sums: &[LongSum],
    (walks, iterates): (&str, bool),
) {
    let mut variables: Vec<usize> = plan
        .map(|plan| (0..plan.slot_steps.len()).map(|slot| plan.variable(slot)).collect())
        .unwrap_or_default();
    let mut starts = vec![variables.len()];
    for entries in sums.iter().flat_map(|sum| [&sum.users, &sum.terms]) {
        variables.extend(entries.iter().map(|entry| entry.0));
        starts.push(variables.len());
    }
    module.length("Unknowns", unknowns);
    module.length("Slots", variables.len());
    module.length("Places", plan.map_or(0, Plan::places));
    module.length("Square", unknowns.saturating_mul(unknowns).min(u32::MAX as usize));
    let mut solver = format!("{}<Self, F>", if iterates { "Iterated" } else { "GuardedLu" });
    let (mut items, mut corrections) = (walks.to_owned(), "Inline<0>");
    if !sums.is_empty() {
        module.length("Corrections", sums.iter().map(|sum| unknowns + sum.terms.len()).sum());
        items += &format!("const SUMS: Indices = {};", module.indices(&starts));
        (solver, corrections) = (format!("WithSums<Self, F, {solver}>"), "Corrections");
    }
    if let Some(fronts) = plan.and_then(|plan| plan.fronts.as_ref()) {
        let [list, variables, positions, loads] =
            fronts.tables.each_ref().map(|table| module.indices(table));
        items += &format!(
            "const FRONTS: Option<Fronts> =
                Some(Fronts {{ list: {list}, variables: {variables}, positions: {positions}, loads: {loads} }});"
        );
    }
    let layout = module.indices(&plan.map(layout).unwrap_or_default());
    let variables = module.indices(&variables);
    let (steps, updates) = (
        module.indices(plan.map_or(&[], |plan| &plan.variable_steps)),
        plan.map_or(0, Plan::updates).min(u32::MAX as usize),
    );
    module.item(&format!(
        "#[derive(Clone)] pub struct Plan;
        impl Pattern for Plan {{
            type Unknowns = Unknowns;
            type Slots = Slots;
            type Places = Places;
            type Corrections = {corrections};
            type Square = Square;
            type Solver<F: Number> = {solver};
            const UPDATES: usize = {updates};
            #[inline(always)]
            fn row(step: usize) -> Row {{ Row::read({layout}, step) }}
            #[inline(always)]
            fn variables(slots: ::core::ops::Range<usize>)
            -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {{
                {variables}.range(slots)
            }}
            #[inline(always)]
            fn step_of(variable: usize) -> usize {{ {steps}.get(variable) }}
            {items}
        }}"
    ));
}

/// The table that the runtime's `Row::read` reads.
fn layout(plan: &Plan) -> Vec<usize> {
    let fields = |(&row, tied): (&Row, usize)| {
        let [lower, upper] = match &plan.fronts {
            Some(fronts) => [
                fronts.pivot_places[plan.variable_steps[row.variable]] - (row.pivot - row.start),
                0,
            ],
            None => [row.start, row.pivot + 1].map(|slot| plan.place(row, slot)),
        };
        [row.equation, row.start, row.pivot, row.end, lower, upper, tied]
    };
    plan.rows.iter().zip(plan.ties()).flat_map(fields).collect()
}

/// The items of `Pattern` that factor and solve.
fn walks(
    module: &mut Module,
    plan: &Plan,
    equations: &[Equation],
    jacobian: &[Gradient],
) -> String {
    let is_short = plan.slot_steps.len() <= UNROLLED_SLOTS && plan.updates() <= UNROLLED_UPDATES;
    let write = if is_short { rolling::unrolled } else { rolling::rolled };
    let [elimination, forwards, backwards] =
        [Phase::Elimination, Phase::Forwards, Phase::Backwards]
            .map(|phase| write(Pass { phase, plan, equations, jacobian }));
    let is_by_tables = elimination == format!("lu.rows(0..{});", plan.rows.len());
    let elimination =
        is_by_tables.then(|| lists::call(module, plan)).flatten().unwrap_or(elimination);
    format!(
        "const UNROLLED: bool = {is_short};
        #[inline(always)] fn eliminate(lu: &mut impl Elimination) {{ {elimination} }}
        #[inline(always)] fn substitute(lu: &mut impl Substitution) {{ {forwards} {backwards} }}"
    )
}

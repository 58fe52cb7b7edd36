//! The runtime's `Pattern`: the plan of the LU as tables, and as code where that is short.

mod calls;
mod rolling;

use super::module::Module;
use crate::graph::Gradient;
use crate::model::Equation;
use crate::structure::{Plan, Row};
use calls::{Pass, Phase};

/// The most multiplications in a factorisation that is written out.
const UNROLLED_UPDATES: usize = 600;
/// The most entries, since a large banded system has few multiplications for each.
const UNROLLED_SLOTS: usize = 400;

pub fn write(
    module: &mut Module,
    plan: Option<&Plan>,
    equations: &[Equation],
    jacobian: &[Gradient],
    unknowns: usize,
) {
    let walks = plan.map(|plan| walks(plan, equations, jacobian)).unwrap_or_default();
    write_tables(module, plan, unknowns, &walks);
}

/// Without `walks`, the runtime follows the tables.
pub fn write_tables(module: &mut Module, plan: Option<&Plan>, unknowns: usize, walks: &str) {
    let rows = plan.map_or(&[][..], |plan| &plan.rows);
    let slots = rows.last().map_or(0, |row| row.end);
    module.length("Unknowns", unknowns);
    module.length("Slots", slots);
    module.length("Square", unknowns.saturating_mul(unknowns).min(u32::MAX as usize));
    let layout = module.indices(&plan.map(layout).unwrap_or_default());
    let variables: Vec<usize> =
        plan.map(|plan| (0..slots).map(|slot| plan.variable(slot)).collect()).unwrap_or_default();
    let variables = module.indices(&variables);
    let steps = module.indices(plan.map_or(&[], |plan| &plan.variable_steps));
    module.item(&format!(
        "#[derive(Clone)] pub struct Plan;
        impl Pattern for Plan {{
            type Unknowns = Unknowns;
            type Slots = Slots;
            type Square = Square;
            type Solver<F: Number> = GuardedLu<Self, F>;
            #[inline(always)]
            fn row(step: usize) -> Row {{ Row::read({layout}, step) }}
            #[inline(always)]
            fn variables(slots: ::core::ops::Range<usize>)
            -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {{
                {variables}.range(slots)
            }}
            #[inline(always)]
            fn step_of(variable: usize) -> usize {{ {steps}.get(variable) }}
            {walks}
        }}"
    ));
}

/// The table that the runtime's `Row::read` reads.
fn layout(plan: &Plan) -> Vec<usize> {
    let fields = |(&row, tied): (&Row, usize)| {
        let [lower, upper] = [row.start, row.pivot + 1].map(|slot| plan.place(row, slot));
        [row.equation, row.start, row.pivot, row.end, lower, upper, tied]
    };
    plan.rows.iter().zip(plan.ties()).flat_map(fields).collect()
}

/// The items of `Pattern` that factor and solve.
fn walks(plan: &Plan, equations: &[Equation], jacobian: &[Gradient]) -> String {
    let is_short = plan.slot_steps.len() <= UNROLLED_SLOTS && plan.updates() <= UNROLLED_UPDATES;
    let write = if is_short { rolling::unrolled } else { rolling::rolled };
    let [elimination, forwards, backwards] =
        [Phase::Elimination, Phase::Forwards, Phase::Backwards]
            .map(|phase| write(Pass { phase, plan, equations, jacobian }));
    format!(
        "const UNROLLED: bool = {is_short};
        #[inline(always)] fn eliminate(lu: &mut impl Elimination) {{ {elimination} }}
        #[inline(always)] fn substitute(lu: &mut impl Substitution) {{ {forwards} {backwards} }}"
    )
}

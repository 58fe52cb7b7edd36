//! The runtime's `Pattern`: the plan of the LU as tables, and as straight-line code if it is short.

use super::module::Module;
use crate::graph::Gradient;
use crate::model::Equation;
use crate::structure::Plan;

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
    let rows = plan.map_or(&[][..], |plan| &plan.rows);
    let slots = rows.last().map_or(0, |row| row.end);
    module.length("Unknowns", unknowns);
    module.length("Slots", slots);
    module.length("Square", unknowns.saturating_mul(unknowns).min(u32::MAX as usize));
    let layout: Vec<usize> =
        rows.iter().flat_map(|row| [row.equation, row.start, row.pivot, row.end]).collect();
    let layout = module.indices(&layout);
    let variables: Vec<usize> =
        plan.map(|plan| (0..slots).map(|slot| plan.variable(slot)).collect()).unwrap_or_default();
    let variables = module.indices(&variables);
    let steps = module.indices(plan.map_or(&[], |plan| &plan.variable_steps));
    let unrolled = match plan {
        Some(plan) if slots <= UNROLLED_SLOTS && plan.updates() <= UNROLLED_UPDATES => format!(
            "const UNROLLED: bool = true;
            #[inline(always)] fn eliminate(lu: &mut impl Elimination) {{ {} }}
            #[inline(always)] fn substitute(lu: &mut impl Substitution) {{ {} }}",
            elimination(plan, equations, jacobian),
            substitution(plan)
        ),
        _ => String::new(),
    };
    module.item(&format!(
        "#[derive(Clone)] pub struct Plan;
        impl Pattern for Plan {{
            type Unknowns = Unknowns;
            type Slots = Slots;
            type Square = Square;
            #[inline(always)]
            fn row(step: usize) -> Row {{
                Row {{
                    equation: {layout}.get(4 * step),
                    start: {layout}.get(4 * step + 1),
                    pivot: {layout}.get(4 * step + 2),
                    end: {layout}.get(4 * step + 3),
                }}
            }}
            #[inline(always)]
            fn variables(slots: ::core::ops::Range<usize>)
            -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {{
                {variables}.range(slots)
            }}
            #[inline(always)]
            fn step_of(variable: usize) -> usize {{ {steps}.get(variable) }}
            {unrolled}
        }}"
    ));
}

fn elimination(plan: &Plan, equations: &[Equation], jacobian: &[Gradient]) -> String {
    let mut text = String::new();
    for row in &plan.rows {
        for slot in row.start..row.end {
            let has =
                |entries: &Gradient| entries.iter().any(|entry| entry.0 == plan.variable(slot));
            let (mass, jacobian) =
                (has(&equations[row.equation].mass), has(&jacobian[row.equation]));
            text += &format!("lu.load({slot}, {mass}, {jacobian});");
        }
        for lower in row.start..row.pivot {
            let above = plan.pivot_row(lower);
            for upper in above.pivot + 1..above.end {
                let target = plan.slot(row.equation, plan.variable(upper));
                text += &format!("lu.update({target}, {lower}, {upper});");
            }
        }
        text += &format!("lu.invert({});", row.pivot);
        for slot in row.pivot + 1..row.end {
            text += &format!("lu.normalise({slot}, {}, {});", row.pivot, plan.variable(slot));
        }
    }
    text
}

fn substitution(plan: &Plan) -> String {
    let subtract = |slot| format!("lu.subtract({slot}, {});", plan.variable(slot));
    let mut text = String::new();
    for row in &plan.rows {
        text += &format!("lu.begin({});", row.equation);
        text.extend((row.start..row.pivot).map(subtract));
        text += &format!("lu.divide({}, {});", row.pivot, row.variable);
    }
    for row in plan.rows.iter().rev().filter(|row| row.pivot + 1 < row.end) {
        text += &format!("lu.resume({});", row.variable);
        text.extend((row.pivot + 1..row.end).rev().map(subtract));
        text += &format!("lu.store({});", row.variable);
    }
    text
}

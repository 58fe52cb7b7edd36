//! Whether each variable has an equation of its own.

use super::matching::{Edge, Matching};
use crate::diagnostic::Diagnostics;
use crate::model::{Keyword, Model};

/// "`a`, `b`, `c` and 5 more".
pub fn listed(model: &Model, variables: &[usize]) -> String {
    const SHOWN: usize = 3;
    let label = |&index: &usize| format!("`{}`", model.variables.label(index));
    let mut labels: Vec<String> = variables.iter().take(SHOWN).map(label).collect();
    if variables.len() > SHOWN {
        labels.push(format!("{} more", variables.len() - SHOWN));
    }
    let last = labels.pop().unwrap_or_default();
    if labels.is_empty() { last } else { format!("{} and {last}", labels.join(", ")) }
}

fn by_declaration<'a>(model: &Model, variables: &'a [usize]) -> Vec<&'a [usize]> {
    let owner = |index: usize| model.variables.owner(index).offset;
    variables.chunk_by(|&a, &b| owner(a) == owner(b)).collect()
}

pub fn is_determined(
    model: &Model,
    edges: &[Vec<Edge>],
    matching: &Matching,
    errors: &mut Diagnostics,
) -> bool {
    if model.variables.values.is_empty() {
        if errors.is_empty() {
            let help = "declare one with `state x = 1;` and give its equation, `der(x) = -x;`";
            errors.report(model.name.site, "the model has no variables", help);
        }
        return false;
    }
    let (mut surplus, open) = (matching.free_rows(), matching.free_columns());
    let is_complete = surplus.is_empty() && open.is_empty();
    if model.lost_equations == usize::MAX {
        return is_complete;
    }
    // A lost equation may have been the one for any of the open variables.
    let mut open =
        by_declaration(model, if open.len() > model.lost_equations { &open } else { &[] });
    if model.lost_equations > 0 && !open.is_empty() {
        let message =
            format!("equations are missing for some of {}", listed(model, &open.concat()));
        let site = model.variables.owner(open[0][0]).name.site;
        errors.report(site, message, "each variable needs one equation");
        open.clear();
    }
    let mut open = open.into_iter();
    surplus.sort_by_key(|&row| model.equations[row].site.start);
    surplus.dedup_by_key(|row| model.equations[*row].site.start);
    for row in surplus {
        let equation = &model.equations[row];
        let mut taken: Vec<usize> = equation.mass.iter().map(|entry| entry.0).collect();
        if taken.is_empty() {
            taken = edges[row].iter().map(|edge| edge.column).collect();
        }
        let reason = match taken.len() {
            0 => "it depends on no variable".to_owned(),
            _ => format!("other equations already determine {}", listed(model, &taken)),
        };
        // An equation written for the wrong variable is one mistake, not two.
        let (message, help) = match open.next() {
            Some(missing) => (
                format!(
                    "this equation is one too many, and none determines {}",
                    listed(model, missing)
                ),
                reason,
            ),
            None => (
                "this equation is one too many".to_owned(),
                format!("{reason}; remove it, or declare its unknown"),
            ),
        };
        errors.report(equation.site, message, help);
    }
    for missing in open {
        let field = model.variables.owner(missing[0]);
        let name = model.variables.label(missing[0]);
        let help = match field.keyword {
            Keyword::Algebraic => {
                format!("add an equation that holds `{name}`, or make it a `param`")
            }
            Keyword::Fast => format!("add `eps * der({name}) = ..;`"),
            _ => format!("add `der({name}) = ..;`, or make it a `param`"),
        };
        errors.report(
            field.name.site,
            format!("no equation determines {}", listed(model, missing)),
            help,
        );
    }
    is_complete
}

/// Slow and fast variables must have a derivative somewhere.
pub fn has_derivatives(model: &Model, errors: &mut Diagnostics) -> bool {
    let mut is_sound = true;
    let mut has_derivative = vec![false; model.variables.values.len()];
    for &(variable, _) in model.equations.iter().flat_map(|equation| &equation.mass) {
        has_derivative[variable] = true;
    }
    for field in &model.variables.list {
        // The ends of a grid may be held by boundary conditions.
        let lacks = !field.range().is_empty() && !has_derivative[field.range()].contains(&true);
        if lacks && matches!(field.keyword, Keyword::Slow | Keyword::Fast) {
            let (name, kind) = (&field.name.text, field.keyword.word());
            let message = format!("`{name}` is {kind}, but its derivative is in no equation");
            errors.report(field.name.site, message, "give it one, or declare it with `algebraic`");
            is_sound = false;
        }
    }
    is_sound
}

//! The block triangular form of `g_z` and `N` together, so that both the roots and the stability of
//! the fast equations can be found block by block.

use super::{Block, Constraint, Form, Refusal, entry};
use crate::graph::ZERO;
use crate::model::Model;
use crate::structure::{Edge, Matching, listed};

pub fn find(
    model: &Model,
    mut constraints: Vec<Constraint>,
    is_slaved: &[bool],
) -> Result<Vec<Block>, Refusal> {
    let edges = constraints.iter().map(|row| {
        let cost = |column| u8::from(entry(&row.mass, column) == ZERO);
        row.slopes
            .iter()
            .filter(|entry| is_slaved[entry.0])
            .map(|&(column, _)| Edge { column, cost: cost(column) })
            .collect()
    });
    let matching = Matching::new(&edges.collect::<Vec<_>>(), is_slaved.len());
    let mut open = matching.free_columns();
    open.retain(|&variable| is_slaved[variable]);
    if !open.is_empty() {
        return Err(Refusal::Because(format!(
            "g_z is structurally singular: at epsilon = 0 {} do not determine {}",
            if model.is_standardised {
                super::standard::named(model, |own| open.contains(&own))
            } else {
                "the fast equations".to_owned()
            },
            listed(model, &open)
        )));
    }
    for (constraint, variable) in constraints.iter_mut().zip(matching.column_of.iter().flatten()) {
        constraint.variable = *variable;
    }
    let needs = constraints.iter().map(|row| {
        row.slopes.iter().chain(&row.mass).filter_map(|entry| matching.row_of[entry.0]).collect()
    });
    let components = components(&needs.collect::<Vec<_>>());
    let mut constraints: Vec<Option<Constraint>> = constraints.into_iter().map(Some).collect();
    let blocks = components.into_iter().map(|rows| {
        let mut own: Vec<_> = rows.into_iter().filter_map(|row| constraints[row].take()).collect();
        own.sort_by_key(|constraint| constraint.variable);
        Block { constraints: own, is_linear: false, form: Form::Open, levels: Vec::new() }
    });
    Ok(blocks.collect())
}

/// The strongly connected components, each after those that it needs (Tarjan).
fn components(needs: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const FINISHED: usize = usize::MAX;
    // For each node that has been seen, the lowest place on the stack that it reaches.
    let mut lowest = vec![None; needs.len()];
    let (mut stack, mut components) = (Vec::new(), Vec::new());
    for root in 0..needs.len() {
        let mut calls = Vec::new();
        let mut entered = Some(root).filter(|&root| lowest[root].is_none());
        loop {
            if let Some(node) = entered.take() {
                lowest[node] = Some(stack.len());
                calls.push((node, stack.len(), 0));
                stack.push(node);
            }
            let Some((node, place, next)) = calls.last_mut() else { break };
            match needs[*node].get(*next) {
                Some(&needed) if lowest[needed].is_none() => entered = Some(needed),
                Some(&needed) => {
                    (lowest[*node], *next) = (lowest[*node].min(lowest[needed]), *next + 1)
                }
                None => {
                    if lowest[*node] == Some(*place) {
                        let component = stack.split_off(*place);
                        component.iter().for_each(|&member| lowest[member] = Some(FINISHED));
                        components.push(component);
                    }
                    calls.pop();
                }
            }
        }
    }
    components
}

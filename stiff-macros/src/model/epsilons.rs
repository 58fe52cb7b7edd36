//! Powers of epsilons as factors, so that `der(z) = g/eps + h` becomes `eps der(z) = g + eps h`.

use super::{Keyword, Model};
use crate::graph::polynomial::{Powers, merged, times};
use crate::graph::{Graph, Id, ONE, Op, uses};

/// An expression as `core` times a product of powers of epsilons.
#[derive(Clone)]
pub struct Factored {
    pub core: Id,
    pub powers: Powers,
}

/// Takes the lowest power of each epsilon out of each root, as far as arithmetic and `if` allow.
pub fn factor(graph: &mut Graph, roots: &[Id]) -> Vec<Factored> {
    let walk = graph.walk(roots, |id| graph.uses(id, uses::EPSILON));
    let mut done: Vec<Factored> = Vec::new();
    let whole = |core| Factored { core, powers: Powers::new() };
    let find = |done: &[Factored], id| walk.position(id).map_or(whole(id), |at| done[at].clone());
    for &id in &walk.order {
        let op = graph.op(id);
        let mut parts: Vec<_> =
            graph.operands(id).iter().map(|&operand| find(&done, operand)).collect();
        let powers = match op {
            Op::Parameter(_) => {
                done.push(Factored { core: ONE, powers: Powers::from([(id, 1)]) });
                continue;
            }
            Op::Neg => parts[0].powers.clone(),
            Op::Mul => merged(&parts[0].powers, &parts[1].powers, i32::saturating_add),
            Op::Div => merged(&parts[0].powers, &parts[1].powers, i32::saturating_sub),
            Op::Power(n) => merged(&parts[0].powers, &Powers::new(), |a, _| a.saturating_mul(n)),
            Op::Add | Op::Sub | Op::Select => {
                let terms = &mut parts[usize::from(op == Op::Select)..];
                let common = merged(&terms[0].powers, &terms[1].powers, i32::min);
                for term in terms {
                    term.core = times(
                        graph,
                        term.core,
                        &merged(&term.powers, &common, i32::saturating_sub),
                    );
                }
                common
            }
            _ => {
                done.push(whole(id));
                continue;
            }
        };
        let cores: Vec<Id> = parts.iter().map(|part| part.core).collect();
        done.push(Factored { core: graph.apply(op, &cores), powers });
    }
    roots.iter().map(|&root| find(&done, root)).collect()
}

/// Clears epsilons from the denominators of equations where a fast derivative has none as factor.
pub fn multiply_through(model: &mut Model) {
    let Model { graph, equations, variables, .. } = model;
    let is_bare = |&(variable, coefficient): &(usize, Id)| {
        variables.owner(variable).keyword == Keyword::Fast
            && !graph.uses(coefficient, uses::EPSILON)
    };
    let rows: Vec<_> = equations.iter_mut().filter(|row| row.mass.iter().any(is_bare)).collect();
    let roots: Vec<Id> = rows.iter().map(|row| row.rhs).collect();
    for (row, Factored { core, powers }) in rows.into_iter().zip(factor(graph, &roots)) {
        let above = merged(&powers, &Powers::new(), i32::max);
        let below = merged(&above, &powers, i32::saturating_sub);
        row.rhs = times(graph, core, &above);
        for (_, coefficient) in &mut row.mass {
            *coefficient = times(graph, *coefficient, &below);
        }
    }
}

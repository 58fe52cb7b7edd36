//! Visiting and rewriting what a set of nodes is made of.

use super::{Graph, Id};

/// Nodes in an order that puts operands first.
pub struct Walk {
    pub order: Vec<Id>,
    /// For each node of the graph, one more than its position in the order, or zero.
    places: Vec<u32>,
}

impl Walk {
    pub fn position(&self, id: Id) -> Option<usize> {
        match *self.places.get(id)? {
            0 => None,
            place => Some(place as usize - 1),
        }
    }

    /// How often each node of the order is an operand of another, or one of `roots`.
    pub fn use_counts(&self, graph: &Graph, roots: &[Id]) -> Vec<usize> {
        let mut counts = vec![0; self.order.len()];
        for users in self.order.iter().map(|&id| graph.operands(id)).chain([roots]) {
            for &id in users {
                if let Some(position) = self.position(id) {
                    counts[position] += 1;
                }
            }
        }
        counts
    }
}

/// What [`Graph::rewrite`] made of each node.
pub struct Images {
    walk: Walk,
    images: Vec<Id>,
}

impl Images {
    pub fn of(&self, id: Id) -> Id {
        self.walk.position(id).map_or(id, |position| self.images[position])
    }
}

impl Graph {
    /// The nodes that can be reached from `roots` through those that `enter` accepts.
    pub fn walk(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Walk {
        let mut walk = Walk { order: Vec::new(), places: vec![0; self.len()] };
        let mut stack = vec![(roots, None)];
        while let Some((pending, parent)) = stack.last_mut() {
            if let [next, rest @ ..] = *pending {
                *pending = rest;
                if walk.places[*next] == 0 && enter(*next) {
                    stack.push((self.operands(*next), Some(*next)));
                }
            } else {
                if let Some(id) = *parent {
                    walk.order.push(id);
                    walk.places[id] = walk.order.len() as u32;
                }
                stack.pop();
            }
        }
        walk
    }

    /// The nodes of one short formula that depend on the state, operands first. Unlike a walk, it costs
    /// nothing for the rest of the graph.
    pub fn cone(&self, root: Id) -> Option<Vec<Id>> {
        const MOST_NODES: usize = 1000;
        let (mut found, mut pending) = (std::collections::BTreeSet::new(), vec![root]);
        while let Some(id) = pending.pop() {
            if self.uses(id, super::uses::STATE) && found.insert(id) {
                (found.len() <= MOST_NODES).then_some(())?;
                pending.extend(self.operands(id));
            }
        }
        Some(found.into_iter().collect())
    }

    /// Rebuilds the nodes of a walk. `replace` sees each with its new operands and the images so
    /// far; where it gives `None`, the operation is kept.
    pub fn rewrite(
        &mut self,
        walk: Walk,
        mut replace: impl FnMut(&mut Self, Id, &[Id], &Images) -> Option<Id>,
    ) -> Images {
        let mut result = Images { images: Vec::with_capacity(walk.order.len()), walk };
        let mut operands = Vec::new();
        for position in 0..result.walk.order.len() {
            let id = result.walk.order[position];
            operands.clear();
            for &operand in self.operands(id) {
                operands.push(result.of(operand));
            }
            let image = match replace(self, id, &operands, &result) {
                Some(image) => image,
                None if operands == self.operands(id) => id,
                None => self.apply(self.op(id), &operands),
            };
            result.images.push(image);
        }
        result
    }

    /// `roots` with zero in place of every leaf of the given kind of [`super::uses`].
    pub fn with_zero_for(&mut self, roots: &[Id], kind: u8) -> Vec<Id> {
        let walk = self.walk(roots, |id| self.uses(id, kind));
        let images =
            self.rewrite(walk, |_, _, operands, _| operands.is_empty().then_some(super::ZERO));
        roots.iter().map(|&root| images.of(root)).collect()
    }

    /// Whether the node is made of numbers and Rust constants by `+ - * /` alone.
    pub fn is_arithmetic(&self, id: Id) -> bool {
        use super::Op::*;
        let is_plain = |&id: &Id| {
            matches!(self.op(id), Invalid | Number(_) | Rust(_) | Neg | Add | Sub | Mul | Div)
        };
        self.walk(&[id], |_| true).order.iter().all(is_plain)
    }

    /// The values of a walk's nodes. `unknown` gives those that the macro cannot compute.
    pub fn evaluate(&self, walk: &Walk, unknown: impl Fn(Id, &[f64]) -> f64) -> Vec<f64> {
        let mut values = Vec::with_capacity(walk.order.len());
        for &id in &walk.order {
            let value_of = |&operand| walk.position(operand).map_or(f64::NAN, |at| values[at]);
            let operands: Vec<f64> = self.operands(id).iter().map(value_of).collect();
            values.push(self.op(id).evaluate(&operands).unwrap_or_else(|| unknown(id, &operands)));
        }
        values
    }
}

//! The values and sparse gradients of some nodes at one point.

use super::graph::{Graph, Id, Input, Op};
use core::ops::Range;
use std::{vec, vec::Vec};

/// A value, with its slopes in the order of their inputs.
#[derive(Clone, Default)]
pub struct Row {
    pub value: f64,
    pub slopes: Vec<(Input, f64)>,
}

/// The values of some nodes, and the slopes of some. The rest is unspecified.
pub struct Evaluation {
    pub values: Vec<f64>,
    ranges: Vec<Range<u32>>,
    slopes: Vec<(Input, f64)>,
}

impl Evaluation {
    /// Finds the values of the nodes `valued`, and the values and slopes of `roots`.
    #[inline]
    pub fn new(graph: &Graph, valued: &[Id], roots: &[Id], input: &dyn Fn(Input) -> f64) -> Self {
        let (mut has_slopes, mut has_value) = (graph.marks(), graph.marks());
        roots.iter().for_each(|&root| has_slopes[root as usize] = true);
        for (id, node) in graph.nodes.iter().enumerate().rev() {
            if has_slopes[id] {
                let compared =
                    if let Op::Select = node.op { graph.operands(node.operands[0]) } else { &[] };
                compared.iter().for_each(|&own| has_slopes[own as usize] = true);
                for edge in node.edges() {
                    (has_slopes[edge.operand as usize], has_value[edge.slope as usize]) =
                        (true, true);
                }
            }
        }
        valued.iter().chain(roots).for_each(|&id| has_value[id as usize] = true);
        graph.mark_operands(&mut has_value, |_| true);

        let size = graph.nodes.len();
        let mut own =
            Self { values: vec![0.0; size], ranges: vec![0..0; size], slopes: Vec::new() };
        for id in (0..size).filter(|&id| has_value[id]) {
            own.values[id] = match graph.nodes[id].op {
                Op::Input(which) => input(which),
                _ => graph.evaluate(id as Id, |operand| own.values[operand as usize]),
            };
        }
        for id in (0..size).filter(|&id| has_slopes[id] && graph.nodes[id].moves != 0) {
            own.ranges[id] = own.differentiate(graph, id as Id);
        }
        own
    }

    #[inline]
    pub fn slopes(&self, id: Id) -> &[(Input, f64)] {
        let range = &self.ranges[id as usize];
        &self.slopes[range.start as usize..range.end as usize]
    }

    #[inline]
    pub fn row(&self, id: Id) -> Row {
        Row { value: self.values[id as usize], slopes: self.slopes(id).to_vec() }
    }

    #[inline]
    fn slope(&self, id: Id, input: Input) -> f64 {
        let slopes = self.slopes(id);
        slopes.binary_search_by_key(&input, |own| own.0).map_or(0.0, |at| slopes[at].1)
    }

    /// Appends the slopes of a node, merged from those of its operands.
    #[inline]
    fn differentiate(&mut self, graph: &Graph, id: Id) -> Range<u32> {
        let (node, start) = (graph.node(id), self.slopes.len() as u32);
        if let Op::Input(input) = node.op {
            self.slopes.push((if input == Input::Side { Input::Time } else { input }, 1.0));
            return start..start + 1;
        }
        let tie = self.tie(graph, id);
        let mut ranges = node.edges.map(|edge| self.ranges[edge.operand as usize].clone());
        let factors = node.edges.map(|edge| self.values[edge.slope as usize]);
        let next = |all: &Self, range: &Range<u32>| {
            (!range.is_empty()).then(|| all.slopes[range.start as usize])
        };
        while let Some(input) = ranges.iter().filter_map(|own| Some(next(self, own)?.0)).min() {
            let mut parts = [0.0; 2];
            for (part, range) in parts.iter_mut().zip(&mut ranges) {
                if let Some((_, slope)) = next(self, range).filter(|own| own.0 == input) {
                    (*part, range.start) = (slope, range.start + 1);
                }
            }
            let lead =
                tie.map_or(0.0, |[low, high]| self.slope(high, input) - self.slope(low, input));
            let slope = match lead != 0.0 && input != Input::Time {
                true => parts[usize::from(lead < 0.0)],
                false => factors[0] * parts[0] + factors[1] * parts[1],
            };
            if slope != 0.0 {
                self.slopes.push((input, slope));
            }
        }
        start..self.slopes.len() as u32
    }

    /// The two sides of a comparison, if parameters alone put this node on a kink. Each of them then takes the branch
    /// that holds when it grows.
    #[inline]
    fn tie(&self, graph: &Graph, id: Id) -> Option<[Id; 2]> {
        let (node, are_equal) =
            (graph.node(id), |a: Id, b: Id| self.values[a as usize] == self.values[b as usize]);
        let ([mask, then, otherwise], Op::Select) = (node.operands, node.op) else { return None };
        let [low, high, _] = graph.node(mask).operands;
        let is_ordered = matches!(graph.node(mask).op, Op::Less | Op::LessEqual);
        (!node.varies && is_ordered && are_equal(low, high) && are_equal(then, otherwise))
            .then_some([low, high])
    }
}

//! Linear maps as straight-line programs, which run forwards for a derivative and backwards for an adjoint.

use super::super::tangents::Layout;
use super::super::trace::{Row, graph::Input};
use std::{vec, vec::Vec};

/// A register, or a sum of multiples of earlier nodes.
pub type Node = usize;

#[derive(Clone)]
pub struct Tape {
    registers: usize,
    /// For each sum, the end of its terms.
    ends: Vec<usize>,
    terms: Vec<(Node, f64)>,
}

impl Tape {
    #[inline]
    pub fn new(layout: Layout) -> Self {
        Self { registers: layout.len, ends: Vec::new(), terms: Vec::new() }
    }

    #[inline]
    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Node, f64)>) -> Node {
        let first = self.terms.len();
        self.terms.extend(terms.into_iter().filter(|term| term.0 != Layout::ZERO && term.1 != 0.0));
        match self.terms[first..] {
            [] => Layout::ZERO,
            [(only, 1.0)] => {
                self.terms.pop();
                only
            }
            _ => {
                self.ends.push(self.terms.len());
                self.registers + self.ends.len() - 1
            }
        }
    }
}

/// From the registers to some nodes.
#[derive(Clone)]
pub struct LinearMap {
    pub tape: Tape,
    pub results: Vec<Node>,
}

impl LinearMap {
    /// For the registers of one direction after the other.
    #[inline]
    pub fn apply(&self, registers: &[f64]) -> Vec<f64> {
        let Tape { registers: count, ends, terms } = &self.tape;
        let (mut values, mut results): (Vec<f64>, _) =
            (Vec::new(), Vec::with_capacity(registers.len() / count * self.results.len()));
        for own in registers.chunks(*count) {
            values.clear();
            values.extend(own);
            let mut first = 0;
            for &end in ends {
                let sum =
                    terms[first..end].iter().map(|&(node, factor)| factor * values[node]).sum();
                values.push(sum);
                first = end;
            }
            results.extend(self.results.iter().map(|&node| values[node]));
        }
        results
    }

    /// Adds what these weights of the results give the registers.
    #[inline]
    pub fn add_transposed(&self, weights: &[f64], registers: &mut [f64]) {
        let Tape { registers: count, ends, terms } = &self.tape;
        let mut all = vec![0.0; count + ends.len()];
        self.results.iter().zip(weights).for_each(|(&node, weight)| all[node] += weight);
        for (sum, &end) in ends.iter().enumerate().rev() {
            let (first, weight) =
                (sum.checked_sub(1).map_or(0, |last| ends[last]), all[count + sum]);
            terms[first..end].iter().for_each(|&(node, factor)| all[node] += factor * weight);
        }
        registers
            .iter_mut()
            .zip(all)
            .skip(Layout::ZERO + 1)
            .for_each(|(register, weight)| *register += weight);
    }
}

/// A tape that is being written, with the node that each register has come to.
#[derive(Clone)]
pub struct Sheet {
    pub layout: Layout,
    pub tape: Tape,
    pub nodes: Vec<Node>,
}

impl Sheet {
    #[inline]
    pub fn new(layout: Layout) -> Self {
        Self { layout, tape: Tape::new(layout), nodes: (0..layout.len).collect() }
    }

    #[inline]
    pub fn values(&mut self, count: usize) -> &mut [Node] {
        &mut self.nodes[self.layout.values(count)]
    }

    /// The change of a value with these slopes.
    #[inline]
    pub fn change(&mut self, slopes: &[(Input, f64)]) -> Node {
        self.tape.sum(
            slopes.iter().map(|&(input, slope)| (self.nodes[self.layout.register(input)], slope)),
        )
    }

    #[inline]
    pub fn changes(&mut self, rows: &[Row]) -> Vec<Node> {
        rows.iter().map(|row| self.change(&row.slopes)).collect()
    }

    /// Adds a multiple of a node to each value.
    #[inline]
    pub fn add(&mut self, factors: &[f64], node: Node) {
        for (value, &factor) in
            self.nodes[self.layout.values(factors.len())].iter_mut().zip(factors)
        {
            *value = self.tape.sum([(*value, 1.0), (node, factor)]);
        }
    }

    #[inline]
    pub fn into_map(self) -> LinearMap {
        LinearMap { tape: self.tape, results: self.nodes }
    }
}

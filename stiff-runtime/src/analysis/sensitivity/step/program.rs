//! The equations' graph, laid out for the stages of a step in SIMD lanes.
//!
//! Values stand in *registers*: the slopes of the operations, and from them the entries of the Jacobian and the mass
//! matrix. Changes stand in *slots*, and are sums of slopes times other slots. They follow the order of the equations
//! themselves, so that what a fast reaction conserves is conserved to the last digit.

use super::super::trace::graph::{Edge, Graph, Id, Input, Op, ZERO, moves};
use crate::linear::coupled::Entry;
use core::ops::Range;
use std::{vec, vec::Vec};

/// A sum is an unknown of its own if it has so many terms and enters so many equations. The macro's limits are the same.
const LONG_SUM: [usize; 2] = [16, 8];
/// The first registers hold the graph's first nodes.
const ONE: u32 = 1;
const MINUS_ONE: u32 = 2;
const NONE: u32 = u32::MAX;
/// The column of the first leaf.
const LEAVES: u32 = 1 << 31;

/// The product of a register and a slot, or of two registers.
pub type Term = [u32; 2];

pub enum Instruction {
    /// Of so many of the next terms.
    Sum(u32),
    Input(Input),
    /// Any other node of the graph.
    Node(Id),
}

pub struct Program {
    pub unknowns: usize,
    /// The first registers do not change within a step. They hold these nodes, and then these numbers.
    pub fixed: Vec<Id>,
    pub numbers: Vec<f64>,
    /// One for each further register.
    pub instructions: Vec<Instruction>,
    pub products: Vec<Term>,
    /// For each node of the graph.
    pub registers: Vec<u32>,
    /// The slots are zero, the unknowns, their rates, these nodes that depend on parameters alone, and the sums.
    pub leaves: Vec<Id>,
    /// The number of terms of each sum.
    pub lengths: Vec<u32>,
    pub terms: Vec<Term>,
    /// The slot of each equation.
    pub roots: Vec<u32>,
    /// The long sums follow the unknowns and the equations.
    pub entries: Vec<Entry>,
    pub long_sums: usize,
    /// For each leaf, the equations that it enters and the registers of their slopes in it.
    pub forcings: Vec<Vec<[u32; 2]>>,
}

#[derive(Clone, Copy)]
enum Slope {
    Number(f64),
    Node(Id),
}

/// A node, and the number of its terms.
type Sum = (Id, u32);

fn edges(graph: &Graph, id: Id) -> impl DoubleEndedIterator<Item = Edge> {
    let node = graph.node(id);
    node.edges()
        .filter(move |edge| node.varies && graph.node(edge.operand).moves & !moves::TIME != 0)
}

/// The nodes whose changes are kept, last first, with their terms. A chain of additions is one sum.
#[inline]
fn sums(graph: &Graph, roots: &[Id]) -> (Vec<Sum>, Vec<(Slope, Id)>) {
    let mut uses = vec![0_u8; graph.nodes.len()];
    roots.iter().for_each(|&root| uses[root as usize] = 2);
    for id in (0..uses.len()).rev() {
        for edge in edges(graph, id as Id).take(2 * usize::from(uses[id] > 0)) {
            uses[edge.operand as usize] = uses[edge.operand as usize].saturating_add(1);
        }
    }
    let (mut sums, mut terms) = (Vec::new(), Vec::new());
    for id in (0..uses.len() as Id).rev() {
        if uses[id as usize] == 0 || edges(graph, id).next().is_none() {
            continue;
        }
        let (first, mut next) = (terms.len(), Some(id));
        while let Some(link) = next.take() {
            let mut remaining = edges(graph, link).rev().peekable();
            while let Some(Edge { mut operand, slope }) = remaining.next() {
                let mut slope = graph.number_of(slope).map_or(Slope::Node(slope), Slope::Number);
                while let Slope::Number(factor) = slope
                    && uses[operand as usize] == 1
                {
                    let mut inner = edges(graph, operand);
                    let (Some(edge), other) = (inner.next(), inner.next()) else { break };
                    slope = match graph.number_of(edge.slope) {
                        _ if other.is_some() => break,
                        Some(number) => Slope::Number(factor * number),
                        None if factor == 1.0 => Slope::Node(edge.slope),
                        None => break,
                    };
                    (uses[operand as usize], operand) = (0, edge.operand);
                }
                let is_link = matches!(slope, Slope::Number(1.0)) && remaining.peek().is_none();
                if is_link && uses[operand as usize] == 1 && edges(graph, operand).next().is_some()
                {
                    (uses[operand as usize], next) = (0, Some(operand));
                } else {
                    terms.push((slope, operand));
                }
            }
        }
        sums.push((id, (terms.len() - first) as u32));
    }
    (sums, terms)
}

impl Program {
    /// For the residuals `roots`.
    #[inline]
    pub fn new(graph: &Graph, roots: &[Id], has_long_sums: bool) -> Self {
        let (sums, mut terms) = sums(graph, roots);
        terms.reverse();
        let mut program = Self {
            unknowns: roots.len(),
            fixed: Vec::new(),
            numbers: Vec::new(),
            instructions: Vec::new(),
            products: Vec::new(),
            registers: vec![NONE; graph.nodes.len()],
            leaves: Vec::new(),
            lengths: sums.iter().rev().map(|sum| sum.1).collect(),
            terms: Vec::new(),
            roots: Vec::new(),
            entries: Vec::new(),
            long_sums: 0,
            forcings: Vec::new(),
        };
        let slopes = program.write_slopes(graph, &terms);

        let mut slots = vec![NONE; graph.nodes.len()];
        for id in terms.iter().map(|term| term.1).chain(roots.iter().copied()) {
            let node = graph.node(id);
            slots[id as usize] = match node.op {
                _ if slots[id as usize] != NONE => continue,
                Op::Input(Input::Value(own)) => 1 + own,
                Op::Input(Input::Rate(own)) => 1 + roots.len() as u32 + own,
                _ if !node.varies && node.moves & moves::PARAMETERS != 0 => {
                    program.leaves.push(id);
                    program.first_sum() as u32 - 1
                }
                _ => 0,
            };
        }
        sums.iter()
            .rev()
            .zip(program.first_sum() as u32..)
            .for_each(|(sum, slot)| slots[sum.0 as usize] = slot);
        program.terms = slopes
            .into_iter()
            .zip(&terms)
            .map(|(slope, term)| [slope, slots[term.1 as usize]])
            .collect();
        program.roots = roots.iter().map(|&root| slots[root as usize]).collect();
        program.write_entries(has_long_sums);
        program
    }

    #[inline]
    pub fn first_leaf(&self) -> usize {
        1 + 2 * self.unknowns
    }

    #[inline]
    pub fn first_sum(&self) -> usize {
        self.first_leaf() + self.leaves.len()
    }

    #[inline]
    pub fn slots(&self) -> usize {
        self.first_sum() + self.lengths.len()
    }

    #[inline]
    fn push(&mut self, instruction: Instruction) -> u32 {
        self.instructions.push(instruction);
        (self.fixed.len() + self.numbers.len() + self.instructions.len()) as u32 - 1
    }

    #[inline]
    fn push_sum(&mut self, terms: &[Term]) -> u32 {
        if let [[ONE, only] | [only, ONE]] = *terms {
            return only;
        }
        self.products.extend(terms);
        self.push(Instruction::Sum(terms.len() as u32))
    }

    /// Writes what computes the slopes of the terms, and gives the register of each.
    #[inline]
    fn write_slopes(&mut self, graph: &Graph, terms: &[(Slope, Id)]) -> Vec<u32> {
        let mut is_needed = graph.marks();
        is_needed[..3].fill(true);
        for term in terms {
            is_needed[if let Slope::Node(id) = term.0 { id } else { ZERO } as usize] = true;
        }
        graph.mark_operands(&mut is_needed, |node| node.varies);
        let needed = || (0..is_needed.len() as Id).filter(|&id| is_needed[id as usize]);
        self.fixed = needed().filter(|&id| !graph.node(id).varies).collect();
        self.fixed
            .iter()
            .zip(0..)
            .for_each(|(&id, register)| self.registers[id as usize] = register);
        let mut slopes = Vec::with_capacity(terms.len());
        for term in terms {
            slopes.push(match term.0 {
                Slope::Number(1.0) => ONE,
                Slope::Number(-1.0) => MINUS_ONE,
                Slope::Number(number) => {
                    // Most models repeat a few small whole numbers.
                    let known = self.numbers.iter().take(16).position(|&own| own == number);
                    self.numbers.extend(known.is_none().then_some(number));
                    (self.fixed.len() + known.unwrap_or(self.numbers.len() - 1)) as u32
                }
                Slope::Node(_) => NONE,
            });
        }
        for id in needed().filter(|&id| graph.node(id).varies) {
            let [a, b, _] = graph.node(id).operands.map(|own| self.registers[own as usize]);
            self.registers[id as usize] = match graph.node(id).op {
                Op::Add => self.push_sum(&[[ONE, a], [ONE, b]]),
                Op::Sub => self.push_sum(&[[ONE, a], [MINUS_ONE, b]]),
                Op::Mul => self.push_sum(&[[a, b]]),
                Op::Neg => self.push_sum(&[[MINUS_ONE, a]]),
                Op::Same => a,
                Op::Input(input) => self.push(Instruction::Input(input)),
                _ => self.push(Instruction::Node(id)),
            };
        }
        for (slope, term) in slopes.iter_mut().zip(terms) {
            if let Slope::Node(id) = term.0 {
                *slope = self.registers[id as usize];
            }
        }
        slopes
    }

    /// For each slot, in how many ways it enters the equations.
    #[inline]
    fn reaches(&self) -> Vec<u8> {
        let (mut reaches, mut terms) = (vec![0_u8; self.slots()], &self.terms[..]);
        self.roots.iter().for_each(|&root| reaches[root as usize] = 1);
        for (sum, &length) in self.lengths.iter().enumerate().rev() {
            let (own, reach);
            ((terms, own), reach) =
                (terms.split_at(terms.len() - length as usize), reaches[self.first_sum() + sum]);
            own.iter().for_each(|term| {
                reaches[term[1] as usize] = reaches[term[1] as usize].saturating_add(reach)
            });
        }
        reaches
    }

    /// Carries sparse gradients through the sums. A column is twice the unknown, plus one for its rate; or a leaf.
    #[inline]
    fn write_entries(&mut self, has_long_sums: bool) {
        let (unknowns, reaches) = (self.unknowns as u32, has_long_sums.then(|| self.reaches()));
        let mut gradients: Vec<[u32; 2]> =
            (0..2 * unknowns).map(|own| [own % unknowns * 2 + own / unknowns, ONE]).collect();
        gradients.extend((LEAVES..).take(self.leaves.len()).map(|column| [column, ONE]));
        self.forcings = vec![Vec::new(); self.leaves.len()];
        let mut ranges: Vec<Range<usize>> = Vec::with_capacity(self.slots());
        ranges.extend((0..=gradients.len()).map(|slot| slot.saturating_sub(1)..slot));
        let (mut parts, mut sum, mut next) = (Vec::<(u32, Term)>::new(), Vec::new(), 0);
        for index in 0..self.lengths.len() {
            parts.clear();
            for &[slope, slot] in &self.terms[next..][..self.lengths[index] as usize] {
                parts.extend(
                    gradients[ranges[slot as usize].clone()]
                        .iter()
                        .map(|own| (own[0], [slope, own[1]])),
                );
            }
            next += self.lengths[index] as usize;
            parts.sort_by_key(|part| part.0);
            let first = gradients.len();
            for column in parts.chunk_by(|a, b| a.0 == b.0) {
                sum.clear();
                sum.extend(column.iter().map(|part| part.1));
                gradients.push([column[0].0, self.push_sum(&sum)]);
            }
            let reach = reaches.as_ref().map_or(0, |own| own[ranges.len()].into());
            if gradients[first..].partition_point(|own| own[0] < LEAVES) >= LONG_SUM[0]
                && reach >= LONG_SUM[1]
            {
                let own = unknowns + self.long_sums as u32;
                gradients.push([2 * own, MINUS_ONE]);
                self.push_row(own, &gradients[first..]);
                gradients.splice(first.., [[2 * own, ONE]]);
                self.long_sums += 1;
            }
            ranges.push(first..gradients.len());
        }
        for equation in 0..unknowns {
            self.push_row(
                equation,
                &gradients[ranges[self.roots[equation as usize] as usize].clone()],
            );
        }
    }

    #[inline]
    fn push_row(&mut self, equation: u32, gradient: &[[u32; 2]]) {
        let leaves = gradient.iter().filter(|own| own[0] >= LEAVES);
        leaves.for_each(|own| self.forcings[(own[0] - LEAVES) as usize].push([equation, own[1]]));
        for pair in
            gradient.chunk_by(|a, b| a[0] / 2 == b[0] / 2).filter(|pair| pair[0][0] < LEAVES)
        {
            let [slope, mass] = [0, 1]
                .map(|kind| pair.iter().find(|own| own[0] % 2 == kind).map_or(0, |own| own[1]));
            self.entries.push(Entry { equation, variable: pair[0][0] / 2, slope, mass });
        }
    }
}

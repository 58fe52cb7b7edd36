//! Running a [`Program`] on lanes.

use super::super::trace::graph::{Graph, Id, Input, Op};
use super::program::{Instruction, Program};
use crate::scalar::Lanes;

impl Program {
    /// Fills the registers that change within a step.
    #[cfg_attr(optimised, inline(always))]
    pub fn evaluate<W: Lanes<Real = f64>>(
        &self,
        graph: &Graph,
        input: impl Fn(Input) -> W,
        registers: &mut [W],
    ) {
        let (mut products, zero) = (&self.products[..], registers[0]);
        for (instruction, register) in
            self.instructions.iter().zip(self.fixed.len() + self.numbers.len()..)
        {
            registers[register] = match *instruction {
                Instruction::Sum(length) => {
                    let (own, mut sum);
                    ((own, products), sum) = (products.split_at(length as usize), zero);
                    for &[a, b] in own {
                        sum = registers[a as usize].mul_plus(registers[b as usize], sum);
                    }
                    sum
                }
                Instruction::Input(which) => input(which),
                Instruction::Node(id) => self.operate(graph, id, registers),
            };
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn operate<W: Lanes<Real = f64>>(&self, graph: &Graph, id: Id, registers: &[W]) -> W {
        let (node, zero, one) = (graph.node(id), registers[0], registers[1]);
        let register = |operand: Id| &registers[self.registers[operand as usize] as usize];
        let (a, b) = (*register(node.operands[0]), *register(node.operands[1]));
        match node.op {
            Op::Less => return W::select(a.less(b), one, zero),
            Op::Select => return W::select(a.equal(zero), *register(node.operands[2]), b),
            Op::Div if W::bits(!(a / b).magnitude().less(a.number(f64::INFINITY))) == 0 => {
                return a / b;
            }
            _ => {}
        }
        let mut result = zero;
        lane_by_lane(
            graph,
            id,
            &|operand, lane| register(operand).lanes()[lane],
            result.lanes_mut(),
        );
        result
    }

    /// From the changes of the unknowns, the rates and the leaves to those of the equations, in `G` directions.
    #[cfg_attr(optimised, inline(always))]
    pub fn forwards<W: Lanes<Real = f64>, const G: usize>(
        &self,
        registers: &[W],
        slots: &mut [[W; G]],
    ) {
        let (mut terms, zeros) = (&self.terms[..], slots[0]);
        for (&length, slot) in self.lengths.iter().zip(self.first_sum()..) {
            let (own, mut sums);
            ((own, terms), sums) = (terms.split_at(length as usize), zeros);
            for &[slope, operand] in own {
                let (slope, changes) = (registers[slope as usize], &slots[operand as usize]);
                for g in 0..G {
                    sums[g] = slope.mul_plus(changes[g], sums[g]);
                }
            }
            slots[slot] = sums;
        }
    }

    /// Writes the changes of the long sums, which are zero so far, after those of the unknowns.
    #[cfg_attr(optimised, inline(always))]
    pub fn add_up_long_sums<W: Lanes<Real = f64>>(&self, registers: &[W], changes: &mut [W]) {
        for own in self
            .entries
            .iter()
            .take_while(|own| own.equation as usize >= self.unknowns)
            .filter(|own| own.variable != own.equation)
        {
            changes[own.equation as usize] = registers[own.slope as usize]
                .mul_plus(changes[own.variable as usize], changes[own.equation as usize]);
        }
    }

    /// As [`Self::backwards`] without the rates, by the entries of the Jacobian. The long sums have weights too.
    #[cfg_attr(optimised, inline(always))]
    pub fn backwards_roughly<W: Lanes<Real = f64>>(
        &self,
        registers: &[W],
        weights: &[W],
        slots: &mut [W],
    ) {
        let (values, zero) = (&mut slots[1..=self.unknowns], registers[0]);
        values.fill(zero);
        for entry in &self.entries {
            if let Some(sum) = values.get_mut(entry.variable as usize) {
                *sum = registers[entry.slope as usize]
                    .mul_plus(weights[entry.equation as usize], *sum);
            }
        }
        for (leaf, forcings) in slots[self.first_leaf()..].iter_mut().zip(&self.forcings) {
            let mut sum = zero;
            for &[equation, register] in forcings {
                sum = registers[register as usize].mul_plus(weights[equation as usize], sum);
            }
            *leaf = sum;
        }
    }

    /// The transpose: from the weights of the equations to those of the unknowns, the rates and the leaves.
    #[cfg_attr(optimised, inline(always))]
    pub fn backwards<W: Lanes<Real = f64>>(&self, registers: &[W], weights: &[W], slots: &mut [W]) {
        slots.fill(registers[0]);
        for (&root, &weight) in self.roots.iter().zip(weights) {
            slots[root as usize] = slots[root as usize] + weight;
        }
        let mut terms = &self.terms[..];
        for (&length, slot) in self.lengths.iter().zip(self.first_sum()..self.slots()).rev() {
            let (own, weight);
            ((terms, own), weight) = (terms.split_at(terms.len() - length as usize), slots[slot]);
            for &[slope, operand] in own {
                let sum = &mut slots[operand as usize];
                *sum = registers[slope as usize].mul_plus(weight, *sum);
            }
        }
    }
}

#[inline]
fn lane_by_lane(graph: &Graph, id: Id, value: &impl Fn(Id, usize) -> f64, out: &mut [f64]) {
    for (lane, out) in out.iter_mut().enumerate() {
        *out = graph.evaluate(id, |operand| value(operand, lane));
    }
}

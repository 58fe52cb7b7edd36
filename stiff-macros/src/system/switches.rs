//! Known discontinuities.
//!
//! Between two of them, some expressions are straight lines in time. A comparison or rounding of
//! such a line is decided at the *side*, a time inside the interval, which makes it a constant
//! there; what is built on it may then be a line in its turn. Each decision leaves a [`Switch`].

use crate::graph::{Function, Graph, Id, ONE, Op, ZERO, uses};
use rustc_hash::{FxHashMap, FxHashSet};

/// The runtime stops within this many roundings of the time at which a line is zero.
const ROUNDINGS_AT_A_ZERO: f64 = 16.0;

/// The times at which `intercept + slope * t` meets the marks.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Switch {
    pub intercept: Id,
    pub slope: Id,
    pub marks: Marks,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Marks {
    Zero,
    WholeNumbers,
    Knots(usize),
}

#[derive(Clone, Copy)]
struct Line {
    at_side: Id,
    intercept: Id,
    slope: Id,
}

struct Finder<'a> {
    graph: &'a mut Graph,
    found: &'a mut Found,
}

#[derive(Default)]
struct Found {
    lines: FxHashMap<Id, Line>,
    switches: Vec<Switch>,
    seen: FxHashSet<Switch>,
}

/// The roots at the places `compared` matter only by their signs. Where one is a line, it is replaced by its
/// value at the side.
pub fn decide_at_side(
    graph: &mut Graph,
    roots: &mut [Id],
    (compared, rounding): (&[usize], f64),
) -> Vec<Switch> {
    let mut found = Found::default();
    let line = Line { at_side: graph.leaf(Op::Side), intercept: ZERO, slope: ONE };
    found.lines.insert(graph.leaf(Op::Time), line);
    let walk = graph.walk(roots, |id| graph.uses(id, uses::TIME));
    let images = graph.rewrite(walk, |graph, id, operands, _| {
        let op = graph.op(id);
        let is_timed = operands.iter().any(|&operand| graph.varies(operand));
        is_timed.then(|| Finder { graph, found: &mut found }.replace(op, operands))?
    });
    roots.iter_mut().for_each(|root| *root = images.of(*root));
    for &place in compared {
        let mut finder = Finder { graph, found: &mut found };
        if let Some(line) = finder.line(roots[place]) {
            roots[place] = finder.value_at_side(line, rounding);
        }
    }
    found.switches
}

impl Finder<'_> {
    fn line(&self, id: Id) -> Option<Line> {
        if self.graph.varies(id) {
            self.found.lines.get(&id).copied()
        } else {
            Some(Line { at_side: id, intercept: id, slope: ZERO })
        }
    }

    fn replace(&mut self, op: Op, operands: &[Id]) -> Option<Id> {
        let lines: Vec<Line> = operands.iter().map(|&id| self.line(id)).collect::<Option<_>>()?;
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let at_side: Vec<Id> = lines.iter().map(|line| line.at_side).collect();
        Some(match op {
            Op::Less | Op::LessEqual | Op::Equal => self.compare(op, first, last)?,
            Op::Call(
                function @ (Function::Sign | Function::Floor | Function::Ceil | Function::Trunc),
            ) => {
                let is_sign = function == Function::Sign;
                self.announce(lines[0], if is_sign { Marks::Zero } else { Marks::WholeNumbers });
                self.graph.apply(op, &at_side)
            }
            Op::Call(Function::Abs) => {
                let choice =
                    [self.compare(Op::Less, first, ZERO)?, self.linear(Op::Neg, &[first])?, first];
                self.linear(Op::Select, &choice)?
            }
            Op::Call(function @ (Function::Min | Function::Max)) => {
                let (low, high) =
                    if function == Function::Min { (last, first) } else { (first, last) };
                let takes_last = self.compare(Op::Less, low, high)?;
                self.linear(Op::Select, &[takes_last, last, first])?
            }
            Op::Call(Function::Remainder) => {
                let quotient = self.linear(Op::Div, operands)?;
                let quotient = self.line(quotient)?;
                self.announce(quotient, Marks::WholeNumbers);
                let whole = self.graph.call(Function::Trunc, quotient.at_side);
                let passed = self.graph.apply(Op::Absorb, &[whole, last]);
                self.linear(Op::Sub, &[first, passed])?
            }
            Op::Table { index, .. } => {
                self.announce(lines[0], Marks::Knots(index));
                self.table_piece(index, first, at_side[0])
            }
            _ => self.linear(op, operands)?,
        })
    }

    /// Applies the operation if it takes lines to a line.
    fn linear(&mut self, op: Op, operands: &[Id]) -> Option<Id> {
        let lines: Vec<Line> = operands.iter().map(|&id| self.line(id)).collect::<Option<_>>()?;
        // The operand that acts as a coefficient must be constant, and enters the slope as it is.
        let coefficient = match op {
            Op::Neg | Op::Add | Op::Sub => None,
            Op::Mul => Some(usize::from(self.graph.varies(operands[0]))),
            Op::Div => Some(1),
            Op::Select => Some(0),
            _ => return None,
        };
        let mut slopes: Vec<Id> = lines.iter().map(|line| line.slope).collect();
        if let Some(which) = coefficient {
            slopes[which] = Some(operands[which]).filter(|&id| !self.graph.varies(id))?;
        }
        let mut part = |part: fn(&Line) -> Id| {
            self.graph.apply(op, &lines.iter().map(part).collect::<Vec<_>>())
        };
        let (at_side, intercept) = (part(|line| line.at_side), part(|line| line.intercept));
        let line = Line { at_side, intercept, slope: self.graph.apply(op, &slopes) };
        let id = self.graph.apply(op, operands);
        self.found.lines.insert(id, line);
        Some(id)
    }

    fn compare(&mut self, op: Op, a: Id, b: Id) -> Option<Id> {
        let difference = self.linear(Op::Sub, &[a, b])?;
        self.announce(self.line(difference)?, Marks::Zero);
        let at_side = [self.line(a)?.at_side, self.line(b)?.at_side];
        Some(self.graph.apply(op, &at_side))
    }

    /// Zero if the side is within rounding of the line's own zero, so that `t/60 == 0.7` holds at some time.
    fn value_at_side(&mut self, line: Line, rounding: f64) -> Id {
        self.announce(line, Marks::Zero);
        let graph = &mut *self.graph;
        let (side, fraction) = (graph.leaf(Op::Side), graph.number(ROUNDINGS_AT_A_ZERO * rounding));
        let (rise, size) = (graph.mul(line.slope, side), graph.call(Function::Abs, line.at_side));
        let rise = graph.call(Function::Abs, rise);
        let blur = graph.mul(fraction, rise);
        let is_zero = graph.less(size, blur);
        graph.select(is_zero, ZERO, line.at_side)
    }

    fn announce(&mut self, Line { intercept, slope, .. }: Line, marks: Marks) {
        let switch = Switch { intercept, slope, marks };
        if slope != ZERO && self.found.seen.insert(switch) {
            self.found.switches.push(switch);
        }
    }

    /// Between knots a table is at most a cubic, and so equals its Taylor polynomial about the
    /// side. That has the right slope at both ends, and needs no search inside a step.
    fn table_piece(&mut self, index: usize, x: Id, centre: Id) -> Id {
        let graph = &mut *self.graph;
        let offset = graph.sub(x, centre);
        [(3, 6.0), (2, 2.0), (1, 1.0), (0, 1.0)].into_iter().fold(
            ZERO,
            |sum, (order, factorial)| {
                let derivative = graph.apply(Op::Table { index, order }, &[centre]);
                let factorial = graph.number(factorial);
                let (coefficient, higher) =
                    (graph.div(derivative, factorial), graph.mul(sum, offset));
                graph.add(higher, coefficient)
            },
        )
    }
}

//! The graph of operations that generated code leaves when it runs on [`Traced`](super::Traced) numbers.

use crate::model::Table;
use crate::model::table::Piece;
use crate::scalar::Tabulated;
use std::{boxed::Box, vec, vec::Vec};

/// A node. Operands come before their users, but a node's slopes may come after it.
pub type Id = u32;

pub const ZERO: Id = 0;
pub const ONE: Id = 1;
pub const MINUS_ONE: Id = 2;

/// Stands for an infinite value or slope, so that zero times it is zero: a branch that is not taken adds nothing, and
/// nor does the root of a variable that stays zero. A NaN counts as zero for the same reason. Four such
/// factors are still finite.
const INFINITE: f64 = 1e75;
/// A slope or a derivative beyond this comes from such a factor.
pub const BEYOND_FINITE: f64 = 1e55;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Input {
    Time,
    /// An unknown, or a variable of the state.
    Value(u32),
    /// The derivative of an unknown in time.
    Rate(u32),
    Parameter(u32),
    /// The time at which known discontinuities are decided. It moves with the time.
    Side,
    Reference(u32),
    /// The sign of an equation's mass if it holds its variable at zero; else zero.
    Hold(u32),
    /// A slope that was found by differences.
    Given(u32),
}

/// A comparison gives one or zero.
#[derive(Clone, Copy)]
pub enum Op {
    Number(f64),
    Input(Input),
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Less,
    LessEqual,
    Equal,
    Select,
    /// The first operand, with a further slope.
    Same,
    Function(fn(f64, f64) -> f64),
    External(u32),
    /// Of the first operand, in the piece that holds the second.
    Table {
        index: u32,
        order: u32,
    },
}

/// The slope of a node in one of its operands.
#[derive(Clone, Copy, Default)]
pub struct Edge {
    pub operand: Id,
    pub slope: Id,
}

/// What a node has a derivative in.
pub mod moves {
    pub const TIME: u8 = 1;
    pub const STATE: u8 = 2;
    pub const PARAMETERS: u8 = 4;
}

#[derive(Clone, Copy)]
pub struct Node {
    pub op: Op,
    pub operands: [Id; 3],
    /// One that is not used has the operand [`ZERO`].
    pub edges: [Edge; 2],
    pub moves: u8,
    /// Whether its value changes within a step.
    pub varies: bool,
}

impl Node {
    #[inline]
    pub fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        self.edges.into_iter().filter(|edge| edge.operand != ZERO)
    }
}

pub type Function = Box<dyn Fn(&[f64]) -> f64>;

/// A user's function, with its arguments.
pub struct External {
    pub function: Function,
    pub arguments: Vec<Id>,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub externals: Vec<External>,
    pub tables: Vec<Table>,
    /// Whether a slope is being traced, which needs no slopes of its own.
    pub is_in_slope: bool,
}

impl Graph {
    #[inline]
    pub fn new(tables: Vec<Table>) -> Self {
        let number = |value| Node {
            op: Op::Number(value),
            operands: [ZERO; 3],
            edges: Default::default(),
            moves: 0,
            varies: false,
        };
        Self { nodes: [0.0, 1.0, -1.0].map(number).into(), tables, ..Self::default() }
    }

    #[inline]
    pub fn push(&mut self, op: Op, operands: [Id; 3]) -> Id {
        let varies = operands.iter().any(|&id| self.node(id).varies);
        self.nodes.push(Node { op, operands, edges: Default::default(), moves: 0, varies });
        self.nodes.len() as Id - 1
    }

    #[inline]
    pub fn input(&mut self, input: Input, moves: u8) -> Id {
        let varies =
            matches!(input, Input::Time | Input::Value(_) | Input::Rate(_) | Input::Given(_));
        let id = self.push(Op::Input(input), [ZERO; 3]);
        (self.nodes[id as usize].moves, self.nodes[id as usize].varies) = (moves, varies);
        id
    }

    #[inline]
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }

    #[inline]
    pub fn needs_slope_in(&self, operand: Id) -> bool {
        !self.is_in_slope && self.node(operand).moves != 0
    }

    /// Gives a node its first or its second edge, if that is needed.
    #[inline]
    pub fn connect(&mut self, id: Id, which: usize, operand: Id, slope: Id) {
        if slope != ZERO && self.needs_slope_in(operand) {
            let moves = self.node(operand).moves;
            let node = &mut self.nodes[id as usize];
            (node.edges[which], node.moves) = (Edge { operand, slope }, node.moves | moves);
        }
    }

    #[inline]
    pub fn number_of(&self, id: Id) -> Option<f64> {
        if let Op::Number(number) = self.node(id).op { Some(number) } else { None }
    }

    #[inline]
    pub fn operands(&self, id: Id) -> &[Id] {
        match self.node(id).op {
            Op::External(index) => &self.externals[index as usize].arguments,
            _ => &self.node(id).operands,
        }
    }

    /// Marks all that the marked nodes are computed from, as far as nodes that `is_open`.
    #[inline]
    pub fn mark_operands(&self, marks: &mut [bool], is_open: impl Fn(&Node) -> bool) {
        for id in (0..marks.len()).rev() {
            if marks[id] && is_open(&self.nodes[id]) {
                self.operands(id as Id).iter().for_each(|&operand| marks[operand as usize] = true);
            }
        }
    }

    #[inline]
    pub fn marks(&self) -> Vec<bool> {
        vec![false; self.nodes.len()]
    }

    /// The value of a node that is no input, from those of its operands.
    #[inline]
    pub fn evaluate(&self, id: Id, value_of: impl Fn(Id) -> f64) -> f64 {
        let Node { op, operands: [a, b, c], .. } = *self.node(id);
        let (a, b) = (value_of(a), value_of(b));
        match op {
            Op::Number(number) => number,
            Op::Input(_) | Op::Same => a,
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => tamed(a / b),
            Op::Neg => -a,
            Op::Less => f64::from(a < b),
            Op::LessEqual => f64::from(a <= b),
            Op::Equal => f64::from(a == b),
            Op::Select if a != 0.0 => b,
            Op::Select => value_of(c),
            Op::Function(function) => tamed(function(a, b)),
            Op::External(index) => {
                let External { function, arguments } = &self.externals[index as usize];
                tamed(function(&arguments.iter().map(|&own| value_of(own)).collect::<Vec<_>>()))
            }
            Op::Table { index, order } => tamed(
                Piece { table: &self.tables[index as usize], at: b }.derivative(a, order as usize),
            ),
        }
    }
}

/// See [`INFINITE`].
#[inline]
pub fn tamed(value: f64) -> f64 {
    match value {
        _ if value.is_finite() => value,
        _ if value.is_nan() => 0.0,
        _ => INFINITE.copysign(value),
    }
}

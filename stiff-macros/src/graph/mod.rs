//! One arena of expressions, in which equal expressions are the same node.
//!
//! A node's operands come before it, and nothing here recurses on the depth of an expression.

mod build;
mod derivative;
pub mod elimination;
mod functions;
pub mod polynomial;
mod sums;
mod walk;

pub use derivative::Gradient;
pub use functions::{Function, SingularSlopes};
pub use sums::{LongSum, Separable};
pub use walk::Walk;

use crate::limits;
use rustc_hash::FxHashMap;

pub type Id = usize;

/// The result of a mistake that has been reported. Whatever is built on it is invalid too.
pub const INVALID: Id = 0;
pub const ZERO: Id = 1;
pub const ONE: Id = 2;

/// What a node depends on, directly or not.
pub mod uses {
    /// Parameters and tables.
    pub const PARAMETER: u8 = 1;
    pub const EPSILON: u8 = 1 << 1;
    pub const SIDE: u8 = 1 << 2;
    pub const TIME: u8 = 1 << 3;
    pub const STATE: u8 = 1 << 4;
    pub const DERIVATIVE: u8 = 1 << 5;
    /// An operation that can be infinite at a finite time and state.
    pub const POLE: u8 = 1 << 6;
    /// A value that the runtime sets between steps, to choose a branch.
    pub const REFERENCE: u8 = 1 << 7;
    /// Whatever changes more often than the constants are computed.
    pub const VARYING: u8 = TIME | STATE | DERIVATIVE | REFERENCE;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Invalid,
    /// The bits of an `f64`.
    Number(u64),
    Truth(bool),
    /// A Rust constant, whose value the macro cannot see.
    Rust(usize),
    Parameter(usize),
    Variable(usize),
    Derivative(usize),
    Time,
    /// A time strictly between the known discontinuities on either side of a step.
    Side,
    /// One of the runtime's references; NaN unless it has set it.
    Reference(usize),
    /// The value by which a switch chooses its branch. Its operand is the switch's argument, or with
    /// `is_negated` has the opposite sign. It is replaced before any code is written.
    Decide {
        switch: usize,
        is_negated: bool,
    },
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    /// A product that is zero wherever its first factor is, whatever the second.
    Absorb,
    /// The root of `a x² + b x + c` at which it falls, given `a`, `b`, `c` and the discriminant. It is
    /// smooth, though the formula that keeps its digits has two branches.
    Root,
    /// `c0 * x0 + c1 * x1 + …`, given each number `c` and its `x` in turn. It is made only as code is written.
    Sum,
    Power(i32),
    Call(Function),
    Less,
    LessEqual,
    Equal,
    /// `<` or `<=` between two pieces of a fit. It is no switch.
    Seam {
        is_strict: bool,
    },
    And,
    Or,
    Not,
    Select,
    /// A second operand is an abscissa whose piece is to be continued, or NaN.
    Table {
        index: usize,
        order: usize,
    },
    /// An `extern fn`, or its derivative in one argument.
    External {
        index: usize,
        partial: Option<u32>,
    },
}

impl Op {
    pub fn is_condition(self) -> bool {
        use Op::*;
        matches!(self, Truth(_) | Less | LessEqual | Equal | Seam { .. } | And | Or | Not)
    }

    /// Whether the value jumps as the operands change.
    pub fn jumps(self) -> bool {
        use Function::*;
        let rounds = matches!(self, Op::Call(Sign | Floor | Ceil | Trunc | Remainder));
        rounds || matches!(self, Op::Less | Op::LessEqual | Op::Equal)
    }
}

const IN_PLACE: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    op: Op,
    count: usize,
    /// The operands, or if there are more than fit, the number of their list.
    operands: [Id; IN_PLACE],
}

pub struct Graph {
    nodes: Vec<Node>,
    dependencies: Vec<u8>,
    ids: FxHashMap<Node, Id>,
    lists: Vec<Vec<Id>>,
    list_numbers: FxHashMap<Vec<Id>, usize>,
    /// Whether a limit was passed. Results are invalid from then on.
    pub exhausted: bool,
    pub singular_slopes: SingularSlopes,
}

impl Graph {
    pub fn new() -> Self {
        let (nodes, dependencies, ids, lists, list_numbers) = Default::default();
        let mut graph = Self {
            nodes,
            dependencies,
            ids,
            lists,
            list_numbers,
            exhausted: false,
            singular_slopes: SingularSlopes::Zero,
        };
        for op in [Op::Invalid, Op::Number(0f64.to_bits()), Op::Number(1f64.to_bits())] {
            graph.intern(op, &[], 0);
        }
        graph
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn op(&self, id: Id) -> Op {
        self.nodes[id].op
    }

    pub fn operands(&self, id: Id) -> &[Id] {
        let node = &self.nodes[id];
        if node.count > IN_PLACE {
            &self.lists[node.operands[0]]
        } else {
            &node.operands[..node.count]
        }
    }

    /// Whether the node depends on any of these [`uses`].
    pub fn uses(&self, id: Id, any: u8) -> bool {
        self.dependencies[id] & any != 0
    }

    pub fn varies(&self, id: Id) -> bool {
        self.uses(id, uses::VARYING)
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Op::Number(bits) = self.op(id) { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn number(&mut self, value: f64) -> Id {
        if value == 0.0 { ZERO } else { self.intern(Op::Number(value.to_bits()), &[], 0) }
    }

    pub fn leaf(&mut self, op: Op) -> Id {
        self.intern(op, &[], 0)
    }

    pub fn epsilon(&mut self, parameter: usize) -> Id {
        self.intern(Op::Parameter(parameter), &[], uses::EPSILON)
    }

    fn intern(&mut self, op: Op, operands: &[Id], mut dependencies: u8) -> Id {
        let mut node = Node { op, count: operands.len(), operands: [0; IN_PLACE] };
        if node.count <= IN_PLACE {
            node.operands[..node.count].copy_from_slice(operands);
        } else {
            node.operands[0] = *self.list_numbers.entry(operands.to_vec()).or_insert_with(|| {
                self.lists.push(operands.to_vec());
                self.lists.len() - 1
            });
        }
        let next = self.nodes.len();
        if next >= limits::OPERATIONS {
            self.exhausted = true;
            return INVALID;
        }
        let id = *self.ids.entry(node).or_insert(next);
        if id == next {
            dependencies |= self.own_dependencies(op, operands);
            for &operand in operands {
                dependencies |= self.dependencies[operand];
            }
            self.nodes.push(node);
            self.dependencies.push(dependencies);
        }
        id
    }

    fn own_dependencies(&self, op: Op, operands: &[Id]) -> u8 {
        match op {
            Op::Parameter(_) | Op::Table { .. } => uses::PARAMETER,
            Op::Variable(_) => uses::STATE,
            Op::Derivative(_) => uses::DERIVATIVE,
            Op::Time => uses::TIME,
            Op::Side => uses::SIDE,
            Op::Reference(_) => uses::REFERENCE,
            Op::Div if self.varies(operands[1]) => uses::POLE,
            Op::Power(..0) if self.varies(operands[0]) => uses::POLE,
            Op::Call(function)
                if function.has_pole() && operands.iter().any(|&id| self.varies(id)) =>
            {
                uses::POLE
            }
            _ => 0,
        }
    }
}

//! The switches: every comparison, `abs`, `min`, `max`, `sign`, rounding, `%` and table whose argument
//! varies in a way that is not known in advance.

use super::sample::{Program, random, varying_leaves};
use super::singularities::{nonnegative_nodes, root_condition};
use crate::graph::{Function, Graph, Id, Op, Walk, ZERO, uses};
use crate::system::{Marks, System};
use rustc_hash::{FxHashMap, FxHashSet};

/// With more kinks than this in the state, as in a limiter on a grid, some are crossed in nearly every
/// step. Stopping at each would cost far more than leaving them to error control.
const MOST_LOCATED_KINKS: usize = 64;
/// How many points of a switch's surface are tried before it counts as a kink. Most must lie where the
/// switch matters, or it counts as a jump.
const SAMPLES: u64 = 12;
/// The two sides agree if they differ on the surface by less than this fraction of what they do beside
/// it. It allows for a square root of rounding.
const AGREEMENT: f64 = 1e-6;
/// The secant method reaches a surface within this many iterations if it does so at all.
const MOST_SECANTS: usize = 30;
/// The nodes that all these tests may evaluate, which bounds the build time. Switches beyond it count
/// as jumps, which is always safe.
const MOST_WORK: usize = 5_000_000;

#[derive(Clone)]
pub struct Switch {
    /// The values of the argument at which the branch changes.
    pub marks: Marks,
    /// Whether the equations are continuous there.
    pub is_kink: bool,
    /// Whether it is one of too many kinks, and so never held to a branch.
    pub is_crowded: bool,
    /// Whether an invariant holds it.
    pub is_in_constraint: bool,
}

/// The equations with an [`Op::Decide`] wherever they choose a branch.
pub struct Branches {
    pub switches: Vec<Switch>,
    pub rhs: Vec<Id>,
    pub invariants: Vec<Id>,
    /// The arguments of the switches, and then the other watched values.
    pub watched: Vec<Id>,
    pub as_written: Vec<Id>,
    pub has_roots: bool,
    /// The nodes of each switch's [`Op::Decide`].
    pub decisions: Vec<Vec<Id>>,
    /// The nodes that use each node of `rhs`, and the equations of which it is the whole.
    users: FxHashMap<Id, Vec<Id>>,
    equations: FxHashMap<Id, Vec<usize>>,
}

/// `a - b` without signs and literal factors, so that one surface has one name; and whether that has
/// the opposite sign.
fn surface(graph: &mut Graph, mut a: Id, mut b: Id) -> (Id, bool) {
    let mut is_negated = false;
    loop {
        if a == ZERO || (b != ZERO && a > b) {
            (a, b, is_negated) = (b, a, !is_negated);
        }
        let factor = |id: Id| graph.value(id).filter(|value| value.is_finite());
        (a, b, is_negated) = match (graph.op(a), graph.operands(a)) {
            _ if b != ZERO => return (graph.sub(a, b), is_negated),
            (Op::Sub, &[first, second]) => (first, second, is_negated),
            (Op::Neg, &[inner]) => (inner, ZERO, !is_negated),
            (Op::Mul | Op::Div, &[inner, by]) | (Op::Mul, &[by, inner]) if factor(by).is_some() => {
                (inner, ZERO, is_negated != (factor(by) < Some(0.0)))
            }
            _ => return (a, is_negated),
        };
    }
}

/// The argument and the marks of the switch in a node, if it has one, and whether it is negated.
fn switch_in(graph: &mut Graph, id: Id) -> Option<(Id, Marks, bool)> {
    let operands = graph.operands(id);
    let (first, last) = (*operands.first()?, *operands.last()?);
    let (a, b) = match graph.op(id) {
        Op::Less | Op::LessEqual | Op::Equal | Op::Call(Function::Min | Function::Max) => {
            (first, last)
        }
        Op::Call(Function::Abs | Function::Sign | Function::Atan2) => (first, ZERO),
        Op::Call(Function::Floor | Function::Ceil | Function::Trunc) => {
            return Some((first, Marks::WholeNumbers, false));
        }
        Op::Call(Function::Remainder) => {
            return Some((graph.div(first, last), Marks::WholeNumbers, false));
        }
        Op::Table { index, .. } => return Some((first, Marks::Knots(index), false)),
        _ => return None,
    };
    let (argument, is_negated) = surface(graph, a, b);
    Some((argument, Marks::Zero, is_negated))
}

/// The operation `op` with its branch chosen through `decide`, for the switch of this index.
fn decided(graph: &mut Graph, op: Op, operands: &[Id], switch: usize, is_negated: bool) -> Id {
    let (a, b) = (operands[0], operands[operands.len() - 1]);
    let argument = match op {
        Op::Table { .. } => {
            let reference = graph.leaf(Op::Reference(switch));
            return graph.apply(op, &[a, reference]);
        }
        Op::Call(Function::Remainder) => graph.div(a, b),
        Op::Call(Function::Atan2) => a,
        _ if operands.len() == 2 => graph.sub(a, b),
        _ => a,
    };
    let decision = graph.apply(Op::Decide { switch, is_negated }, &[argument]);
    let (is_below, is_above) = (graph.less(decision, ZERO), graph.less(ZERO, decision));
    match op {
        Op::Less | Op::LessEqual | Op::Equal => graph.apply(op, &[decision, ZERO]),
        Op::Call(Function::Min) => graph.select(is_above, b, a),
        Op::Call(Function::Max) => graph.select(is_below, b, a),
        Op::Call(Function::Abs) => {
            let opposite = graph.neg(a);
            graph.select(is_below, opposite, a)
        }
        Op::Call(Function::Atan2) => {
            // Measured from the vertical axis of one side, the angle has no jump near the negative real axis.
            let (quarter, opposite) = (graph.number(std::f64::consts::FRAC_PI_2), graph.neg(a));
            let [from_above, from_below] =
                [a, opposite].map(|height| graph.apply(op, &[b, height]));
            let [upper, lower] = [graph.sub(quarter, from_above), graph.sub(from_below, quarter)];
            let (held, is_left) = (graph.select(is_below, lower, upper), graph.less(b, ZERO));
            let written = graph.apply(op, operands);
            graph.select(is_left, held, written)
        }
        Op::Call(Function::Remainder) => {
            // The remainder itself is exact, and serves while no reference is set.
            let (reference, written) =
                (graph.leaf(Op::Reference(switch)), graph.apply(op, operands));
            let whole = graph.call(Function::Trunc, decision);
            let passed = graph.apply(Op::Absorb, &[whole, b]);
            let (is_set, held) = (graph.apply(Op::Equal, &[reference; 2]), graph.sub(a, passed));
            graph.select(is_set, held, written)
        }
        _ => graph.apply(op, &[decision]),
    }
}

/// A root or a real power that is zero below its edge, while the reference `edge` is zero. A step may
/// then pass the edge, and the runtime judges afterwards whether the solution did.
fn continued(graph: &mut Graph, op: Op, operands: &[Id], edge: usize) -> Option<Id> {
    let is_root = root_condition(graph, op, operands)?;
    let edge = graph.leaf(Op::Reference(edge));
    let raised = graph.apply(Op::Call(Function::Max), &[operands[0], edge]);
    let mut operands = operands.to_vec();
    operands[0] = graph.select(is_root, raised, operands[0]);
    Some(graph.apply(op, &operands))
}

fn varying(graph: &Graph, roots: &[Id]) -> Walk {
    graph.walk(roots, |id| graph.varies(id))
}

impl Branches {
    /// `others` are further values to watch, in the terms of `rhs`.
    pub fn of(graph: &mut Graph, system: &System, others: &[Id]) -> Self {
        // The invariants count as equations until the switches are classified: one may jump where its derivative does not.
        let rhs: &[Id] = &[&system.rhs[..], &system.invariants].concat();
        let (mut numbers, mut uses_of) = (FxHashMap::default(), FxHashMap::default());
        let (mut switches, mut arguments) = (Vec::new(), Vec::new());
        for id in varying(graph, rhs).order {
            let Some((argument, marks, is_negated)) = switch_in(graph, id) else { continue };
            let switch = *numbers.entry((argument, marks)).or_insert_with(|| {
                switches.push(Switch {
                    marks,
                    is_kink: true,
                    is_crowded: false,
                    is_in_constraint: false,
                });
                arguments.push(argument);
                arguments.len() - 1
            });
            switches[switch].is_kink &=
                !graph.op(id).jumps() && graph.op(id) != Op::Call(Function::Atan2);
            uses_of.insert(id, (switch, is_negated));
        }

        let as_written = [&arguments, others].concat();
        let walk = varying(graph, &[rhs, &as_written].concat());
        let is_nonnegative = nonnegative_nodes(graph, &walk, false);
        let mut has_roots = false;
        let images = graph.rewrite(walk, |graph, id, operands, _| {
            if let Some(&(switch, is_negated)) = uses_of.get(&id) {
                return Some(decided(graph, graph.op(id), operands, switch, is_negated));
            }
            let base = *graph.operands(id).first()?;
            let root = (graph.varies(base) && !is_nonnegative.contains(&base))
                .then(|| continued(graph, graph.op(id), operands, switches.len()))??;
            has_roots = true;
            Some(root)
        });
        let mut branches = Self {
            rhs: rhs.iter().map(|&id| images.of(id)).collect(),
            watched: as_written.iter().map(|&id| images.of(id)).collect(),
            invariants: Vec::new(),
            decisions: vec![Vec::new(); switches.len()],
            users: FxHashMap::default(),
            equations: FxHashMap::default(),
            switches,
            as_written,
            has_roots,
        };
        if !branches.switches.is_empty() {
            branches.find_users(graph);
            branches.classify(graph);
        }
        branches.invariants = branches.rhs.split_off(system.rhs.len());
        for id in varying(graph, &branches.invariants).order {
            if let Op::Decide { switch, .. } = graph.op(id) {
                branches.switches[switch].is_in_constraint = true;
            }
        }
        branches.equations.values_mut().for_each(|own| own.retain(|&row| row < system.rhs.len()));
        branches
    }

    fn find_users(&mut self, graph: &Graph) {
        for id in varying(graph, &self.rhs).order {
            for &operand in graph.operands(id) {
                self.users.entry(operand).or_default().push(id);
            }
            if let Op::Decide { switch, .. } = graph.op(id) {
                self.decisions[switch].push(id);
            }
        }
        for (equation, &root) in self.rhs.iter().enumerate() {
            self.equations.entry(root).or_default().push(equation);
        }
    }

    /// The nodes whose value depends on a switch's branch, operands first, and the equations among them.
    pub fn affected_by(&self, switch: usize) -> (Vec<Id>, Vec<usize>) {
        let (mut seen, mut stack) = (FxHashSet::default(), self.decisions[switch].clone());
        while let Some(id) = stack.pop() {
            if seen.insert(id) {
                stack.extend(self.users.get(&id).into_iter().flatten());
            }
        }
        let mut nodes: Vec<Id> = seen.into_iter().collect();
        nodes.sort_unstable();
        let mut equations: Vec<usize> =
            nodes.iter().filter_map(|id| self.equations.get(id)).flatten().copied().collect();
        equations.sort_unstable();
        (nodes, equations)
    }

    fn classify(&mut self, graph: &Graph) {
        let mut work = 0;
        for switch in 0..self.switches.len() {
            if !self.switches[switch].is_kink && work < MOST_WORK {
                self.switches[switch].is_kink = self.is_continuous(graph, switch, &mut work);
            }
        }
        let is_candidate = |(switch, &argument): (&Switch, &Id)| {
            switch.is_kink && graph.uses(argument, uses::STATE)
        };
        let candidates: Vec<bool> =
            self.switches.iter().zip(&self.watched).map(is_candidate).collect();
        if candidates.iter().filter(|&&is| is).count() > MOST_LOCATED_KINKS {
            // A switch that is located needs the branches inside its argument held too.
            let others =
                self.watched.iter().zip(&candidates).filter(|pair| !pair.1).map(|pair| *pair.0);
            let inside = varying(graph, &others.collect::<Vec<_>>()).order;
            self.switches
                .iter_mut()
                .zip(candidates)
                .for_each(|(switch, is)| switch.is_crowded = is);
            for id in inside {
                if let Op::Decide { switch, .. } = graph.op(id) {
                    self.switches[switch].is_crowded = false;
                }
            }
        }
    }

    /// Whether both sides give the same equations at random points of the switch's surface.
    fn is_continuous(&self, graph: &Graph, switch: usize, work: &mut usize) -> bool {
        let (nodes, equations) = self.affected_by(switch);
        *work += nodes.len();
        let rows: Vec<Id> = equations.iter().map(|&equation| self.rhs[equation]).collect();
        let argument = self.watched[switch];
        let leaves = varying_leaves(graph, argument, work);
        let [rows, argument] =
            [&rows[..], &[argument]].map(|roots| Program::new(graph, roots, work));
        let mut has_mattered = false;
        for sample in 0..SAMPLES {
            let Some(&moved) = leaves.get(sample as usize % leaves.len().max(1)) else { break };
            // `side` is the reference, or NaN for none.
            let mut at = |program: &Program, position: f64, side: f64| {
                program.evaluate(work, |id, op| match op {
                    _ if id == moved => Some(position),
                    Op::Variable(_) | Op::Time => Some(4.0 * random(sample, id as u64) - 2.0),
                    Op::Parameter(_) | Op::Rust(_) | Op::Side => {
                        Some(0.5 + random(sample, id as u64))
                    }
                    Op::Reference(own) if own == switch => Some(side),
                    Op::Decide { switch: own, is_negated } if own == switch && !side.is_nan() => {
                        Some(if is_negated { -side } else { side })
                    }
                    _ => None,
                })
            };
            let beside = 4.0 * random(sample, moved as u64) - 2.0;
            let mark = match self.switches[switch].marks {
                Marks::Zero => 0.0,
                _ => at(&argument, beside, f64::NAN)[0].round(),
            };
            let Some(on) = root(beside, |x| at(&argument, x, f64::NAN)[0] - mark) else {
                continue;
            };
            let [on, beside] = [on, beside].map(|position| {
                let [below, above] = [-0.5, 0.5].map(|side| at(&rows, position, mark + side));
                below.iter().zip(above).map(|(a, b)| (a - b).abs()).collect::<Vec<f64>>()
            });
            // A side that is NaN beside the surface is beyond a root's edge.
            let scale = |beside: f64| if beside.is_nan() { 1.0 } else { beside };
            if on.iter().zip(&beside).any(|(&on, &beside)| on > AGREEMENT * scale(beside)) {
                return false;
            }
            has_mattered |=
                on.iter().zip(&beside).any(|(on, &beside)| !on.is_nan() && beside != 0.0);
        }
        has_mattered
    }

    /// `roots` as a run evaluates them: a branch is chosen by its reference if that is set.
    pub fn for_a_run(&self, graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
        lower(graph, roots, |graph, switch, reference, argument| {
            if self.switches[switch].is_crowded {
                return argument;
            }
            let own = graph.leaf(Op::Reference(switch));
            let is_set = graph.apply(Op::Equal, &[own, own]);
            graph.select(is_set, reference, argument)
        })
    }

    /// `roots` with every branch chosen by its reference.
    pub fn with_references(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
        lower(graph, roots, |_, _, reference, _| reference)
    }
}

/// Replaces each [`Op::Decide`] by `choose(graph, switch, reference, argument)`.
fn lower(
    graph: &mut Graph,
    roots: &[Id],
    choose: impl Fn(&mut Graph, usize, Id, Id) -> Id,
) -> Vec<Id> {
    let images = graph.rewrite(varying(graph, roots), |graph, id, operands, _| {
        let Op::Decide { switch, is_negated } = graph.op(id) else { return None };
        let reference = graph.leaf(Op::Reference(switch));
        let reference = if is_negated { graph.neg(reference) } else { reference };
        Some(choose(graph, switch, reference, operands[0]))
    });
    roots.iter().map(|&root| images.of(root)).collect()
}

/// A zero of `function` near `start`, by the secant method.
fn root(start: f64, mut function: impl FnMut(f64) -> f64) -> Option<f64> {
    let (mut earlier, mut x) = (start, 1.1 * start + 0.01);
    let mut earlier_value = function(earlier);
    for _ in 0..MOST_SECANTS {
        let value = function(x);
        if value.abs() <= 4.0 * f64::EPSILON {
            return Some(x);
        }
        (earlier, x) = (x, x - value * (x - earlier) / (value - earlier_value));
        earlier_value = value;
    }
    None
}

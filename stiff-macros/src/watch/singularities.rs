//! The arguments at which the equations have an edge, a pole or a narrow smooth feature.

use super::families;
use crate::graph::{Function::*, Graph, Id, ONE, Op, Walk, ZERO, uses};
use rustc_hash::{FxHashMap, FxHashSet};

/// A power of a sine from this one on is a train of pulses.
const LEAST_PULSE_POWER: i32 = 8;

/// Each list holds values that vary.
#[derive(Default)]
pub struct Singularities {
    /// Must not be negative: the argument of a root or a real power.
    edges: Vec<Id>,
    /// Must not pass zero: a factor of a denominator, or the argument of a logarithm.
    poles: Vec<Id>,
    /// The equations hold its exponential, so its highest values matter.
    peaks: Vec<Id>,
    /// The equations level off on both sides of its zero, as `tanh` does, within some units.
    transitions: Vec<Id>,
}

/// The nodes of a walk that cannot be negative. `abs` and `max` count only `as_written`, since a
/// branch that is continued beyond its switch can be.
pub fn nonnegative_nodes(graph: &Graph, walk: &Walk, as_written: bool) -> FxHashSet<Id> {
    let mut found = FxHashSet::default();
    for &id in &walk.order {
        let holds = |id: &Id| found.contains(id) || graph.value(*id).is_some_and(|x| x >= 0.0);
        let operands = graph.operands(id);
        let is_nonnegative = match graph.op(id) {
            Op::Call(Exp | Cosh | Sqrt | Hypot) => true,
            Op::Call(Abs) => as_written,
            Op::Call(Max) => as_written && operands.iter().any(holds),
            Op::Power(exponent) => exponent % 2 == 0 || holds(&operands[0]),
            Op::Mul if operands[0] == operands[1] => true,
            Op::Add | Op::Mul | Op::Div | Op::Call(Min) => operands.iter().all(holds),
            _ => false,
        };
        found.extend(is_nonnegative.then_some(id));
    }
    found
}

/// If an operation may be a root or a positive power that is not whole, the condition that it is.
pub fn root_condition(graph: &mut Graph, op: Op, operands: &[Id]) -> Option<Id> {
    let condition = match (op, operands) {
        (Op::Call(Sqrt), _) => graph.leaf(Op::Truth(true)),
        (Op::Call(Pow), &[_, exponent]) if !graph.varies(exponent) => {
            let whole = graph.call(Floor, exponent);
            let conditions = [graph.less(whole, exponent), graph.less(ZERO, exponent)];
            graph.apply(Op::And, &conditions)
        }
        _ => return None,
    };
    (graph.truth(condition) != Some(false)).then_some(condition)
}

/// `[c0, c1, c2]` of `c0 + c1 x + c2 x^2`, with literal coefficients, and the leaf `x`.
type Quadratic = ([f64; 3], Option<Id>);

fn quadratics(graph: &Graph, walk: &Walk) -> FxHashMap<Id, Quadratic> {
    let mut found: FxHashMap<Id, Quadratic> = FxHashMap::default();
    for &id in &walk.order {
        let get = |at: usize| {
            let operand = *graph.operands(id).get(at)?;
            graph.value(operand).map(|x| ([x, 0.0, 0.0], None)).or(found.get(&operand).copied())
        };
        let combine = |op: Op, (a, x): Quadratic, (b, y): Quadratic| {
            let is_low = a[2] * b[1] == 0.0 && a[1] * b[2] == 0.0 && a[2] * b[2] == 0.0;
            let terms = match op {
                Op::Add => [0, 1, 2].map(|k| a[k] + b[k]),
                Op::Sub => [0, 1, 2].map(|k| a[k] - b[k]),
                Op::Mul if is_low => [0, 1, 2].map(|k| (0..=k).map(|j| a[j] * b[k - j]).sum()),
                Op::Div if y.is_none() => a.map(|term| term / b[0]),
                _ => return None,
            };
            (x.is_none() || y.is_none() || x == y).then_some((terms, x.or(y)))
        };
        let quadratic = match (graph.op(id), get(0), get(1)) {
            (Op::Variable(_) | Op::Time, ..) => Some(([0.0, 1.0, 0.0], Some(id))),
            (Op::Power(2), Some(a), _) => combine(Op::Mul, a, a),
            (op, Some(a), Some(b)) => combine(op, a, b),
            _ => None,
        };
        found.extend(quadratic.map(|quadratic| (id, quadratic)));
    }
    found
}

impl Singularities {
    pub fn of(graph: &mut Graph, rhs: &[Id], starts: &[f64]) -> Self {
        let walk = graph.walk(rhs, |id| graph.varies(id));
        let is_nonnegative = nonnegative_nodes(graph, &walk, true);
        let (mut found, mut denominators) = (Self::default(), Vec::new());
        let (mut exponentials, mut holds_sine) = (Vec::new(), FxHashSet::default());
        for &id in &walk.order {
            let (op, operands) = (graph.op(id), graph.operands(id).to_vec());
            let Some((&a, &b)) = operands.first().zip(operands.last()) else { continue };
            if matches!(op, Op::Call(Sin | Cos))
                || operands.iter().any(|id| holds_sine.contains(id))
            {
                holds_sine.insert(id);
            }
            if let Some(is_root) = root_condition(graph, op, &operands)
                && !is_nonnegative.contains(&a)
            {
                found.edges.push(graph.select(is_root, a, ONE));
            }
            match op {
                Op::Div => denominators.push(b),
                Op::Power(..0) | Op::Call(Ln | Log10 | Log2) => denominators.push(a),
                Op::Power(power @ LEAST_PULSE_POWER..) if holds_sine.contains(&a) => {
                    let power = graph.number(power.into());
                    found.peaks.push(logarithm_near_one(graph, a, power));
                }
                Op::Call(Pow) if graph.varies(b) => {
                    let logarithm = graph.call(Ln, a);
                    exponentials.push((id, graph.mul(b, logarithm)));
                }
                Op::Call(Pow) => {
                    let is_negative = graph.less(b, ZERO);
                    denominators.push(graph.select(is_negative, a, ONE));
                    if holds_sine.contains(&a) {
                        found.peaks.push(logarithm_near_one(graph, a, b));
                    }
                }
                Op::Call(Ln1p) => denominators.push(graph.add(ONE, a)),
                Op::Call(Tan) => denominators.push(graph.call(Cos, a)),
                Op::Call(Asin | Acos | Atanh | Acosh) => {
                    denominators.extend([graph.sub(ONE, a), graph.add(ONE, a)]);
                }
                Op::Call(Exp | Expm1) => exponentials.push((id, a)),
                Op::Call(Tanh | Atan | Cosh) => found.transitions.push(a),
                _ => {}
            }
        }
        found.peaks.extend(families::condense(graph, &walk, &mut exponentials, starts));
        let below = graph.walk(&denominators, |id| graph.varies(id));
        for (id, argument) in exponentials {
            let levels_off = below.position(id).is_some();
            if levels_off { &mut found.transitions } else { &mut found.peaks }.push(argument);
        }
        found.add_poles(graph, denominators, &quadratics(graph, &walk));
        for list in [&mut found.edges, &mut found.poles, &mut found.peaks, &mut found.transitions] {
            let mut seen = FxHashSet::default();
            list.retain(|&id| graph.varies(id) && seen.insert(id));
        }
        found
    }

    /// Watches each factor by itself, so that a zero of even order shows as a change of sign too.
    fn add_poles(
        &mut self,
        graph: &mut Graph,
        mut stack: Vec<Id>,
        quadratics: &FxHashMap<Id, Quadratic>,
    ) {
        let mut seen = FxHashSet::default();
        stack.reverse();
        while let Some(id) = stack.pop() {
            if !graph.varies(id) || !seen.insert(id) {
                continue;
            }
            let is_exponential = |id: Id| matches!(graph.op(id), Op::Call(Exp | Cosh));
            let is_positive =
                |id: Id| is_exponential(id) || graph.value(id).is_some_and(|x| x > 0.0);
            match (graph.op(id), graph.operands(id), quadratics.get(&id)) {
                (Op::Mul, &[a, b], _) => stack.extend([b, a]),
                (
                    Op::Div | Op::Neg | Op::Power(_) | Op::Call(Abs | Sqrt | Cbrt | Pow),
                    &[a, ..],
                    _,
                ) => {
                    stack.push(a);
                }
                _ if is_exponential(id) => {}
                (Op::Add, &[a, b], _) if is_positive(a) && is_positive(b) => {}
                // Without a real zero it is a bell, of known centre and width.
                (_, _, Some(&([c0, c1, c2], Some(x)))) if c1 * c1 < 4.0 * c0 * c2 => {
                    let centre = -0.5 * c1 / c2;
                    let [centre, scale] = [centre, (c0 / c2 - centre * centre).sqrt().recip()]
                        .map(|x| graph.number(x));
                    let offset = graph.sub(x, centre);
                    self.transitions.push(graph.mul(offset, scale));
                }
                _ => self.poles.push(id),
            }
        }
    }

    pub fn arguments(&self) -> Vec<Id> {
        [&self.edges[..], &self.poles, &self.peaks, &self.transitions].concat()
    }

    pub fn counts(&self) -> [usize; 4] {
        [&self.edges, &self.poles, &self.peaks, &self.transitions].map(Vec::len)
    }

    /// The poles that lie at a fixed value of one variable, as `(variable, value)`.
    pub fn variable_poles(&self, graph: &mut Graph) -> Vec<(usize, Id)> {
        if self.poles.is_empty() {
            return Vec::new();
        }
        let gradients = graph.gradients(&self.poles, uses::STATE);
        let at_zero = graph.with_zero_for(&self.poles, uses::STATE);
        let pole = |(gradient, at_zero): (Vec<(usize, Id)>, Id)| {
            let &[(variable, slope)] = &gradient[..] else { return None };
            let is_fixed = !graph.varies(slope) && !graph.varies(at_zero);
            let ratio = is_fixed.then(|| graph.div(at_zero, slope))?;
            Some((variable, graph.neg(ratio)))
        };
        gradients.into_iter().zip(at_zero).filter_map(pole).collect()
    }
}

/// `power * ln |base|` where `|base|` is near one, as `power * (base^2 - 1) / 2`, which is smooth.
fn logarithm_near_one(graph: &mut Graph, base: Id, power: Id) -> Id {
    let (square, half) = (graph.mul(base, base), graph.number(0.5));
    let (excess, factor) = (graph.sub(square, ONE), graph.mul(half, power));
    graph.mul(factor, excess)
}

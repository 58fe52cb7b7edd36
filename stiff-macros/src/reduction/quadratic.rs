//! A fast variable whose equation is quadratic in it, as in one-to-one binding. One root attracts.
//!
//! The quadratic is expanded about the zero of each factor of its products. A free concentration then
//! has a formula of its own and keeps its digits, and the discriminant is a sum of positive terms.

use crate::graph::{Function, Graph, Id, ONE, Op, ZERO};
use rustc_hash::FxHashMap;

/// How deep a formula is searched for its sign.
const DEEPEST: usize = 10;

/// By rising power.
type Coefficients = [Id; 3];
type Expansion = FxHashMap<Id, Coefficients>;

pub struct Quadratic {
    /// The variable and the factors, each with its value at the root.
    pub values: Vec<(Id, Id)>,
    pub discriminant: Id,
    /// The fast flow reaches the root from any `z` with `basin[0] z < basin[1]`.
    pub basin: [Id; 2],
}

/// Expands the nodes of `cone` that depend on `z` about `z = centre`, where `factor` vanishes. `None`
/// unless all are at most quadratic.
fn expand(graph: &mut Graph, cone: &[Id], z: Id, (centre, factor): (Id, Id)) -> Option<Expansion> {
    let mut found = Expansion::from_iter([(z, [centre, ONE, ZERO])]);
    for &id in cone {
        let (op, operands) = (graph.op(id), graph.operands(id).to_vec());
        if !operands.iter().any(|operand| found.contains_key(operand)) {
            continue;
        }
        let of = |at: usize| *found.get(&operands[at]).unwrap_or(&[operands[at], ZERO, ZERO]);
        let is_free = |at: usize| !found.contains_key(&operands[at]);
        let mut terms = match op {
            Op::Neg => of(0).map(|term| graph.neg(term)),
            Op::Add | Op::Sub => [0, 1, 2].map(|k| graph.apply(op, &[of(0)[k], of(1)[k]])),
            Op::Div if is_free(1) => of(0).map(|term| graph.div(term, operands[1])),
            Op::Select if is_free(0) => {
                [0, 1, 2].map(|k| graph.select(operands[0], of(1)[k], of(2)[k]))
            }
            Op::Mul => product(graph, of(0), of(1))?,
            Op::Power(2) => product(graph, of(0), of(0))?,
            _ => return None,
        };
        if id == factor {
            terms[0] = ZERO;
        }
        found.insert(id, terms);
    }
    Some(found)
}

fn product(graph: &mut Graph, a: Coefficients, b: Coefficients) -> Option<Coefficients> {
    let mut terms = [ZERO; 5];
    for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
        let term = graph.mul(a[i], b[j]);
        terms[i + j] = graph.add(terms[i + j], term);
    }
    (terms[3..] == [ZERO; 2]).then(|| [terms[0], terms[1], terms[2]])
}

/// The factors of the products that make it quadratic, where they are `z` times a number plus a rest.
fn factors(graph: &Graph, cone: &[Id], expansion: &Expansion) -> Vec<Id> {
    let depends = |id: &&Id| expansion.contains_key(id);
    let is_product = |&&id: &&Id| match graph.op(id) {
        Op::Mul => graph.operands(id).iter().filter(depends).count() == 2,
        op => op == Op::Power(2) && expansion.contains_key(&id),
    };
    let mut factors = Vec::new();
    for &operand in cone.iter().filter(is_product).flat_map(|&id| graph.operands(id)) {
        let mut factor = operand;
        while matches!(graph.op(factor), Op::Mul | Op::Div | Op::Neg)
            && let Some(&inner) = graph.operands(factor).iter().find(depends)
        {
            factor = inner;
        }
        let [rest, slope, _] = expansion[&factor];
        if rest != ZERO
            && graph.value(slope).is_some_and(f64::is_normal)
            && !factors.contains(&factor)
        {
            factors.push(factor);
        }
    }
    factors
}

/// The sign of a formula while all variables and parameters are positive; NaN if it has none.
fn sign(graph: &Graph, id: Id, depth: usize) -> f64 {
    let of = |at: usize| {
        if depth == 0 { f64::NAN } else { sign(graph, graph.operands(id)[at], depth - 1) }
    };
    let common = |a: f64, b: f64| if a == b { a } else { f64::NAN };
    match graph.op(id) {
        Op::Number(bits) => f64::from_bits(bits).signum(),
        Op::Variable(_)
        | Op::Parameter(_)
        | Op::Rust(_)
        | Op::Call(Function::Exp | Function::Sqrt | Function::Pow) => 1.0,
        Op::Neg => -of(0),
        Op::Add => common(of(0), of(1)),
        Op::Sub => common(of(0), -of(1)),
        Op::Mul | Op::Div => of(0) * of(1),
        Op::Power(exponent) => {
            if exponent % 2 == 0 {
                1.0
            } else {
                of(0)
            }
        }
        _ => f64::NAN,
    }
}

/// Whether a formula is positive while all variables and parameters are.
pub fn is_positive(graph: &Graph, id: Id) -> bool {
    sign(graph, id, DEEPEST) > 0.0
}

/// `g` is the product of two `factors` that it uses up together, as in `a + b -> c`. It stops at the first
/// zero. Where the two zeros cross, only one way on has no negative species, so there is no delay.
fn exhaustion(
    graph: &mut Graph,
    expansion: &Expansion,
    z: Id,
    factors: [Id; 2],
    curvature: Id,
) -> Quadratic {
    let zeros = factors.map(|factor| {
        let quotient = graph.div(expansion[&factor][0], expansion[&factor][1]);
        graph.neg(quotient)
    });
    let [low, high] = [Function::Min, Function::Max].map(|own| graph.apply(Op::Call(own), &zeros));
    let rises = graph.less(ZERO, curvature);
    let (root, border) = (graph.select(rises, low, high), graph.select(rises, high, low));
    let mut values = vec![(z, root)];
    for (factor, zero) in factors.into_iter().zip(zeros).filter(|own| own.0 != z) {
        let distance = graph.sub(root, zero);
        values.push((factor, graph.mul(expansion[&factor][1], distance)));
    }
    // The border belongs to the basin: both species may start at zero.
    let edge = graph.mul(curvature, border);
    let [size, fraction, least] =
        [graph.call(Function::Abs, edge), graph.number(1e-12), graph.number(1e-300)];
    let slack = graph.mul(fraction, size);
    let slack = graph.add(slack, least);
    Quadratic {
        values,
        discriminant: graph.call(Function::Abs, curvature),
        basin: [curvature, graph.add(edge, slack)],
    }
}

/// The root of `g` in `z` where `orientation * g` falls. `None` if `g` is no quadratic, or if its roots
/// can meet while all variables and parameters are positive: a run must then be able to approach that place.
pub fn solve(
    graph: &mut Graph,
    g: Id,
    (z, orientation): (Id, Id),
    is_reaction: bool,
) -> Option<Quadratic> {
    let cone = graph.cone(g)?;
    let about_zero = expand(graph, &cone, z, (ZERO, z))?;
    let mut centres = vec![(z, ONE, *about_zero.get(&g)?)];
    for factor in factors(graph, &cone, &about_zero) {
        let [rest, slope, _] = about_zero[&factor];
        let quotient = graph.div(rest, slope);
        let centre = graph.neg(quotient);
        centres.push((factor, slope, expand(graph, &cone, z, (centre, factor))?[&g]));
    }
    let zeros: Vec<_> = centres.iter().filter(|own| own.2[0] == ZERO && own.2[2] != ZERO).collect();
    if let [first, second] = zeros[..]
        && is_reaction
        && graph.value(first.1)? * graph.value(second.1)? > 0.0
    {
        let curvature = graph.mul(orientation, first.2[2]);
        return Some(exhaustion(graph, &about_zero, z, [first.0, second.0], curvature));
    } else if centres.iter().any(|(_, _, terms)| terms[0] == ZERO || terms[2] == ZERO) {
        return None;
    }
    let is_safe = |[c, b, a]: &Coefficients| {
        *b != ZERO && sign(graph, *a, DEEPEST) * sign(graph, *c, DEEPEST) < 0.0
    };
    let [c, b, a] = centres.iter().map(|centre| centre.2).find(is_safe)?;
    let (square, four) = (graph.power(b, 2), graph.number(4.0));
    let scaled = graph.mul(four, a);
    let product = graph.mul(scaled, c);
    let discriminant = graph.sub(square, product);

    let [_, b, a] = centres[0].2.map(|term| graph.mul(orientation, term));
    let gap = graph.call(Function::Sqrt, discriminant);
    let basin = [graph.add(a, a), graph.sub(gap, b)];
    let values = centres.into_iter().map(|(node, slope, terms)| {
        let [c, b, a] = terms.map(|term| graph.mul(orientation, term));
        let root = graph.apply(Op::Root, &[a, b, c, discriminant]);
        (node, graph.mul(slope, root))
    });
    Some(Quadratic { values: values.collect(), discriminant, basin })
}

//! The derived system against finite differences of the equations as they were written.

use super::checked;
use crate::graph::{Function, Graph, Id, Op};
use crate::system::{derive, expand_powers};
use fastrand::Rng;

/// Three variables, and then time.
type Point = [f64; 4];

fn expression(random: &mut Rng, depth: usize) -> String {
    let leaves = ["x", "y", "z", "t", "t", "p", "q", "2", "0.7"];
    if depth == 0 || random.usize(..8) == 0 {
        return leaves[random.usize(..leaves.len())].to_owned();
    }
    let [a, b, c] = [(); 3].map(|()| expression(random, depth - 1));
    match random.usize(..20) {
        0..8 => format!("({a} {} {b})", ["+", "-", "*", "/", "%", "^"][random.usize(..6)]),
        8 => format!("(-{a})"),
        9 => format!("({a})^{}", random.i32(-3..6)),
        10 => format!("(if {a} < {b} || !(x >= z) && t != p {{ {c} }} else {{ {a} }})"),
        11 => format!("clamp({a}, {b}, {c})"),
        12 => format!("measured({a})"),
        13 => format!("outside({a}, {b})"),
        _ => {
            let function = Function::ALL[random.usize(..Function::ALL.len())];
            format!("{}({})", function.name(), [a, b][..function.arity()].join(", "))
        }
    }
}

/// The table is one cubic everywhere, and the Rust function is `sin(a) b`.
fn evaluate(graph: &Graph, root: Id, point: Point, side: f64) -> f64 {
    let walk = graph.walk(&[root], |_| true);
    let values = graph.evaluate(&walk, |id, operands| match (graph.op(id), operands) {
        (Op::Variable(index), _) => point[index],
        (Op::Time, _) => point[3],
        (Op::Side, _) => side,
        (Op::Parameter(index), _) => [1.3, -0.6][index],
        (Op::Table { order, .. }, &[x]) => {
            [x.powi(3) / 6.0 - x, x * x / 2.0 - 1.0, x, 1.0, 0.0][order]
        }
        (Op::External { partial: None, .. }, &[a, b]) => a.sin() * b,
        (Op::External { partial: Some(0), .. }, &[a, b]) => a.cos() * b,
        (Op::External { .. }, &[a, _]) => a.sin(),
        (op, _) => panic!("{op:?} has no value"),
    });
    values[values.len() - 1]
}

/// `None` near a kink, a jump or a pole, where differences of several widths disagree.
fn slope(function: impl Fn(f64) -> f64) -> Option<f64> {
    let central = |h: f64| (function(h) - function(-h)) / (2.0 * h);
    let extrapolated = |h: f64| (4.0 * central(h) - central(2.0 * h)) / 3.0;
    let (wide, narrow) = (extrapolated(2e-4), extrapolated(3e-5));
    let bend = (function(1e-6) - 2.0 * function(0.0) + function(-1e-6)) / 1e-6;
    ((wide - narrow).abs() < 1e-8 && bend.abs() < 1e-3 && function(0.0).abs() < 1e3)
        .then_some(narrow)
}

#[test]
fn derivatives_of_random_expressions_match_differences() {
    let mut random = Rng::with_seed(1);
    let mut compared = 0;
    let mut covered = std::collections::HashSet::new();
    for _ in 0..3000 {
        let text = expression(&mut random, 3);
        let mut model = checked(&format!(
            "param p = 1, q = 1; state x, y, z; table measured = [(0, 0)];
            extern fn outside(a, b) = f, derivative = (g, h); der(x) = {text};"
        ));
        let written = model.equations[0].rhs;
        let system = derive(&mut model, Default::default());
        let graph = &mut model.graph;
        let point = [(); 4].map(|()| 3.0 * random.f64() - 1.0);
        let walk = graph.walk(&[written], |_| true);
        let is_defined = |&id: &Id| evaluate(graph, id, point, point[3]).is_finite();
        if !walk.order.iter().all(is_defined) {
            continue;
        }
        for direction in 0..4 {
            let moved = |h: f64| {
                let mut point = point;
                point[direction] += h;
                evaluate(graph, written, point, f64::NAN)
            };
            let value = moved(0.0);
            let Some(expected) = slope(moved) else { continue };
            let (entries, key) = match direction {
                3 => (&system.time_derivative, 0),
                _ => (&system.jacobian[0], direction),
            };
            let entry =
                entries.iter().find(|entry| entry.0 == key).map_or(crate::graph::ZERO, |e| e.1);
            let roots = expand_powers(graph, &[system.rhs[0], entry]);
            let [rhs, found] = [0, 1].map(|at| evaluate(graph, roots[at], point, point[3] + 1e-9));
            assert!((rhs - value).abs() <= 1e-9 * (1.0 + value.abs()), "{text} at {point:?}");
            assert!(
                (found - expected).abs() <= 1e-6 * (1.0 + expected.abs()),
                "{text} at {point:?} in direction {direction}: {found}, not {expected}"
            );
            if expected != 0.0 {
                compared += 1;
                covered.extend(walk.order.iter().map(|&id| graph.op(id)));
            }
        }
    }
    assert!(compared > 1500, "only {compared} slopes were compared");
    for &function in Function::ALL {
        assert!(covered.contains(&Op::Call(function)), "{function:?} was never reached");
    }
}

#[test]
fn a_long_sum_takes_neither_stack_nor_quadratic_work() {
    let mut model = checked("state u[30_000]; der(u[0]) = sum(j in 0..30_000, (j + 2) * u[j]);");
    let row = derive(&mut model, Default::default()).jacobian.remove(0);
    let slopes: Vec<_> = row.iter().map(|&(_, entry)| model.graph.value(entry)).collect();
    assert_eq!(slopes, (2..30_002).map(|slope| Some(f64::from(slope))).collect::<Vec<_>>());
}

//! Families of exponentials in one variable, as the rate constants of a mechanism are in its temperature.
//!
//! One that bends only gently in its variable can have a narrow peak in time only where that variable turns. So a
//! few powers of the variable, from the family's steepest down, are watched in the place of hundreds.

use crate::graph::{Function, Graph, Id, Op, Walk};
use std::collections::BTreeMap;

/// A smaller family costs little as it is.
const FEWEST_MEMBERS: usize = 32;
/// Arguments are sampled at so many values of the variable, this ratio apart, from half its start on.
const SAMPLES: usize = 13;
const RATIO: f64 = 1.2;
/// The largest slope and bend of a member's argument, in the logarithm of the variable. Such a bell is 5% wide.
const STEEPEST: f64 = 800.0;
/// Each power that is watched is this much flatter than the last, down to one.
const FLATTENING: f64 = 4.0;

/// The one variable of each node that is made from it and from numbers, by arithmetic, logarithms and seams.
fn variables(graph: &Graph, walk: &Walk) -> Vec<Option<Id>> {
    let mut found: Vec<Option<Id>> = Vec::with_capacity(walk.order.len());
    for &id in &walk.order {
        let (op, operands) = (graph.op(id), graph.operands(id));
        let is_plain =
            |own: Id| graph.value(own).is_some() || matches!(graph.op(own), Op::Variable(_));
        let is_gentle = match op {
            Op::Div | Op::Power(..0) | Op::Call(Function::Ln) => {
                is_plain(operands[operands.len() - 1])
            }
            _ => matches!(
                op,
                Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::Power(_) | Op::Select | Op::Seam { .. }
            ),
        };
        let mut inner = operands
            .iter()
            .filter(|&&own| graph.value(own).is_none())
            .map(|&own| found[walk.position(own)?]);
        let first = inner
            .next()
            .flatten()
            .filter(|&first| is_gentle && inner.all(|other| other == Some(first)));
        found.push(if matches!(op, Op::Variable(_)) { Some(id) } else { first });
    }
    found
}

/// Takes the members of families out of the `exponentials`, each a node and its argument, and gives the arguments
/// to watch for them. `walk` covers them all.
pub fn condense(
    graph: &mut Graph,
    walk: &Walk,
    exponentials: &mut Vec<(Id, Id)>,
    starts: &[f64],
) -> Vec<Id> {
    if exponentials.len() < FEWEST_MEMBERS {
        return Vec::new();
    }
    let variables = variables(graph, walk);
    let variable_of = |argument: Id| variables[walk.position(argument)?];
    let arguments: Vec<Id> =
        exponentials.iter().map(|own| own.1).filter(|&own| variable_of(own).is_some()).collect();
    let inside = graph.walk(&arguments, |_| true);
    let sample = |number: usize| {
        graph.evaluate(&inside, |id, _| match graph.op(id) {
            Op::Variable(index) if starts[index] > 0.0 => {
                0.5 * starts[index] * RATIO.powi(number as i32)
            }
            _ => f64::NAN,
        })
    };
    let samples: Vec<Vec<f64>> = (0..SAMPLES).map(sample).collect();
    let slope_of = |argument: Id| {
        let (at, spacing) = (inside.position(argument)?, RATIO.ln());
        let slopes: Vec<f64> =
            samples.windows(2).map(|pair| (pair[1][at] - pair[0][at]) / spacing).collect();
        let bends = slopes.windows(2).map(|pair| (pair[1] - pair[0]) / spacing);
        let is_gentle = slopes.iter().copied().chain(bends).all(|own| own.abs() <= STEEPEST);
        is_gentle.then(|| slopes.iter().fold(0.0, |all: f64, own| all.max(own.abs())))
    };
    let mut families = BTreeMap::<Id, Vec<(Id, f64)>>::new();
    for &argument in &arguments {
        if let Some((variable, slope)) = variable_of(argument).zip(slope_of(argument)) {
            families.entry(variable).or_default().push((argument, slope));
        }
    }
    let mut peaks = Vec::new();
    for (variable, mut members) in families.into_iter().filter(|own| own.1.len() >= FEWEST_MEMBERS)
    {
        // Only a variable that cannot pass zero has a logarithm.
        let has_pole = |&id: &Id| {
            matches!(graph.op(id), Op::Div | Op::Power(..0) | Op::Call(Function::Ln))
                && graph.operands(id).last() == Some(&variable)
        };
        if !inside.order.iter().any(has_pole) {
            continue;
        }
        members.sort_by_key(|member| member.0);
        exponentials.retain(|own| members.binary_search_by_key(&own.1, |member| member.0).is_err());
        let steepest = members.iter().fold(1.0, |all: f64, member| all.max(member.1));
        let logarithm = graph.call(Function::Ln, variable);
        for power in std::iter::successors(Some(steepest), |power| {
            Some(power / FLATTENING).filter(|&next| next >= 1.0)
        }) {
            peaks.extend(
                [power, -power]
                    .map(|power| graph.number(power))
                    .map(|power| graph.mul(power, logarithm)),
            );
        }
    }
    peaks
}

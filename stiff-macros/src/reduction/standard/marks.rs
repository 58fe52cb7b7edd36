//! The hidden epsilon of `fast reaction` and `#[quasi_steady]`. Its value is 1.

use crate::graph::elimination::arbitrary;
use crate::graph::{Graph, Id, Op, ZERO, uses};
use crate::model::Model;

/// Two formulas are multiples of each other if their ratio at two states differs by less than this.
const SAME_RATIO: f64 = 1e-11;

pub fn has_any(model: &Model) -> bool {
    model.reactions.iter().any(|own| own.is_fast)
        || model.variables.list.iter().any(|own| own.is_quasi_steady)
}

/// Divides the fast rates by `epsilon`, and multiplies the quasi-steady derivatives by it.
pub fn apply(model: &mut Model, epsilon: Id) {
    let Model { graph, equations, reactions, variables, .. } = model;
    // For each species, its slow and its fast gain.
    let mut gains = vec![[ZERO; 2]; equations.len()];
    for reaction in reactions.iter() {
        for &(variable, change) in &reaction.changes {
            let gain = &mut gains[variable][usize::from(reaction.is_fast)];
            *gain = crate::model::with_flow(graph, *gain, change, reaction.rate);
        }
    }
    for equation in equations.iter_mut() {
        if let Some([slow, fast]) =
            equation.species.map(|own| gains[own]).filter(|own| own[1] != ZERO)
        {
            let fast = graph.div(fast, epsilon);
            let gain = graph.add(fast, slow);
            equation.rhs = graph.mul(equation.mass[0].1, gain);
        }
        for entry in equation.mass.iter_mut().filter(|own| variables.owner(own.0).is_quasi_steady) {
            entry.1 = graph.mul(epsilon, entry.1);
        }
    }
    let fast = reactions.iter().filter(|own| own.is_fast);
    let rates: Vec<Id> = fast.flat_map(|own| [own.rate, own.one_way[0], own.one_way[1]]).collect();
    let (graph, places) = model.observed();
    divide_rates(graph, places, &rates, epsilon);
}

/// Divides each largest part of the formulas that is a constant multiple of a rate. The net flux of a fast
/// reaction would otherwise be zero on the critical manifold.
fn divide_rates(graph: &mut Graph, places: Vec<&mut Id>, rates: &[Id], epsilon: Id) {
    let roots: Vec<Id> = places.iter().map(|place| **place).collect();
    let all = graph.walk(&[&roots, rates].concat(), |_| true);
    let [first, second] = [0, 1].map(|which| {
        graph.evaluate(&all, |id, _| {
            arbitrary(id + which * usize::from(graph.varies(id)) * graph.len())
        })
    });
    let ratio = |id: Id| all.position(id).map_or(f64::NAN, |at| first[at] / second[at]);
    let mut known: Vec<f64> =
        rates.iter().filter(|&&id| graph.uses(id, uses::STATE)).map(|&id| ratio(id)).collect();
    known.retain(|own| own.is_normal() && *own != 1.0);
    known.sort_by(f64::total_cmp);
    let is_rate = |graph: &Graph, id: Id| {
        let (own, slack) = (ratio(id), SAME_RATIO * ratio(id).abs());
        let nearest = known.get(known.partition_point(|&known| known < own - slack));
        !matches!(graph.op(id), Op::Variable(_))
            && nearest.is_some_and(|known| (known - own).abs() <= slack)
    };
    let walk = graph.walk(&roots, |id| graph.uses(id, uses::STATE));
    let images =
        graph.rewrite(walk, |graph, id, _, _| is_rate(graph, id).then(|| graph.div(id, epsilon)));
    places.into_iter().for_each(|place| *place = images.of(*place));
}

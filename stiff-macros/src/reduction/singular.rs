//! Outputs, triggers and actions that divide by an epsilon. On the critical manifold they may be `0/ε`,
//! so the runtime takes their limits along the slow manifold.

use crate::graph::{Id, ONE, Op, uses};
use crate::model::{Model, epsilons};
use crate::system::System;

/// `core * factor`, where `factor` has the power `-power` of the vanishing epsilons.
pub struct Singular {
    /// 0 for an output, 1 for a trigger, or 2 more than the event of an action; and its place there.
    pub place: [usize; 2],
    pub power: usize,
    pub core: Id,
    pub factor: Id,
}

pub fn find(model: &mut Model, system: &System, vanishing: &[usize]) -> Vec<Singular> {
    let outputs = model.outputs.values.iter().enumerate().map(|(at, &id)| ([0, at], id));
    let triggers = system.crossings.iter().map(|&(event, id)| ([1, event], id));
    let actions = model.events.iter().enumerate().flat_map(|(event, own)| {
        own.assignments.iter().enumerate().map(move |(at, own)| ([2 + event, at], own.1))
    });
    let graph = &mut model.graph;
    let all = outputs.chain(triggers).chain(actions);
    let (places, roots): (Vec<[usize; 2]>, Vec<Id>) = all
        .filter(|own| graph.uses(own.1, uses::EPSILON) && graph.varies(own.1) || own.0[0] > 1)
        .unzip();
    let mut found = Vec::new();
    for (place, epsilons::Factored { core, powers }) in
        places.into_iter().zip(epsilons::factor(graph, &roots))
    {
        let vanishes =
            |id: Id| matches!(graph.op(id), Op::Parameter(index) if vanishing.contains(&index));
        let power: i64 =
            powers.iter().filter(|own| vanishes(*own.0)).map(|own| -i64::from(*own.1)).sum();
        if power > 0 {
            found.push(Singular {
                place,
                power: power as usize,
                core,
                factor: crate::graph::polynomial::times(graph, ONE, &powers),
            });
        }
    }
    found
}

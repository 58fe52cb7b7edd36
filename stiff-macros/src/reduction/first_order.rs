//! The terms of first order in the epsilons: of the slow manifold, and of the flow on it.

use super::{LARGEST_BLOCK, Reduction, combined, entry, in_coordinates, linear, scales};
use crate::graph::{Graph, Id, Op, ZERO, uses};
use crate::model::Model;

/// Beyond this many variables the runtime's series serve, which add nothing to the generated code.
const MOST_VARIABLES: usize = 1000;

/// In the coordinates.
pub struct FirstOrder {
    /// What it adds to each `y'`, and to each variable.
    pub rates: Vec<Id>,
    pub state: Vec<Id>,
    /// What a layer that is as good as linear adds to each `y`. The way that it covers in the variables
    /// follows the coordinates.
    pub shift: Vec<Id>,
}

/// The part of each root that is linear in the vanishing epsilons.
pub fn linear_parts(graph: &mut Graph, roots: &[Id], vanishing: &[usize]) -> Vec<Id> {
    let mut gradients = graph.gradients(roots, uses::EPSILON);
    gradients.iter_mut().for_each(|row| row.retain(|entry| vanishing.contains(&entry.0)));
    let slopes: Vec<Id> = gradients.iter().flatten().map(|entry| entry.1).collect();
    let mut slopes = scales::without(graph, &slopes, vanishing).into_iter();
    let parts = gradients.iter().map(|row| {
        row.iter().zip(&mut slopes).fold(ZERO, |sum, (&(index, _), slope)| {
            let epsilon = graph.epsilon(index);
            let term = graph.mul(epsilon, slope);
            graph.add(sum, term)
        })
    });
    parts.collect()
}

impl Reduction {
    /// Extends a change of the slow coordinates to the others, so that `g_v change + rests = 0`.
    fn follow(&self, graph: &mut Graph, change: &mut [Id], rests: &[Id]) {
        let mut rests = rests.iter();
        for block in &self.blocks {
            let rows = block.constraints.iter().zip(&mut rests).map(|(row, &rest)| {
                let known = combined(graph, &row.slopes, change);
                graph.add(rest, known)
            });
            let rows: Vec<Id> = rows.collect();
            for (row, value) in block.constraints.iter().zip(linear::solve(graph, block, &rows)) {
                change[row.variable] = value;
            }
        }
    }

    /// A change of the coordinates as one of the variables.
    fn in_variables(&self, graph: &mut Graph, change: &[Id]) -> Vec<Id> {
        let mut values = change.to_vec();
        for row in &self.slow {
            let shift = combined(graph, &row.shift, change);
            values[row.variable] = graph.sub(change[row.variable], shift);
        }
        values
    }

    /// `None` if the model is too large, or perhaps not smooth in its epsilons. `rates` are the `y'`.
    pub fn first_order(&self, model: &mut Model, rhs: &[Id], rates: &[Id]) -> Option<FirstOrder> {
        let (graph, size) = (&mut model.graph, rhs.len());
        let masses: Vec<Id> =
            model.equations.iter().flat_map(|row| &row.mass).map(|own| own.1).collect();
        let is_rough = |&id: &Id| matches!(graph.op(id), Op::Call(function) if function.has_edge());
        if self.vanishing.is_empty()
            || size > MOST_VARIABLES
            || self.blocks.iter().any(|block| block.constraints.len() > LARGEST_BLOCK)
            || graph
                .walk(&[rhs, &masses].concat(), |id| graph.uses(id, uses::EPSILON))
                .order
                .iter()
                .any(is_rough)
        {
            return None;
        }
        let values: Vec<Id> = self.constraints().map(|row| row.value).collect();
        let forcing: Vec<Id> =
            graph.gradients(&values, uses::TIME).iter().map(|row| entry(row, 0)).collect();
        let mut velocity = vec![ZERO; size];
        self.slow.iter().zip(rates).for_each(|(row, &rate)| velocity[row.variable] = rate);
        self.follow(graph, &mut velocity, &forcing);
        let velocity = self.in_variables(graph, &velocity);

        let excess = linear_parts(graph, rhs, &self.vanishing);
        let excess = in_coordinates(graph, &self.slow, &excess);
        let (masses, slopes) =
            (linear_parts(graph, &masses, &self.vanishing), graph.gradients(rates, uses::STATE));
        // The changes of `y'` and of the coordinates for `excess - M motion`, with the vanishing part of `M`.
        let respond = |graph: &mut Graph, mut excess: Vec<Id>, motion: &[Id]| {
            let mut masses = masses.iter();
            for (excess, equation) in excess.iter_mut().zip(&model.equations) {
                for (&(variable, _), &mass) in equation.mass.iter().zip(&mut masses) {
                    let inertia = graph.mul(mass, motion[variable]);
                    *excess = graph.sub(*excess, inertia);
                }
            }
            let rests: Vec<Id> =
                self.constraints().map(|row| combined(graph, &row.sources, &excess)).collect();
            let mut change = vec![ZERO; size];
            self.follow(graph, &mut change, &rests);
            let rates = self.slow.iter().zip(&slopes).map(|(row, slopes)| {
                let (direct, induced) =
                    (combined(graph, &row.sources, &excess), combined(graph, slopes, &change));
                graph.add(direct, induced)
            });
            (rates.collect(), change)
        };
        let way: Vec<Id> = (size..2 * size).map(|index| graph.leaf(Op::Variable(index))).collect();
        let ((rates, change), (shift, _)) =
            (respond(graph, excess, &velocity), respond(graph, vec![ZERO; size], &way));
        Some(FirstOrder { rates, state: self.in_variables(graph, &change), shift })
    }
}

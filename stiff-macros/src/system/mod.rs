//! Everything that the runtime evaluates, derived from the checked model.

mod seams;
mod switches;
mod tuning;

pub use switches::{Marks, Switch};
pub use tuning::expand_powers;

use crate::graph::{Gradient, Graph, Id, LongSum, Op, Separable, ZERO, uses};
use crate::model::{Equation, Model, Trigger};

#[derive(Clone, Default)]
pub struct System {
    /// `phi`, by equation.
    pub rhs: Vec<Id>,
    /// The rows of `d phi / d u`, without the part of the long sums.
    pub jacobian: Vec<Gradient>,
    pub sums: Vec<LongSum>,
    pub separable: Separable,
    /// The entries of `d phi / d t` that are not zero, by equation.
    pub time_derivative: Vec<(usize, Id)>,
    /// `M x` by equation, with the variables standing for `x`.
    pub mass_times: Vec<Id>,
    /// The functions of crossing events and of comparisons, by event. A comparison that does not vary between
    /// known discontinuities is a constant there.
    pub crossings: Vec<(usize, Id)>,
    pub invariants: Vec<Id>,
    pub switches: Vec<Switch>,
    pub autonomous: bool,
    /// Whether there are discontinuities that no switch announces.
    pub jumps: bool,
}

impl System {
    /// Takes another `phi`, and differentiates it.
    pub fn set_rhs(&mut self, graph: &mut Graph, rhs: &[Id]) {
        let by_time = graph.gradients(rhs, uses::TIME).into_iter().enumerate();
        self.time_derivative =
            by_time.filter_map(|(row, slope)| Some((row, slope.first()?.1))).collect();
        (self.jacobian, self.sums) = graph.jacobian(rhs, &self.separable);
        self.rhs = rhs.to_vec();
    }

    /// One row of `d phi / d u`, whole.
    pub fn full_row(&self, graph: &mut Graph, equation: usize) -> Gradient {
        let mut row = self.jacobian[equation].clone();
        self.sums_in(equation)
            .for_each(|(slope, sum)| graph.add_multiple(&mut row, slope, &sum.terms));
        row
    }

    /// The long sums in an equation, each after its slope in it.
    pub fn sums_in(&self, equation: usize) -> impl Iterator<Item = (Id, &LongSum)> {
        self.sums.iter().filter_map(move |sum| {
            let at = sum.users.binary_search_by_key(&equation, |user| user.0).ok()?;
            Some((sum.users[at].1, sum))
        })
    }
}

/// The equations whose only derivative has a fixed coefficient and stands in no other.
pub fn separable(model: &Model) -> Separable {
    let mut counts = vec![0; model.variables.values.len()];
    model.equations.iter().flat_map(|row| &row.mass).for_each(|entry| counts[entry.0] += 1);
    let is_plain = |row: &Equation| matches!(row.mass[..], [(variable, mass)] if counts[variable] == 1 && model.graph.value(mass).is_some());
    Separable(model.equations.iter().map(is_plain).collect())
}

pub fn derive(model: &mut Model, separable: Separable) -> System {
    let graph = &mut model.graph;
    let crossings =
        model.events.iter().enumerate().filter_map(|(index, event)| match event.trigger {
            Trigger::Crossing { function, .. } | Trigger::Comparison(function) => {
                Some((index, function))
            }
            _ => None,
        });
    let (events, functions): (Vec<usize>, Vec<Id>) = crossings.unzip();
    let mut roots: Vec<Id> = model.equations.iter().map(|row| row.rhs).chain(functions).collect();
    roots.extend(&model.invariants);
    let is_compared = |&(_, &event): &(usize, &usize)| {
        matches!(model.events[event].trigger, Trigger::Comparison(_))
    };
    let compared: Vec<usize> =
        (model.equations.len()..).zip(&events).filter(is_compared).map(|own| own.0).collect();
    seams::mark(graph, &mut roots[..model.equations.len()]);
    let rounding = if model.single_precision { f32::EPSILON.into() } else { f64::EPSILON };
    let switches = switches::decide_at_side(graph, &mut roots, (&compared, rounding));
    let varying = graph.walk(&roots, |id| graph.varies(id));
    let jumps = varying.order.iter().any(|&id| graph.op(id).jumps());
    let (rhs, functions) = roots.split_at(model.equations.len());

    let (functions, invariants) = functions.split_at(events.len());

    let mass_times = model.equations.iter().map(|row| {
        row.mass.iter().fold(ZERO, |sum, &(column, entry)| {
            let variable = graph.leaf(Op::Variable(column));
            let term = graph.mul(entry, variable);
            graph.add(sum, term)
        })
    });
    let mut system = System {
        mass_times: mass_times.collect(),
        crossings: events.into_iter().zip(functions.iter().copied()).collect(),
        autonomous: !rhs.iter().any(|&id| graph.uses(id, uses::TIME)),
        invariants: invariants.to_vec(),
        switches,
        jumps,
        separable,
        ..System::default()
    };
    system.set_rhs(graph, rhs);
    tuning::use_reciprocals(graph, &varying, &mut system);
    system
}

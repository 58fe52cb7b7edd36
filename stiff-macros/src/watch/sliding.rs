//! Filippov's motion along a switch (*Differential Equations with Discontinuous Righthand Sides*, §4).
//!
//! Let `g` be the switch's argument, and `G⁻` and `G⁺` its rates of change under the equations of the
//! lower and the upper side. Where `G⁻ > 0 > G⁺`, both push onto the surface. The solution then follows
//! `phi⁻ + α (phi⁺ - phi⁻)` with `α = G⁻ / (G⁻ - G⁺)`, which keeps `g` constant.
//!
//! The lower side is the one that the switch's own reference chooses. A slide has two more references:
//! one for the upper side, and one that is positive while the solution slides.

use super::sample::{Program, random};
use super::switches::Branches;
use crate::graph::{Gradient, Graph, Id, Op, Separable, ZERO, uses};
use crate::model::{Equation, Model};
use crate::structure::Plan;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most derivatives that are coupled by the mass matrix and solved for together.
const MOST_COUPLED: usize = 4;
/// The longest chain of constraints that is followed, which bounds the recursion.
const MOST_DEPTH: usize = 32;
/// A pivot that elimination has cut to this fraction of its entry is zero.
const CANCELLED: f64 = 1e-9;
/// The nodes and the entries of the Jacobian that slides may add to a model. A switch beyond that is
/// still located, but sliding on it ends the run with an error.
const MOST_NODES: usize = 50_000;
const MOST_ENTRIES: usize = 10_000;
/// The same for the nodes of its two rates, which are bounded in every step.
const MOST_NODES_IN_RATES: usize = 20_000;

pub struct Slide {
    pub switch: usize,
    /// `G⁻` and `G⁺`.
    pub rates: [Id; 2],
    /// The equations that jump at the switch.
    pub affected: Vec<usize>,
    /// Those, and the equations that enter the rates.
    pub involved: Vec<usize>,
}

/// What is common to the slides of a model.
struct Context<'a> {
    equations: &'a [Equation],
    /// The equation that the plan pairs with each variable, and the reverse.
    equation_of: Vec<usize>,
    variable_of: Vec<usize>,
    /// The equations that hold each variable's derivative.
    mass_columns: Vec<Vec<usize>>,
    jacobian: Vec<Gradient>,
    by_time: Vec<Gradient>,
}

/// The motion under the equations of one side.
struct Side<'a> {
    context: &'a Context<'a>,
    rhs: &'a dyn Fn(usize) -> Id,
    /// The constraints that the switch changes, directly or through other constraints.
    moving: &'a FxHashSet<usize>,
    /// By variable; `None` while it is being worked out, so that a loop shows.
    shifts: FxHashMap<usize, Option<Id>>,
    rates: FxHashMap<usize, Option<Id>>,
    used: Vec<usize>,
}

fn plus_product(graph: &mut Graph, sum: Id, a: Id, b: Id) -> Id {
    let product = graph.mul(a, b);
    graph.add(sum, product)
}

fn entry(row: &Gradient, column: usize) -> Id {
    row.binary_search_by_key(&column, |entry| entry.0).map_or(ZERO, |at| row[at].1)
}

impl Context<'_> {
    fn is_algebraic(&self, variable: usize) -> bool {
        self.equations[self.equation_of[variable]].mass.is_empty()
    }

    /// The constraints among `affected`, and those that depend on their variables.
    fn moving_constraints(&self, affected: &[usize]) -> FxHashSet<usize> {
        let is_constraint = |equation: &usize| self.equations[*equation].mass.is_empty();
        let mut moving: FxHashSet<usize> = affected.iter().copied().filter(is_constraint).collect();
        for _ in 0..if moving.is_empty() { 0 } else { MOST_DEPTH } {
            let follows = |equation: &usize| {
                self.jacobian[*equation]
                    .iter()
                    .any(|entry| moving.contains(&self.equation_of[entry.0]))
            };
            let more: Vec<usize> =
                (0..self.equations.len()).filter(is_constraint).filter(follows).collect();
            moving.extend(more);
        }
        moving
    }

    /// The variables whose derivatives share equations with that of `variable`.
    fn coupled(&self, variable: usize) -> Option<Vec<usize>> {
        let (mut block, mut next) = (vec![variable], 0);
        while let Some(&variable) = block.get(next) {
            for &equation in self.mass_columns[variable].iter().chain([&self.equation_of[variable]])
            {
                let own = [self.variable_of[equation]];
                for other in self.equations[equation].mass.iter().map(|entry| entry.0).chain(own) {
                    block.extend((!block.contains(&other)).then_some(other));
                }
            }
            next += 1;
            (block.len() <= MOST_COUPLED).then_some(())?;
        }
        Some(block)
    }
}

impl Side<'_> {
    /// An equation's `phi` once the algebraic variables but its own have settled on this side.
    fn settled(&mut self, graph: &mut Graph, equation: usize, depth: usize) -> Option<Id> {
        let (context, mut sum) = (self.context, (self.rhs)(equation));
        self.used.push(equation);
        for &(variable, slope) in &context.jacobian[equation] {
            let constraint = context.equation_of[variable];
            if constraint != equation && self.moving.contains(&constraint) {
                let shift = self.shift(graph, variable, depth + 1)?;
                sum = plus_product(graph, sum, slope, shift);
            }
        }
        Some(sum)
    }

    /// How far an algebraic variable is from its value on this side: one step of Newton's method.
    fn shift(&mut self, graph: &mut Graph, variable: usize, depth: usize) -> Option<Id> {
        if self.shifts.contains_key(&variable) || depth > MOST_DEPTH {
            return *self.shifts.get(&variable)?;
        }
        self.shifts.insert(variable, None);
        let equation = self.context.equation_of[variable];
        let residual = self.settled(graph, equation, depth)?;
        let ratio = graph.div(residual, entry(&self.context.jacobian[equation], variable));
        *self.shifts.entry(variable).insert_entry(Some(graph.neg(ratio))).get()
    }

    /// The rate of an expression with these partial derivatives, leaving out that in `skipped`.
    fn total_rate(
        &mut self,
        graph: &mut Graph,
        [by_state, by_time]: [&Gradient; 2],
        skipped: Option<usize>,
        depth: usize,
    ) -> Option<Id> {
        let mut sum = entry(by_time, 0);
        for &(variable, slope) in by_state.iter().filter(|entry| Some(entry.0) != skipped) {
            let rate = self.rate(graph, variable, depth + 1)?;
            sum = plus_product(graph, sum, slope, rate);
        }
        Some(sum)
    }

    /// `None` if the derivative is tied up in a loop of constraints or in a singular mass matrix, or
    /// if the variable itself jumps at the switch.
    fn rate(&mut self, graph: &mut Graph, variable: usize, depth: usize) -> Option<Id> {
        if self.rates.contains_key(&variable) || depth > MOST_DEPTH {
            return *self.rates.get(&variable)?;
        }
        self.rates.insert(variable, None);
        let (context, equation) = (self.context, self.context.equation_of[variable]);
        if !context.is_algebraic(variable) {
            self.solve_block(graph, &context.coupled(variable)?, depth)?;
        } else if !self.moving.contains(&equation) {
            let partials = [&context.jacobian[equation], &context.by_time[equation]];
            let others = self.total_rate(graph, partials, Some(variable), depth)?;
            let ratio = graph.div(others, entry(partials[0], variable));
            self.used.push(equation);
            self.rates.insert(variable, Some(graph.neg(ratio)));
        }
        self.rates[&variable]
    }

    /// Solves `M u' = phi` for a block of variables by Gauss and Jordan, with the planned pivots.
    fn solve_block(&mut self, graph: &mut Graph, block: &[usize], depth: usize) -> Option<()> {
        let mut rows = Vec::new();
        for equation in block.iter().map(|&variable| self.context.equation_of[variable]) {
            let mass = &self.context.equations[equation].mass;
            let mut row: Vec<Id> = block.iter().map(|&variable| entry(mass, variable)).collect();
            row.push(self.settled(graph, equation, depth)?);
            rows.push(row);
        }
        let diagonal: Vec<Id> = (0..block.len()).map(|k| rows[k][k]).collect();
        for k in 0..block.len() {
            let values = Program::new(graph, &[rows[k][k], diagonal[k]], &mut 0).evaluate(
                &mut 0,
                |id, op| {
                    matches!(op, Op::Parameter(_) | Op::Rust(_)).then(|| 0.5 + random(0, id as u64))
                },
            );
            (values[0].abs() > CANCELLED * values[1].abs()).then_some(())?;
            let pivot_row: Vec<Id> = rows[k].iter().map(|&id| graph.div(id, rows[k][k])).collect();
            for row in &mut rows {
                let factor = graph.neg(row[k]);
                row.iter_mut()
                    .zip(&pivot_row)
                    .for_each(|(id, &by)| *id = plus_product(graph, *id, factor, by));
            }
            rows[k] = pivot_row;
        }
        self.rates
            .extend(block.iter().zip(rows).map(|(&variable, row)| (variable, row.last().copied())));
        Some(())
    }
}

/// What becomes of the `nodes` that a switch affects when its reference is the one of this `index`.
fn on_other_side(
    graph: &mut Graph,
    nodes: &[Id],
    switch: usize,
    index: usize,
) -> FxHashMap<Id, Id> {
    let (own, reference) = (graph.leaf(Op::Reference(switch)), graph.leaf(Op::Reference(index)));
    let mut images = FxHashMap::from_iter([(own, reference)]);
    for &id in nodes {
        let image = match graph.op(id) {
            Op::Decide { switch: own, is_negated: true } if own == switch => graph.neg(reference),
            Op::Decide { switch: own, .. } if own == switch => reference,
            op => {
                let image = |id: &Id| *images.get(id).unwrap_or(id);
                graph.apply(op, &graph.operands(id).iter().map(image).collect::<Vec<_>>())
            }
        };
        images.insert(id, image);
    }
    images
}

/// The switches whose jump changes the rate of their own argument, and `phi` with their sliding terms.
pub fn find(
    model: &mut Model,
    plan: &Plan,
    branches: &Branches,
    separable: &Separable,
) -> (Vec<Slide>, Vec<Id>) {
    let (graph, mut rhs, mut slides) = (&mut model.graph, branches.rhs.clone(), Vec::new());
    let is_jump = |&switch: &usize| {
        !branches.switches[switch].is_kink && graph.uses(branches.watched[switch], uses::STATE)
    };
    let jumps: Vec<usize> = (0..branches.switches.len()).filter(is_jump).collect();
    if jumps.is_empty() {
        return (slides, rhs);
    }
    // The slopes in algebraic variables must be whole.
    let has_constraints = model.equations.iter().any(|row| row.mass.is_empty());
    let (size, none) = (plan.rows.len(), Separable::default());
    let (jacobian, _) = graph.jacobian(&rhs, if has_constraints { &none } else { separable });
    let mut context = Context {
        equations: &model.equations,
        equation_of: vec![0; size],
        variable_of: vec![0; size],
        mass_columns: vec![Vec::new(); size],
        jacobian,
        by_time: graph.gradients(&rhs, uses::TIME),
    };
    for row in &plan.rows {
        (context.equation_of[row.variable], context.variable_of[row.equation]) =
            (row.equation, row.variable);
        let mass = &model.equations[row.equation].mass;
        mass.iter().for_each(|entry| context.mass_columns[entry.0].push(row.equation));
    }
    let arguments: Vec<Id> = jumps.iter().map(|&switch| branches.watched[switch]).collect();
    let [by_state, by_time] =
        [uses::STATE, uses::TIME].map(|kind| graph.gradients(&arguments, kind));

    let (most_nodes, mut entries) = (graph.len() + MOST_NODES, 0);
    for (position, &switch) in jumps.iter().enumerate() {
        if graph.len() > most_nodes {
            break;
        }
        let (nodes, affected) = branches.affected_by(switch);
        let first_reference = branches.switches.len() + 1 + 2 * slides.len();
        let images = on_other_side(graph, &nodes, switch, first_reference);
        let lower = |equation: usize| branches.rhs[equation];
        let upper = |equation: usize| *images.get(&lower(equation)).unwrap_or(&lower(equation));
        let (moving, mut involved) = (context.moving_constraints(&affected), affected.clone());
        let rates = [&lower as &dyn Fn(usize) -> Id, &upper].map(|rhs| {
            let (shifts, rates, used) = Default::default();
            let mut side = Side { context: &context, rhs, moving: &moving, shifts, rates, used };
            let rate = side.total_rate(graph, [&by_state[position], &by_time[position]], None, 0);
            involved.extend(side.used);
            rate
        });
        let [Some(below), Some(above)] = rates else { continue };
        if graph.walk(&[below, above], |id| graph.varies(id)).order.len() > MOST_NODES_IN_RATES {
            continue;
        }
        involved.sort_unstable();
        involved.dedup();
        let columns: FxHashSet<usize> =
            involved.iter().flat_map(|&row| &context.jacobian[row]).map(|entry| entry.0).collect();
        let added = affected.len() * (columns.len() + by_state[position].len());
        if below == above || entries + added > MOST_ENTRIES {
            continue;
        }
        entries += added;

        let (gap, flag) = (graph.sub(below, above), graph.leaf(Op::Reference(first_reference + 1)));
        let (weight, is_sliding) = (graph.div(below, gap), graph.less(ZERO, flag));
        for &equation in &affected {
            let jump = graph.sub(upper(equation), lower(equation));
            let term = graph.mul(weight, jump);
            let term = graph.select(is_sliding, term, ZERO);
            rhs[equation] = graph.add(rhs[equation], term);
        }
        slides.push(Slide { switch, rates: [below, above], affected, involved });
    }
    (slides, rhs)
}

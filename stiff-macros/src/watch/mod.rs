//! What the runtime must watch along each step, because error control alone can miss it.
//!
//! - [`switches`]: every place where the equations choose a branch by the state or by time.
//! - [`singularities`]: the arguments at which a function has a pole, an edge or a narrow feature.
//! - [`sliding`]: the motion along a switch onto which both of its sides push.
//! - [`seeds`]: the variables that can grow again however small they have become.
//!
//! The runtime holds a switch to one branch through a step by a *reference*: a value of the switch's
//! argument that stands in for it wherever the branch is chosen. A reference of NaN, the default,
//! leaves the equations as they were written.

mod families;
mod sample;
mod seeds;
mod singularities;
mod sliding;
mod switches;

pub use switches::Switch;

use crate::graph::{Function, Graph, Id, Op};
use crate::model::Model;
use crate::structure::{self, Plan};
use crate::system::{Marks, System};
use singularities::Singularities;
use sliding::Slide;
use switches::Branches;

#[derive(Default)]
pub struct Watched {
    /// The system and the plan that a run uses, where they differ from those as written.
    pub system: Option<System>,
    pub plan: Option<Plan>,
    pub switches: Vec<Switch>,
    /// How many edges, poles, peaks and transitions follow the switches among the watched values.
    pub counts: [usize; 4],
    /// Whether some root is continued by zero below its edge.
    pub has_roots: bool,
    /// Whether all that is watched is crowded, and a piecewise polynomial of the state.
    pub is_plain_crowd: bool,
    /// Each adds the two rates of its switch's argument to the watched values.
    pub slides: Vec<Slide>,
    /// The watched values with every branch chosen by its reference.
    pub with_references: Vec<Id>,
    /// The same but for the slides' rates, with every branch chosen by its argument.
    pub as_written: Vec<Id>,
    /// The variables on which they depend.
    pub variables: Vec<usize>,
    pub seeds: Vec<Vec<usize>>,
    /// Each variable with a pole at a fixed value, and that value.
    pub variable_poles: Vec<(usize, Id)>,
}

impl Watched {
    /// One for each switch, one for the edge of the roots, and two for each slide.
    pub fn references(&self) -> usize {
        let is_used = !self.switches.is_empty() || self.has_roots;
        self.switches.len() + usize::from(is_used) + 2 * self.slides.len()
    }
}

pub fn analyse(model: &mut Model, written: &System, plan: &Plan) -> Watched {
    let seeds = seeds::find(model, written, plan);
    let starts: Vec<f64> =
        model.variables.values.iter().map(|&start| seeds::typical(model, start)).collect();
    let graph = &mut model.graph;
    let singularities = Singularities::of(graph, &written.rhs, &starts);
    let branches = Branches::of(graph, written, &singularities.arguments());
    let (rhs, has_roots) = (&branches.rhs, branches.has_roots);
    let mut watched = Watched {
        switches: branches.switches.clone(),
        counts: singularities.counts(),
        has_roots,
        as_written: branches.as_written.clone(),
        variable_poles: singularities.variable_poles(graph),
        seeds,
        ..Watched::default()
    };

    let is_crowded = |switch: &Switch| switch.is_crowded && switch.marks == Marks::Zero;
    watched.is_plain_crowd = !has_roots
        && !watched.switches.is_empty()
        && watched.switches.iter().all(is_crowded)
        && watched.counts == [0; 4]
        && is_piecewise_polynomial(graph, &watched.as_written);

    let mut values = branches.watched.clone();
    if has_roots || branches.switches.iter().any(|switch| !switch.is_crowded) {
        let (slides, sliding_rhs) = sliding::find(model, plan, &branches, &written.separable);
        let mut system = written.clone();
        let sliding_rhs = branches.for_a_run(&mut model.graph, &sliding_rhs);
        system.set_rhs(&mut model.graph, &sliding_rhs);
        if has_same_entries(&system, written) {
            watched.slides = slides;
        } else if let Some(wider) = structure::widen(model, &system, plan) {
            (watched.slides, watched.plan) = (slides, Some(wider));
        } else {
            let rhs = branches.for_a_run(&mut model.graph, rhs);
            system.set_rhs(&mut model.graph, &rhs);
        }
        system.invariants = branches.for_a_run(&mut model.graph, &branches.invariants);
        values.extend(watched.slides.iter().flat_map(|slide| slide.rates));
        watched.system = Some(system);
    }
    watched.with_references = Branches::with_references(&mut model.graph, &values);
    watched.variables = variables_in(&model.graph, &values);
    watched
}

fn has_same_entries(a: &System, b: &System) -> bool {
    let mut rows = a.jacobian.iter().zip(&b.jacobian);
    rows.all(|(a, b)| a.iter().map(|entry| entry.0).eq(b.iter().map(|entry| entry.0)))
}

fn is_piecewise_polynomial(graph: &Graph, roots: &[Id]) -> bool {
    let is_allowed = |&id: &Id| match graph.op(id) {
        Op::Call(function) => {
            matches!(function, Function::Min | Function::Max | Function::Abs | Function::Sign)
        }
        Op::Div => !graph.varies(graph.operands(id)[1]),
        op => matches!(
            op,
            Op::Variable(_)
                | Op::Add
                | Op::Sub
                | Op::Neg
                | Op::Mul
                | Op::Power(0..)
                | Op::Select
                | Op::Less
                | Op::LessEqual
                | Op::And
                | Op::Or
                | Op::Not
        ),
    };
    graph
        .walk(roots, |id| graph.varies(id))
        .order
        .iter()
        .filter(|&&id| graph.varies(id))
        .all(is_allowed)
}

fn variables_in(graph: &Graph, roots: &[Id]) -> Vec<usize> {
    let walk = graph.walk(roots, |id| graph.varies(id));
    let index = |&id: &Id| if let Op::Variable(index) = graph.op(id) { Some(index) } else { None };
    let mut variables: Vec<usize> = walk.order.iter().filter_map(index).collect();
    variables.sort_unstable();
    variables
}

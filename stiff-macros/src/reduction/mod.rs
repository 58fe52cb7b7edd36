//! The reduced model: `M u' = phi` with epsilons at zero, as `y' = f(y, z)` and `0 = g(y, z)`.
//!
//! Each coordinate takes the place of a variable. A slaved one, `z`, is that variable. A slow one,
//! `y`, is its variable plus a combination of slaved ones, which is empty where `M` is diagonal.

mod blocks;
mod closed;
mod mass;
mod scales;

use crate::graph::{Gradient, Graph, Id, Op, ZERO, uses};
use crate::limits;
use crate::model::Model;
pub use mass::SlowRow;
use rustc_hash::FxHashMap;

pub struct Reduction {
    /// The parameters that are set to zero.
    pub vanishing: Vec<usize>,
    pub slow: Vec<SlowRow>,
    /// `phi` with those parameters at zero, in the variables.
    pub limit: Vec<Id>,
    /// Each depends only on those before it.
    pub blocks: Vec<Block>,
}

/// A smallest set of constraints that must be solved together.
pub struct Block {
    pub constraints: Vec<Constraint>,
    pub is_linear: bool,
    /// The variables in closed form, in terms of `y` and of earlier blocks.
    pub solution: Option<Vec<Id>>,
}

/// A row of `N z' = g`.
pub struct Constraint {
    /// The slaved variable that it is paired with.
    pub variable: usize,
    /// The equations that combine to it, with their coefficients.
    pub sources: Gradient,
    /// `g`, in the coordinates.
    pub value: Id,
    /// The rows of `g_z` and `N`.
    pub slopes: Gradient,
    pub mass: Gradient,
}

/// Why a model has no reduction.
pub enum Refusal {
    NothingToReduce,
    Because(String),
}

pub struct Reductions {
    pub all: Result<Reduction, Refusal>,
    /// That of the fastest scale alone.
    pub fastest: Result<Reduction, Refusal>,
}

impl Reductions {
    pub fn none() -> Self {
        Self { all: Err(Refusal::NothingToReduce), fastest: Err(Refusal::NothingToReduce) }
    }
}

/// `rhs` is `phi` by equation.
pub fn analyse(model: &mut Model, rhs: &[Id]) -> Reductions {
    if model.single_precision || mass::is_plainly_regular(model) {
        return Reductions::none();
    }
    if model.equations.len() > limits::REDUCED_VARIABLES || model.graph.len() > limits::REDUCED_SIZE
    {
        let refusal = || {
            Err(Refusal::Because(format!(
                "it has more than {} variables or {} operations",
                limits::REDUCED_VARIABLES,
                limits::REDUCED_SIZE
            )))
        };
        return Reductions { all: refusal(), fastest: refusal() };
    }
    let fastest = scales::fastest(model).ok_or(Refusal::NothingToReduce);
    Reductions {
        all: reduce(model, rhs, scales::epsilons(model)),
        fastest: fastest.and_then(|vanishing| reduce(model, rhs, vanishing)),
    }
}

pub fn reduce(model: &mut Model, rhs: &[Id], vanishing: Vec<usize>) -> Result<Reduction, Refusal> {
    let (slow, rows) = mass::split(model, &vanishing)?;
    let limit = scales::without(&mut model.graph, rhs, &vanishing);
    let graph = &mut model.graph;
    let values: Vec<Id> = rows.iter().map(|row| combined(graph, &row.sources, &limit)).collect();
    let values = in_coordinates(graph, &slow, &values);
    let mut is_slaved = vec![true; rhs.len()];
    slow.iter().for_each(|row| is_slaved[row.variable] = false);
    let gradients = graph.gradients(&values, uses::STATE);
    let constraints =
        rows.into_iter().zip(values).zip(gradients).map(|((row, value), mut slopes)| {
            slopes.retain(|&(variable, slope)| is_slaved[variable] && slope != ZERO);
            Constraint { variable: 0, sources: row.sources, value, slopes, mass: row.mass }
        });
    let mut blocks = blocks::find(model, constraints.collect(), &is_slaved)?;
    closed::solve(&mut model.graph, &mut blocks);
    Ok(Reduction { vanishing, slow, limit, blocks })
}

impl Reduction {
    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.blocks.iter().flat_map(|block| &block.constraints)
    }

    /// The variable of each coordinate: first the slow ones, then block after block.
    pub fn variables(&self) -> Vec<usize> {
        let slaved = self.constraints().map(|constraint| constraint.variable);
        self.slow.iter().map(|row| row.variable).chain(slaved).collect()
    }

    /// The inverse of [`Self::variables`].
    pub fn positions(&self) -> Vec<usize> {
        let variables = self.variables();
        let mut positions = vec![0; variables.len()];
        variables.into_iter().enumerate().for_each(|(at, variable)| positions[variable] = at);
        positions
    }
}

/// The sum of `values`, each times its coefficient.
pub fn combined(graph: &mut Graph, coefficients: &Gradient, values: &[Id]) -> Id {
    coefficients.iter().fold(ZERO, |sum, &(index, coefficient)| {
        let term = graph.mul(coefficient, values[index]);
        graph.add(sum, term)
    })
}

/// Expressions in the variables, as expressions in the coordinates that take their places.
fn in_coordinates(graph: &mut Graph, slow: &[SlowRow], roots: &[Id]) -> Vec<Id> {
    let shifted: FxHashMap<usize, &Gradient> = slow
        .iter()
        .filter(|row| !row.shift.is_empty())
        .map(|row| (row.variable, &row.shift))
        .collect();
    if shifted.is_empty() {
        return roots.to_vec();
    }
    let walk = graph.walk(roots, |id| graph.uses(id, uses::STATE));
    let images = graph.rewrite(walk, |graph, id, _, _| {
        let Op::Variable(variable) = graph.op(id) else { return None };
        Some(shifted.get(&variable)?.iter().fold(id, |rest, &(slaved, coefficient)| {
            let slaved = graph.leaf(Op::Variable(slaved));
            let term = graph.mul(coefficient, slaved);
            graph.sub(rest, term)
        }))
    });
    roots.iter().map(|&root| images.of(root)).collect()
}

/// The entry of a row at `variable`.
fn entry(row: &Gradient, variable: usize) -> Id {
    row.iter().find(|entry| entry.0 == variable).map_or(ZERO, |entry| entry.1)
}

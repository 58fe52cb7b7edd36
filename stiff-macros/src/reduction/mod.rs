//! The reduced model: `M u' = phi` with epsilons at zero, as `y' = f(y, z)` and `0 = g(y, z)`.
//!
//! Each coordinate takes the place of a variable. A slaved one, `z`, is that variable. A slow one,
//! `y`, is its variable plus a combination of slaved ones, which is empty where `M` is diagonal.

mod blocks;
mod first_order;
mod forms;
mod limit;
mod linear;
mod mass;
mod quadratic;
mod scales;
mod signals;
pub mod singular;
pub mod standard;

pub use limit::Limit;
pub use mass::SlowRow;

use crate::graph::{Gradient, Graph, Id, Op, ZERO, uses};
use crate::model::Model;
use rustc_hash::FxHashMap;
use standard::Standard;

/// A larger block has no formulas for its solution and its stability; the runtime's LU serves.
pub const LARGEST_BLOCK: usize = 4;

pub struct Reduction {
    /// The parameters that are set to zero.
    pub vanishing: Vec<usize>,
    pub slow: Vec<SlowRow>,
    /// `phi` with those parameters at zero, in the variables.
    pub limit: Vec<Id>,
    /// Each depends only on those before it.
    pub blocks: Vec<Block>,
    pub curved: Option<standard::Curved>,
}

/// A smallest set of constraints that must be solved together.
pub struct Block {
    pub constraints: Vec<Constraint>,
    pub is_linear: bool,
    pub form: Form,
    /// The values at which its one variable has an invariant branch.
    pub levels: Vec<Id>,
}

/// Closed forms are in terms of `y` and of earlier blocks.
pub enum Form {
    /// It stays a constraint.
    Open,
    Linear(Vec<Id>),
    Quadratic(quadratic::Quadratic),
}

impl Block {
    pub fn is_open(&self) -> bool {
        matches!(self.form, Form::Open)
    }

    fn holds(&self, variable: usize) -> bool {
        self.constraints.binary_search_by_key(&variable, |row| row.variable).is_ok()
    }

    fn is_algebraic(&self) -> bool {
        !self.constraints.iter().flat_map(|row| &row.mass).any(|entry| self.holds(entry.0))
    }

    /// The other coordinates on which it depends, with repeats.
    fn needs(&self) -> impl Iterator<Item = usize> {
        let entries = self.constraints.iter().flat_map(|row| row.slopes.iter().chain(&row.mass));
        entries.map(|entry| entry.0).filter(|&variable| !self.holds(variable))
    }

    /// A matrix with an entry for each of its rows and variables.
    fn square<T>(&self, mut entry: impl FnMut(&Constraint, usize) -> T) -> Vec<Vec<T>> {
        let rows = self.constraints.iter();
        rows.map(|row| self.constraints.iter().map(|own| entry(row, own.variable)).collect())
            .collect()
    }

    /// Whether its part of `g_z` varies.
    pub fn square_varies(&self, graph: &Graph) -> bool {
        self.constraints
            .iter()
            .flat_map(|row| &row.slopes)
            .any(|own| self.holds(own.0) && graph.varies(own.1))
    }
}

/// A row of `N z' = g`.
pub struct Constraint {
    /// The slaved variable that it is paired with.
    pub variable: usize,
    /// The equations that combine to it, with their coefficients.
    pub sources: Gradient,
    /// `g`, in the coordinates.
    pub value: Id,
    /// The gradient of `g`, and the row of `N`, in which an epsilon that is zero has a stand-in.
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
    /// What they are reductions of, unless that is the model as written.
    pub standard: Option<Standard>,
}

impl Reductions {
    pub fn of_lowered() -> Self {
        let reason =
            "the compiler has had to reduce its index, or to add unknowns for its derivatives";
        Self { all: Err(Refusal::Because(reason.to_owned())), ..Self::none() }
    }

    pub fn none() -> Self {
        Self {
            all: Err(Refusal::NothingToReduce),
            fastest: Err(Refusal::NothingToReduce),
            standard: None,
        }
    }

    fn with(mut self, curved: &Option<standard::Curved>) -> Self {
        for all in self.all.iter_mut().filter(|_| curved.is_some()) {
            all.curved.clone_from(curved);
            // The way off a sheet is curved too, so a run ends where the sheet repels.
            all.blocks.iter_mut().for_each(|block| block.levels.clear());
        }
        if curved.is_some() && self.fastest.is_ok() {
            let reason = "with fast terms whose invariant is not linear, only all scales together are reduced";
            self.fastest = Err(Refusal::Because(reason.to_owned()));
        }
        self
    }
}

/// `rhs` is `phi` by equation.
pub fn analyse(model: &mut Model, rhs: &[Id]) -> Reductions {
    let Some(mut standard) = model.within_limits(Standard::of) else {
        return of_equations(model, rhs);
    };
    let reductions = standard.within(model, |model, own| match &own.plan {
        Ok(_) => of_equations(model, &own.system.rhs).with(&own.curved),
        Err(reason) => {
            Reductions { all: Err(Refusal::Because(reason.clone())), ..Reductions::none() }
        }
    });
    if reductions.all.is_err() && !standard.is_marked() {
        let written = of_equations(model, rhs);
        if written.all.is_ok() {
            return written;
        }
    }
    Reductions { standard: Some(standard).filter(|_| reductions.all.is_ok()), ..reductions }
}

fn of_equations(model: &mut Model, rhs: &[Id]) -> Reductions {
    if mass::is_plainly_regular(model) {
        return Reductions::none();
    }
    let fastest = scales::fastest(model).ok_or(Refusal::NothingToReduce);
    let all = scales::epsilons(model);
    let mut attempt = |vanishing| {
        let outcome = model.within_limits(|model| Some(reduce(model, rhs, vanishing)));
        outcome.unwrap_or_else(|| Err(Refusal::Because("it would be too large".to_owned())))
    };
    Reductions { all: attempt(all), fastest: fastest.and_then(attempt), standard: None }
}

pub fn reduce(model: &mut Model, rhs: &[Id], vanishing: Vec<usize>) -> Result<Reduction, Refusal> {
    let (slow, mut rows) = mass::split(model, &vanishing)?;
    let masses = rows.iter_mut().flat_map(|row| &mut row.mass).map(|entry| &mut entry.1);
    scales::use_stand_ins(&mut model.graph, masses.collect(), &vanishing);
    let limit = scales::without(&mut model.graph, rhs, &vanishing);
    let graph = &mut model.graph;
    let values: Vec<Id> = rows.iter().map(|row| combined(graph, &row.sources, &limit)).collect();
    let values = in_coordinates(graph, &slow, &values);
    let mut is_slaved = vec![true; rhs.len()];
    slow.iter().for_each(|row| is_slaved[row.variable] = false);
    let gradients = graph.gradients(&values, uses::STATE);
    let constraints =
        rows.into_iter().zip(values).zip(gradients).map(|((row, value), mut slopes)| {
            slopes.retain(|entry| entry.1 != ZERO);
            Constraint { variable: 0, sources: row.sources, value, slopes, mass: row.mass }
        });
    let mut blocks = blocks::find(model, constraints.collect(), &is_slaved)?;
    forms::choose(model, &mut blocks);
    Ok(Reduction { vanishing, slow, limit, blocks, curved: None })
}

impl Reduction {
    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.blocks.iter().flat_map(|block| &block.constraints)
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
    row.binary_search_by_key(&variable, |entry| entry.0).map_or(ZERO, |at| row[at].1)
}

//! From the syntax tree to a checked model: names resolved, loops unrolled, functions inlined, and
//! every equation in the form `M u' = phi`, where `M` may vary.

mod attributes;
mod builtins;
mod conditions;
mod declarations;
mod derivatives;
pub mod epsilons;
mod equations;
mod events;
mod expressions;
mod names;
mod parts;
mod reactions;
mod unroll;

pub use attributes::Passed;
pub use conditions::{Condition, Logic};
pub use parts::Parts;
pub use reactions::{Reaction, with_flow};

use crate::diagnostic::{Diagnostics, Site};
use crate::graph::{Gradient, Graph, Id};
pub use crate::syntax::{Keyword, Name};
use proc_macro2::TokenStream;
use std::collections::BTreeMap;

/// The index of the first charge in a derivative. No variable has as high a one.
pub const FIRST_CHARGE: usize = 1 << 30;

pub struct Model {
    pub name: Name,
    pub visibility: TokenStream,
    pub attributes: Passed,
    /// Whether parameters and variables are `f32`.
    pub single_precision: bool,
    pub graph: Graph,
    pub parameters: Fields,
    pub variables: Fields,
    pub outputs: Fields,
    pub tables: Vec<Table>,
    pub externals: Vec<External>,
    /// The paths of Rust constants.
    pub rust_constants: Vec<TokenStream>,
    pub equations: Vec<Equation>,
    /// The expressions under `der` that are no sums of variables. The equations have the chain rule applied to
    /// them; `charged` has those equations without it, by number.
    pub charges: Vec<Id>,
    pub charged: BTreeMap<usize, Equation>,
    /// What differentiated constraints keep at zero.
    pub invariants: Vec<Id>,
    /// How many equations, at most, were dropped for a mistake that has been reported.
    pub lost_equations: usize,
    pub events: Vec<Event>,
    pub reactions: Vec<Reaction>,
    /// Whether the equations are at present those of the standard form.
    pub is_standardised: bool,
    /// The species that fast terms with a nonlinear invariant use up, where an epsilon is zero.
    pub stops: Vec<usize>,
    /// The `let`s and outputs outside loops.
    pub definitions: Vec<(String, Id)>,
    /// Parameters and tables that nothing refers to.
    pub unused: Vec<Name>,
}

/// Declarations that fraction one flat list of numbers.
#[derive(Clone, Default)]
pub struct Fields {
    pub list: Vec<Field>,
    /// Defaults, initial values or formulas, flat.
    pub values: Vec<Id>,
}

#[derive(Clone)]
pub struct Field {
    pub name: Name,
    pub keyword: Keyword,
    pub attributes: Passed,
    pub offset: usize,
    pub shape: Vec<usize>,
    /// `None` unless it is declared.
    pub scale: Option<Id>,
    pub nonnegative: bool,
    pub is_quasi_steady: bool,
    /// Whether the compiler has added it.
    pub is_hidden: bool,
}

pub struct Table {
    pub name: Name,
    pub attributes: Passed,
    pub cubic: bool,
    pub points: Vec<[Id; 2]>,
}

pub struct External {
    pub name: String,
    pub arity: usize,
    pub path: TokenStream,
    pub derivatives: Vec<TokenStream>,
}

#[derive(Clone)]
pub struct Equation {
    pub site: Site,
    /// The row of `M`.
    pub mass: Gradient,
    pub rhs: Id,
    /// The variable whose balance this is, if it comes from reactions.
    pub species: Option<usize>,
}

#[derive(Clone)]
pub struct Event {
    pub name: String,
    pub trigger: Trigger,
    pub assignments: Vec<(Target, Id)>,
    pub stops: bool,
}

#[derive(Clone)]
pub enum Trigger {
    Crossing {
        function: Id,
        rising: bool,
        falling: bool,
    },
    At(Id),
    Every {
        period: Id,
        first: Option<Id>,
    },
    Condition(Condition),
    /// `left - right` of a comparison in a condition. These follow the declared events, and never fire.
    Comparison(Id),
}

impl Trigger {
    /// The function whose sign the runtime follows.
    pub fn function(&mut self) -> Option<&mut Id> {
        match self {
            Self::Crossing { function, .. } | Self::Comparison(function) => Some(function),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Variable(usize),
    Parameter(usize),
}

impl Model {
    /// The places of the outputs and of the events' functions, with the graph.
    pub fn observed(&mut self) -> (&mut Graph, Vec<&mut Id>) {
        let triggers = self.events.iter_mut().filter_map(|event| event.trigger.function());
        (&mut self.graph, self.outputs.values.iter_mut().chain(triggers).collect())
    }

    /// Does work that the model can do without. `None` if it passes a limit on the size.
    pub fn within_limits<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let was_exhausted = self.graph.exhausted;
        let outcome = work(self);
        let has_passed = std::mem::replace(&mut self.graph.exhausted, was_exhausted);
        outcome.filter(|_| !has_passed)
    }
}

impl Field {
    pub fn range(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.shape.iter().product::<usize>()
    }
}

impl Fields {
    /// The declaration that holds a flat index.
    pub fn owner(&self, index: usize) -> &Field {
        &self.list[self.list.partition_point(|field| field.offset <= index) - 1]
    }

    /// `x`, `u[3]` or `grid[1][2]`.
    pub fn label(&self, index: usize) -> String {
        let field = self.owner(index);
        let (name, at) = (&field.name.text, index - field.offset);
        match field.shape[..] {
            [] => name.clone(),
            [_, columns] => format!("{name}[{}][{}]", at / columns, at % columns),
            _ => format!("{name}[{at}]"),
        }
    }
}

/// Always gives a model; after an error only its declarations can be relied on.
pub fn check(source: &crate::syntax::Source, errors: &mut Diagnostics) -> Model {
    let names = names::resolve(source, errors);
    unroll::Unroller::new(source, &names, errors).finish(&source.statements)
}

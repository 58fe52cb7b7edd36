//! The standard form of a model in which processes are fast, and not variables.
//!
//! Such a model has fast reactions, quasi-steady species or terms in `1/ε`. Sums of its equations give the
//! same model with slow totals and `ε z' = g`, and that is what is reduced. The model itself stays as written.

mod marks;
mod sheets;
mod terms;
mod totals;

use crate::graph::polynomial::{Powers, times};
use crate::graph::{Function, Graph, Id, ONE, Op, uses};
use crate::model::{Equation, Field, Keyword, Model, Parts};
use crate::structure::{self, Plan};
use crate::system::{self, System};
pub use sheets::Curved;
use std::collections::{BTreeMap, BTreeSet};
use totals::Totals;

/// A message names so many reactions.
const MOST_NAMED: usize = 4;

pub struct Standard {
    parts: Parts,
    /// The hidden epsilon, which follows the declared parameters.
    hidden: Option<Field>,
    pub system: System,
    /// With the reason if it has no reduction.
    pub plan: Result<Plan, String>,
    pub curved: Option<Curved>,
}

impl Standard {
    /// `None` if the model is in standard form.
    pub fn of(model: &mut Model) -> Option<Self> {
        let is_marked = marks::has_any(model);
        if !is_marked && super::scales::epsilons(model).is_empty() {
            return None;
        }
        let offset = model.parameters.values.len();
        let hidden = is_marked.then(|| Field {
            keyword: Keyword::Epsilon,
            offset,
            shape: Vec::new(),
            ..model.variables.list[0].clone()
        });
        let mut own = Self {
            parts: Parts::copied(model),
            hidden,
            system: System::default(),
            plan: Err(String::new()),
            curved: None,
        };
        (own.system, own.plan, own.curved) = own.within(model, |model, _| {
            if is_marked {
                let epsilon = model.graph.epsilon(offset);
                marks::apply(model, epsilon);
            }
            let totals = totals::find(&mut model.graph, &model.equations);
            (is_marked || totals.has_totals || totals.had_denominators).then_some(())?;
            let flaw = flaw(model, &totals);
            model.equations = totals.equations;
            let system = system::derive(model, Default::default());
            let plan = structure::analyse(model, &system);
            let plan =
                plan.ok_or(format!("{} do not determine the species", named(model, |_| true)));
            Some((system, flaw.map_or(plan, Err), totals.curved))
        })?;
        Some(own)
    }

    /// Does `work` with the standard form in the place of the model's equations.
    pub fn within<T>(&mut self, model: &mut Model, work: impl FnOnce(&mut Model, &Self) -> T) -> T {
        let (fields, values) = (model.parameters.list.len(), model.parameters.values.len());
        model.parameters.list.extend(self.hidden.clone());
        model.parameters.values.push(ONE);
        self.parts.swap(model);
        model.is_standardised = true;
        let outcome = work(model, self);
        model.is_standardised = false;
        self.parts.swap(model);
        model.parameters.list.truncate(fields);
        model.parameters.values.truncate(values);
        outcome
    }

    pub fn is_marked(&self) -> bool {
        self.hidden.is_some()
    }
}

/// Does `work` on the standard form, if there is one, and else on the model with its `system`.
pub fn in_standard_form<T>(
    (model, system): (&mut Model, &System),
    standard: &mut Option<Standard>,
    work: impl FnOnce(&mut Model, &System) -> T,
) -> T {
    match standard {
        Some(standard) => standard.within(model, |model, own| work(model, &own.system)),
        None => work(model, system),
    }
}

/// The fast reactions that change a chosen species, in words.
pub fn named(model: &Model, is_chosen: impl Fn(usize) -> bool) -> String {
    let is_fast =
        |own: &&crate::model::Reaction| own.is_fast || model.graph.uses(own.rate, uses::EPSILON);
    let own = model
        .reactions
        .iter()
        .filter(is_fast)
        .filter(|own| own.changes.iter().any(|own| is_chosen(own.0)));
    let names: Vec<String> =
        own.take(MOST_NAMED + 1).map(|own| format!("`{}`", own.text(model))).collect();
    match names.len() {
        0 => "the fast terms".to_owned(),
        count if count > MOST_NAMED => {
            format!("the fast reactions ({}, …)", names[..MOST_NAMED].join(", "))
        }
        _ => format!("the fast reactions ({})", names.join(", ")),
    }
}

/// Why the fast terms have no regular limit, where that shows in their factors.
fn flaw(model: &Model, totals: &Totals) -> Option<String> {
    let graph = &model.graph;
    // For each variable, the products of an equation whose fast terms all vanish with it.
    let mut stopped: BTreeMap<usize, BTreeSet<Powers>> = BTreeMap::new();
    for (_, _, polynomial) in &totals.written {
        let varying =
            |own: &Powers| own.clone().into_iter().filter(|own| graph.varies(own.0)).collect();
        let products: BTreeSet<Powers> = polynomial.keys().map(varying).collect();
        for &factor in polynomial.keys().take(1).flat_map(|first| first.keys()) {
            let order =
                polynomial.keys().map(|own| own.get(&factor).copied().unwrap_or(0)).min()?;
            let variable = match graph.op(factor) {
                Op::Variable(variable) if order > 0 && totals.moved.contains(&variable) => variable,
                _ => continue,
            };
            let (first, name) = (
                stopped.entry(variable).or_insert(products.clone()),
                model.variables.label(variable),
            );
            let is_alone = polynomial
                .keys()
                .flat_map(|own| own.keys())
                .all(|&own| own == factor || !graph.varies(own));
            let reason = if order > 1 && is_alone {
                format!("are no longer fast as `{name}` runs out; make them reversible or slow")
            } else if *first != products {
                format!(
                    "stop with `{name}` only in part, and what they leave depends on their path; make fewer of them fast"
                )
            } else {
                continue;
            };
            return Some(format!("{} {reason}", named(model, |own| own == variable)));
        }
    }
    None
}

/// The first equation where `holds`, and else the second.
fn either(graph: &mut Graph, holds: Id, rows: [&Equation; 2]) -> Equation {
    let variables: BTreeSet<usize> =
        rows.iter().flat_map(|row| &row.mass).map(|own| own.0).collect();
    let entry = |variable| {
        let [then, otherwise] = rows.map(|row| super::entry(&row.mass, variable));
        (variable, graph.select(holds, then, otherwise))
    };
    let mass = variables.into_iter().map(entry).collect();
    Equation { mass, rhs: graph.select(holds, rows[0].rhs, rows[1].rhs), ..rows[1].clone() }
}

/// Gives the model other equations, unless they are too large or do not determine it.
pub fn replace(model: &mut Model, equations: Vec<Equation>) -> Option<(System, Plan)> {
    let former = std::mem::replace(&mut model.equations, equations);
    let outcome = model.within_limits(|model| {
        let system = structure::derive(model);
        structure::analyse(model, &system).map(|plan| (system, plan))
    });
    if outcome.is_none() {
        model.equations = former;
    }
    outcome
}

/// At zero, `a + b -> c` leaves `a b = 0`, whose root `b = 0` would be followed on into negative `a`. With
/// `min(a, b) = 0` the run changes over.
fn use_up(graph: &mut Graph, totals: &Totals, equations: &mut [Equation]) {
    for (row, scale, polynomial) in totals.fast.iter().filter(|own| own.2.len() == 1) {
        for (product, &number) in
            polynomial.iter().filter(|_| totals.equations[*row].species.is_some())
        {
            let is_reactant = |own: &(Id, i32)| {
                own.1 > 0
                    && matches!(graph.op(own.0), Op::Variable(index) if totals.moved.contains(&index))
            };
            let (reactants, rest): (Powers, Powers) =
                product.clone().into_iter().partition(is_reactant);
            let least = reactants
                .keys()
                .copied()
                .reduce(|a, b| graph.apply(Op::Call(Function::Min), &[a, b]));
            let Some(least) = least.filter(|_| reactants.len() > 1) else { continue };
            let (epsilons, number) = (Vec::from_iter(scale.keys().copied()), graph.number(number));
            let (is_zero, factor) =
                (sheets::any_is_zero(graph, &epsilons), times(graph, number, &rest));
            let value = graph.mul(factor, least);
            equations[*row].rhs = graph.select(is_zero, value, equations[*row].rhs);
        }
    }
}

/// Makes the model's equations those of the standard form while an epsilon is zero, if they have totals.
pub fn allow_zero(model: &mut Model) -> Option<(System, Plan)> {
    let totals = totals::find(&mut model.graph, &model.equations);
    let (mut standard, stops) = totals
        .curved
        .clone()
        .map_or((totals.equations.clone(), Vec::new()), |own| (own.either, own.stops));
    let graph = &mut model.graph;
    use_up(graph, &totals, &mut standard);
    let is_changed = |(own, written): &(&Equation, &Equation)| {
        own.mass != written.mass || own.rhs != written.rhs
    };
    let changed = || standard.iter().zip(&model.equations).filter(is_changed);
    (totals.has_totals || changed().any(|own| own.1.species.is_some())).then_some(())?;
    let roots: Vec<Id> =
        changed().flat_map(|own| own.1.mass.iter().map(|own| own.1).chain([own.1.rhs])).collect();
    let is_zero = sheets::any_is_zero(graph, &roots);
    let rows = standard.iter().zip(&model.equations);
    let equations = rows.map(|(own, written)| either(graph, is_zero, [own, written])).collect();
    replace(model, equations).inspect(|_| model.stops = stops)
}

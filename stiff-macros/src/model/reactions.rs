//! Reactions, their rates, and the balances of their species.

use super::unroll::Unroller;
use super::{Equation, Model};
use crate::diagnostic::Site;
use crate::graph::{Function, Gradient, Graph, INVALID, Id, ONE, Op, ZERO, uses};
use crate::syntax::{self, Expr, ExprKind, Operator};

struct Term {
    amount: Id,
    species: Id,
    site: Site,
}

pub struct Reaction {
    pub is_fast: bool,
    /// The net rate, and the forward and backward ones.
    pub rate: Id,
    pub one_way: [Id; 2],
    /// What it makes of each variable.
    pub changes: Gradient,
    /// The amount and the species of each reactant and product.
    sides: [Vec<[Id; 2]>; 2],
    is_reversible: bool,
}

impl Reaction {
    /// Such as `a + 2*b -> c`.
    pub fn text(&self, model: &Model) -> String {
        let name = |id: Id| match model.graph.op(id) {
            Op::Variable(index) => model.variables.label(index),
            Op::Parameter(index) => model.parameters.label(index),
            _ => model.graph.value(id).map_or("(..)".to_owned(), |value| value.to_string()),
        };
        let term = |&[amount, species]: &[Id; 2]| match amount {
            ONE => name(species),
            _ => format!("{}*{}", name(amount), name(species)),
        };
        let [left, right] = self.sides.each_ref().map(|side| match &side[..] {
            [] => "0".to_owned(),
            _ => side.iter().map(term).collect::<Vec<_>>().join(" + "),
        });
        format!("{left} {} {right}", if self.is_reversible { "<->" } else { "->" })
    }
}

/// `sum + change * rate`, with a loss subtracted.
pub fn with_flow(graph: &mut Graph, sum: Id, change: Id, rate: Id) -> Id {
    let is_loss = graph.value(change).is_some_and(|change| change < 0.0);
    let (op, amount) = if is_loss { (Op::Sub, graph.neg(change)) } else { (Op::Add, change) };
    let flow = graph.mul(amount, rate);
    graph.apply(op, &[sum, flow])
}

impl<'a> Unroller<'a> {
    pub fn reaction(&mut self, reaction: &'a syntax::Reaction) {
        let reactants = self.side(&reaction.reactants, !reaction.is_flux);
        let products = self.side(&reaction.products, reaction.backward.is_some());
        let forward = self.rate(&reaction.forward, if reaction.is_flux { &[] } else { &reactants });
        let backward = reaction.backward.as_ref().map_or(ZERO, |own| self.rate(own, &products));
        let rate = self.model.graph.sub(forward, backward);
        let sides = [&reactants, &products]
            .map(|side| side.iter().map(|own| [own.amount, own.species]).collect());
        let mut changes: Vec<(usize, Id, Site)> = Vec::new();
        for (terms, op) in [(reactants, Op::Sub), (products, Op::Add)] {
            for term in terms {
                if term.species == INVALID {
                    self.lose_equations(1);
                }
                let Op::Variable(variable) = self.model.graph.op(term.species) else { continue };
                let at =
                    changes.iter().position(|change| change.0 == variable).unwrap_or_else(|| {
                        changes.push((variable, ZERO, term.site));
                        changes.len() - 1
                    });
                changes[at].1 = self.model.graph.apply(op, &[changes[at].1, term.amount]);
            }
        }
        for &(variable, change, mention) in &changes {
            let first =
                Equation { site: mention, mass: Vec::new(), rhs: ZERO, species: Some(variable) };
            let balance = self.balances.entry(variable).or_insert(first);
            balance.rhs = with_flow(&mut self.model.graph, balance.rhs, change, rate);
        }
        self.model.reactions.push(Reaction {
            is_fast: reaction.is_fast,
            rate,
            one_way: [forward, backward],
            changes: changes.iter().filter(|own| own.1 != ZERO).map(|own| (own.0, own.1)).collect(),
            sides,
            is_reversible: reaction.is_reversible,
        });
    }

    /// `is_in_rate` if its amounts are exponents of mass action.
    fn side(&mut self, side: &'a Expr, is_in_rate: bool) -> Vec<Term> {
        match &side.kind {
            ExprKind::Number(0.0) => Vec::new(),
            ExprKind::Chain(first, links) if links.iter().all(|link| link.0 == Operator::Add) => {
                let terms = std::iter::once(&**first).chain(links.iter().map(|link| &link.1));
                terms.map(|term| self.term(term, is_in_rate)).collect()
            }
            _ => vec![self.term(side, is_in_rate)],
        }
    }

    fn term(&mut self, term: &'a Expr, is_in_rate: bool) -> Term {
        let help = "each side reads like `a + 2*b`, or `0` for nothing";
        let (amount, name) = match &term.kind {
            ExprKind::Chain(first, links) if matches!(links.last(), Some((Operator::Mul, _))) => {
                let (last, factors) = (&links[links.len() - 1].1, &links[..links.len() - 1]);
                let amount = self.chain(first, factors);
                (self.as_number(amount, first.site), last)
            }
            _ => (ONE, term),
        };
        let mut amount =
            self.restricted(amount, term.site, uses::VARYING, "the amount of a species");
        if is_in_rate && self.model.graph.value(amount).is_some_and(|amount| amount < 0.0) {
            amount = self.refuse(term.site, "the amount of a species cannot be negative", help);
        }
        let mut species = self.number(name);
        let graph = &self.model.graph;
        let is_fixed = !graph.uses(species, uses::STATE | uses::DERIVATIVE);
        let is_species = matches!(name.kind, ExprKind::Name(..))
            && (is_fixed || matches!(graph.op(species), Op::Variable(_)));
        if species != INVALID && !is_species {
            species = self.refuse(name.site, "a species is a variable or a parameter", help);
            self.lose_equations(usize::MAX);
        }
        if species == INVALID && !matches!(name.kind, ExprKind::Name(..)) {
            self.lose_equations(usize::MAX);
        }
        Term { amount, species, site: name.site }
    }

    fn rate(&mut self, constant: &'a Expr, terms: &[Term]) -> Id {
        let id = self.number(constant);
        let id = self.restricted(id, constant.site, uses::DERIVATIVE, "a rate constant");
        terms.iter().fold(id, |rate, term| {
            let power =
                self.model.graph.apply(Op::Call(Function::Pow), &[term.species, term.amount]);
            self.model.graph.mul(rate, power)
        })
    }

    /// Each balance takes the row of its species, and the written equations fill the other rows.
    pub fn add_balances(&mut self) {
        let mut written: Vec<_> =
            std::mem::take(&mut self.model.equations).into_iter().map(Some).collect();
        for &(row, variable) in &self.explicit {
            if let Some(equation) = written[row].take_if(|_| self.balances.contains_key(&variable))
            {
                let name = self.model.variables.label(variable);
                let message = format!("`{name}` already has its equation from reactions");
                let help = format!("write a source as `reaction 0 -> {name}, rate;`");
                self.errors.report(equation.site, message, help);
                self.model.lost_equations = self.model.lost_equations.saturating_add(1);
            }
        }
        let mut written = written.into_iter().flatten();
        for (variable, mut balance) in std::mem::take(&mut self.balances) {
            let gap = variable - self.model.equations.len();
            self.model.equations.extend(written.by_ref().take(gap));
            let derivative = self.derivative_of_variable(variable, balance.site);
            balance.rhs = self.model.graph.sub(balance.rhs, derivative);
            if balance.rhs == INVALID {
                self.lose_equations(1);
            } else {
                self.model.equations.push(balance);
            }
        }
        self.model.equations.extend(written);
    }
}

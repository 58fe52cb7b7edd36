//! Which species the equations keep from falling below zero.
//!
//! `#[nonnegative]` holds a variable at zero against its own equation, so on any other species it would change the
//! solution. A set of species stays nonnegative if each starts so, and nothing lowers one that is zero while the
//! others are nonnegative. Parameters are taken to keep the signs of their defaults.

use super::expr::{Expr, Symbol, Way};
use super::order::Plan;
use super::{Draft, Rate, Reaction, Role};

/// Nodes to read for one sign before giving up, and times that the set may shrink. Both keep the cost linear.
const FUEL: usize = 2000;
const ROUNDS: usize = 24;

/// Which signs a value may have.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Sign {
    positive: bool,
    negative: bool,
}

const ZERO: Sign = Sign { positive: false, negative: false };
const PLUS: Sign = Sign { positive: true, negative: false };
const MINUS: Sign = Sign { positive: false, negative: true };
const ANY: Sign = Sign { positive: true, negative: true };

impl Sign {
    fn or(self, other: Sign) -> Sign {
        Sign {
            positive: self.positive || other.positive,
            negative: self.negative || other.negative,
        }
    }

    fn times(self, other: Sign) -> Sign {
        Sign {
            positive: self.positive && other.positive || self.negative && other.negative,
            negative: self.positive && other.negative || self.negative && other.positive,
        }
    }
}

/// By symbol.
pub fn nonnegative(draft: &Draft, plan: &Plan, values: &[f64]) -> Vec<bool> {
    let count = draft.declarations.len();
    let mut signs = Signs {
        draft,
        known: vec![ANY; count],
        reads_species: vec![false; count],
        zero: None,
        fuel: 0,
    };
    for &symbol in &plan.order {
        let own = &draft[symbol];
        if matches!(own.role, Role::Parameter(_) | Role::State(_)) {
            signs.known[symbol.0] = if values[symbol.0] < 0.0 { ANY } else { PLUS };
        }
        signs.reads_species[symbol.0] = own.role.is_variable()
            || own.role.formula().is_some_and(|formula| signs.reads(formula));
    }
    if !draft.keeps_signs && (0..ROUNDS).all(|_| signs.shrink(&plan.order)) {
        return vec![false; count];
    }
    let is_marked = |symbol: Symbol| {
        let own = &draft[symbol];
        own.is_species && matches!(own.role, Role::State(_)) && signs.known[symbol.0] == PLUS
    };
    draft.symbols().map(is_marked).collect()
}

struct Signs<'a> {
    draft: &'a Draft,
    known: Vec<Sign>,
    reads_species: Vec<bool>,
    /// The variable that is taken to be zero.
    zero: Option<Symbol>,
    fuel: usize,
}

impl Signs<'_> {
    fn reads(&self, formula: &Expr) -> bool {
        formula.symbols().iter().any(|symbol| self.reads_species[symbol.0])
    }

    /// Drops from the set what may fall below zero, and tells whether there was any.
    fn shrink(&mut self, order: &[Symbol]) -> bool {
        let draft = self.draft;
        for &symbol in order {
            if let Role::Let(formula) | Role::Output(formula) = &draft[symbol].role {
                self.known[symbol.0] = self.with_zero(None, formula);
            }
        }
        let mut has_shrunk = false;
        let mut judge = |signs: &mut Self, symbol: Symbol, change: Sign| {
            if change.negative && signs.known[symbol.0] != ANY {
                (signs.known[symbol.0], has_shrunk) = (ANY, true);
            }
        };
        for reaction in &draft.reactions {
            for (side, direction) in [(0, MINUS), (1, PLUS)] {
                for (amount, species) in &reaction.sides[side] {
                    if draft[*species].role.is_variable() {
                        let amount = self.with_zero(None, amount).times(direction);
                        let change = amount.times(self.rate(reaction, *species));
                        judge(self, *species, change);
                    }
                }
            }
        }
        for equation in &draft.equations {
            if let Some(variable) = equation.variable {
                let change = self.with_zero(Some(variable), &equation.value);
                judge(self, variable, change);
            }
        }
        for (target, value) in draft.events.iter().flat_map(|own| &own.assignments) {
            let value = self.with_zero(None, value);
            judge(self, *target, value);
        }
        has_shrunk
    }

    fn rate(&mut self, reaction: &Reaction, zero: Symbol) -> Sign {
        let mut one_way = |coefficient: &Expr, terms: &[(Expr, Symbol)]| {
            let mut sign = self.with_zero(None, coefficient);
            for &(_, species) in terms.iter().take(FUEL) {
                sign = sign.times(if species == zero { ZERO } else { self.known[species.0] });
            }
            if terms.len() > FUEL { ANY } else { sign }
        };
        match &reaction.rate {
            Rate::MassAction(forward, backward) => {
                let back = backward.as_ref().map_or(ZERO, |own| one_way(own, &reaction.sides[1]));
                one_way(forward, &reaction.sides[0]).or(back.times(MINUS))
            }
            Rate::Flux { flux, .. } => self.with_zero(Some(zero), flux),
        }
    }

    fn with_zero(&mut self, zero: Option<Symbol>, formula: &Expr) -> Sign {
        // Without a zero no name is opened, so only functions can make the cost more than the text.
        (self.zero, self.fuel) = (zero, if zero.is_some() { FUEL } else { FUEL + formula.size() });
        self.of(formula)
    }

    fn join<'a>(&mut self, list: impl IntoIterator<Item = &'a Expr>) -> Sign {
        list.into_iter().fold(ZERO, |sign, own| sign.or(self.of(own)))
    }

    fn of(&mut self, formula: &Expr) -> Sign {
        let Some(fuel) = self.fuel.checked_sub(1) else { return ANY };
        self.fuel = fuel;
        match formula {
            Expr::Number(value) if value.is_nan() => ZERO,
            Expr::Number(value) => Sign { positive: *value > 0.0, negative: *value < 0.0 },
            Expr::Name(symbol) if self.zero == Some(*symbol) => ZERO,
            Expr::Name(symbol) => match &self.draft[*symbol].role {
                Role::Let(formula) | Role::Output(formula)
                    if self.zero.is_some() && self.reads_species[symbol.0] =>
                {
                    self.of(formula)
                }
                _ => self.known[symbol.0],
            },
            Expr::Sum(links) | Expr::Product(links) if links.len() > fuel => ANY,
            Expr::Sum(terms) => terms.iter().fold(ZERO, |sum, (way, term)| {
                sum.or(self.of(term).times(if *way == Way::Direct { PLUS } else { MINUS }))
            }),
            Expr::Product(factors) => {
                let times =
                    |product: Sign, (way, factor): &(Way, Expr)| match (way, self.of(factor)) {
                        // It may cancel a factor that is zero.
                        (Way::Inverse, ZERO) => None,
                        (_, sign) => Some(product.times(sign)),
                    };
                factors.iter().try_fold(PLUS, times).unwrap_or(ANY)
            }
            Expr::Power(pair) => match (self.of(&pair[0]), &pair[1]) {
                (ZERO, Expr::Number(exponent)) if *exponent > 0.0 => ZERO,
                (base, _) if !base.negative => PLUS,
                (_, Expr::Number(exponent)) if exponent.abs() % 2.0 != 1.0 => PLUS,
                _ => ANY,
            },
            Expr::Builtin("exp" | "cosh", _) => PLUS,
            Expr::Builtin("abs" | "sqrt", list) if self.of(&list[0]) != ZERO => PLUS,
            Expr::Builtin("abs" | "sqrt", _) => ZERO,
            Expr::Builtin("min" | "max" | "tanh" | "floor" | "ceil", list)
                if list.len() <= fuel =>
            {
                self.join(list)
            }
            Expr::Call(function, arguments) if arguments.len() <= fuel => {
                let Role::Function(names, body) = &self.draft[*function].role else { return ANY };
                let arguments = Vec::from_iter(arguments.iter().map(|own| self.of(own)));
                names.iter().zip(arguments).for_each(|(name, sign)| self.known[name.0] = sign);
                self.of(body)
            }
            Expr::If(pieces, rest) if pieces.len() <= fuel => {
                self.join(pieces.iter().map(|piece| &piece[1]).chain([&**rest]))
            }
            _ => ANY,
        }
    }
}

//! A model with its numbers and comments taken out: each constant that the equations read is a parameter. The
//! program `stiff` builds this, so that one build serves every set of values.

#![allow(missing_docs, reason = "hidden from users")]

use super::expr::{Expr, Symbol, ZERO};
use super::order::Plan;
use super::write::Writer;
use super::{Event, Role};
use crate::error::Error;

pub const STRUCT_NAME: &str = "Imported";

#[derive(Clone, Debug)]
pub enum Reading {
    /// A variable, an output or a parameter.
    Named(String),
    Constant(f64),
}

/// A quantity as the user sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column<Name = Reading> {
    Value(Name),
    Product(Name, Name),
    Quotient(Name, Name),
}

impl<Name> Column<Name> {
    pub fn map<Other>(self, mut other: impl FnMut(Name) -> Other) -> Column<Other> {
        match self {
            Self::Value(name) => Column::Value(other(name)),
            Self::Product(left, right) => Column::Product(other(left), other(right)),
            Self::Quotient(left, right) => Column::Quotient(other(left), other(right)),
        }
    }
}

/// Names are those in the text, except in labels and in `missing`.
#[derive(Clone, Debug, Default)]
pub struct Template {
    pub struct_name: String,
    pub text: String,
    /// Of every parameter and variable.
    pub values: Vec<(String, f64)>,
    /// Of every variable, in their order.
    pub scales: Vec<Option<f64>>,
    /// The outputs that were asked for, or else the format's usual ones, each with its label.
    pub columns: Vec<(String, Column)>,
    /// The parameters that have no value.
    pub missing: Vec<String>,
    /// Events whose firing the user must be told of, and what to say.
    pub alarms: Vec<(String, String)>,
    pub has_fast_reactions: bool,
}

impl Template {
    /// `writer` has written the whole text, and `values` are those at the start.
    pub(super) fn new(
        mut writer: Writer,
        values: &[f64],
        columns: Vec<(String, Column<Symbol>)>,
    ) -> Result<Self, Error> {
        let draft = &mut writer.draft;
        let is_missing =
            |own: &&Symbol| matches!(draft[**own].role, Role::Parameter(value) if value.is_nan());
        let missing = writer
            .plan
            .order
            .iter()
            .filter(is_missing)
            .map(|&own| draft[own].name.clone())
            .collect();
        let mut varies = vec![false; values.len()];
        draft.events.iter().flat_map(|own| &own.assignments).for_each(|own| varies[own.0.0] = true);
        for &symbol in &writer.plan.order {
            let (role, value) = (&mut draft[symbol].role, values[symbol.0]);
            let reads = |formula: &Expr| {
                formula.holds(|node| *node == Expr::Time)
                    || formula.symbols().iter().any(|own| varies[own.0])
            };
            varies[symbol.0] |= role.is_variable() || role.formula().is_some_and(reads);
            match role {
                Role::State(start) | Role::Algebraic(start) => *start = ZERO,
                Role::Let(_) | Role::Output(_) if !varies[symbol.0] => {
                    *role = if value.is_finite() {
                        Role::Parameter(value)
                    } else {
                        Role::Let(value.into())
                    };
                }
                _ => {}
            }
        }
        let plan =
            Plan::of(draft, |role| role.is_variable() || matches!(role, Role::Output(_)), &[])?;
        let writer = Writer { plan, ..writer };

        let (draft, order) = (&writer.draft, &writer.plan.order);
        let name = |symbol: Symbol| writer.names[symbol.0].clone();
        let reading = |own: Symbol| {
            if varies[own.0] { Reading::Named(name(own)) } else { Reading::Constant(values[own.0]) }
        };
        let variables = order.iter().filter(|&&own| draft[own].role.is_variable());
        let parameters = order.iter().filter(|&&own| matches!(draft[own].role, Role::Parameter(_)));
        let alarm = |own: &Event| Some((name(own.name), own.alarm.clone()?));
        Ok(Self {
            struct_name: STRUCT_NAME.to_owned(),
            text: writer.text(None),
            values: parameters
                .chain(variables.clone())
                .map(|&own| (name(own), values[own.0]))
                .collect(),
            scales: variables.map(|&own| draft[own].scale).collect(),
            columns: columns
                .into_iter()
                .map(|(label, column)| (label, column.map(reading)))
                .collect(),
            missing,
            alarms: draft.events.iter().filter_map(alarm).collect(),
            has_fast_reactions: draft.reactions.iter().any(|own| own.is_fast),
        })
    }
}

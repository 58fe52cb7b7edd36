//! The functions that need no declaration.

use crate::graph::{Function, Graph, Id, ONE, Op};
use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq)]
pub enum Builtin {
    Function(Function),
    Clamp,
    Recip,
}

/// Those that are not a row of the graph's table, and Rust's names for those that are.
const OTHERS: [(&str, Builtin); 7] = [
    ("clamp", Builtin::Clamp),
    ("recip", Builtin::Recip),
    ("powi", Builtin::Function(Function::Pow)),
    ("powf", Builtin::Function(Function::Pow)),
    ("exp_m1", Builtin::Function(Function::Expm1)),
    ("ln_1p", Builtin::Function(Function::Ln1p)),
    ("signum", Builtin::Function(Function::Sign)),
];

impl Builtin {
    pub fn all<'a>() -> impl Iterator<Item = (&'a str, Self)> {
        let rows =
            Function::ALL.iter().map(|&function| (function.name(), Self::Function(function)));
        rows.chain(OTHERS)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|(known, _)| *known == name).map(|(_, builtin)| builtin)
    }

    pub fn arity(self) -> RangeInclusive<usize> {
        match self {
            Self::Function(Function::Min | Function::Max) => 2..=usize::MAX,
            Self::Function(function) => function.arity()..=function.arity(),
            Self::Clamp => 3..=3,
            Self::Recip => 1..=1,
        }
    }

    pub fn call(self, graph: &mut Graph, arguments: &[Id]) -> Id {
        match self {
            Self::Function(function) if arguments.len() == 1 => graph.call(function, arguments[0]),
            Self::Function(function) => (arguments[1..].iter())
                .fold(arguments[0], |a, &b| graph.apply(Op::Call(function), &[a, b])),
            Self::Clamp => {
                let raised = graph.apply(Op::Call(Function::Max), &arguments[..2]);
                graph.apply(Op::Call(Function::Min), &[raised, arguments[2]])
            }
            Self::Recip => graph.div(ONE, arguments[0]),
        }
    }
}

/// What to write for a name that other languages have.
pub fn foreign(name: &str) -> Option<&'static str> {
    Some(match name {
        "log" => "write `ln` for the natural logarithm or `log10` for the decimal one",
        "time" => "time is `t`",
        "PI" | "Pi" | "π" => "write `pi`",
        "e" | "E" => "declare it before this line; for Euler's number write `exp(1)`",
        "diff" | "D" | "d" | "ddt" | "dot" => "a time derivative is written `der(y)`",
        "sum" => "a sum reads `sum(j in 0..N, x[j])`",
        "at" | "every" => {
            "`at` and `every` stand alone after an event's name: `event e: at(2) => ..`"
        }
        "heaviside" | "step" | "ifelse" => "write `if x > 0 { 1 } else { 0 }`",
        "mod" | "fmod" => "the remainder is `a % b`",
        "round" => "write `floor(x + 0.5)`",
        _ => return None,
    })
}

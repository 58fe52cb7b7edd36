//! A model as it was written.

use crate::diagnostic::Site;
use proc_macro2::{Ident, TokenStream};
use rustc_hash::FxHashSet;

pub struct Source {
    pub attributes: Vec<Attribute>,
    pub visibility: TokenStream,
    pub name: Name,
    pub statements: Vec<Statement>,
    /// Exceeds the serial number of every token.
    pub token_count: usize,
    /// Words in text that could not be read, any of which may have been a declaration.
    pub skipped_words: FxHashSet<String>,
}

#[derive(Clone)]
pub struct Name {
    pub ident: Ident,
    /// Without any `r#`.
    pub text: String,
    pub site: Site,
}

pub struct Attribute {
    /// The first word.
    pub name: String,
    /// What stands between the square brackets.
    pub tokens: TokenStream,
    /// The argument of an attribute that belongs to the language.
    pub argument: Option<Expr>,
    pub site: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Const,
    Param,
    Epsilon,
    Slow,
    Fast,
    Algebraic,
    State,
    Let,
    Output,
}

impl Keyword {
    pub const ALL: [(&str, Self); 9] = [
        ("const", Self::Const),
        ("param", Self::Param),
        ("epsilon", Self::Epsilon),
        ("slow", Self::Slow),
        ("fast", Self::Fast),
        ("algebraic", Self::Algebraic),
        ("state", Self::State),
        ("let", Self::Let),
        ("output", Self::Output),
    ];

    pub fn word(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    pub fn is_variable(self) -> bool {
        matches!(self, Self::Slow | Self::Fast | Self::Algebraic | Self::State)
    }

    pub fn is_parameter(self) -> bool {
        matches!(self, Self::Param | Self::Epsilon)
    }
}

pub struct Statement {
    pub attributes: Vec<Attribute>,
    pub kind: StatementKind,
    pub site: Site,
}

pub enum StatementKind {
    Declaration(Keyword, Vec<Item>),
    Function(Function),
    External(External),
    Table(Name, Option<Vec<[Expr; 2]>>),
    Event(Event),
    /// In an action, an assignment.
    Equation(Expr, Expr),
    Reaction(Reaction),
    For(Range, Vec<Statement>),
    If(Vec<(Expr, Vec<Statement>)>, Vec<Statement>),
    Stop,
    Record,
    /// Unreadable text, which may have held any number of equations.
    Invalid,
}

/// One name of a declaration's list.
pub struct Item {
    pub name: Name,
    pub shape: Vec<Expr>,
    pub value: Option<Value>,
}

pub enum Value {
    Single(Expr),
    List(Site, Vec<Value>),
    /// `|i, j| ..`.
    Indexed(Site, Vec<Name>, Expr),
}

pub struct Function {
    pub name: Name,
    pub arguments: Vec<Name>,
    pub body: Expr,
}

pub struct External {
    pub name: Name,
    pub arity: usize,
    pub path: TokenStream,
    /// One for each argument, or none.
    pub derivatives: Vec<TokenStream>,
}

pub struct Event {
    pub name: Name,
    pub trigger: Expr,
    /// `rising` or `falling`.
    pub direction: Option<Name>,
    pub action: Vec<Statement>,
}

pub struct Reaction {
    pub is_fast: bool,
    pub is_reversible: bool,
    /// Whether `forward` is the whole rate.
    pub is_flux: bool,
    pub reactants: Expr,
    pub products: Expr,
    pub forward: Expr,
    pub backward: Option<Expr>,
}

pub struct Range {
    pub index: Name,
    pub from: Expr,
    pub to: Expr,
    pub inclusive: bool,
}

pub struct Expr {
    pub kind: ExprKind,
    pub site: Site,
}

pub enum ExprKind {
    Number(f64),
    Truth(bool),
    /// A name and its indices.
    Name(Name, Vec<Expr>),
    Call(Name, Vec<Expr>),
    /// The receiver is the first argument.
    Method(Name, Vec<Expr>),
    Path(TokenStream),
    Neg(Box<Expr>),
    Not(Box<Expr>),
    /// Applied from left to right. It is flat so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    If(Vec<(Expr, Expr)>, Box<Expr>),
    Sum(Box<Range>, Box<Expr>),
    Invalid,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
}

//! From an expression as written to a node of the graph.

use super::names::Meaning;
use super::unroll::{Bound, Unroller};
use crate::diagnostic::Site;
use crate::graph::{Function, INVALID, Id, Op, ZERO, uses};
use crate::limits;
use crate::syntax::{Expr, ExprKind, Name, Operator};
use proc_macro2::TokenStream;

/// Beyond this an `f64` skips whole numbers.
const LARGEST_WHOLE: f64 = 9e15;

impl<'a> Unroller<'a> {
    pub fn number(&mut self, expr: &'a Expr) -> Id {
        let id = self.evaluate(expr);
        self.as_number(id, expr.site)
    }

    pub fn as_number(&mut self, id: Id, site: Site) -> Id {
        if !self.model.graph.op(id).is_condition() {
            return id;
        }
        self.refuse(site, "a condition is not a number", "write `if .. { 1 } else { 0 }`")
    }

    pub fn condition(&mut self, expr: &'a Expr) -> Id {
        let id = self.evaluate(expr);
        self.as_condition(id, expr.site)
    }

    fn as_condition(&mut self, id: Id, site: Site) -> Id {
        if id == INVALID || self.model.graph.op(id).is_condition() {
            return id;
        }
        self.refuse(site, "a number is not a condition", "compare it, as in `x > 0`")
    }

    /// A number that depends on none of the `forbidden` [`uses`]. `what` names its place.
    pub fn restricted(&mut self, id: Id, site: Site, forbidden: u8, what: &str) -> Id {
        let kinds = [
            (uses::DERIVATIVE, "a derivative"),
            (uses::STATE, "a variable"),
            (uses::TIME, "time"),
            (uses::PARAMETER, "a parameter"),
        ];
        let found = kinds.iter().find(|(kind, _)| self.model.graph.uses(id, kind & forbidden));
        let Some(&(kind, found)) = found else { return id };
        let help = match kind {
            uses::DERIVATIVE if forbidden == uses::DERIVATIVE => {
                "give the derivative a name: `algebraic rate; rate = der(x);`"
            }
            _ if forbidden & uses::PARAMETER != 0 => {
                "use numbers and constants; a value derived from others is declared with `let`"
            }
            _ => "use numbers, constants and parameters",
        };
        self.refuse(site, format!("{what} cannot depend on {found}"), help)
    }

    pub fn whole_number(&mut self, expr: &'a Expr, what: &str) -> Option<i64> {
        let id = self.number(expr);
        match self.model.graph.value(id) {
            Some(value) if value.fract() == 0.0 && value.abs() < LARGEST_WHOLE => {
                return Some(value as i64);
            }
            Some(value) if value.fract() == 0.0 => self.refuse(
                expr.site,
                format!("{value:e} is too large for {what}"),
                "check the arithmetic",
            ),
            Some(value) => {
                let when = self.circumstances();
                let message = format!("{what} must be a whole number, but this is {value}{when}");
                self.refuse(expr.site, message, "division is real; round with `floor(..)`")
            }
            None if id == INVALID => INVALID,
            None => {
                let message = format!("{what} must be known when the macro expands");
                let help =
                    "use numbers, loop variables and names declared with `const` in the model";
                self.refuse(expr.site, message, help)
            }
        };
        None
    }

    /// A number or a condition.
    pub fn evaluate(&mut self, expr: &'a Expr) -> Id {
        if !self.spend(1) {
            return INVALID;
        }
        if self.depth > limits::INLINED_DEPTH {
            let message = format!(
                "this is nested more than {} deep once functions are inlined",
                limits::INLINED_DEPTH
            );
            return self.refuse(expr.site, message, "name the inner parts with `let`");
        }
        self.depth += 1;
        let id = match &expr.kind {
            ExprKind::Invalid => INVALID,
            ExprKind::Number(value) => self.model.graph.number(*value),
            ExprKind::Truth(holds) => self.model.graph.leaf(Op::Truth(*holds)),
            ExprKind::Name(name, indices) => self.named(name, indices),
            ExprKind::Call(name, arguments) | ExprKind::Method(name, arguments) => {
                self.call(name, arguments, expr.site)
            }
            ExprKind::Path(path) => self.rust_constant(path),
            ExprKind::Neg(inner) => {
                let inner = self.number(inner);
                self.model.graph.neg(inner)
            }
            ExprKind::Not(inner) => {
                let inner = self.condition(inner);
                self.model.graph.apply(Op::Not, &[inner])
            }
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::If(branches, otherwise) => self.conditional(branches, otherwise),
            ExprKind::Sum(range, term) => {
                let mut sum = ZERO;
                let is_sound = self.repeat(range, |this| {
                    let term = this.number(term);
                    sum = this.model.graph.add(sum, term);
                });
                if is_sound { sum } else { INVALID }
            }
        };
        self.depth -= 1;
        id
    }

    fn rust_constant(&mut self, path: &TokenStream) -> Id {
        let paths = &mut self.model.rust_constants;
        let index = *self.rust_constants.entry(path.to_string()).or_insert_with(|| {
            paths.push(path.clone());
            paths.len() - 1
        });
        self.model.graph.leaf(Op::Rust(index))
    }

    fn named(&mut self, name: &Name, indices: &'a [Expr]) -> Id {
        let serial = match self.names.meaning(name) {
            Meaning::Declared(serial) => serial,
            Meaning::Time => return self.model.graph.leaf(Op::Time),
            Meaning::Pi => return self.model.graph.number(std::f64::consts::PI),
            _ => return INVALID,
        };
        let mut flat = 0;
        for (dimension, index) in indices.iter().enumerate() {
            let Bound::Array { shape, .. } = &self.bound[serial] else { return INVALID };
            let length = shape[dimension];
            let Some(position) = self.index(name, index, length) else { return INVALID };
            flat = flat * length + position;
        }
        match &self.bound[serial] {
            Bound::Scalar(id) => *id,
            Bound::Array { entries, .. } => entries[flat],
            _ => INVALID,
        }
    }

    fn index(&mut self, array: &Name, index: &'a Expr, length: usize) -> Option<usize> {
        let outer = std::mem::replace(&mut self.in_index, true);
        let value = self.whole_number(index, "an index");
        self.in_index = outer;
        let (value, name) = (value?, &array.text);
        let position = usize::try_from(value).ok().filter(|&position| position < length);
        if position.is_none() {
            let message =
                format!("index {value} is out of range for `{name}`{}", self.circumstances());
            let help = match length {
                0 => format!("`{name}` is empty"),
                _ => format!(
                    "it runs from 0 to {}; treat the ends with `if`, or wrap round with `%`",
                    length - 1
                ),
            };
            self.errors.report(index.site, message, help);
        }
        position
    }

    fn call(&mut self, name: &Name, arguments: &'a [Expr], site: Site) -> Id {
        let mut values = Vec::with_capacity(arguments.len());
        for argument in arguments {
            values.push(self.number(argument));
        }
        let op = match self.names.meaning(name) {
            _ if values.contains(&INVALID) => return INVALID,
            Meaning::Derivative => return self.derivative(values[0], arguments[0].site),
            Meaning::Builtin(builtin) => {
                let id = builtin.call(&mut self.model.graph, &values);
                if !values.contains(&id) {
                    self.note_nonlinear(id, site);
                }
                return id;
            }
            Meaning::Declared(serial) => match self.bound[serial] {
                Bound::Function(function) => {
                    for (name, value) in function.arguments.iter().zip(values) {
                        self.bind(name, Bound::Scalar(value));
                    }
                    self.calls += 1;
                    let value = self.evaluate(&function.body);
                    self.calls -= 1;
                    return value;
                }
                Bound::External(index) => Op::External { index, partial: None },
                Bound::Table(index) => Op::Table { index, order: 0 },
                _ => return INVALID,
            },
            _ => return INVALID,
        };
        if let Op::External { index, .. } = op
            && self.model.externals[index].derivatives.is_empty()
            && values.iter().any(|&value| self.model.graph.varies(value))
        {
            let message = format!("`{}` has no derivative, and these arguments vary", name.text);
            return self.refuse(site, message, "add `, derivative = my::slope` to its declaration");
        }
        self.combine(op, &values, site)
    }

    pub fn chain(&mut self, first: &'a Expr, links: &'a [(Operator, Expr)]) -> Id {
        let mut left = self.evaluate(first);
        let mut site = first.site;
        for (operator, operand) in links {
            let is_logic = matches!(operator, Operator::And | Operator::Or);
            left =
                if is_logic { self.as_condition(left, site) } else { self.as_number(left, site) };
            // What is not needed may index out of range.
            if is_logic && self.model.graph.truth(left) == Some(*operator == Operator::Or) {
                break;
            }
            let right = if is_logic { self.condition(operand) } else { self.number(operand) };
            site = site.to(operand.site);
            left = self.operate(*operator, left, right, site);
        }
        left
    }

    fn operate(&mut self, operator: Operator, a: Id, b: Id, site: Site) -> Id {
        let (op, operands) = match operator {
            Operator::Add => (Op::Add, [a, b]),
            Operator::Sub => (Op::Sub, [a, b]),
            Operator::Mul => (Op::Mul, [a, b]),
            Operator::Div => (Op::Div, [a, b]),
            Operator::Pow => (Op::Call(Function::Pow), [a, b]),
            Operator::Rem => match (self.model.graph.value(a), self.model.graph.value(b)) {
                (Some(a), Some(b)) if self.in_index => {
                    return self.model.graph.number(a.rem_euclid(b));
                }
                _ => (Op::Call(Function::Remainder), [a, b]),
            },
            Operator::And => (Op::And, [a, b]),
            Operator::Or => (Op::Or, [a, b]),
            Operator::Less => (Op::Less, [a, b]),
            Operator::LessEqual => (Op::LessEqual, [a, b]),
            Operator::Greater => (Op::Less, [b, a]),
            Operator::GreaterEqual => (Op::LessEqual, [b, a]),
            Operator::Equal => (Op::Equal, [a, b]),
            Operator::NotEqual => {
                let equal = self.combine(Op::Equal, &[a, b], site);
                return self.model.graph.apply(Op::Not, &[equal]);
            }
        };
        self.combine(op, &operands, site)
    }

    fn conditional(&mut self, branches: &'a [(Expr, Expr)], mut last: &'a Expr) -> Id {
        let mut open = Vec::new();
        for (test, value) in branches {
            let condition = self.condition(test);
            match self.model.graph.op(condition) {
                Op::Invalid => return INVALID,
                Op::Truth(false) => {}
                Op::Truth(true) => {
                    last = value;
                    break;
                }
                _ => open.push((condition, self.number(value), test.site)),
            }
        }
        let mut result = self.number(last);
        for (condition, value, site) in open.into_iter().rev() {
            result = self.combine(Op::Select, &[condition, value, result], site);
        }
        result
    }
}

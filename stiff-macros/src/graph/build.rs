//! Making nodes. The rewrites are local and change the rounding of no sum or product.

use super::{Function, Graph, INVALID, Id, ONE, Op, ZERO};

/// Whole powers up to this one are products; beyond it their rounding errors would add up.
const LARGEST_PRODUCT: f64 = 64.0;

impl Op {
    /// The value on numbers, with conditions as 0 and 1. `None` if the macro cannot know it.
    pub fn evaluate(self, operands: &[f64]) -> Option<f64> {
        let truth = |holds: bool| f64::from(u8::from(holds));
        Some(match (self, operands) {
            (Op::Number(bits), _) => f64::from_bits(bits),
            (Op::Truth(holds), _) => truth(holds),
            (Op::Neg, [a]) => -a,
            (Op::Add, [a, b]) => a + b,
            (Op::Sub, [a, b]) => a - b,
            (Op::Absorb, [0.0, _]) => 0.0,
            (Op::Mul | Op::Absorb, [a, b]) => a * b,
            (Op::Div, [a, b]) => a / b,
            (Op::Root, [_, b, c, discriminant]) => 2.0 * c / (discriminant.sqrt() - b),
            (Op::Power(exponent), [a]) => libm::pow(*a, f64::from(exponent)),
            (Op::Call(function), &[a]) => function.value(a, 0.0),
            (Op::Call(function), &[a, b]) => function.value(a, b),
            (Op::Less | Op::Seam { is_strict: true }, [a, b]) => truth(a < b),
            (Op::LessEqual | Op::Seam { .. }, [a, b]) => truth(a <= b),
            (Op::Equal, [a, b]) => truth(a == b),
            (Op::And, [a, b]) => a * b,
            (Op::Or, [a, b]) => a.max(*b),
            (Op::Not, [a]) => 1.0 - a,
            (Op::Select, &[holds, a, b]) => {
                if holds == 1.0 {
                    a
                } else {
                    b
                }
            }
            _ => return None,
        })
    }
}

impl Graph {
    pub fn apply(&mut self, op: Op, operands: &[Id]) -> Id {
        let mut values = [0.0; 3];
        let mut known = 0;
        for &operand in operands {
            match self.op(operand) {
                Op::Invalid => return INVALID,
                Op::Number(bits) if known < values.len() => {
                    values[known] = f64::from_bits(bits);
                    known += 1;
                }
                _ => {}
            }
        }
        if known == operands.len()
            && let Some(value) = op.evaluate(&values[..known])
        {
            let is_condition = op.is_condition();
            return if is_condition {
                self.leaf(Op::Truth(value == 1.0))
            } else {
                self.number(value)
            };
        }
        self.simplified(op, operands).unwrap_or_else(|| self.intern(op, operands, 0))
    }

    fn simplified(&mut self, op: Op, operands: &[Id]) -> Option<Id> {
        Some(match (op, operands) {
            (Op::Neg, &[a]) => self.negated(a)?,
            (Op::Add, &[ZERO, a] | &[a, ZERO]) | (Op::Sub, &[a, ZERO]) => a,
            (Op::Sub, &[ZERO, a]) => self.neg(a),
            (Op::Add | Op::Sub, &[a, b]) => {
                let b = self.negated(b)?;
                if op == Op::Add { self.sub(a, b) } else { self.add(a, b) }
            }
            (Op::Mul | Op::Absorb, &[ZERO, _] | &[_, ZERO]) | (Op::Div, &[ZERO, _]) => ZERO,
            (Op::Mul | Op::Absorb, &[ONE, a] | &[a, ONE]) | (Op::Div, &[a, ONE]) => a,
            (Op::Mul, &[a, b]) if self.value(a) == Some(-1.0) => self.neg(b),
            (Op::Mul, &[a, b]) if self.value(b) == Some(-1.0) => self.neg(a),
            (Op::Power(0), _) => ONE,
            (Op::Power(1), &[a]) => a,
            (Op::Call(Function::Pow), &[a, b]) => match self.value(b)? {
                0.5 => self.call(Function::Sqrt, a),
                n if n.fract() == 0.0 && n.abs() <= LARGEST_PRODUCT => self.power(a, n as i32),
                _ => return None,
            },
            (Op::Not, &[a]) => {
                let holds = self.truth(a)?;
                self.leaf(Op::Truth(!holds))
            }
            (Op::And | Op::Or, &[a, b]) => {
                let (known, other) = if self.truth(a).is_some() { (a, b) } else { (b, a) };
                if self.truth(known)? == (op == Op::And) { other } else { known }
            }
            (Op::Select, &[_, a, b]) if a == b => a,
            (Op::Select, &[condition, a, b]) => {
                if self.truth(condition)? {
                    a
                } else {
                    b
                }
            }
            _ => return None,
        })
    }

    pub fn truth(&self, id: Id) -> Option<bool> {
        if let Op::Truth(holds) = self.op(id) { Some(holds) } else { None }
    }

    /// `x`, if the node is `-x`.
    pub fn negated(&self, id: Id) -> Option<Id> {
        matches!(self.op(id), Op::Neg).then(|| self.operands(id)[0])
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.apply(Op::Neg, &[a])
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Add, &[a, b])
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Sub, &[a, b])
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Mul, &[a, b])
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Div, &[a, b])
    }

    pub fn power(&mut self, base: Id, exponent: i32) -> Id {
        self.apply(Op::Power(exponent), &[base])
    }

    pub fn call(&mut self, function: Function, a: Id) -> Id {
        self.apply(Op::Call(function), &[a])
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        self.apply(Op::Select, &[condition, then, otherwise])
    }
}

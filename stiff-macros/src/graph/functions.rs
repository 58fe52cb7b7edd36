//! The built-in functions: one row each, with its name, value and partial derivatives.
//!
//! A variant is spelt like the runtime's type that computes it. This is the only table of
//! derivatives: Jacobians are built from it, and dual numbers and power series get their slopes from
//! it through `slope!`. Values come from libm, so that no constant depends on the machine that builds.

use super::{Graph, Id, ONE, Op, ZERO};
use std::f64::consts::{LN_2, LN_10};

macro_rules! functions {
    (
        |$g:ident, $a:ident, $b:ident, $y:ident|
        $($variant:ident $name:literal / $arity:literal = $value:expr, [$($slope:expr),*];)*
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub fn arity(self) -> usize {
                match self { $(Self::$variant => $arity,)* }
            }

            pub fn value(self, $a: f64, $b: f64) -> f64 {
                match self { $(Self::$variant => $value,)* }
            }

            /// The derivative of the call `y` in its argument number `which`.
            pub fn slope(self, $g: &mut Graph, $y: Id, which: usize) -> Id {
                let arguments = $g.operands($y);
                let ($a, $b) = (arguments[0], arguments[arguments.len() - 1]);
                let slopes: &[fn(&mut Graph, Id, Id, Id) -> Id] = match self {
                    $(Self::$variant => &[$(|$g, $a, $b, $y| {
                        let _ = (&$g, $a, $b, $y);
                        $slope
                    }),*],)*
                };
                slopes.get(which).map_or(ZERO, |slope| slope($g, $a, $b, $y))
            }
        }
    };
}

/// Nested calls that each borrow the graph: `nest!(g, div(ONE, add(ONE, a)))`.
macro_rules! nest {
    ($g:ident, $method:ident($($head:tt $(($($inner:tt)*))?),*)) => {
        nest!(@call $g, $method, [$(nest!($g, $head $(($($inner)*))?)),*])
    };
    (@call $g:ident, $method:ident, [$a:expr]) => {{ let a = $a; $g.$method(a) }};
    (@call $g:ident, $method:ident, [$a:expr, $b:expr]) => {{ let (a, b) = ($a, $b); $g.$method(a, b) }};
    (@call $g:ident, $method:ident, [$a:expr, $b:expr, $c:expr]) => {{
        let (a, b, c) = ($a, $b, $c);
        $g.$method(a, b, c)
    }};
    ($g:ident, $leaf:tt) => { $leaf };
}

use Function::*;

functions! {
    |g, a, b, y|
    Exp "exp"/1 = libm::exp(a), [y];
    Expm1 "expm1"/1 = libm::expm1(a), [g.call(Exp, a)];
    Ln "ln"/1 = libm::log(a), [g.div(ONE, a)];
    Ln1p "ln1p"/1 = libm::log1p(a), [nest!(g, div(ONE, add(ONE, a)))];
    Log10 "log10"/1 = libm::log10(a), [nest!(g, div(div(ONE, number(LN_10)), a))];
    Log2 "log2"/1 = libm::log2(a), [nest!(g, div(div(ONE, number(LN_2)), a))];
    Sqrt "sqrt"/1 = a.sqrt(), [nest!(g, singular_ratio(number(0.5), y))];
    Cbrt "cbrt"/1 = libm::cbrt(a), [nest!(g, singular_ratio(div(ONE, number(3.0)), power(y, 2)))];
    Sin "sin"/1 = libm::sin(a), [g.call(Cos, a)];
    Cos "cos"/1 = libm::cos(a), [nest!(g, neg(call(Sin, a)))];
    Tan "tan"/1 = libm::tan(a), [nest!(g, add(ONE, power(y, 2)))];
    Asin "asin"/1 = libm::asin(a), [nest!(g, inverse_root(mul(sub(ONE, a), add(ONE, a))))];
    Acos "acos"/1 = libm::acos(a), [nest!(g, neg(inverse_root(mul(sub(ONE, a), add(ONE, a)))))];
    Atan "atan"/1 = libm::atan(a), [nest!(g, div(ONE, add(ONE, power(a, 2))))];
    Sinh "sinh"/1 = libm::sinh(a), [g.call(Cosh, a)];
    Cosh "cosh"/1 = libm::cosh(a), [g.call(Sinh, a)];
    Tanh "tanh"/1 = libm::tanh(a), [nest!(g, sub(ONE, power(y, 2)))];
    Asinh "asinh"/1 = libm::asinh(a), [nest!(g, div(ONE, call(Sqrt, add(ONE, power(a, 2)))))];
    Acosh "acosh"/1 = libm::acosh(a), [nest!(g, inverse_root(mul(sub(a, ONE), add(a, ONE))))];
    Atanh "atanh"/1 = libm::atanh(a), [nest!(g, div(ONE, mul(sub(ONE, a), add(ONE, a))))];
    Abs "abs"/1 = a.abs(), [nest!(g, select(less(a, ZERO), neg(ONE), ONE))];
    Sign "sign"/1 = if a == 0.0 { 0.0 } else { a.signum() }, [];
    Floor "floor"/1 = a.floor(), [];
    Ceil "ceil"/1 = a.ceil(), [];
    Trunc "trunc"/1 = a.trunc(), [];
    Pow "pow"/2 = libm::pow(a, b), [g.power_slope(a, b, y), g.exponent_slope(a, y)];
    Atan2 "atan2"/2 = libm::atan2(a, b), [
        nest!(g, singular_ratio(b, add(power(a, 2), power(b, 2)))),
        nest!(g, neg(singular_ratio(a, add(power(a, 2), power(b, 2)))))
    ];
    Hypot "hypot"/2 = libm::hypot(a, b), [g.singular_ratio(a, y), g.singular_ratio(b, y)];
    Remainder "rem"/2 = a % b, [ONE, nest!(g, div(sub(y, a), b))];
    // These two are differentiated as choices, so that the argument not chosen cannot leak.
    Min "min"/2 = if b < a { b } else { a }, [];
    Max "max"/2 = if a < b { b } else { a }, [];
}

impl Function {
    /// Whether the value can be infinite for finite arguments, if only by overflow.
    pub fn has_pole(self) -> bool {
        matches!(self, Exp | Expm1 | Sinh | Cosh | Pow | Ln | Ln1p | Log10 | Log2 | Atanh)
    }

    /// Whether the value can be finite, with a slope of zero, where an argument is infinite.
    pub fn levels_off(self) -> bool {
        matches!(self, Exp | Expm1 | Tanh | Atan | Pow)
    }

    /// Whether the value is finite at the edge of the domain, and NaN just beyond.
    pub fn has_edge(self) -> bool {
        matches!(self, Sqrt | Pow | Asin | Acos | Acosh)
    }
}

/// What a slope is at a point where the function is finite but has no finite derivative.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SingularSlopes {
    /// For a Jacobian, which must be finite and need only be near. The chain rule is then right for
    /// every smooth composition, such as `x * sqrt(x^2 + y^2)` at the origin.
    Zero,
    /// For a derivative that is itself the result, and must not hide that it does not exist.
    Infinite,
}

impl Graph {
    pub fn less(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Less, &[a, b])
    }

    fn equal(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Equal, &[a, b])
    }

    fn absorb(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Absorb, &[a, b])
    }

    /// `a / b` in a slope that is singular where `b` is zero.
    fn singular_ratio(&mut self, a: Id, b: Id) -> Id {
        match self.singular_slopes {
            SingularSlopes::Zero => nest!(self, select(equal(b, ZERO), ZERO, div(a, b))),
            SingularSlopes::Infinite => nest!(self, absorb(a, div(ONE, b))),
        }
    }

    fn inverse_root(&mut self, a: Id) -> Id {
        nest!(self, singular_ratio(ONE, call(Sqrt, a)))
    }

    /// `n x^(n - 1)`, where `y = x^n`. As `n y / x` it saves a second power.
    fn power_slope(&mut self, x: Id, n: Id, y: Id) -> Id {
        if self.singular_slopes == SingularSlopes::Infinite {
            let lower = self.sub(n, ONE);
            let power = self.apply(Op::Call(Pow), &[x, lower]);
            return self.absorb(n, power);
        }
        nest!(self, select(equal(x, ZERO), select(equal(n, ONE), ONE, ZERO), mul(n, div(y, x))))
    }

    /// `y ln x`, where `y = x^n`.
    fn exponent_slope(&mut self, x: Id, y: Id) -> Id {
        match self.singular_slopes {
            SingularSlopes::Zero => nest!(self, select(less(ZERO, x), mul(y, call(Ln, x)), ZERO)),
            SingularSlopes::Infinite => nest!(self, absorb(y, call(Ln, x))),
        }
    }
}

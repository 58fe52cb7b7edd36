//! A number that records what is done with it, and the slopes of each operation.

use super::graph::{External, Function, Graph, Id, MINUS_ONE, ONE, Op, ZERO};
use crate::model::equations::Inputs;
use crate::scalar::functions::{Binary, Shape, Unary};
use crate::scalar::{Scalar, Tabulated};
use core::cell::RefCell;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};
use std::{boxed::Box, vec::Vec};

std::thread_local! {
    /// A scalar is plain data, and cannot borrow the graph.
    static GRAPH: RefCell<Graph> = RefCell::default();
}

/// Runs `work`, whose numbers are nodes of `graph`.
pub fn tracing<T>(graph: &mut Graph, work: impl FnOnce() -> T) -> T {
    let outer = GRAPH.replace(core::mem::take(graph));
    let outcome = work();
    *graph = GRAPH.replace(outer);
    outcome
}

#[derive(Clone, Copy)]
pub struct Traced(pub Id);

/// One call for each operation keeps the traced code small. A slope of [`ZERO`] is none.
#[inline(never)]
fn record(op: Op, [a, b]: [Id; 2], slopes: [Id; 2]) -> Traced {
    GRAPH.with_borrow_mut(|graph| {
        let id = graph.push(op, [a, b, ZERO]);
        graph.connect(id, 0, a, slopes[0]);
        graph.connect(id, 1, b, slopes[1]);
        Traced(id)
    })
}

/// Gives `result` the slopes in these operands that `trace` computes, if any is needed.
#[inline(never)]
fn add_slopes(result: Traced, operands: [Id; 2], trace: &dyn Fn() -> [Traced; 2]) -> Traced {
    let needs_any = GRAPH.with_borrow_mut(|graph| {
        let needs_any = operands.iter().any(|&operand| graph.needs_slope_in(operand));
        graph.is_in_slope |= needs_any;
        needs_any
    });
    if needs_any {
        let slopes = trace();
        GRAPH.with_borrow_mut(|graph| {
            graph.is_in_slope = false;
            (0..2)
                .for_each(|which| graph.connect(result.0, which, operands[which], slopes[which].0));
        });
    }
    result
}

impl Traced {
    pub const ZERO: Self = Self(ZERO);

    #[inline(never)]
    pub fn of(value: f64) -> Self {
        match value {
            0.0 => Self(ZERO),
            1.0 => Self(ONE),
            -1.0 => Self(MINUS_ONE),
            _ => record(Op::Number(value), [ZERO; 2], [ZERO; 2]),
        }
    }

    /// The same value, which also has this `slope` in `other`.
    #[inline]
    pub fn with_slope(self, other: Self, slope: Self) -> Self {
        record(Op::Same, [self.0, other.0], [ONE, slope.0])
    }

    #[inline]
    fn call(arguments: &[Self], function: Function) -> Self {
        GRAPH.with_borrow_mut(|graph| {
            let arguments: Vec<Id> = arguments.iter().map(|own| own.0).collect();
            let varying = arguments.iter().copied().find(|&own| graph.node(own).varies);
            graph.externals.push(External { function, arguments });
            let op = Op::External(graph.externals.len() as u32 - 1);
            Self(graph.push(op, [ZERO, ZERO, ZERO].map(|none| varying.unwrap_or(none))))
        })
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident($a:ident $(, $b:ident)?) $result:expr;)*) => {$(
        impl $operator for Traced {
            type Output = Self;
            #[inline(never)]
            fn $method(self $(, $b: Self)?) -> Self {
                let $a = self;
                $result
            }
        }
    )*};
}

operators! {
    Add add(a, b) record(Op::Add, [a.0, b.0], [ONE, ONE]);
    Sub sub(a, b) record(Op::Sub, [a.0, b.0], [ONE, MINUS_ONE]);
    Mul mul(a, b) record(Op::Mul, [a.0, b.0], [b.0, a.0]);
    Neg neg(a) record(Op::Neg, [a.0, ZERO], [MINUS_ONE, ZERO]);
    Div div(a, b) {
        let ratio = record(Op::Div, [a.0, b.0], [ZERO; 2]);
        add_slopes(ratio, [a.0, b.0], &|| {
            let inverse = Traced(ONE) / b;
            [inverse, -ratio * inverse]
        })
    };
    Not not(a) Traced(ONE) - a;
    BitAnd bitand(a, b) record(Op::Mul, [a.0, b.0], [ZERO; 2]);
    BitOr bitor(a, b) !(!a & !b);
}

impl Scalar for Traced {
    type Mask = Self;

    #[inline]
    fn number(self, value: f64) -> Self {
        Self::of(value)
    }
    #[inline]
    fn less(self, other: Self) -> Self {
        record(Op::Less, [self.0, other.0], [ZERO; 2])
    }
    #[inline]
    fn less_equal(self, other: Self) -> Self {
        record(Op::LessEqual, [self.0, other.0], [ZERO; 2])
    }
    #[inline]
    fn equal(self, other: Self) -> Self {
        record(Op::Equal, [self.0, other.0], [ZERO; 2])
    }

    #[inline(never)]
    fn select(mask: Self, then: Self, otherwise: Self) -> Self {
        let id =
            GRAPH.with_borrow_mut(|graph| graph.push(Op::Select, [mask.0, then.0, otherwise.0]));
        add_slopes(Self(id), [then.0, otherwise.0], &|| [mask, !mask])
    }

    #[inline(never)]
    fn unary<F: Unary>(self) -> Self {
        // As a choice, the absolute value has a slope from each side.
        if F::IS_INSTRUCTION && matches!(F::SHAPE, Shape::Even) {
            return Self::select(self.less(Self::ZERO), -self, self);
        }
        let value = record(Op::Function(|a, _| F::value(a)), [self.0, ZERO], [ZERO; 2]);
        add_slopes(value, [self.0, ZERO], &|| [F::slope(self, value), Self::ZERO])
    }

    #[inline(never)]
    fn binary<F: Binary>(self, other: Self) -> Self {
        let value = record(Op::Function(F::value), [self.0, other.0], [ZERO; 2]);
        add_slopes(value, [self.0, other.0], &|| F::slopes(self, other, value))
    }

    #[inline(never)]
    fn external<const K: usize>(
        arguments: [Self; K],
        value: impl Fn([f64; K]) -> f64 + 'static,
        gradient: impl Fn([f64; K]) -> [f64; K] + Copy + 'static,
    ) -> Self {
        let point = |x: &[f64]| core::array::from_fn(|which| x[which]);
        (0..K).fold(Self::call(&arguments, Box::new(move |x| value(point(x)))), |result, which| {
            let slope = Self::call(&arguments, Box::new(move |x| gradient(point(x))[which]));
            result.with_slope(arguments[which], slope)
        })
    }

    /// Generated code reaches its tables through [`Leaves`].
    fn look_up(self, _: &impl Tabulated, _: usize) -> Self {
        Self::of(f64::NAN)
    }
}

/// What traced code reads besides the time and the state.
pub struct Leaves<'a> {
    pub parameters: &'a [Traced],
    pub constants: &'a [Traced],
    pub references: &'a [Traced],
}

impl Inputs<Traced> for Leaves<'_> {
    #[inline]
    fn number(&self, value: f64) -> Traced {
        Traced::of(value)
    }

    #[inline]
    fn parameter(&self, index: usize) -> Traced {
        self.parameters[index]
    }

    #[inline]
    fn constant(&self, index: usize) -> Traced {
        self.constants[index]
    }

    #[inline]
    fn reference(&self, index: usize) -> Traced {
        self.references.get(index).copied().unwrap_or_else(|| Traced::of(f64::NAN))
    }

    #[inline]
    fn table(&self, index: usize, x: Traced, derivative: usize) -> Traced {
        self.table_piece(index, x, x, derivative)
    }

    #[inline]
    fn table_piece(&self, index: usize, x: Traced, piece: Traced, derivative: usize) -> Traced {
        let look_up = |order: usize| {
            record(
                Op::Table { index: index as u32, order: order as u32 },
                [x.0, piece.0],
                [ZERO; 2],
            )
        };
        add_slopes(look_up(derivative), [x.0, ZERO], &|| [look_up(derivative + 1), Traced::ZERO])
    }
}

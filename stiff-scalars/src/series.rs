//! Truncated power series in two variables: generated code run on them gives its Taylor expansion.

use super::Scalar;
use super::Tabulated;
use super::functions::{Binary, Unary};
use core::ops::{Add, Div, Index, IndexMut, Mul, Neg, Sub};

/// The highest total degree.
pub const HIGHEST_DEGREE: usize = 5;

/// The terms are sorted by total degree; this is the place of the first of a degree.
const fn first_of(degree: usize) -> usize {
    degree * (degree + 1) / 2
}

/// The terms of one total degree, by the power of the second variable.
type Part = [f64; HIGHEST_DEGREE + 1];

/// Indexed by the powers of the two variables. A result is known to the lower degree of its operands.
#[derive(Clone, Copy, Debug)]
pub struct Series {
    degree: usize,
    terms: [f64; first_of(HIGHEST_DEGREE + 1)],
}

impl Index<(usize, usize)> for Series {
    type Output = f64;

    #[inline]
    fn index(&self, (first, second): (usize, usize)) -> &f64 {
        &self.terms[first_of(first + second) + second]
    }
}

impl IndexMut<(usize, usize)> for Series {
    #[inline]
    fn index_mut(&mut self, (first, second): (usize, usize)) -> &mut f64 {
        &mut self.terms[first_of(first + second) + second]
    }
}

impl Series {
    #[inline]
    pub fn constant(value: f64) -> Self {
        let mut series = Self { degree: HIGHEST_DEGREE, terms: [0.0; _] };
        series.terms[0] = value;
        series
    }

    #[inline]
    pub fn truncated(mut self, degree: usize) -> Self {
        self.degree = degree;
        self.terms[first_of(degree + 1)..].fill(0.0);
        self
    }

    #[inline]
    pub fn is_constant(&self) -> bool {
        self.terms[1..].iter().all(|&term| term == 0.0)
    }

    /// In the first variable.
    #[inline]
    pub fn derivative(&self) -> Self {
        let mut result = Self { degree: self.degree, terms: [0.0; _] };
        for (total, second) in
            (1..=self.degree).flat_map(|total| (0..total).map(move |second| (total, second)))
        {
            result[(total - second - 1, second)] =
                (total - second) as f64 * self[(total - second, second)];
        }
        result
    }

    /// `self + factor * other`.
    #[inline]
    pub fn plus_scaled(mut self, factor: f64, other: &Self) -> Self {
        self.degree = self.degree.min(other.degree);
        for i in 0..first_of(self.degree + 1) {
            self.terms[i] += factor * other.terms[i];
        }
        self.truncated(self.degree)
    }

    /// The terms of one degree in the product with `other`, where those of `self` of degree `d` are
    /// taken `weight(d)` times. Zero beats infinity, as for dual numbers.
    fn product_part(&self, other: &Self, degree: usize, weight: impl Fn(usize) -> f64) -> Part {
        let mut part = [0.0; _];
        for own in (0..=degree).filter(|&own| weight(own) != 0.0) {
            for i in (0..=own).filter(|i| self.terms[first_of(own) + i] != 0.0) {
                let factor = weight(own) * self.terms[first_of(own) + i];
                for j in 0..=degree - own {
                    let term = other.terms[first_of(degree - own) + j];
                    part[i + j] += if term == 0.0 { 0.0 } else { factor * term };
                }
            }
        }
        part
    }

    #[inline]
    fn part_mut(&mut self, degree: usize) -> &mut [f64] {
        &mut self.terms[first_of(degree)..first_of(degree + 1)]
    }

    /// A function from its value and its slopes. Euler's operator multiplies each term by its degree
    /// and obeys the chain rule, so each degree follows from the slopes to one degree less.
    fn chain<const K: usize>(
        arguments: [Self; K],
        value: f64,
        slopes: &dyn Fn([Self; K], Self) -> [Self; K],
    ) -> Self {
        let highest = arguments.iter().map(|x| x.degree).min().unwrap_or(HIGHEST_DEGREE);
        let mut result = Self::constant(value).truncated(highest);
        if arguments.iter().all(Self::is_constant) {
            return result;
        }
        for degree in 1..=highest {
            let slopes =
                slopes(arguments.map(|x| x.truncated(degree - 1)), result.truncated(degree - 1));
            for (argument, slope) in arguments.iter().zip(&slopes) {
                let part = argument.product_part(slope, degree, |own| own as f64 / degree as f64);
                result.part_mut(degree).iter_mut().zip(part).for_each(|(sum, term)| *sum += term);
            }
        }
        result
    }

    /// A function known only by its values: each further derivative is a central difference.
    fn by_differences<const K: usize>(
        arguments: [Self; K],
        function: &dyn Fn([f64; K]) -> f64,
        relative_step: f64,
    ) -> Self {
        let point = arguments.map(|x| x.terms[0]);
        Self::chain(arguments, function(point), &|arguments, _| {
            core::array::from_fn(|which| {
                let step = relative_step * point[which].abs().max(0.1);
                let slope = |x: [f64; K]| {
                    let (mut above, mut below) = (x, x);
                    above[which] += step;
                    below[which] -= step;
                    (function(above) - function(below)) / (2.0 * step)
                };
                Self::by_differences(arguments, &slope, relative_step)
            })
        })
    }
}

impl Add for Series {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.plus_scaled(1.0, &other)
    }
}

impl Sub for Series {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.plus_scaled(-1.0, &other)
    }
}

impl Neg for Series {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { terms: self.terms.map(Neg::neg), ..self }
    }
}

impl Mul for Series {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let highest = self.degree.min(other.degree);
        let mut product = Self::constant(self.terms[0] * other.terms[0]).truncated(highest);
        for degree in 1..=highest {
            let part = self.product_part(&other, degree, |_| 1.0);
            product.part_mut(degree).copy_from_slice(&part[..=degree]);
        }
        product
    }
}

impl Div for Series {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let (highest, below) = (self.degree.min(other.degree), other.terms[0]);
        let mut quotient = Self::constant(self.terms[0] / below).truncated(highest);
        for degree in 1..=highest {
            let known = other.product_part(&quotient, degree, |own| f64::from(own > 0));
            for (i, term) in quotient.part_mut(degree).iter_mut().enumerate() {
                *term = (self.terms[first_of(degree) + i] - known[i]) / below;
            }
        }
        quotient
    }
}

impl Scalar for Series {
    type Mask = bool;

    #[inline]
    fn number(self, value: f64) -> Self {
        Self { degree: self.degree, ..Self::constant(value) }
    }
    #[inline]
    fn less(self, other: Self) -> bool {
        self.terms[0] < other.terms[0]
    }
    #[inline]
    fn less_equal(self, other: Self) -> bool {
        self.terms[0] <= other.terms[0]
    }
    #[inline]
    fn equal(self, other: Self) -> bool {
        self.terms[0] == other.terms[0]
    }
    #[inline]
    fn select(mask: bool, then: Self, otherwise: Self) -> Self {
        if mask { then } else { otherwise }
    }

    fn unary<F: Unary>(self) -> Self {
        Self::chain([self], F::value(self.terms[0]), &|[x], y| [F::slope(x, y)])
    }

    fn binary<F: Binary>(self, other: Self) -> Self {
        let value = F::value(self.terms[0], other.terms[0]);
        Self::chain([self, other], value, &|[a, b], y| F::slopes(a, b, y))
    }

    fn external<const K: usize>(
        arguments: [Self; K],
        value: impl Fn([f64; K]) -> f64,
        gradient: impl Fn([f64; K]) -> [f64; K],
    ) -> Self {
        Self::chain(arguments, value(arguments.map(|x| x.terms[0])), &|arguments, y| {
            // This balances rounding against truncation in the deepest difference.
            let step = libm::pow(f64::EPSILON, 1.0 / (y.degree + 2) as f64);
            core::array::from_fn(|i| Self::by_differences(arguments, &|x| gradient(x)[i], step))
        })
    }

    #[inline]
    fn look_up(self, table: &impl Tabulated, derivative: usize) -> Self {
        let value = table.derivative(self.terms[0], derivative);
        Self::chain([self], value, &|[x], _| [x.look_up(table, derivative + 1)])
    }
}

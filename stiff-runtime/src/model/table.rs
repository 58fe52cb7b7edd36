//! Measured data as a function.

use crate::scalar::Tabulated;
use core::fmt;
#[cfg(feature = "std")]
use {core::borrow::Borrow, std::sync::Arc};

/// Measured data as a function: linear or monotone cubic between its points, and level beyond them.
///
/// A model's `table` is a field of this type. Clones share their points.
///
/// ```
/// # use stiff_runtime::Table;
/// let inflow = Table::linear([(0.0, 1.0), (2.0, 4.0)])?;
/// assert_eq!(inflow.value(1.0), 2.5);
/// assert_eq!(inflow.value(9.0), 4.0);
/// # Ok::<(), stiff_runtime::TableError>(())
/// ```
#[derive(Clone)]
pub struct Table {
    points: Points,
    cubic: bool,
}

#[derive(Clone)]
enum Points {
    Static(&'static [(f64, f64)]),
    #[cfg(feature = "std")]
    Shared(Arc<[(f64, f64)]>),
}

/// Why points do not make a [`Table`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableError {
    /// There are no points.
    Empty,
    /// The point with this index has a coordinate that is NaN or infinite.
    NotFinite(usize),
    /// The point with this index does not lie to the right of the one before it.
    NotIncreasing(usize),
}

impl fmt::Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => write!(f, "a table needs at least one point"),
            Self::NotFinite(index) => {
                write!(f, "the table's point at index {index} is NaN or infinite; leave it out")
            }
            Self::NotIncreasing(index) => write!(
                f,
                "the table's abscissae do not increase at index {index}; sort the points and \
                 merge those with the same abscissa"
            ),
        }
    }
}

impl core::error::Error for TableError {}

const fn check(points: &[(f64, f64)]) -> Result<(), TableError> {
    let mut index = 0;
    while index < points.len() {
        let (x, y) = points[index];
        if !x.is_finite() || !y.is_finite() {
            return Err(TableError::NotFinite(index));
        }
        if index > 0 && x <= points[index - 1].0 {
            return Err(TableError::NotIncreasing(index));
        }
        index += 1;
    }
    if points.is_empty() { Err(TableError::Empty) } else { Ok(()) }
}

/// The table that a model declares as its default. The macro calls this in a `const`, so bad points
/// are a compile error.
pub const fn default_table(points: &'static [(f64, f64)], cubic: bool) -> Table {
    assert!(check(points).is_ok(), "a table's points must be finite, with increasing abscissae");
    Table { points: Points::Static(points), cubic }
}

impl Table {
    /// Straight lines between points `(x, y)`, which must be finite, with increasing `x`.
    #[cfg(feature = "std")]
    pub fn linear(points: impl IntoIterator<Item: Borrow<(f64, f64)>>) -> Result<Self, TableError> {
        Self::new(Points::Shared(points.into_iter().map(|point| *point.borrow()).collect()), false)
    }

    /// As [`Table::linear`], with a continuous slope. The curve never overshoots the points.
    #[cfg(feature = "std")]
    pub fn cubic(points: impl IntoIterator<Item: Borrow<(f64, f64)>>) -> Result<Self, TableError> {
        Ok(Self { cubic: true, ..Self::linear(points)? })
    }

    /// A linear table that needs no allocator.
    pub fn static_linear(points: &'static [(f64, f64)]) -> Result<Self, TableError> {
        Self::new(Points::Static(points), false)
    }

    /// A monotone cubic table that needs no allocator.
    pub fn static_cubic(points: &'static [(f64, f64)]) -> Result<Self, TableError> {
        Self::new(Points::Static(points), true)
    }

    fn new(points: Points, cubic: bool) -> Result<Self, TableError> {
        let table = Self { points, cubic };
        check(table.points()).map(|()| table)
    }

    /// The points, by increasing abscissa.
    pub fn points(&self) -> &[(f64, f64)] {
        match &self.points {
            Points::Static(points) => points,
            #[cfg(feature = "std")]
            Points::Shared(points) => points,
        }
    }

    /// Whether it is cubic between the points, and not linear.
    pub fn is_cubic(&self) -> bool {
        self.cubic
    }

    /// The value at `x`.
    pub fn value(&self, x: f64) -> f64 {
        self.derivative(x, 0)
    }
}

#[doc(hidden)]
impl Tabulated for Table {
    /// At a knot it is the derivative of the piece to the right.
    fn derivative(&self, x: f64, order: usize) -> f64 {
        Piece { table: self, at: x }.derivative(x, order)
    }
}

/// The piece of a table that holds `at`, continued beyond its knots; or the whole table if that is NaN.
pub(crate) struct Piece<'a> {
    pub table: &'a Table,
    pub at: f64,
}

impl Tabulated for Piece<'_> {
    fn derivative(&self, x: f64, order: usize) -> f64 {
        let (points, at) = (self.table.points(), if self.at.is_nan() { x } else { self.at });
        let right = points.partition_point(|point| point.0 <= at);
        if x.is_nan() {
            return x;
        } else if right == 0 || right == points.len() {
            return if order == 0 { points[right.saturating_sub(1)].1 } else { 0.0 };
        }
        let (x0, y0) = points[right - 1];
        let (width, secant) = piece(points, right - 1);
        let (start, end) = match self.table.cubic {
            true => (knot_slope(points, right - 1), knot_slope(points, right)),
            false => (secant, secant),
        };
        // Hermite's cubic, y0 + width (start s + square s^2 + cube s^3), for s from 0 to 1.
        let cube = (start - secant) + (end - secant);
        let square = (secant - start) - cube;
        let s = (x - x0) / width;
        match order {
            0 => y0 + (x - x0) * (start + s * (square + s * cube)),
            1 => start + s * (2.0 * square + 3.0 * s * cube),
            2 => (2.0 * square + 6.0 * s * cube) / width,
            3 => 6.0 * cube / width / width,
            _ => 0.0,
        }
    }
}

/// The width and slope of the straight line from a point to the next.
fn piece(points: &[(f64, f64)], left: usize) -> (f64, f64) {
    let ((x0, y0), (x1, y1)) = (points[left], points[left + 1]);
    (x1 - x0, (y1 - y0) / (x1 - x0))
}

/// The slopes of PCHIP: a weighted harmonic mean inside (Fritsch and Butland), and a limited
/// three-point formula at the ends.
fn knot_slope(points: &[(f64, f64)], knot: usize) -> f64 {
    let last = points.len() - 1;
    if last == 1 {
        return piece(points, 0).1;
    }
    let same_sign = |a: f64, b: f64| (a > 0.0 && b > 0.0) || (a < 0.0 && b < 0.0);
    if knot == 0 || knot == last {
        let (near, far) = if knot == 0 { (0, 1) } else { (last - 1, last - 2) };
        let ((h0, d0), (h1, d1)) = (piece(points, near), piece(points, far));
        let slope = ((2.0 * h0 + h1) * d0 - h0 * d1) / (h0 + h1);
        // A slope from zero to three times the secant's keeps the cubic monotone.
        return match same_sign(slope, d0) {
            true if slope.abs() > 3.0 * d0.abs() => 3.0 * d0,
            true => slope,
            false => 0.0,
        };
    }
    let ((h0, d0), (h1, d1)) = (piece(points, knot - 1), piece(points, knot));
    let (w0, w1) = (2.0 * h1 + h0, h1 + 2.0 * h0);
    if same_sign(d0, d1) { (w0 + w1) / (w0 / d0 + w1 / d1) } else { 0.0 }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        let (mine, theirs) = (self.points(), other.points());
        self.cubic == other.cubic && (core::ptr::eq(mine, theirs) || mine == theirs)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Table");
        fields.field("points", &self.points()).field("cubic", &self.cubic).finish()
    }
}

//! Three-by-three blocks as matrix entries, so that the planned LU also factors the coupled stages
//! of a full Newton iteration.

use super::field::Field;
use crate::scalar::{Four, Lanes, Real, Scalar};

/// Columns, each with its rows in the first three lanes. A vector is a block's first column.
#[derive(Clone, Copy)]
pub struct Block<R>(pub [Four<R>; 3]);

impl<R: Real> Block<R> {
    fn apply(self, vector: Four<R>) -> Four<R> {
        let [a, b, c] = self.0;
        let [x, y, z, _] = vector.0;
        a * a.splat(x) + b * b.splat(y) + c * c.splat(z)
    }

    fn minus(self, other: Self) -> Self {
        Self([0, 1, 2].map(|column| self.0[column] - other.0[column]))
    }
}

fn cross<R: Real>(Four(a): Four<R>, Four(b): Four<R>) -> Four<R> {
    Four([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0], R::ZERO])
}

impl<R: Real> Field for Block<R> {
    type Lanes = Four<R>;
    const COMMUTES: bool = false;

    /// The lanes go on the diagonal.
    fn real(value: Four<R>) -> Self {
        Self(
            [0, 1, 2].map(|column| {
                value.gather(|row| if row == column { value.0[row] } else { R::ZERO })
            }),
        )
    }

    fn real_part(&mut self) -> &mut Four<R> {
        &mut self.0[0]
    }

    fn scaled(self, factor: Four<R>) -> Self {
        Self(self.0.map(|column| column * factor))
    }

    fn scaled_minus(self, factor: Four<R>, term: Four<R>) -> Self {
        self.scaled(factor).minus(Self::real(term))
    }

    fn plus(self, other: Self) -> Self {
        Self([0, 1, 2].map(|column| self.0[column] + other.0[column]))
    }

    fn times(self, other: Self) -> Self {
        Self(other.0.map(|column| self.apply(column)))
    }

    fn minus_product(self, a: Self, b: Self) -> Self {
        self.minus(a.times(b))
    }

    /// By cofactors, after scaling so that the determinant cannot overflow.
    fn reciprocal(self) -> (Self, Four<R>) {
        let unit = R::ONE / self.size().total();
        let [a, b, c] = self.scaled(self.0[0].splat(unit)).0;
        let rows = [cross(b, c), cross(c, a), cross(a, b)];
        let determinant = (rows[0] * a).total();
        let factor = unit / determinant;
        let inverse = [0, 1, 2].map(|column| {
            a.gather(|row| rows.get(row).map_or(R::ZERO, |row| row.0[column] * factor))
        });
        (Self(inverse), a.splat(factor * determinant / unit))
    }

    fn size(self) -> Four<R> {
        self.0.iter().fold(self.0[0].number(0.0), |sum, column| sum + column.magnitude())
    }
}

//! The factorisation by dense fronts (Duff and Reid, 1983), for factors with much fill.
//!
//! A front is a dense matrix on some pivots and on their *border*, the later variables that they reach. It keeps
//! a panel of L by rows and one of U by columns, each with an entry for every pivot, so that all its work is in
//! products of two stretches of memory. What elimination leaves on the border is added to the parent front.

use super::Matrices;
use super::crout::Crout;
use crate::linear::field::Field;
use crate::linear::pattern::{Elimination, Fronts, Pattern};
use crate::linear::variable_in;
use crate::scalar::{Lanes, Scalar};
use crate::storage::{Length, rolled};

/// The macro gives no front more pivots than this.
const MOST_PIVOTS: usize = 48;
/// So many columns of a panel stay in the second cache while all rows pass.
const COLUMNS_IN_CACHE: usize = 64;
/// The fields of a front in [`Fronts::list`].
const FIELDS: usize = 9;

#[derive(Clone, Copy)]
struct Front {
    pivots: usize,
    size: usize,
    /// Where it begins in [`Fronts::variables`], and its range in [`Fronts::loads`].
    first: usize,
    loads: [usize; 2],
    /// The places of its panels, and of the square on its border, which is zero outside its turn.
    place: usize,
    square: usize,
    /// The earliest of its children, or itself if it has none.
    first_child: usize,
    parent: usize,
}

impl Front {
    #[cfg_attr(optimised, inline(always))]
    fn read(fronts: Fronts, number: usize) -> Self {
        let [pivots, size, first, from, to, place, square, first_child, parent] =
            fronts.list.record::<FIELDS>(number);
        Self { pivots, size, first, loads: [from, to], place, square, first_child, parent }
    }

    /// The place of a row of L.
    #[cfg_attr(optimised, inline(always))]
    fn lower(self, row: usize) -> usize {
        self.place + row * self.pivots
    }

    /// The place of a column of U.
    #[cfg_attr(optimised, inline(always))]
    fn upper(self, column: usize) -> usize {
        self.lower(self.size + column)
    }

    #[cfg_attr(optimised, inline(always))]
    fn place_of(self, row: usize, column: usize) -> usize {
        if row.min(column) >= self.pivots {
            self.square + (row - self.pivots) * (self.size - self.pivots) + (column - self.pivots)
        } else if column <= row {
            self.lower(row) + column
        } else {
            self.upper(column) + row
        }
    }
}

/// Takes from each of `sums` the product of `length` entries of a row and a column, which begin at the places given.
#[cfg_attr(optimised, inline(always))]
fn subtract_products<F: Field, const ROWS: usize, const COLUMNS: usize>(
    entries: &[F],
    (rows, columns): ([usize; ROWS], [usize; COLUMNS]),
    length: usize,
    sums: &mut [[F; COLUMNS]; ROWS],
) {
    let (mut lowers, mut uppers) = ([&entries[..0]; ROWS], [&entries[..0]; COLUMNS]);
    for row in 0..ROWS {
        lowers[row] = &entries[rows[row]..][..length];
    }
    for column in 0..COLUMNS {
        uppers[column] = &entries[columns[column]..][..length];
    }
    for k in 0..length {
        for column in 0..COLUMNS {
            for row in 0..ROWS {
                sums[row][column] =
                    sums[row][column].minus_product(lowers[row][k], uppers[column][k]);
            }
        }
    }
}

/// `N` numbers from `first` on. Those that would reach `end` repeat the last, and do its work again.
#[cfg_attr(optimised, inline(always))]
fn next<const N: usize>(first: usize, end: usize) -> [usize; N] {
    core::array::from_fn(
        #[cfg_attr(optimised, inline(always))]
        |offset| (first + offset).min(end - 1),
    )
}

impl<P: Pattern, F: Field, S: Matrices<F::Lanes>> Crout<'_, P, F, S> {
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn by_fronts(&mut self) {
        let Some(fronts) = P::FRONTS else { return };
        for number in rolled(fronts.list.len() / FIELDS) {
            let front = Front::read(fronts, number);
            let parent = Front::read(fronts, front.parent);
            if front.first_child == number {
                self.open(fronts, front);
            }
            if parent.first_child == number && front.parent != number {
                self.open(fronts, parent);
            }
            self.factor_pivots(fronts, front);
            self.factor_border(fronts, front);
            self.pass_on(fronts, front, parent);
        }
    }

    /// Fills the panels from the matrices.
    #[cfg_attr(optimised, inline(always))]
    fn open(&mut self, fronts: Fronts, front: Front) {
        let zero = F::real(self.shift.size().number(0.0));
        self.entries.as_mut()[front.place..front.upper(front.size)].fill(zero);
        for load in front.loads[0]..front.loads[1] {
            let [slot, place] = fronts.loads.record(load);
            self.entries[place] = self.entry(slot);
        }
    }

    /// An entry of the panels, less what the earlier pivots take from it.
    #[cfg_attr(optimised, inline(always))]
    fn reduced(&self, front: Front, row: usize, column: usize) -> F {
        let mut sum = [[self.entries[front.place_of(row, column)]]];
        let places = ([front.lower(row)], [front.upper(column)]);
        subtract_products(self.entries.as_ref(), places, row.min(column), &mut sum);
        sum[0][0]
    }

    #[cfg_attr(optimised, inline(always))]
    fn factor_pivots(&mut self, fronts: Fronts, front: Front) {
        for row in 0..front.pivots {
            for column in 0..front.pivots {
                let (place, variable) =
                    (front.place_of(row, column), fronts.variables.get(front.first + column));
                self.entries[place] = self.reduced(front, row, column);
                if column == row {
                    self.invert(place, variable);
                } else if column > row {
                    self.normalise(place, front.lower(row) + row, variable);
                }
            }
        }
    }

    /// Four rows and four columns at a time, so that the sums do not wait for one another.
    #[cfg_attr(optimised, inline(always))]
    fn factor_border(&mut self, fronts: Fronts, front: Front) {
        let (entries, variable) =
            (self.entries.as_mut(), |position| fronts.variables.get(front.first + position));
        for first in (front.pivots..front.size).step_by(4) {
            let own = next::<4>(first, front.size);
            let (rows, columns) =
                (own.map(|row| front.lower(row)), own.map(|column| front.upper(column)));
            for k in 1..front.pivots {
                let mut sums = [[self.shift]; 4];
                for row in 0..4 {
                    sums[row][0] = entries[rows[row] + k];
                }
                subtract_products(entries, (rows, [front.upper(k)]), k, &mut sums);
                for row in 0..4 {
                    entries[rows[row] + k] = sums[row][0];
                }
            }
            let mut bounds = [self.shift.size().number(0.0); 4];
            for k in 0..front.pivots {
                let mut sums = [[self.shift; 4]];
                for column in 0..4 {
                    sums[0][column] = entries[columns[column] + k];
                }
                subtract_products(entries, ([front.lower(k)], columns), k, &mut sums);
                let (inverse, bound) =
                    (entries[front.lower(k) + k], *self.bounds[variable(k)].real_part());
                for column in 0..4 {
                    let upper = inverse.times(sums[0][column]);
                    entries[columns[column] + k] = upper;
                    bounds[column] = upper.size().mul_plus(bound, bounds[column]);
                }
            }
            for (column, added) in (first..front.size).zip(bounds) {
                let bound = self.bounds[variable(column)].real_part();
                *bound = *bound + added;
            }
        }
    }

    /// Adds to the parent what is left on the border, two rows and two columns at a time.
    #[cfg_attr(optimised, inline(always))]
    fn pass_on(&mut self, fronts: Fronts, front: Front, parent: Front) {
        let zero = F::real(self.shift.size().number(0.0));
        let (entries, has_square) = (self.entries.as_mut(), front.square != 0);
        let position = |own: usize| fronts.positions.get(front.first + own);
        for from in (front.pivots..front.size).step_by(COLUMNS_IN_CACHE) {
            for top in (front.pivots..front.size).step_by(2) {
                let rows = next::<2>(top, front.size);
                let (lowers, in_parent) = (rows.map(|row| front.lower(row)), rows.map(position));
                for left in (from..front.size.min(from + COLUMNS_IN_CACHE)).step_by(2) {
                    let (columns, mut sums) = (next::<2>(left, front.size), [[zero; 2]; 2]);
                    let places = (lowers, columns.map(|column| front.upper(column)));
                    subtract_products(entries, places, front.pivots, &mut sums);
                    for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                        if (top + row).max(left + column) >= front.size {
                            continue;
                        }
                        let mut sum = sums[row][column];
                        if has_square {
                            let own = &mut entries[front.place_of(top + row, left + column)];
                            sum = sum.plus(core::mem::replace(own, zero));
                        }
                        let target =
                            &mut entries[parent.place_of(in_parent[row], position(left + column))];
                        *target = target.plus(sum);
                    }
                }
            }
        }
    }
}

/// Solves for `x`, by variable, given `b`, by equation.
#[cfg_attr(optimised, inline(always))]
pub fn solve<P: Pattern, F: Field>(entries: &[F], b: &[F], x: &mut [F]) {
    let Some(fronts) = P::FRONTS else { return };
    for row in rolled(P::Unknowns::LEN).map(P::row) {
        x[variable_in::<P>(row.pivot)] = b[row.equation];
    }
    let (numbers, mut own) = (rolled(fronts.list.len() / FIELDS), [b[0]; MOST_PIVOTS]);
    for front in numbers.clone().map(|number| Front::read(fronts, number)) {
        for (row, variable) in
            fronts.variables.range(front.first..front.first + front.size).enumerate()
        {
            let (lowers, mut sum) = (&entries[front.lower(row)..][..front.pivots], x[variable]);
            for (&lower, &known) in lowers.iter().zip(&own[..row.min(front.pivots)]) {
                sum = sum.minus_whole_product(lower, known);
            }
            if row < front.pivots {
                sum = lowers[row].times(sum);
                own[row] = sum;
            }
            x[variable] = sum;
        }
    }
    for front in numbers.rev().map(|number| Front::read(fronts, number)) {
        let variables = || fronts.variables.range(front.first..front.first + front.size);
        for (own, variable) in own[..front.pivots].iter_mut().zip(variables()) {
            *own = x[variable];
        }
        for (column, variable) in variables().enumerate().rev() {
            if column < front.pivots {
                x[variable] = own[column];
            }
            let (uppers, known) =
                (&entries[front.upper(column)..][..column.min(front.pivots)], x[variable]);
            for (own, &upper) in own.iter_mut().zip(uppers).rev() {
                *own = own.minus_product(upper, known);
            }
        }
    }
}

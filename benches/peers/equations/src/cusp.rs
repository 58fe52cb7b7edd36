//! Zeeman's cusp on a ring, kept cell by cell as `y, a, b`.

use std::f64::consts::TAU;

use stiff_problems::Case;

use crate::{Band, Equations, add_rows};

const CELLS: usize = 32;
const STIFFNESS: f64 = 1e4;
const DIFFUSION: f64 = (CELLS * CELLS) as f64 / 144.0;

/// The ring is folded flat as cells 0, 31, 1, 30, .., so that neighbours are at most two apart.
const fn place(cell: usize) -> usize {
    if cell < CELLS / 2 { 2 * cell } else { 2 * (CELLS - 1 - cell) + 1 }
}

/// The places of a cell's left neighbour, of itself and of its right neighbour.
const fn stencil(cell: usize) -> [usize; 3] {
    [place((cell + CELLS - 1) % CELLS), place(cell), place((cell + 1) % CELLS)]
}

#[derive(Clone, Copy)]
pub struct Cusp;

impl Equations for Cusp {
    const CASE: Case = stiff_problems::cusp::CASE;
    const STANDARD: Self = Self;
    const BAND: Option<Band> = Some(Band { lower: 6, upper: 6 });

    fn start() -> Vec<f64> {
        let mut start = [[0.0; 3]; CELLS];
        for cell in 0..CELLS {
            let angle = TAU * (cell + 1) as f64 / CELLS as f64;
            start[place(cell)] = [0.0, -2.0 * angle.cos(), 2.0 * angle.sin()];
        }
        start.concat()
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let cells = &state.as_chunks::<3>().0[..CELLS];
        let slopes = &mut slope.as_chunks_mut().0[..CELLS];
        for [left, here, right] in (0..CELLS).map(stencil) {
            let [y, a, b] = cells[here];
            let spread = |index: usize| {
                DIFFUSION * (cells[left][index] - 2.0 * cells[here][index] + cells[right][index])
            };
            let u = (y - 0.7) * (y - 1.3);
            let v = u / (u + 0.1);
            slopes[here] = [
                -STIFFNESS * (y * y * y + a * y + b) + spread(0),
                b + 0.07 * v + spread(1),
                (1.0 - a * a) * b - a - 0.4 * y + 0.035 * v + spread(2),
            ];
        }
    }

    #[inline]
    fn jacobian(&self, state: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let cells = &state.as_chunks().0[..CELLS];
        for [left, here, right] in (0..CELLS).map(stencil) {
            let [y, a, b] = cells[here];
            let u = (y - 0.7) * (y - 1.3);
            let v_by_y = 0.2 * (y - 1.0) / (u + 0.1).powi(2);
            let reaction = [
                [-STIFFNESS * (3.0 * y * y + a), -STIFFNESS * y, -STIFFNESS],
                [0.07 * v_by_y, 0.0, 1.0],
                [0.035 * v_by_y - 0.4, -2.0 * a * b - 1.0, 1.0 - a * a],
            ];
            add_rows(reaction, |row, column, term| add(3 * here + row, 3 * here + column, term));
            for index in 0..3 {
                let row = 3 * here + index;
                add(row, 3 * left + index, DIFFUSION);
                add(row, row, -2.0 * DIFFUSION);
                add(row, 3 * right + index, DIFFUSION);
            }
        }
    }

    fn position(index: usize) -> usize {
        3 * place(index % CELLS) + index / CELLS
    }
}

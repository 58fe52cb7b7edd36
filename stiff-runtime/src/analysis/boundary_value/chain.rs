//! The linear system `y[i+1] - G[i] y[i] = g[i]` with conditions on both ends at once.
//!
//! Plane rotations eliminate one `y[i]` after the other, carrying along a relation between `y[0]`
//! and the next. Unlike elimination with row exchanges, that is stable where growing and decaying
//! modes meet (Wright, *Stable parallel algorithms for two-point boundary value problems*).

use crate::linear::dense::{CANCELLED_ROUNDINGS, Lu, largest};
use std::{vec, vec::Vec};

/// What is kept of one elimination.
struct Link {
    /// Rows with the columns of `y[i]`, triangular, then of `y[i+1]`, then of `y[0]`.
    rows: Vec<f64>,
    /// What the interval's equations were multiplied by.
    row_scales: Vec<f64>,
    /// The two rows, the cosine and the sine.
    rotations: Vec<(usize, usize, f64, f64)>,
}

pub struct Chain {
    size: usize,
    /// The scale of each variable at each point, so that rotations mix only numbers of like size.
    scales: Vec<f64>,
    links: Vec<Link>,
    ends: Lu,
}

impl Chain {
    /// Each of `transfers` is a `G` by rows; `conditions` has the columns of `y[0]`, then those of
    /// the last `y`. Fails with a variable that is not determined.
    #[inline]
    pub fn new(
        size: usize,
        transfers: &[Vec<f64>],
        conditions: &[f64],
        scales: Vec<f64>,
    ) -> Result<Self, usize> {
        let width = 3 * size;
        let (mut rows, mut links) = (vec![0.0; 2 * size * width], Vec::new());
        for i in 0..size {
            (rows[i * width + i], rows[i * width + 2 * size + i]) = (1.0, -1.0);
        }
        for (interval, transfer) in transfers.iter().enumerate() {
            let (here, next) = scales[interval * size..].split_at(size);
            let mut row_scales = Vec::new();
            for (i, row) in rows[size * width..].chunks_exact_mut(width).enumerate() {
                row.fill(0.0);
                (0..size).for_each(|j| row[j] = -transfer[i * size + j] * here[j]);
                row[size + i] = next[i];
                let scale = 1.0 / largest(row);
                row.iter_mut().for_each(|entry| *entry *= scale);
                row_scales.push(scale);
            }
            let rotations = triangulate(&mut rows, size)?;
            let (done, carried) = rows.split_at_mut(size * width);
            links.push(Link { rows: done.to_vec(), row_scales, rotations });
            for (row, old) in done.chunks_exact_mut(width).zip(carried.chunks_exact(width)) {
                row.copy_from_slice(old);
                row.copy_within(size..2 * size, 0);
                row[size..2 * size].fill(0.0);
            }
        }
        let mut ends = Vec::new();
        for row in rows.chunks_exact(width).take(size) {
            ends.extend(row[2 * size..].iter().chain(&row[..size]));
        }
        let end_scales = scales[..size].iter().chain(&scales[transfers.len() * size..]);
        ends.extend(conditions.iter().zip(end_scales.cycle()).map(|(slope, scale)| slope * scale));
        let ends = Lu::of_rows(2 * size, ends, CANCELLED_ROUNDINGS * f64::EPSILON)
            .map_err(|column| column % size)?;
        Ok(Self { size, scales, links, ends })
    }

    /// Replaces `g[0]`, `g[1]` and so on, followed by the conditions' right side, by every `y`.
    #[inline]
    pub fn solve(&self, values: &mut [f64]) {
        let size = self.size;
        let mut pair = vec![0.0; 2 * size];
        for (link, values) in self.links.iter().zip(values.chunks_exact_mut(size)) {
            (0..size).for_each(|i| pair[size + i] = values[i] * link.row_scales[i]);
            for &(upper, lower, cosine, sine) in &link.rotations {
                let (a, b) = (pair[upper], pair[lower]);
                (pair[upper], pair[lower]) = (cosine * a + sine * b, cosine * b - sine * a);
            }
            values.copy_from_slice(&pair[..size]);
            pair.copy_within(size.., 0);
        }
        let last = &mut values[self.links.len() * size..];
        pair[size..].copy_from_slice(last);
        self.ends.solve(&mut pair);
        last.copy_from_slice(&pair[size..]);
        for (interval, link) in self.links.iter().enumerate().rev() {
            let values = &mut values[interval * size..];
            for (i, row) in link.rows.chunks_exact(3 * size).enumerate().rev() {
                let later: f64 = (i + 1..2 * size).map(|j| row[j] * values[j]).sum();
                let first: f64 = (0..size).map(|j| row[2 * size + j] * pair[j]).sum();
                values[i] = (values[i] - later - first) / row[i];
            }
        }
        values.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
    }
}

/// Clears the first `size` columns below the diagonal, and gives the rotations.
#[inline]
fn triangulate(rows: &mut [f64], size: usize) -> Result<Vec<(usize, usize, f64, f64)>, usize> {
    let (width, mut rotations) = (3 * size, Vec::new());
    for upper in 0..size {
        for lower in upper + 1..2 * size {
            let (a, b) = (rows[upper * width + upper], rows[lower * width + upper]);
            if b != 0.0 {
                let length = libm::hypot(a, b);
                let (cosine, sine) = (a / length, b / length);
                for column in upper..width {
                    let (a, b) = (rows[upper * width + column], rows[lower * width + column]);
                    rows[upper * width + column] = cosine * a + sine * b;
                    rows[lower * width + column] = cosine * b - sine * a;
                }
                rotations.push((upper, lower, cosine, sine));
            }
        }
        if !rows[upper * width + upper].is_normal() {
            return Err(upper);
        }
    }
    Ok(rotations)
}

//! Estimating how fine a mesh must be in each place, and building such a mesh.

use super::curve::Curve;
use std::{vec, vec::Vec};

/// The wanted width grows by at most this much per distance, so neighbours differ by a factor of
/// about two. A Gauss step far wider than a layer does not damp it, so the widths must rise
/// gradually.
const GRADING: f64 = 0.7;
/// An interval is at least this many roundings of its position wide, so that it can be subdivided.
/// At zero the least width keeps clear of underflow.
const NARROWEST_ROUNDINGS: f64 = 32.0;
const NARROWEST_AT_ZERO: f64 = 1e-280;
/// A point is dropped if it is nearer to a break than this fraction of the narrowest width.
const CLEARANCE: f64 = 0.25;
/// The relative rounding error assumed in each stage value, which does not count as roughness.
const VALUE_ROUNDING: f64 = 2.0 * f64::EPSILON;
/// A width shrinks by no more than this in one pass, since the estimate from a coarse mesh is
/// rough.
const LEAST_WIDTH_FACTOR: f64 = 0.1;
/// Widths that agree to this fraction count as equal, which avoids dividing zero by zero.
const EQUAL_WIDTHS: f64 = 1e-6;

#[inline]
pub fn halved(mesh: &[f64]) -> Vec<f64> {
    let halves = mesh.windows(2).flat_map(|ends| [ends[0], ends[0] + 0.5 * (ends[1] - ends[0])]);
    halves.chain(mesh.last().copied()).collect()
}

/// The mesh with every one of `breaks` in it, and no point so near one that it could not be halved.
#[inline]
pub fn including(mesh: impl Iterator<Item = f64>, breaks: &[f64]) -> Vec<f64> {
    let is_clear = |x: &f64| {
        let after = breaks.partition_point(|point| point < x).clamp(1, breaks.len() - 1);
        (x - breaks[after - 1]).min(breaks[after] - x) > CLEARANCE * narrowest(*x)
    };
    let mut points: Vec<f64> = mesh.filter(is_clear).chain(breaks.iter().copied()).collect();
    points.sort_by(f64::total_cmp);
    points
}

#[inline]
fn narrowest(x: f64) -> f64 {
    (NARROWEST_ROUNDINGS * f64::EPSILON * x.abs()).max(NARROWEST_AT_ZERO)
}

/// For each pair of intervals, the relative error that one interval in their place would make.
///
/// It is a divided difference of stage values alone. The values at the mesh carry the errors of
/// fast variables along undamped, and would show them far from where they arise.
#[inline]
pub fn roughness(fine: &Curve, sizes: &[f64]) -> Vec<f64> {
    let (stages, size) = (fine.nodes.len(), fine.size);
    let error_constant: f64 = fine.nodes.iter().product();
    // The difference takes `stages + 2` points, spread evenly over the stages of both intervals.
    let picks = (0..stages + 2).map(|k| (k * (2 * stages - 1) + stages / 2) / (stages + 1));
    let picks: Vec<(usize, usize)> = picks.map(|pick| (pick / stages, pick % stages)).collect();
    let of_pair = |first: usize| {
        let widths = [fine.width(first), fine.width(first + 1)];
        let place = |&(half, stage): &(usize, usize)| {
            (half as f64 * widths[0] + fine.nodes[stage] * widths[half]) / (widths[0] + widths[1])
        };
        let places: Vec<f64> = picks.iter().map(place).collect();
        let (mut sums, mut rounding) = (vec![0.0; size], 0.0);
        for (&(half, stage), own) in picks.iter().zip(&places) {
            let gaps = places.iter().filter(|&other| other != own).map(|other| own - other);
            let weight = error_constant / gaps.product::<f64>();
            crate::linear::dense::add_scaled(
                &mut sums,
                weight,
                fine.point(first + half, stage + 1),
            );
            rounding += VALUE_ROUNDING * weight.abs();
        }
        let unit = |i: usize| sizes[first * size + i].max(sizes[(first + 1) * size + i]);
        (0..size).map(|i| sums[i].abs() / unit(i) - rounding).fold(0.0, f64::max)
    };
    (0..fine.intervals()).step_by(2).map(of_pair).collect()
}

/// The width wanted at each point of `mesh` for its roughness, of the given order, to be `target`.
#[inline]
pub fn widths(mesh: &[f64], roughness: &[f64], target: f64, order: usize, growth: f64) -> Vec<f64> {
    let mut widths = vec![f64::INFINITY; mesh.len()];
    for (i, roughness) in roughness.iter().enumerate() {
        let factor =
            libm::pow(target / roughness, 1.0 / order as f64).min(growth).max(LEAST_WIDTH_FACTOR);
        let width = factor * (mesh[i + 1] - mesh[i]);
        (widths[i], widths[i + 1]) = (widths[i].min(width), width);
    }
    widths
}

/// A mesh with the widths wanted at the points of `old`, graded, that keeps `breaks`.
#[inline]
pub fn with_widths(old: &[f64], mut widths: Vec<f64>, breaks: &[f64]) -> Vec<f64> {
    let last = old.len() - 1;
    (0..=last).for_each(|i| widths[i] = widths[i].max(narrowest(old[i])));
    for (from, to) in (0..last).map(|i| (i, i + 1)).chain((0..last).rev().map(|i| (i + 1, i))) {
        widths[to] = widths[to].min(widths[from] + GRADING * (old[to] - old[from]).abs());
    }
    // With the width linear in between, an old interval holds the integral of `1 / width` new ones.
    let slope = |i: usize| (widths[i + 1] - widths[i]) / (old[i + 1] - old[i]);
    let intervals_in = |i: usize| match libm::log(widths[i + 1] / widths[i]) {
        growth if growth.abs() < EQUAL_WIDTHS => (old[i + 1] - old[i]) / widths[i],
        growth => growth / slope(i),
    };
    let mut mesh = Vec::new();
    for ends in breaks.windows(2) {
        let [first, end] = [0, 1].map(|k| old.partition_point(|&x| x < ends[k]));
        let total: f64 = (first..end).map(intervals_in).sum();
        let (count, mut passed, mut next) = (total.ceil(), 0.0, 1.0);
        for i in first..end {
            while next < count && next * total / count <= passed + intervals_in(i) {
                let within = next * total / count - passed;
                let stretch = crate::method::exponential::phi(1, within * slope(i));
                mesh.push(old[i] + widths[i] * within * stretch);
                next += 1.0;
            }
            passed += intervals_in(i);
        }
    }
    including(mesh.into_iter(), breaks)
}

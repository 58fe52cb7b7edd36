//! The critical manifold of a model with one slow and one fast variable, by marching triangles.

use super::{Curve, Point};
use crate::model::Model;
use crate::model::system::System;
use plotters::style::RGBColor;
use std::{vec, vec::Vec};

const CELLS: usize = 150;

/// The attracting and the repelling part within `ranges`. `is_swapped` puts the second variable on
/// the horizontal axis.
pub fn curves<M: Model>(
    model: &M,
    t: f64,
    is_swapped: bool,
    [x, y]: [(f64, f64); 2],
) -> Vec<Curve> {
    let Some((fast, mut rate)) = M::System::fast_rate(model, t) else { return Vec::new() };
    let mut rate = |(across, up): Point| rate(if is_swapped { [up, across] } else { [across, up] });
    let nudge = if (fast == 0) != is_swapped {
        (1e-6 * (x.1 - x.0), 0.0)
    } else {
        (0.0, 1e-6 * (y.1 - y.0))
    };
    let corner = |i: usize, j: usize| {
        (x.0 + (x.1 - x.0) * i as f64 / CELLS as f64, y.0 + (y.1 - y.0) * j as f64 / CELLS as f64)
    };
    let mut parts = [Vec::new(), Vec::new()];
    for (i, j) in (0..CELLS).flat_map(|i| (0..CELLS).map(move |j| (i, j))) {
        for third in [corner(i + 1, j), corner(i, j + 1)] {
            let corners =
                [corner(i, j), corner(i + 1, j + 1), third].map(|point| (point, rate(point)));
            let zeros: Vec<Point> = (0..3)
                .filter_map(|edge| zero_between(corners[edge], corners[(edge + 1) % 3]))
                .collect();
            // A pole changes sign as well, but is larger in between.
            let largest =
                corners.iter().fold(0.0, |largest: f64, corner| largest.max(corner.1.abs()));
            if let [from, to] = zeros[..]
                && rate(from).abs() < 0.5 * largest
            {
                let repels = rate((from.0 + nudge.0, from.1 + nudge.1)) > rate(from);
                parts[usize::from(repels)].push([from, to]);
            }
        }
    }
    let kinds = [
        ("attracting manifold", RGBColor(178, 223, 205)),
        ("repelling manifold", RGBColor(247, 205, 170)),
    ];
    let curve = |(segments, (label, colour)): (Vec<[Point; 2]>, (&str, RGBColor))| Curve {
        label: label.into(),
        strokes: joined(segments),
        band: Some(colour),
    };
    parts.into_iter().zip(kinds).filter(|(segments, _)| !segments.is_empty()).map(curve).collect()
}

/// The same whichever end comes first, so that neighbouring triangles agree to the last bit.
fn zero_between(a: (Point, f64), b: (Point, f64)) -> Option<Point> {
    let ((low, below), (high, above)) = if a.1 < b.1 { (a, b) } else { (b, a) };
    let share = below / (below - above);
    (below < 0.0 && above >= 0.0 && share.is_finite())
        .then_some((low.0 + share * (high.0 - low.0), low.1 + share * (high.1 - low.1)))
}

/// Chains segments that share ends, keeping every few points: pixels are coarser than the segments.
fn joined(mut segments: Vec<[Point; 2]>) -> Vec<Vec<Point>> {
    let mut strokes = Vec::new();
    while let Some([from, to]) = segments.pop() {
        let mut stroke = vec![from, to];
        for _ in 0..2 {
            while let Some(&end) = stroke.last()
                && let Some(next) = segments.iter().position(|segment| segment.contains(&end))
            {
                let [from, to] = segments.swap_remove(next);
                stroke.push(if from == end { to } else { from });
            }
            stroke.reverse();
        }
        strokes.push(stroke.iter().step_by(6).chain(stroke.last()).copied().collect());
    }
    strokes
}

//! The critical manifold of a model with one slow and one fast variable, by marching triangles.

use super::{Curve, Point};
use crate::model::compiled::Compiled;
use crate::model::equations::Kind;
use crate::model::lowered::Lowered;
use crate::model::reduced::limit::Limit;
use crate::model::system::{Dynamics, Mass};
use crate::model::{Equations, Model, Visitor};
use crate::scalar::Real;
use plotters::style::RGBColor;
use std::{boxed::Box, vec, vec::Vec};

/// The cells of the grid along each axis: a few pixels each.
const CELLS: usize = 150;
/// Any positive epsilon shows the sign of the fast variable's mass.
const TRIAL_EPSILON: f64 = 1e-3;
/// The fast variable moves by this fraction of its range to show whether its rate rises or falls.
const OFFSET_FRACTION: f64 = 1e-6;
/// The rate changes sign at a pole too. At a root it is below this fraction of that at the corners.
const ROOT_FRACTION: f64 = 0.5;
/// One in this many points of a stroke is kept, since a smooth curve needs fewer than the grid
/// gives.
const THINNING: usize = 6;

pub const KINDS: [(&str, RGBColor); 2] = [
    ("attracting manifold", RGBColor(178, 223, 205)),
    ("repelling manifold", RGBColor(247, 205, 170)),
];

/// The index of the fast variable, and its rate in the fast time at `epsilon = 0`.
type FastRate = (usize, Box<dyn FnMut([f64; 2]) -> f64>);

struct FindFastRate<'a, M> {
    model: &'a M,
    t: f64,
    found: &'a mut Option<FastRate>,
}

impl<M: Model> Visitor<M> for FindFastRate<'_, M> {
    fn written<E: Equations>(self, equations: fn(&[M]) -> &[E]) {
        *self.found = fast_rate(&equations(core::slice::from_ref(self.model))[0], self.t);
    }

    fn reduced<L: Limit>(self, equations: fn(&M) -> &L::Written, _: fn(&M) -> Option<L>) {
        *self.found = fast_rate(equations(self.model), self.t);
    }
}

/// `None` unless there is exactly one fast variable, with an equation of its own.
fn fast_rate<E: Equations>(model: &E, t: f64) -> Option<FastRate> {
    let fast: Vec<_> = E::VARIABLES.iter().filter(|variable| variable.kind == Kind::Fast).collect();
    E::Lowered::HIDDEN.require_none().ok()?;
    let [fast] = fast[..] else { return None };
    let fast = fast.field.shape.is_empty().then_some(fast.field.offset)?;
    let with_epsilons = |value: f64| {
        let mut prepared = Compiled::at(model, t).prepared;
        for epsilon in E::PARAMETERS.iter().filter(|parameter| parameter.is_epsilon) {
            prepared.parameters[epsilon.field.offset] = Real::of(value);
        }
        prepared.model.write_parameters(&prepared.parameters);
        Compiled::at(&prepared.model, t)
    };
    let mut masses = Mass::<Compiled<E>>::zeros();
    with_epsilons(TRIAL_EPSILON).read_mass(t, &[E::Real::ZERO; 2], &mut masses).ok()?;
    let ((equation, mass), mut limit) = (masses.own_equation(fast)?, with_epsilons(0.0));
    let rate = move |u: [f64; 2]| {
        let mut rates = [E::Real::ZERO; 2];
        limit.rhs(t, &u.map(Real::of), &mut rates);
        rates[equation].get() * mass.signum()
    };
    Some((fast, Box::new(rate)))
}

/// The attracting and the repelling part within `ranges`. `is_swapped` puts the second variable on
/// the horizontal axis.
pub fn curves<M: Model>(
    model: &M,
    t: f64,
    is_swapped: bool,
    [x, y]: [(f64, f64); 2],
) -> Vec<Curve> {
    let mut found = None;
    M::visit(FindFastRate { model, t, found: &mut found });
    let Some((fast, mut rate)) = found else { return Vec::new() };
    let mut rate = |(across, up): Point| rate(if is_swapped { [up, across] } else { [across, up] });
    let offset = if (fast == 0) != is_swapped {
        (OFFSET_FRACTION * (x.1 - x.0), 0.0)
    } else {
        (0.0, OFFSET_FRACTION * (y.1 - y.0))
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
            let largest =
                corners.iter().fold(0.0, |largest: f64, corner| largest.max(corner.1.abs()));
            if let [from, to] = zeros[..]
                && rate(from).abs() < ROOT_FRACTION * largest
            {
                let repels = rate((from.0 + offset.0, from.1 + offset.1)) > rate(from);
                parts[usize::from(repels)].push([from, to]);
            }
        }
    }
    let curve = |(segments, (label, colour)): (Vec<[Point; 2]>, (&str, RGBColor))| Curve {
        label: label.into(),
        strokes: joined(segments),
        band: Some(colour),
        is_dotted: false,
    };
    parts.into_iter().zip(KINDS).filter(|(segments, _)| !segments.is_empty()).map(curve).collect()
}

/// The zero of the linear interpolant on an edge. It does not depend on which end comes first, so
/// neighbouring triangles agree to the last bit.
fn zero_between(a: (Point, f64), b: (Point, f64)) -> Option<Point> {
    let ((low, below), (high, above)) = if a.1 < b.1 { (a, b) } else { (b, a) };
    let fraction = below / (below - above);
    (below < 0.0 && above >= 0.0 && fraction.is_finite())
        .then_some((low.0 + fraction * (high.0 - low.0), low.1 + fraction * (high.1 - low.1)))
}

/// Joins segments with common ends into strokes.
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
        strokes.push(stroke.iter().step_by(THINNING).chain(stroke.last()).copied().collect());
    }
    strokes
}

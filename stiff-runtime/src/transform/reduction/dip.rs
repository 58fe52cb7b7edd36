//! Finding a pair of folds between two points that both attract.
//!
//! Such a pair may be arbitrarily brief in time. Along a curve on which `z` moves evenly, though, the
//! margin is smooth, and a few parabolas find its least value. Where it is flat at both points, as
//! with a saturating term, the slopes of `g` fail to add up to its change, and that leads to the place.

use super::form::{Form, Point};

const MOST_PROBES: usize = 12;
/// The search ends once a parabola promises no less than this share of the least value so far.
const SETTLED: f64 = 0.9;

/// A defect of Simpson's rule counts from this share of the terms of its equation.
const SMALLEST_DEFECT: f64 = 1e-6;
/// A halving takes a smooth defect down by 32, and leaves that of a hop as it is.
const SMOOTH_FALL: f64 = 12.0;
const MOST_HALVINGS: usize = 30;
/// A rough stretch is searched in so many pieces, and then so often round its least margin.
const PIECES: usize = 16;
const MOST_ZOOMS: usize = 4;
/// A chord with this many times the smallest defect is searched even if halving finds it smooth.
const COARSE: f64 = 10.0;
/// A margin that is negative by this share of those at the ends may only touch zero.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The straight line between two evaluated points of `g = 0`.
#[derive(Clone, Copy)]
pub struct Chord<'a>(pub &'a Point, pub &'a Point);

/// A share of a chord, with one row of `g` there and its slope along the chord.
#[derive(Clone, Copy)]
struct Node {
    share: f64,
    value: f64,
    slope: f64,
}

impl Chord<'_> {
    #[inline]
    fn place(self, share: f64, point: &mut Point) {
        let along = |from: f64, to: f64| from + share * (to - from);
        point.t = along(self.0.t, self.1.t);
        (0..point.v.len()).for_each(|at| point.v[at] = along(self.0.v[at], self.1.v[at]));
    }

    #[inline]
    fn evaluate(self, form: &mut Form, share: f64, point: &mut Point) {
        self.place(share, point);
        form.evaluate(point).ok();
    }

    #[inline]
    fn node(self, form: &Form, row: usize, share: f64, point: &Point) -> Node {
        let terms = form.row(point, row).map(|(at, slope)| slope * (self.1.v[at] - self.0.v[at]));
        let slope = terms.sum::<f64>() + point.forcing[row] * (self.1.t - self.0.t);
        Node { share, value: point.rates[row], slope }
    }

    /// The nonlinear row whose defect over the whole chord counts most, if any counts, with its
    /// nodes and the least defect that counts.
    #[inline]
    fn roughest_row(self, form: &mut Form, point: &mut Point) -> Option<(usize, [Node; 3], f64)> {
        self.evaluate(form, 0.5, point);
        let size = |at: usize| self.0.v[at].abs() + self.1.v[at].abs() + form.measures[at].typical;
        let (mut roughest, mut most) = (None, 1.0);
        let blocks = (0..form.layout.block_count).map(|index| form.layout.block(index));
        for row in blocks.filter(|block| !block.is_linear).flat_map(|block| block.coordinates) {
            let nodes = [(0.0, self.0), (0.5, &*point), (1.0, self.1)]
                .map(|(share, point)| self.node(form, row, share, point));
            let terms = form.row(point, row).map(|(at, slope)| slope.abs() * size(at));
            let least = SMALLEST_DEFECT * terms.sum::<f64>();
            if defect(nodes) > most * least {
                (roughest, most) = (Some((row, nodes, least)), defect(nodes) / least);
            }
        }
        roughest
    }

    /// The shares round a feature of `g` that three points do not resolve, if there is one.
    #[inline]
    fn rough_stretch(self, form: &mut Form, point: &mut Point) -> Option<[f64; 2]> {
        let (row, mut nodes, least) = self.roughest_row(form, point)?;
        let mut stretch = (defect(nodes) > COARSE * least).then_some([0.0, 1.0]);
        for _ in 0..MOST_HALVINGS {
            let [left, right] = [0, 1].map(|half| {
                let share = 0.5 * (nodes[half].share + nodes[half + 1].share);
                self.evaluate(form, share, point);
                [nodes[half], self.node(form, row, share, point), nodes[half + 1]]
            });
            let rougher = if defect(left) > defect(right) { left } else { right };
            let is_rough = defect(rougher) > least.max(defect(nodes) / SMOOTH_FALL);
            if !is_rough {
                break;
            }
            // A node inside the feature may favour the wrong half, so the neighbours are kept too.
            let [from, middle, to] = nodes.map(|node| node.share);
            stretch = Some([(2.0 * from - middle).max(0.0), (2.0 * to - middle).min(1.0)]);
            nodes = rougher;
        }
        stretch
    }
}

#[inline]
fn defect([from, middle, to]: [Node; 3]) -> f64 {
    let mean = (from.slope + 4.0 * middle.slope + to.slope) / 6.0;
    (to.value - from.value - (to.share - from.share) * mean).abs()
}

impl Form {
    /// Whether a margin changes sign and back on a chord, at whose `ends` they are given.
    #[inline]
    pub fn hops(&mut self, chord: Chord, ends: [&[f64]; 2], point: &mut Point) -> bool {
        if self.layout.is_linear {
            return false;
        } else if self.dip(ends, point, &mut |_, share, point| chord.place(share, point)).is_some()
        {
            return true;
        }
        let Some([mut from, mut to]) = chord.rough_stretch(self, point) else { return false };
        let layout = self.layout;
        let is_suspect = |&block: &usize| {
            !layout.block(block).is_linear && ends[0][block] * ends[1][block] > 0.0
        };
        for _ in 0..MOST_ZOOMS {
            let (width, mut lowest) = ((to - from) / PIECES as f64, (0, f64::INFINITY));
            for node in 0..=PIECES {
                chord.evaluate(self, from + node as f64 * width, point);
                let share = |at: usize| self.margin(point, at) / (ends[0][at] + ends[1][at]);
                let suspects = (0..layout.block_count).filter(is_suspect);
                let least = suspects.map(share).fold(f64::INFINITY, f64::min);
                if least < -ROUNDING {
                    return true;
                } else if least < lowest.1 {
                    lowest = (node, least);
                }
            }
            if lowest.0 == 0 || lowest.0 == PIECES {
                break;
            }
            [from, to] = [lowest.0 - 1, lowest.0 + 1].map(|node| from + node as f64 * width);
        }
        false
    }

    /// A share of a curve at which the margin of a nonlinear block has not the sign that it has at
    /// both `ends`. `place` puts a point on the curve.
    #[inline]
    pub fn dip(
        &mut self,
        ends: [&[f64]; 2],
        point: &mut Point,
        place: &mut dyn FnMut(&mut Self, f64, &mut Point),
    ) -> Option<f64> {
        let (layout, mut placed) = (self.layout, f64::NAN);
        let is_suspect = |&block: &usize| {
            !layout.block(block).is_linear && ends[0][block] * ends[1][block] > 0.0
        };
        let dip_of = |block: usize| {
            negative_place(ends.map(|end| end[block].abs()), &mut |share| {
                if core::mem::replace(&mut placed, share) != share {
                    place(self, share, point);
                    self.evaluate(point).ok();
                }
                ends[0][block].signum() * self.margin(point, block)
            })
        };
        (0..layout.block_count).filter(is_suspect).filter_map(dip_of).reduce(f64::min)
    }
}

/// Where a function on `[0, 1]` with positive `ends` is found negative.
#[inline]
fn negative_place(ends: [f64; 2], value_at: &mut dyn FnMut(f64) -> f64) -> Option<f64> {
    let mut nodes = [(0.0, ends[0]), (1.0, ends[1]), (0.5, value_at(0.5))];
    for _ in 0..MOST_PROBES {
        nodes.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        let [(a, least), (b, second), (c, third)] = nodes;
        let slope = (second - least) / (b - a);
        let curvature = ((third - least) / (c - a) - slope) / (c - b);
        let vertex = 0.5 * (a + b - slope / curvature);
        let bottom = least - curvature * (vertex - a).powi(2);
        if !(least > 0.0 && vertex > 0.0 && vertex < 1.0 && bottom < SETTLED * least) {
            break;
        }
        nodes[2] = (vertex, value_at(vertex));
    }
    let rounding = ROUNDING * ends[0].max(ends[1]);
    nodes.iter().find(|node| node.1 < -rounding).map(|node| node.0)
}

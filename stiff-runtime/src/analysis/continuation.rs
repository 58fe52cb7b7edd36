//! A curve of the critical manifold, followed by its arc length so that folds are ordinary points.

use crate::base::{Error, ErrorKind, Name};
use crate::linear::dense::{Lu, Matrix};
use crate::model::State;
use crate::model::compiled::Compiled;
use crate::model::reduced::limit::Limit;
use crate::model::reduced::{Reduced, Reducible};
use crate::model::system::Coordinates;
use crate::storage::Length;
use crate::transform::reduction::ReducedSystem;
use core::ops::Range;
use nalgebra::{Complex, DVector};
use std::{string::String, string::ToString, vec, vec::Vec};

/// Lengths are in the width of the range and the sizes of the fast variables.
const LONGEST_STEP: f64 = 0.01;
const SHORTEST_STEP: f64 = 1e-11;
const MOST_STEPS: usize = 20_000;
/// The cosine of the most that the tangent may turn in a step.
const LEAST_COSINE: f64 = 0.998;
const MOST_ITERATIONS: usize = 8;
const CONVERGED: f64 = 1e-11;
/// The slope along the parameter is a difference of this length.
const DIFFERENCE: f64 = 1e-6;
/// A change of stability is located within this length.
const LOCATED: f64 = 1e-11;
/// A fast variable that has grown by this factor runs off to infinity.
const RUNAWAY: f64 = 1e6;

/// A curve of the critical manifold; made by [`Reduced::branch`].
#[derive(Clone, Debug)]
pub struct Branch<S> {
    points: Vec<BranchPoint<S>>,
    folds: Vec<BranchPoint<S>>,
    hopf_points: Vec<BranchPoint<S>>,
    /// Those of the variables, and then that which varies.
    #[cfg_attr(not(feature = "plot"), allow(dead_code, reason = "only pictures need them"))]
    pub(crate) names: Vec<String>,
}

/// A point of a [`Branch`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BranchPoint<S> {
    /// That of the slow variable or the parameter which varies.
    pub value: f64,
    /// The state, with `g = 0`.
    pub state: S,
    /// Whether all fast modes decay.
    pub is_attracting: bool,
}

impl<S> Branch<S> {
    /// From one end to the other, the folds and Hopf points included.
    pub fn points(&self) -> &[BranchPoint<S>] {
        &self.points
    }

    /// Where the curve turns back, in its order.
    pub fn folds(&self) -> &[BranchPoint<S>] {
        &self.folds
    }

    /// Where a pair of fast eigenvalues crosses the imaginary axis, in the curve's order.
    pub fn hopf_points(&self) -> &[BranchPoint<S>] {
        &self.hopf_points
    }
}

impl<M: Reducible<FASTEST>, const FASTEST: bool> Reduced<M, FASTEST> {
    /// Follows the critical manifold both ways from the root nearest `guess`, while the slow variable or the
    /// parameter named `along` varies within `range`. The other slow variables stay as in `guess`.
    ///
    /// Each way ends with the range, where the curve closes, or where it runs off to infinity. Steps are at most
    /// a hundredth of the range, and a feature much narrower than that can be missed.
    ///
    /// ```
    /// use stiff::prelude::*;
    ///
    /// sp_system! {
    ///     struct VanDerPol { epsilon eps = 1e-3; slow y; fast z = 2; der(y) = -z; eps*der(z) = y - z^3/3 + z; }
    /// }
    ///
    /// let model = VanDerPol::default();
    /// let branch = model.reduced().branch(0.0, &model.initial_state(), "y", -2.0..2.0)?;
    /// assert!((branch.folds()[0].value - 2.0 / 3.0).abs() < 1e-12);
    /// # Ok::<(), stiff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the name is unknown, the start lies outside the range, no root is found, or the curve is not smooth.
    pub fn branch(
        &self,
        t: f64,
        guess: &M::State,
        along: &str,
        range: Range<f64>,
    ) -> Result<Branch<M::State>, Error> {
        let reduced = self.clone().order(0);
        let root = reduced.critical_point(t, guess)?;
        let mut system = ReducedSystem::at(&reduced, t)?;
        let coordinates = system.manifold.coordinates(root.state().as_slice()).to_vec();
        let variable = Name::find(M::VARIABLES.iter().map(|own| own.field), along);
        let parameter = Name::find(M::PARAMETERS.iter().map(|own| own.field), along);
        let (varied, value) = match (variable, parameter) {
            (Some(own), _) if root.slow_variables().contains(&own) => {
                (Varied::Slow(own), coordinates[own])
            }
            (_, Some(own)) if !M::Limit::LAYOUT.vanishing.contains(&own) => {
                (Varied::Parameter(own), Compiled::at(&reduced.model, t).prepared.parameters[own])
            }
            _ => {
                return Err(Error::invalid(
                    "a branch varies a slow variable or a parameter that is no epsilon; name one, with its indices for an array",
                ));
            }
        };
        let width = range.end - range.start;
        if !(width.is_normal() && (range.start..=range.end).contains(&value)) {
            let message = "the branch starts at {}, but its range is from {} to {}; give a finite range round the start";
            return Err(Error::invalid(message).with([value, range.start, range.end]));
        }
        let fast = root.fast_variables().to_vec();
        let start = DVector::from_iterator(
            fast.len() + 1,
            fast.iter().map(|&own| coordinates[own]).chain([value]),
        );
        let size = |&own: &usize| {
            let (own, scale) = (coordinates[own].abs(), Compiled::<M>::declared_scale(own));
            scale.map_or(if own == 0.0 { 1.0 } else { own }, |scale| scale.max(own))
        };
        let sizes = DVector::from_iterator(start.len(), fast.iter().map(size).chain([width]));
        let order = [root.slow_variables(), &fast].concat();
        let mut curve = Curve {
            system: &mut system,
            t,
            varied,
            order,
            coordinates,
            sizes,
            range,
            like: *guess,
        };
        let (mut marked, is_closed) = curve.follow(&start, 1.0)?;
        if !is_closed {
            marked.splice(..1, curve.follow(&start, -1.0)?.0.into_iter().rev());
        }
        let those = |wanted: Option<Mark>| {
            marked
                .iter()
                .filter(|own| wanted.is_none() || own.1 == wanted)
                .map(|own| own.0)
                .collect()
        };
        let names = self.model.variable_names().into_iter().chain([along.to_string()]).collect();
        Ok(Branch {
            points: those(None),
            folds: those(Some(Mark::Fold)),
            hopf_points: those(Some(Mark::Hopf)),
            names,
        })
    }
}

#[derive(Clone, Copy)]
enum Varied {
    Slow(usize),
    Parameter(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Fold,
    Hopf,
}

type Marked<S> = Vec<(BranchPoint<S>, Option<Mark>)>;

/// The unknowns are the fast variables and then what varies.
struct Curve<'a, M: Reducible<F>, const F: bool> {
    system: &'a mut ReducedSystem<M, F>,
    t: f64,
    varied: Varied,
    /// The slow variables, and then the fast ones.
    order: Vec<usize>,
    coordinates: Vec<f64>,
    sizes: DVector<f64>,
    range: Range<f64>,
    like: M::State,
}

#[derive(Clone)]
struct Node<S> {
    x: DVector<f64>,
    tangent: DVector<f64>,
    state: S,
    eigenvalues: Vec<Complex<f64>>,
}

impl<S: Copy> Node<S> {
    fn value(&self) -> f64 {
        self.x[self.x.len() - 1]
    }

    /// Whether what varies rises, and how many modes grow.
    fn kind(&self) -> (bool, usize) {
        (
            self.tangent[self.x.len() - 1] > 0.0,
            self.eigenvalues.iter().filter(|own| own.re > 0.0).count(),
        )
    }

    fn point(&self) -> BranchPoint<S> {
        let is_attracting = self.eigenvalues.iter().all(|own| own.re < 0.0);
        BranchPoint { value: self.value(), state: self.state, is_attracting }
    }
}

impl<M: Reducible<F>, const F: bool> Curve<'_, M, F> {
    fn slow(&self) -> usize {
        M::Limit::LAYOUT.slow
    }

    /// The state of the unknowns, and `g` there.
    fn visit(&mut self, x: &DVector<f64>) -> Option<(M::State, DVector<f64>)> {
        let (count, fast) = (x.len() - 1, &self.order[self.slow()..]);
        fast.iter().zip(x.iter()).for_each(|(&own, &value)| self.coordinates[own] = value);
        match self.varied {
            Varied::Slow(own) => self.coordinates[own] = x[count],
            Varied::Parameter(own) => {
                let (model, mut values) =
                    (&mut self.system.reduced.model, vec![0.0; M::Parameters::LEN]);
                model.read_parameters(&mut values);
                values[own] = x[count];
                model.write_parameters(&values);
                self.system.refresh(self.t).ok()?;
            }
        }
        let (mut state, shifted) = (self.like, self.system.manifold.coordinates(&self.coordinates));
        for (own, out) in state.as_mut_slice().iter_mut().enumerate() {
            *out = self.coordinates[own] - (shifted[own] - self.coordinates[own]);
        }
        let rows = self.system.limit_rows(self.t, &state);
        Some((state, DVector::from_iterator(count, fast.iter().map(|&own| rows[own]))))
    }

    /// The point of the curve on the plane through `x` that is normal to `direction`.
    fn correct(&mut self, mut x: DVector<f64>, direction: &DVector<f64>) -> Option<Node<M::State>> {
        let (count, slow, mut is_done) = (x.len() - 1, self.slow(), false);
        for _ in 0..=MOST_ITERATIONS {
            let (mut beside, width) = (x.clone(), DIFFERENCE * self.sizes[count]);
            let [above, below] = [width, -width].map(|way| {
                beside[count] = x[count] + way;
                self.visit(&beside).map(|own| own.1)
            });
            let (state, residual) = self.visit(&x)?;
            let slopes = self.system.limit_slopes(self.t, &state, &self.order);
            let (mut matrix, mut right) =
                (Matrix::zeros(count + 1, count + 1), Matrix::zeros(count + 1, 2));
            matrix
                .view_mut((0, 0), (count, count))
                .copy_from(&slopes.view((slow, slow), (count, count)));
            matrix.view_mut((0, count), (count, 1)).copy_from(&((above? - below?) / (2.0 * width)));
            (0..=count)
                .for_each(|j| matrix[(count, j)] = direction[j] / (self.sizes[j] * self.sizes[j]));
            (0..count).for_each(|i| right[(i, 0)] = -residual[i]);
            right[(count, 1)] = 1.0;
            let solved = Lu::new(&matrix, 0.0).ok()?.solve_columns(right);
            let (change, tangent) = (solved.column(0).into_owned(), solved.column(1).into_owned());
            if is_done {
                let eigenvalues = self.system.fast_eigenvalues(&slopes, &self.order);
                return Some(Node {
                    x,
                    tangent: &tangent / self.length(&tangent),
                    state,
                    eigenvalues,
                });
            }
            is_done = self.length(&change) < CONVERGED;
            x += change;
        }
        None
    }

    fn length(&self, vector: &DVector<f64>) -> f64 {
        vector.component_div(&self.sizes).norm()
    }

    fn advance(&mut self, from: &Node<M::State>, length: f64) -> Option<Node<M::State>> {
        let guess = &from.x + &from.tangent * length;
        let next = self.correct(guess.clone(), &from.tangent)?;
        let [old, new] =
            [from, &next].map(|own| own.tangent.component_div(&self.sizes).normalize());
        (old.dot(&new) >= LEAST_COSINE
            && self.length(&(&next.x - guess)) <= 0.2 * length + CONVERGED)
            .then_some(next)
    }

    /// The first point, up to `last` at `length`, that is of another kind than `from` or out of range.
    fn first_change(
        &mut self,
        from: &Node<M::State>,
        mut last: Node<M::State>,
        length: f64,
    ) -> Node<M::State> {
        let (mut low, mut high) = (0.0, length);
        while high - low > LOCATED {
            let middle = 0.5 * (low + high);
            match self.advance(from, middle) {
                Some(own) if self.differs(from, &own) => (high, last) = (middle, own),
                Some(_) => low = middle,
                None => break,
            }
        }
        last
    }

    fn differs(&self, from: &Node<M::State>, to: &Node<M::State>) -> bool {
        from.kind() != to.kind() || !(self.range.start..=self.range.end).contains(&to.value())
    }

    /// The points one way from `start`, and whether they have come back to it.
    fn follow(
        &mut self,
        start: &DVector<f64>,
        way: f64,
    ) -> Result<(Marked<M::State>, bool), Error> {
        let message = "the critical manifold cannot be followed beyond {}, where it has a corner or an end, or is no curve; end the range before it";
        let stuck = |value: f64| Error::new(ErrorKind::NoConvergence, message).with([value]);
        let (count, mut direction) = (start.len() - 1, start * 0.0);
        direction[count] = way * self.sizes[count];
        let mut node = self.correct(start.clone(), &direction).ok_or(stuck(start[count]))?;
        let (first, limits) = (node.clone(), &self.sizes * RUNAWAY);
        let (mut points, mut length) = (vec![(node.point(), None)], LONGEST_STEP);
        for _ in 0..MOST_STEPS {
            let Some(mut next) = self.advance(&node, length) else {
                length *= 0.5;
                if length < SHORTEST_STEP {
                    break;
                }
                continue;
            };
            let mut mark = None;
            if self.differs(&node, &next) {
                let outer = next.clone();
                next = self.first_change(&node, next, length);
                let growing = [&next, &outer].map(|own| own.kind().1.abs_diff(node.kind().1));
                if next.kind().0 != node.kind().0
                    || outer.kind().0 != node.kind().0 && growing == [1, 1]
                {
                    // A difference for the slope may set the turn and its eigenvalue a little apart.
                    points.push((
                        BranchPoint { is_attracting: false, ..next.point() },
                        Some(Mark::Fold),
                    ));
                    next = self.advance(&next, 1e3 * LOCATED).unwrap_or(outer);
                } else if growing[0] == 2
                    && next.eigenvalues.iter().any(|own| own.im.abs() > 1e3 * own.re.abs())
                {
                    mark = Some(Mark::Hopf);
                }
            }
            let [before, after] = [&node, &next].map(|own| self.length(&(&own.x - &first.x)));
            let is_closed =
                points.len() > 10 && before + after < 1.1 * self.length(&(&next.x - &node.x));
            let is_outside = !(self.range.start..=self.range.end).contains(&next.value());
            points.push(if is_closed { (first.point(), None) } else { (next.point(), mark) });
            if is_closed || is_outside || (0..count).any(|i| next.x[i].abs() > limits[i]) {
                return Ok((points, is_closed));
            }
            (0..count).for_each(|i| self.sizes[i] = self.sizes[i].max(next.x[i].abs()));
            next.tangent /= self.length(&next.tangent);
            (node, length) = (next, (1.5 * length).min(LONGEST_STEP));
        }
        Err(stuck(node.value()))
    }
}

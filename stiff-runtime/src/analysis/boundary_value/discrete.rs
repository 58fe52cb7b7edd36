//! The collocation equations on one mesh, and their linearisation.
//!
//! In an interval of width `h` from the state `y`, with `W` the inverse of the Gauss matrix, stage `j`
//! obeys `M Σ W_jk (U_k - y) = h phi(x_j, U_j)`, and the next interval starts at `y + Σ d_k (U_k - y)`.
//! Nothing is divided by an epsilon.

use super::chain::Chain;
use super::curve::Curve;
use super::problem::Problem;
use crate::base::{Error, ErrorKind};
use crate::linear::dense::{Lu, add_product, add_scaled, scaled};
use crate::model::equations::Equations;
use std::{vec, vec::Vec};

#[inline]
fn ends(curve: &Curve) -> (&[f64], &[f64]) {
    (curve.point(0, 0), curve.point(curve.intervals(), 0))
}

/// For each interval the residuals of its stages and of its end; then the conditions.
pub fn residual<E: Equations>(problem: &mut Problem<E>, curve: &Curve) -> Result<Vec<f64>, Error> {
    let (size, stages, (left, right)) = (curve.size, curve.nodes.len(), ends(curve));
    let conditions = problem.conditions(left, right)?;
    let mut residual = Vec::with_capacity(curve.values.len());
    for interval in 0..curve.intervals() {
        let (x, h, start) = (curve.mesh[interval], curve.width(interval), curve.point(interval, 0));
        problem.enter(x, curve.mesh[interval + 1]);
        let mut increments =
            curve.values[interval * curve.stride() + size..][..curve.stride()].to_vec();
        increments.chunks_exact_mut(size).for_each(|point| add_scaled(point, -1.0, start));
        for stage in 0..stages {
            let phi = problem.rhs(x + curve.nodes[stage] * h, curve.point(interval, stage + 1))?;
            let (mut defect, mut slope) = (scaled(-h, &phi), vec![0.0; size]);
            add_product(&mut slope, 1.0, &increments, &problem.slopes[stage]);
            for &(equation, variable, mass) in &problem.mass {
                defect[equation] += mass * slope[variable];
            }
            residual.extend(defect);
        }
        let (inner, mismatch) = increments.split_at_mut(stages * size);
        add_product(mismatch, -1.0, inner, &problem.end_weights);
        residual.extend(&*mismatch);
    }
    residual.extend(conditions);
    Ok(residual)
}

/// The factors of Newton's matrix. The stages are eliminated within each interval.
pub struct Linearised {
    size: usize,
    end_weights: Vec<f64>,
    /// For each interval: the factors of the matrix of its stages, and the derivative of the stages
    /// with respect to its start, by columns.
    intervals: Vec<(Lu, Vec<f64>)>,
    chain: Chain,
}

impl Linearised {
    pub fn at<E: Equations>(problem: &mut Problem<E>, curve: &Curve) -> Result<Self, Error> {
        let (size, stages) = (curve.size, curve.nodes.len());
        let order = size * stages;
        let (mut constant, mut coupling) = (vec![0.0; order * order], vec![0.0; order * size]);
        for &(equation, variable, mass) in &problem.mass {
            for (j, k) in (0..stages).flat_map(|j| (0..stages).map(move |k| (j, k))) {
                let (row, entry) = (j * size + equation, mass * problem.slopes[j][k]);
                constant[row * order + k * size + variable] = entry;
                coupling[variable * order + row] += entry;
            }
        }
        let (mut intervals, mut transfers) = (Vec::new(), Vec::new());
        for interval in 0..curve.intervals() {
            let (x, h, mut matrix) =
                (curve.mesh[interval], curve.width(interval), constant.clone());
            problem.enter(x, curve.mesh[interval + 1]);
            for j in 0..stages {
                let jacobian =
                    problem.jacobian(x + curve.nodes[j] * h, curve.point(interval, j + 1));
                for (equation, variable, slope) in jacobian {
                    matrix[(j * size + equation) * order + j * size + variable] -= h * slope;
                }
            }
            let factors = Lu::of_rows(order, matrix, 0.0).map_err(|column| {
                problem.locate(singular(), curve, interval * size + column % size)
            })?;
            let (mut response, mut transfer) = (coupling.clone(), vec![0.0; size * size]);
            for (variable, column) in response.chunks_exact_mut(order).enumerate() {
                factors.solve(column);
                let mut end = vec![0.0; size];
                end[variable] = 1.0 - problem.end_weights.iter().sum::<f64>();
                add_product(&mut end, 1.0, column, &problem.end_weights);
                (0..size).for_each(|row| transfer[row * size + variable] = end[row]);
            }
            intervals.push((factors, response));
            transfers.push(transfer);
        }
        let ((left, right), mut units) = (ends(curve), problem.sizes(curve));
        units.extend_from_within(units.len() - size..);
        let chain = Chain::new(size, &transfers, &problem.condition_slopes(left, right)?, units)
            .map_err(|variable| problem.locate(singular(), curve, variable))?;
        Ok(Self { size, end_weights: problem.end_weights.clone(), intervals, chain })
    }

    /// Newton's correction for a residual, laid out as a curve's values.
    #[inline]
    pub fn correction(&self, residual: &[f64]) -> Vec<f64> {
        let (size, order) = (self.size, self.size * self.end_weights.len());
        let (mut sides, mut starts) = (scaled(-1.0, residual), Vec::new());
        for ((factors, _), side) in self.intervals.iter().zip(sides.chunks_exact_mut(order + size))
        {
            let (stages, end) = side.split_at_mut(order);
            factors.solve(stages);
            add_product(end, 1.0, stages, &self.end_weights);
            starts.extend(&*end);
        }
        starts.extend(&sides[sides.len() - size..]);
        self.chain.solve(&mut starts);
        let mut correction = Vec::with_capacity(residual.len());
        for (interval, (_, response)) in self.intervals.iter().enumerate() {
            let start = &starts[interval * size..][..size];
            let stages = &mut sides[interval * (order + size)..][..order];
            add_product(stages, 1.0, response, start);
            correction.extend_from_slice(start);
            correction.extend_from_slice(stages);
        }
        correction.extend(&starts[starts.len() - size..]);
        correction
    }
}

#[inline]
fn singular() -> Error {
    Error::new(
        ErrorKind::SingularMatrix,
        "the boundary conditions do not determine {name}, at least near the guess; check for a \
         condition that is repeated or constant, or give another guess",
    )
}

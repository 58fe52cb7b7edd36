//! Solving the collocation equations by simplified Newton, and estimating the error.
//!
//! In the basis of the modes the iteration matrix falls apart into `(λ/h) M - J` for each
//! eigenvalue `λ`: four complex systems at most, factored and solved side by side.

use super::stages::{Basis, Stages, each, halves, load};
use super::tableau::tableau;
use super::tuning;
use crate::base::Step;
use crate::linear::LinearSolver;
use crate::linear::field::{Complex, Field};
use crate::model::system::{Dynamics, Unknowns, Vector};
use crate::scalar::{Lanes, Real};
use crate::step::newton::{Jacobian, Newton};
use crate::step::{Evaluator, LinearSolverOf, Reserve, StepFailure, Workspace};
use crate::storage::{Array, Length, rolled};

pub type StageReserve<Y, V> = Reserve<Y, Complex<V>>;

/// The equations `M x' = phi` that are collocated: the model's own, or those of a sensitivity.
pub trait Collocated<Y: Dynamics, V: Lanes> {
    /// `phi` at one half of the stages, given their increments.
    fn evaluate(
        &mut self,
        work: &mut Workspace<Y>,
        evaluation: &mut StageValues<Y, V>,
        s: usize,
        half: usize,
        step: &Step,
        increments: &Vector<Y, V>,
    );
    fn inverse_weight(&self, work: &Workspace<Y>, unknown: usize) -> Y::Real;
}

/// The model's own equations.
pub struct OwnEquations;

impl<Y: Dynamics, V: Lanes<Real = Y::Real>> Collocated<Y, V> for OwnEquations {
    #[cfg_attr(optimised, inline(always))]
    fn evaluate(
        &mut self,
        work: &mut Workspace<Y>,
        evaluation: &mut StageValues<Y, V>,
        s: usize,
        half: usize,
        step: &Step,
        increments: &Vector<Y, V>,
    ) {
        let like = increments[0];
        for i in each::<V>(increments.len()) {
            evaluation.point[i] = like.splat(work.state[i]) + increments[i];
        }
        let times = stage_times(like, s, half, step);
        evaluation.evaluator.rhs(
            &mut work.system,
            s + 1 - 4 * half,
            times,
            &evaluation.point,
            &mut evaluation.values.0[half],
        );
    }

    #[cfg_attr(optimised, inline(always))]
    fn inverse_weight(&self, work: &Workspace<Y>, unknown: usize) -> Y::Real {
        work.weights.inverse[unknown]
    }
}

#[cfg_attr(optimised, inline(always))]
pub fn stage_times<V: Lanes>(like: V, s: usize, half: usize, step: &Step) -> V {
    let (low, high) = step.bounds();
    let offsets = load(like, &tableau(s).nodes[4 * half..])
        .mul_plus(like.number(step.size), like.number(step.start.rest));
    (like.number(step.start.rounded) + offsets).larger(like.number(low)).smaller(like.number(high))
}

/// Where the right-hand side is evaluated.
#[derive(Clone)]
pub struct StageValues<Y: Dynamics, V: Lanes> {
    pub evaluator: Evaluator<Y, V>,
    pub point: Vector<Y, V>,
    pub values: Stages<Y, V>,
}

/// What one solution carries from step to step.
#[derive(Clone)]
pub struct Trajectory<Y: Dynamics, V: Lanes> {
    pub increments: Stages<Y, V>,
    /// Those of the last accepted step.
    pub accepted: Stages<Y, V>,
    /// `phi` at the start of the step.
    pub start_rhs: Vector<Y>,
    /// `M p'` at the end of the attempt, which collocation makes `phi` there.
    end_rhs: Vector<Y>,
}

impl<Y: Dynamics, V: Lanes<Real = Y::Real>> Trajectory<Y, V> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: V) -> Self {
        let vector = || Array::filled(Y::Real::ZERO);
        Self {
            increments: Stages::new(zero),
            accepted: Stages::new(zero),
            start_rhs: vector(),
            end_rhs: vector(),
        }
    }

    /// Starts the increments from the last accepted step, of the given size and stages, or from zero.
    #[cfg_attr(optimised, inline(always))]
    pub fn predict(&mut self, s: usize, history: Option<(f64, usize)>, step: &Step) {
        let Self { increments, accepted, .. } = self;
        let zero = accepted.0[0][0].number(0.0);
        match history.map(|(size, stages)| (step.size / size, stages)) {
            Some((ratio, stages)) if ratio < tuning::LONGEST_EXTRAPOLATION => {
                if V::TUNED && stages == s {
                    increments.extrapolate(s, accepted, s, ratio);
                } else {
                    zero.separately(
                        #[cfg_attr(optimised, inline(always))]
                        move || increments.extrapolate(s, accepted, stages, ratio),
                    );
                }
            }
            _ => increments.0[..halves(s)].iter_mut().for_each(|half| half.fill(zero)),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn accept(&mut self, s: usize) {
        for half in 0..halves(s) {
            self.accepted.0[half].clone_from(&self.increments.0[half]);
        }
        self.start_rhs.clone_from(&self.end_rhs);
    }
}

#[derive(Clone)]
pub struct Collocation<Y: Dynamics, V: Lanes> {
    pub evaluation: StageValues<Y, V>,
    pub factors: LinearSolverOf<Y, Complex<V>>,
    /// With three unknowns, the columns of the inverse.
    inverse: [[Complex<V>; 3]; 3],
    /// The increments in the basis of the modes, real and imaginary parts.
    pub(super) modes: [Vector<Y, V>; 2],
    pub(super) mass_buffers: [Vector<Y, V>; 2],
    pub(super) residual: Vector<Y, Complex<V>>,
    pub(super) correction: Vector<Y, Complex<V>>,
    /// The last correction to the increments, in the half that holds the probe.
    pub last_change: Vector<Y, V>,
}

impl<Y: Dynamics, V: Lanes<Real = Y::Real>> Collocation<Y, V> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: V) -> Self {
        let (lanes, complex) = (|| Array::filled(zero), Complex { re: zero, im: zero });
        Self {
            evaluation: StageValues {
                evaluator: Evaluator::new(zero),
                point: lanes(),
                values: Stages::new(zero),
            },
            factors: LinearSolver::new(complex),
            inverse: [[complex; 3]; 3],
            modes: [lanes(), lanes()],
            mass_buffers: [lanes(), lanes()],
            residual: Array::filled(complex),
            correction: Array::filled(complex),
            last_change: lanes(),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn shift(&self, s: usize, step: &Step) -> Complex<V> {
        let like = self.last_change[0];
        let [re, im] = &tableau(s).eigenvalues;
        Complex { re: load(like, re), im: load(like, im) }.scaled(like.number(1.0 / step.size))
    }

    /// Factors with the Jacobian that stands in `work`.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(
        &mut self,
        s: usize,
        work: &mut Workspace<Y>,
        step: &Step,
        reserve: &mut StageReserve<Y, V>,
    ) -> Result<(), StepFailure> {
        let shift = self.shift(s, step);
        self.factors.factor(
            shift,
            &mut work.pencil(true),
            reserve,
            [&mut self.residual, &mut self.correction],
        )?;
        work.count_factorisation(self.factors.is_pivoted());
        if Self::INVERTS {
            let zero = shift.re.number(0.0);
            for column in 0..3 {
                self.residual.fill(Complex::real(zero));
                self.residual[column].re = zero.number(1.0);
                self.factors.solve(reserve, &self.residual, &mut self.correction);
                self.inverse[column].copy_from_slice(&self.correction);
            }
        }
        Ok(())
    }

    /// Substitution is one long chain, and with so few unknowns nothing else fills the wait. A product
    /// with the inverse is a quarter as long, and Newton's method corrects its rounding.
    const INVERTS: bool = V::TUNED && Unknowns::<Y>::LEN == 3;

    /// From `residual` to `correction`.
    #[cfg_attr(optimised, inline(always))]
    fn substitute(&mut self, reserve: &mut StageReserve<Y, V>) {
        if const { !Self::INVERTS } {
            return self.factors.solve(reserve, &self.residual, &mut self.correction);
        }
        for i in 0..3 {
            let [a, b, c] = [
                self.inverse[0][i].times(self.residual[0]),
                self.inverse[1][i].times(self.residual[1]),
                self.inverse[2][i].times(self.residual[2]),
            ];
            self.correction[i] = Complex { re: a.re + b.re + c.re, im: a.im + b.im + c.im };
        }
    }

    /// Iterates from the given `increments`, and gives the iteration as it ended.
    #[cfg_attr(optimised, inline(always))]
    #[expect(clippy::too_many_arguments, reason = "all are borrowed apart by the caller")]
    pub fn solve(
        &mut self,
        s: usize,
        work: &mut Workspace<Y>,
        step: &Step,
        reserve: &mut StageReserve<Y, V>,
        equations: &mut impl Collocated<Y, V>,
        increments: &mut Stages<Y, V>,
        expected_rate: f64,
    ) -> Result<Newton, StepFailure> {
        let mut newton = Newton::new(work, tuning::stopping_rule(s, Y::HIDDEN.is_any()));
        let shift = self.shift(s, step);
        let zero = shift.re.number(0.0);
        let basis = Basis::new(s, zero);
        let unknowns = work.state.len();
        for i in each::<V>(unknowns) {
            self.modes[0][i] = increments.transform(s, i, &basis.to_real);
            self.modes[1][i] = increments.transform(s, i, &basis.to_imaginary);
        }
        loop {
            for half in 0..halves(s) {
                equations.evaluate(work, &mut self.evaluation, s, half, step, &increments.0[half]);
            }
            let [re, im] = self.evaluation.evaluator.mass_times_each(
                &work.system,
                &work.mass,
                &self.modes,
                &mut self.mass_buffers,
            );
            for i in each::<V>(unknowns) {
                let derivative = shift.times(Complex { re: re[i], im: im[i] });
                self.residual[i] = Complex {
                    re: self.evaluation.values.combine(s, i, &basis.to_real, -derivative.re),
                    im: self.evaluation.values.combine(s, i, &basis.to_imaginary, -derivative.im),
                };
            }
            self.substitute(reserve);
            work.stats.rhs_evaluations += s + 1;
            work.stats.linear_solves += 1;

            let (mut largest, mut zero_or_nan) = (zero, zero);
            for i in each::<V>(unknowns) {
                let (correction, mut changes) = (&self.correction[i], [zero; 2]);
                for half in 0..halves(s) {
                    changes[half] = basis.stages_of(s, half, correction);
                }
                let (re, im) = (self.modes[0][i] + correction.re, self.modes[1][i] + correction.im);
                (self.modes[0][i], self.modes[1][i]) = (re, im);
                for half in 0..halves(s) {
                    increments.0[half][i] = increments.0[half][i] + changes[half];
                }
                self.last_change[i] = changes[halves(s) - 1];
                let size = changes[0].magnitude();
                let size = if halves(s) == 1 { size } else { size.larger(changes[1].magnitude()) };
                largest = largest.larger(size * zero.splat(equations.inverse_weight(work, i)));
                zero_or_nan = size.mul_plus(zero, zero_or_nan);
            }
            let norm = (largest + zero_or_nan).total().get() / s.min(4) as f64;
            match newton.has_converged(norm, expected_rate, Jacobian::Frozen, work) {
                Ok(false) => {}
                Ok(true) => return Ok(newton),
                Err(failure) => return Err(self.explain(s, failure)),
            }
        }
    }

    /// Blames an equation that is not finite, if there is one.
    #[cold]
    #[inline(never)]
    fn explain(&self, s: usize, failure: StepFailure) -> StepFailure {
        let is_bad = |equation: &usize| {
            (0..=s).any(|stage| !self.evaluation.values.get(stage, *equation).get().is_finite())
        };
        rolled(self.last_change.len()).find(is_bad).map_or(failure, StepFailure::NotFinite)
    }

    /// Writes the error of the polynomial `p` to `work.error`, from its defect `phi - M p'`.
    ///
    /// A solve with the real matrix turns a defect into an error, in stiff and smooth unknowns
    /// alike. The defect at the start is Hairer and Wanner's estimate (section IV.8). It is blind to
    /// algebraic unknowns between the nodes, so that at the probe rides along as imaginary part.
    #[cfg_attr(optimised, inline(always))]
    pub fn estimate(
        &mut self,
        s: usize,
        work: &mut Workspace<Y>,
        step: &Step,
        reserve: &mut StageReserve<Y, V>,
        trajectory: &mut Trajectory<Y, V>,
    ) {
        let like = self.last_change[0];
        let inverse_step = like.number(1.0 / step.size);
        let mut weights = [like; 7];
        for stage in 0..s {
            weights[stage] = load(like, &tableau(s).slopes[stage]);
        }
        // The probe was evaluated before the last correction `d`. With `W = (γ/h) M - J`, adding
        // `J d` to its defect is adding `(γ/h) M d` before the solve and taking off `d` after it.
        let at_probe = load(like, &[0.0, -tableau(s).eigenvalues[0][0], 0.0, 0.0]);
        let unknowns = work.state.len();
        for i in each::<V>(unknowns) {
            let change = like.splat(self.last_change[i].lanes()[s % 4]);
            self.modes[0][i] = change
                .mul_plus(at_probe, trajectory.increments.transform(s, i, &weights))
                * inverse_step;
        }
        let slopes = self.evaluation.evaluator.mass_times(
            &work.system,
            &work.mass,
            &self.modes[0],
            &mut self.mass_buffers[0],
        );
        for i in each::<V>(unknowns) {
            let slopes = slopes[i].lanes();
            self.residual[i] = Complex {
                re: like.splat(trajectory.start_rhs[i] - slopes[0]),
                im: like.splat(self.evaluation.values.get(s, i) - slopes[1]),
            };
            trajectory.end_rhs[i] = slopes[2];
        }
        self.substitute(reserve);
        work.stats.linear_solves += 1;
        let probe_weight = Y::Real::of(work.probe_weight());
        let start_weight = Y::Real::of(tuning::start_defect_weight(Y::JUMPS));
        for i in each::<V>(unknowns) {
            let at_start = self.correction[i].re.lanes()[0].magnitude() * start_weight;
            let at_probe =
                (self.correction[i].im.lanes()[0] - self.last_change[i].lanes()[s % 4]).magnitude();
            work.error[i] =
                at_start.larger(at_probe * probe_weight) + (at_start + at_probe) * Y::Real::ZERO;
        }
    }
}

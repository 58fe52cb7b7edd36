//! Solving the collocation equations by simplified Newton, and estimating the error.
//!
//! In the basis of the modes the iteration matrix falls apart into `(λ/h) M - J` for each
//! eigenvalue `λ`: four complex systems at most, factored and solved side by side.

use super::convergence::{Convergence, Verdict};
use super::stages::{Basis, Stages, each, halves, load};
use super::tableau::tableau;
use super::tuning;
use crate::linear::factors::Factors;
use crate::linear::field::{Complex, Field};
use crate::linear::pivoting::Pivoting;
use crate::method::{Trouble, Work};
use crate::model::system::{Evaluator, System, Unknowns, Vector};
use crate::scalar::{Lanes, Real};
use crate::storage::{Array, Length, rolled};
use crate::time::Step;

pub type Fallback<Y, V> = Pivoting<<Y as System>::Pattern, Complex<V>>;

/// The equations `M x' = phi` that are collocated: the model's own, or those of a sensitivity.
pub trait Collocated<Y: System, V: Lanes> {
    /// `phi` at one half of the stages, given their increments.
    fn evaluate(
        &mut self,
        work: &mut Work<Y>,
        room: &mut Room<Y, V>,
        s: usize,
        half: usize,
        step: &Step,
        increments: &Vector<Y, V>,
    );
    fn inverse_weight(&self, work: &Work<Y>, unknown: usize) -> Y::Real;
}

/// The model's own equations.
pub struct Own;

impl<Y: System, V: Lanes<Real = Y::Real>> Collocated<Y, V> for Own {
    #[inline(always)]
    fn evaluate(
        &mut self,
        work: &mut Work<Y>,
        room: &mut Room<Y, V>,
        s: usize,
        half: usize,
        step: &Step,
        increments: &Vector<Y, V>,
    ) {
        let like = increments[0];
        for i in each::<V>(increments.len()) {
            room.point[i] = like.splat(work.state[i]) + increments[i];
        }
        let times = stage_times(like, s, half, step);
        room.evaluator.rhs(
            &mut work.system,
            s + 1 - 4 * half,
            times,
            &room.point,
            &mut room.values.0[half],
        );
    }

    #[inline(always)]
    fn inverse_weight(&self, work: &Work<Y>, unknown: usize) -> Y::Real {
        work.weights.inverse[unknown]
    }
}

#[inline(always)]
pub fn stage_times<V: Lanes>(like: V, s: usize, half: usize, step: &Step) -> V {
    let (low, high) = step.bounds();
    let offsets = load(like, &tableau(s).nodes[4 * half..])
        .mul_plus(like.number(step.size), like.number(step.start.rest));
    (like.number(step.start.rounded) + offsets).larger(like.number(low)).smaller(like.number(high))
}

/// Where the right-hand side is evaluated.
#[derive(Clone)]
pub struct Room<Y: System, V: Lanes> {
    pub evaluator: Evaluator<Y, V>,
    pub point: Vector<Y, V>,
    pub values: Stages<Y, V>,
}

/// What one solution carries from step to step.
#[derive(Clone)]
pub struct Track<Y: System, V: Lanes> {
    pub increments: Stages<Y, V>,
    /// Those of the last accepted step.
    pub accepted: Stages<Y, V>,
    /// `phi` at the start of the step.
    pub start_rhs: Vector<Y>,
    /// `M p'` at the end of the attempt, which collocation makes `phi` there.
    end_rhs: Vector<Y>,
}

impl<Y: System, V: Lanes<Real = Y::Real>> Track<Y, V> {
    #[inline(always)]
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
    #[inline(always)]
    pub fn predict(&mut self, s: usize, history: Option<(f64, usize)>, step: &Step) {
        let Self { increments, accepted, .. } = self;
        let zero = accepted.0[0][0].number(0.0);
        match history.map(|(size, stages)| (step.size / size, stages)) {
            Some((ratio, stages)) if ratio < tuning::LONGEST_EXTRAPOLATION => {
                if V::TUNED && stages == s {
                    increments.extrapolate(s, accepted, s, ratio);
                } else {
                    zero.separately(
                        #[inline(always)]
                        move || increments.extrapolate(s, accepted, stages, ratio),
                    );
                }
            }
            _ => increments.0[..halves(s)].iter_mut().for_each(|half| half.fill(zero)),
        }
    }

    #[inline(always)]
    pub fn accept(&mut self, s: usize) {
        for half in 0..halves(s) {
            self.accepted.0[half].clone_from(&self.increments.0[half]);
        }
        self.start_rhs.clone_from(&self.end_rhs);
    }
}

#[derive(Clone)]
pub struct Collocation<Y: System, V: Lanes> {
    pub room: Room<Y, V>,
    factors: Factors<Y::Pattern, Complex<V>>,
    /// With three unknowns, the columns of the inverse.
    inverse: [[Complex<V>; 3]; 3],
    /// The increments in the basis of the modes, real and imaginary parts.
    modes: [Vector<Y, V>; 2],
    mass_room: [Vector<Y, V>; 2],
    residual: Vector<Y, Complex<V>>,
    correction: Vector<Y, Complex<V>>,
    /// The last correction to the increments, in the half that holds the probe.
    pub last_change: Vector<Y, V>,
}

impl<Y: System, V: Lanes<Real = Y::Real>> Collocation<Y, V> {
    #[inline(always)]
    pub fn new(zero: V) -> Self {
        let (lanes, complex) = (|| Array::filled(zero), Complex { re: zero, im: zero });
        Self {
            room: Room {
                evaluator: Evaluator::new(zero),
                point: lanes(),
                values: Stages::new(zero),
            },
            factors: Factors::new(complex),
            inverse: [[complex; 3]; 3],
            modes: [lanes(), lanes()],
            mass_room: [lanes(), lanes()],
            residual: Array::filled(complex),
            correction: Array::filled(complex),
            last_change: lanes(),
        }
    }

    #[inline(always)]
    fn shift(&self, s: usize, step: &Step) -> Complex<V> {
        let like = self.last_change[0];
        let [re, im] = &tableau(s).eigenvalues;
        Complex { re: load(like, re), im: load(like, im) }.scaled(like.number(1.0 / step.size))
    }

    /// Factors with the Jacobian that stands in `work`.
    #[inline(always)]
    pub fn factor(
        &mut self,
        s: usize,
        work: &mut Work<Y>,
        step: &Step,
        fallback: &mut Fallback<Y, V>,
    ) -> Result<(), Trouble> {
        let shift = self.shift(s, step);
        self.factors.factor(
            shift,
            &mut work.pencil(true),
            fallback,
            [&mut self.residual, &mut self.correction],
        )?;
        work.count_factorisation(self.factors.is_pivoted());
        if Self::INVERTS {
            let zero = shift.re.number(0.0);
            for column in 0..3 {
                self.residual.fill(Complex::real(zero));
                self.residual[column].re = zero.number(1.0);
                self.factors.solve(fallback, &self.residual, &mut self.correction);
                self.inverse[column].copy_from_slice(&self.correction);
            }
        }
        Ok(())
    }

    /// Substitution is one long chain, and with so few unknowns nothing else fills the wait. A product
    /// with the inverse is a quarter as long, and Newton's method corrects its rounding.
    const INVERTS: bool = V::TUNED && Unknowns::<Y>::LEN == 3;

    /// From `residual` to `correction`.
    #[inline(always)]
    fn substitute(&mut self, fallback: &mut Fallback<Y, V>) {
        if const { !Self::INVERTS } {
            return self.factors.solve(fallback, &self.residual, &mut self.correction);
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

    /// Iterates from the increments in `track` until `convergence` is content.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "all are borrowed apart by the caller")]
    pub fn solve(
        &mut self,
        s: usize,
        work: &mut Work<Y>,
        step: &Step,
        fallback: &mut Fallback<Y, V>,
        equations: &mut impl Collocated<Y, V>,
        increments: &mut Stages<Y, V>,
        convergence: &mut Convergence,
    ) -> Result<(), Trouble> {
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
                equations.evaluate(work, &mut self.room, s, half, step, &increments.0[half]);
            }
            let [real_room, imaginary_room] = &mut self.mass_room;
            let re = self.room.evaluator.mass_times(&work.system, &self.modes[0], real_room);
            let im = self.room.evaluator.mass_times(&work.system, &self.modes[1], imaginary_room);
            for i in each::<V>(unknowns) {
                let derivative = shift.times(Complex { re: re[i], im: im[i] });
                self.residual[i] = Complex {
                    re: self.room.values.combine(s, i, &basis.to_real, -derivative.re),
                    im: self.room.values.combine(s, i, &basis.to_imaginary, -derivative.im),
                };
            }
            self.substitute(fallback);
            work.stats.rhs_evaluations += s + 1;
            work.stats.linear_solves += 1;

            let (mut largest, mut poison) = (zero, zero);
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
                poison = size.mul_plus(zero, poison);
            }
            let norm = (largest + poison).total().get() / s.min(4) as f64;
            match convergence.judge(norm, work) {
                Verdict::Continue => {}
                Verdict::Converged => return Ok(()),
                Verdict::TooSlow(factor) => return Err(self.explain(s, factor)),
            }
        }
    }

    #[cold]
    #[inline(never)]
    pub fn explain(&self, s: usize, factor: f64) -> Trouble {
        let is_bad = |equation: &usize| {
            (0..=s).any(|stage| !self.room.values.get(stage, *equation).get().is_finite())
        };
        rolled(self.last_change.len())
            .find(is_bad)
            .map_or(Trouble::NoConvergence(factor), Trouble::NotFinite)
    }

    /// Writes the error of the polynomial `p` to `work.error`, from its defect `phi - M p'`.
    ///
    /// A solve with the real matrix turns a defect into an error, in stiff and smooth unknowns
    /// alike. The defect at the start is Hairer and Wanner's estimate (section IV.8). It is blind to
    /// algebraic unknowns between the nodes, so that at the probe rides along as imaginary part.
    #[inline(always)]
    pub fn estimate(
        &mut self,
        s: usize,
        work: &mut Work<Y>,
        step: &Step,
        fallback: &mut Fallback<Y, V>,
        track: &mut Track<Y, V>,
    ) {
        let like = self.last_change[0];
        let inverse_step = like.number(1.0 / step.size);
        let mut shares = [like; 7];
        for stage in 0..s {
            shares[stage] = load(like, &tableau(s).slopes[stage]);
        }
        // The probe was evaluated before the last correction `d`. With `W = (γ/h) M - J`, adding
        // `J d` to its defect is adding `(γ/h) M d` before the solve and taking off `d` after it.
        let at_probe = load(like, &[0.0, -tableau(s).eigenvalues[0][0], 0.0, 0.0]);
        let unknowns = work.state.len();
        for i in each::<V>(unknowns) {
            let change = like.splat(self.last_change[i].lanes()[s % 4]);
            self.modes[0][i] =
                change.mul_plus(at_probe, track.increments.transform(s, i, &shares)) * inverse_step;
        }
        let slopes =
            self.room.evaluator.mass_times(&work.system, &self.modes[0], &mut self.mass_room[0]);
        for i in each::<V>(unknowns) {
            let slopes = slopes[i].lanes();
            self.residual[i] = Complex {
                re: like.splat(track.start_rhs[i] - slopes[0]),
                im: like.splat(self.room.values.get(s, i) - slopes[1]),
            };
            track.end_rhs[i] = slopes[2];
        }
        self.substitute(fallback);
        work.stats.linear_solves += 1;
        let probe_share = Y::Real::of(work.probe_share());
        let start_share = Y::Real::of(tuning::start_defect_share(Y::JUMPS));
        for i in each::<V>(unknowns) {
            let at_start = self.correction[i].re.lanes()[0].magnitude() * start_share;
            let at_probe =
                (self.correction[i].im.lanes()[0] - self.last_change[i].lanes()[s % 4]).magnitude();
            work.error[i] =
                at_start.larger(at_probe * probe_share) + (at_start + at_probe) * Y::Real::ZERO;
        }
    }
}

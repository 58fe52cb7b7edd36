//! Tsitouras's explicit pair: "Runge-Kutta pairs of order 5(4) satisfying only the first column
//! simplifying assumption", Computers & Mathematics with Applications 62 (2011), 770-775. The
//! values are as tabulated in OrdinaryDiffEq.jl.

use super::Method;
use crate::base::interpolation::nodes_of_degree;
use crate::base::{Error, ErrorKind, Step};
use crate::linear::mass_solver::MassSolver;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::step::{Core, Ends, StepFailure, Workspace};
use crate::storage::Array;

const STAGES: usize = 7;
const NODES: [f64; STAGES] = [0.0, 0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0];
/// The last row is also the step's, so the last slope is the next step's first.
#[rustfmt::skip]
pub const ROWS: [&[f64]; STAGES] = [
    &[],
    &[0.161],
    &[-0.008480655492356989, 0.335480655492357],
    &[2.8971530571054935, -6.359448489975075, 4.3622954328695815],
    &[5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
    &[5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383],
    &[0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774],
];
#[rustfmt::skip]
pub const ERROR: [f64; STAGES] = [
    -0.001780011052225777, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
    0.5823571654525552, -0.45808210592918697, 0.015151515151515152,
];
/// Row `m` holds each slope's weight of the power `m + 1` of the fraction.
#[rustfmt::skip]
pub const DENSE: [[f64; STAGES]; 4] = [
    [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [-2.763706197274826, 0.13169999999999998, 3.9302962368947516, -12.411077166933676, 37.50931341651104, -27.896526289197286, 1.5],
    [2.9132554618219126, -0.2234, -5.941033872131505, 30.33818863028232, -88.1789048947664, 65.09189467479366, -4.0],
    [-1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928, -34.87065786149661, 2.5],
];

/// Tsitouras's explicit Runge-Kutta method of order 5, for equations that are not stiff.
///
/// It is meant for [reduced models](crate::Model::reduced), where its cost is free of the epsilons.
/// It takes any regular mass matrix, and refuses a singular one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tsit5;

impl Method for Tsit5 {
    type Core<Y: Dynamics> = Tsit5Core<Y>;

    #[cfg_attr(optimised, inline(always))]
    fn core<Y: Dynamics>(&self, _: bool) -> Tsit5Core<Y> {
        let vector = || Array::filled(Y::Real::ZERO);
        Tsit5Core {
            slopes: core::array::from_fn(|_| vector()),
            value: vector(),
            mass: MassSolver::new(),
            has_moved: false,
            size: 0.0,
        }
    }
}

#[derive(Clone)]
pub struct Tsit5Core<Y: Dynamics> {
    slopes: [Vector<Y>; STAGES],
    value: Vector<Y>,
    mass: MassSolver<Y::Pattern, Y::Real>,
    /// Whether the slopes are those of an accepted step.
    has_moved: bool,
    size: f64,
}

impl<Y: Dynamics> Tsit5Core<Y> {
    /// The interpolant has the order of the estimate, with a larger constant. Across a jump in the
    /// right-hand side the error is up to 85 times the estimate.
    const CAUTION: f64 = if Y::JUMPS { 30.0 } else { 3.0 };

    fn factor_mass(&mut self, work: &Workspace<Y>) -> Result<(), Error> {
        self.mass.factor(&work.mass).map_err(|singular| {
            Error::new(
                ErrorKind::Unsuitable,
                "Tsit5 is explicit and needs every derivative, but the mass matrix is singular: \
                 {name} is fixed by a constraint; solve model.reduced(), or use Radau",
            )
            .about(work.system.unknown_name(singular.0))
        })
    }

    /// `M⁻¹ phi` at `work.candidate`.
    #[cfg_attr(optimised, inline(always))]
    fn slope(&mut self, work: &mut Workspace<Y>, t: f64, stage: usize) {
        let slope = &mut self.slopes[stage];
        if Y::IDENTITY_MASS {
            return work.system.rhs(t, &work.candidate, slope);
        }
        work.system.rhs(t, &work.candidate, &mut self.value);
        self.mass.solve(&work.mass, &self.value, slope);
    }

    fn first_slope(&mut self, work: &mut Workspace<Y>, t: f64) {
        work.candidate.clone_from(&work.state);
        self.slope(work, t, 0);
        work.stats.rhs_evaluations += 1;
    }

    #[cfg_attr(optimised, inline(always))]
    fn combination(&self, weights: &[f64], unknown: usize) -> Y::Real {
        let terms = self.slopes.iter().zip(weights);
        terms.fold(Y::Real::of(-0.0), |sum, (slope, &weight)| {
            sum + Y::Real::of(self.size * weight) * slope[unknown]
        })
    }

    #[cfg_attr(optimised, inline(always))]
    fn move_to(&self, work: &mut Workspace<Y>, stage: usize) {
        for i in 0..work.state.len() {
            work.candidate[i] = work.state[i] + self.combination(ROWS[stage], i);
        }
    }

    /// Finds the equation that first gave NaN; later stages have spread it.
    #[cold]
    fn explain(&mut self, work: &mut Workspace<Y>, step: &Step) -> StepFailure {
        let stage = self.slopes.iter().position(|slope| first_not_finite(slope).is_some());
        let stage = stage.unwrap_or(STAGES - 1);
        self.move_to(work, stage);
        work.system.rhs(step.at(NODES[stage]), &work.candidate, &mut self.value);
        first_not_finite(&self.value).map_or(StepFailure::BREAKDOWN, StepFailure::NotFinite)
    }
}

impl<Y: Dynamics> Core<Y> for Tsit5Core<Y> {
    const WIDEST_GAP: f64 = 0.6;

    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        if !Y::IDENTITY_MASS {
            self.factor_mass(work)?;
        }
        self.has_moved = false;
        self.first_slope(work, t);
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        if core::mem::take(&mut self.has_moved) {
            // The driver may have raised a negative unknown to zero.
            if Y::HAS_NONNEGATIVE && *work.state != *work.candidate {
                self.first_slope(work, step.start.rounded);
            } else {
                self.slopes.swap(0, STAGES - 1);
            }
        }
        self.size = step.size;
        macro_rules! stages {
            ($($stage:literal)*) => {$(
                self.move_to(work, $stage);
                self.slope(work, if $stage < 5 { step.at(NODES[$stage]) } else { step.end.rounded }, $stage);
            )*};
        }
        stages!(1 2 3 4 5 6);
        work.stats.rhs_evaluations += STAGES - 1;
        for i in 0..work.state.len() {
            work.error[i] = self.combination(&ERROR, i);
        }
        let error = work.measure_error() * Self::CAUTION;
        if error.is_nan() { Err(self.explain(work, step)) } else { Ok(error) }
    }

    #[inline]
    fn error_order(&self) -> usize {
        5
    }

    #[inline]
    fn accept(&mut self, _: &mut Workspace<Y>, _: &Step, factor: f64) -> f64 {
        self.has_moved = true;
        factor
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        let weights: [f64; STAGES] = core::array::from_fn(|stage| {
            DENSE.iter().rev().fold(0.0, |sum, row| (sum + row[stage]) * fraction)
        });
        for (i, out) in out.iter_mut().enumerate() {
            *out = ends.start[i] + self.combination(&weights, i);
        }
    }

    /// The interpolant is off the chord by `θ (1 - θ)` times a quadratic.
    #[inline]
    fn bound(&self, ends: Ends<Y>, first: usize, out: &mut [Interval<Y::Real>]) -> bool {
        for i in first..out.len() {
            let [second, third, fourth] = [1, 2, 3].map(|power| self.combination(&DENSE[power], i));
            let sag = (second + third + fourth).magnitude()
                + (third + fourth).magnitude()
                + fourth.magnitude();
            out[i] = Interval::between(ends.start[i], ends.end[i]).widened(Y::Real::of(0.25) * sag);
        }
        true
    }

    fn interior_nodes(&self) -> &'static [f64] {
        nodes_of_degree(DENSE.len())
    }
}

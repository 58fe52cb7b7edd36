//! One model type with different parameters and states in each lane.

use crate::base::Weights;
use crate::linear::field::Field;
use crate::linear::planned::{Matrices, has_unusual_sign, may_ring};
use crate::linear::trial;
use crate::linear::unguarded::Unguarded;
use crate::model::compiled::Compiled;
use crate::model::equations::{Equations, Inputs};
use crate::model::prepared::Bounding;
use crate::model::system::{Slots, Unknowns, Vector};
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real, Tabulated};
use crate::step::Workspace;
use crate::step::steepness::{AtTime, SteepnessTest, Trial};
use crate::storage::{Array, Length, rolled};

pub const MOST_LANES: usize = 16;
/// Up to this many entries in its matrix, every use of a model's functions has its own copy. With
/// eight lanes to load and store at each call, that pays for larger models than in single runs.
const MOST_INLINED_SLOTS: usize = 32;

pub type Column<E, T> = Vector<Compiled<E>, T>;

struct LaneInputs<'a, E: Equations, L: Lanes> {
    parameters: Array<E::Parameters, L>,
    constants: Array<E::Constants, L>,
    /// For their tables.
    models: [Option<&'a E>; MOST_LANES],
    zero: L,
}

impl<E: Equations, L: Lanes> Inputs<L> for LaneInputs<'_, E, L> {
    const IS_TUNED: bool = true;

    #[cfg_attr(optimised, inline(always))]
    fn number(&self, value: f64) -> L {
        self.zero.number(value)
    }

    #[cfg_attr(optimised, inline(always))]
    fn parameter(&self, index: usize) -> L {
        self.parameters[index]
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> L {
        self.constants[index]
    }

    #[inline(never)]
    fn table(&self, index: usize, mut x: L, derivative: usize) -> L {
        for (x, model) in x.lanes_mut().iter_mut().zip(self.models) {
            let table = model.and_then(|model| model.table(index));
            *x = Real::of(table.map_or(f64::NAN, |table| table.derivative(x.get(), derivative)));
        }
        x
    }
}

/// The model of each lane, ready to be evaluated.
struct LaneModels<'a, E: Equations, L: Lanes> {
    inputs: LaneInputs<'a, E, L>,
    scratch: Array<E::Scratch, L>,
}

/// The counterpart of [`Workspace`], with the same fields.
pub struct LaneWorkspace<'a, E: Equations, L: Lanes> {
    models: LaneModels<'a, E, L>,
    pub state: Column<E, L>,
    pub candidate: Column<E, L>,
    pub error: Column<E, L>,
    pub weights: Weights<Unknowns<Compiled<E>>, L>,
    pub candidate_weights: Weights<Unknowns<Compiled<E>>, L>,
    /// The model's time at `state`.
    pub time: L,
    /// The time from there until anyone will look, if a step may skip a layer; else NaN.
    pub unseen: L,
    /// The lowest and the highest time at which to evaluate.
    bounds: [L; 2],
    pub mass: Array<Slots<Compiled<E>>, L>,
    pub jacobian: Array<Slots<Compiled<E>>, L>,
}

/// Writes `values` into one lane of `lanes`.
#[cfg_attr(optimised, inline(always))]
fn scatter<L: Lanes>(lanes: &mut [L], lane: usize, values: &[L::Real]) {
    lanes.iter_mut().zip(values).for_each(|(lanes, &value)| lanes.lanes_mut()[lane] = value);
}

/// Whether every use of the model's functions has its own copy.
pub const fn is_small<E: Equations, L: Lanes>() -> bool {
    L::TUNED && Slots::<Compiled<E>>::LEN <= MOST_INLINED_SLOTS
}

/// Runs the body in place for a small model, and else in one copy that all callers share.
macro_rules! shared {
    ($like:expr, $body:expr) => {
        if const { is_small::<E, L>() } {
            $body
        } else {
            $like.separately(
                #[cfg_attr(optimised, inline(always))]
                move || $body,
            )
        }
    };
}

#[cfg_attr(optimised, inline(always))]
fn solve<E: Equations, L: Lanes, F: Field<Lanes = L>>(
    factors: &Unguarded<E::Pattern, F>,
    b: &Column<E, F>,
    x: &mut Column<E, F>,
) {
    shared!(b[0].size(), factors.solve(b, x));
}

impl<E: Equations, L: Lanes> AtTime<E::Pattern, L> for (&mut LaneModels<'_, E, L>, L) {
    #[cfg_attr(optimised, inline(always))]
    fn rhs(&mut self, u: &Column<E, L>, out: &mut Column<E, L>) {
        let (models, t) = (&mut *self.0, self.1);
        shared!(t, E::write_rhs(&models.inputs, t, u, out, &mut models.scratch));
    }

    #[cfg_attr(optimised, inline(always))]
    fn jacobian(&mut self, u: &Column<E, L>, out: &mut Array<Slots<Compiled<E>>, L>) {
        let (models, t) = (&mut *self.0, self.1);
        shared!(t, E::write_jacobian(&models.inputs, t, u, out, &mut models.scratch));
    }
}

impl<'a, E: Equations, L: Lanes<Real = E::Real>> LaneWorkspace<'a, E, L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L) -> Self {
        let column = || Array::filled(zero);
        let (parameters, constants) = (Array::filled(zero), Array::filled(zero));
        let inputs = LaneInputs { parameters, constants, models: [None; MOST_LANES], zero };
        Self {
            models: LaneModels { inputs, scratch: Array::filled(zero) },
            state: column(),
            candidate: column(),
            error: column(),
            weights: Weights::filled(zero),
            candidate_weights: Weights::filled(zero),
            time: zero,
            unseen: zero.number(f64::NAN),
            bounds: [zero; 2],
            mass: Array::filled(zero),
            jacobian: Array::filled(zero),
        }
    }

    /// Puts a system that the ordinary driver's start has prepared into a lane, to run between two `times`.
    #[cfg_attr(optimised, inline(always))]
    pub fn load(
        &mut self,
        lane: usize,
        model: &'a E,
        work: &Workspace<Compiled<E>>,
        times: [f64; 2],
    ) {
        let [from, to] = times.map(|t| work.system.inside(E::Real::of(t)));
        (self.bounds[0].lanes_mut()[lane], self.bounds[1].lanes_mut()[lane]) =
            (from.smaller(to), from.larger(to));
        self.models.inputs.models[lane] = Some(model);
        scatter(&mut self.models.inputs.parameters, lane, &work.system.prepared.parameters);
        scatter(&mut self.models.inputs.constants, lane, &work.system.prepared.constants);
        scatter(&mut self.state, lane, &work.state);
        if !E::IDENTITY_MASS {
            scatter(&mut self.mass, lane, &work.mass);
        }
    }

    /// Sets the mass matrix of all lanes.
    pub fn set_mass(&mut self, mass: &[E::Real]) {
        self.mass.iter_mut().zip(mass).for_each(|(lanes, &value)| lanes.lanes_mut().fill(value));
    }

    /// The model's time at a fraction of a step.
    #[cfg_attr(optimised, inline(always))]
    pub fn time_at(&self, fraction: f64, size: L) -> L {
        size.number(fraction)
            .mul_plus(size, self.time)
            .larger(self.bounds[0])
            .smaller(self.bounds[1])
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn rhs(&mut self, t: L, u: &Column<E, L>, out: &mut Column<E, L>) {
        (&mut self.models, t).rhs(u, out);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn linearise(&mut self, t: L, u: &Column<E, L>) {
        (&mut self.models, t).jacobian(u, &mut self.jacobian);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn time_derivative(&mut self, t: L, u: &Column<E, L>, out: &mut Column<E, L>) {
        E::time_derivative(&self.models.inputs, t, u, out, &mut self.models.scratch);
    }

    /// `M x`, which is `x` itself or stands in `buffer`.
    #[cfg_attr(optimised, inline(always))]
    pub fn mass_times<'b>(
        &mut self,
        x: &'b Column<E, L>,
        buffer: &'b mut Column<E, L>,
    ) -> &'b Column<E, L> {
        if const { E::IDENTITY_MASS } {
            return x;
        }
        E::mass_times(&self.models.inputs, x, buffer, &mut self.models.scratch);
        buffer
    }

    /// Factors `shift * M - J`, and gives the lanes `among` those given in which solves lack the `accuracy`.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor<F: Field<Lanes = L>>(
        &self,
        (factors, shift): (&mut Unguarded<E::Pattern, F>, F),
        (among, accuracy): (L::Mask, f64),
        [first, second]: [&mut Column<E, F>; 2],
    ) -> L::Mask {
        let (own, scratch) = (&mut *factors, [&mut *first, &mut *second]);
        let [growth, of_sums] = shared!(self.time, own.factor(shift, self, scratch));
        let limit = growth.number(trial::alarm_limit::<E::Pattern, E::Real>(accuracy));
        let mut is_unsafe = among & !growth.less(limit);
        if const { !is_small::<E, L>() } && L::bits(is_unsafe) != 0 {
            let planned = &factors.planned;
            is_unsafe = is_unsafe
                & self.time.separately(
                    #[cfg_attr(optimised, inline(always))]
                    move || {
                        trial::fails::<E::Pattern, F>(
                            (shift, self),
                            accuracy,
                            #[cfg_attr(optimised, inline(always))]
                            |b, x| Unguarded::solve_shared(planned, b, x),
                            [first, second],
                        )
                    },
                );
        }
        is_unsafe | (among & !of_sums.less(limit))
    }

    /// The lanes in which a mode that is faster than `shift` may not die away.
    #[cfg_attr(optimised, inline(always))]
    pub fn may_ring(&self, factors: &Unguarded<E::Pattern, L>, shift: L) -> L::Mask {
        let mut any = factors.correction.may_ring();
        for step in rolled(self.state.len()) {
            any = any
                | may_ring::<E::Pattern, L>(
                    step,
                    shift,
                    &self.mass,
                    &self.jacobian,
                    factors.planned.inverse_pivot(step),
                );
        }
        any
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn solve<F: Field<Lanes = L>>(
        &self,
        factors: &Unguarded<E::Pattern, F>,
        b: &Column<E, F>,
        x: &mut Column<E, F>,
    ) {
        solve::<E, L, F>(factors, b, x);
    }

    /// The lanes in which `factors`, for `shift`, have a pivot of an unusual sign.
    #[cfg_attr(optimised, inline(always))]
    pub fn has_unusual_signs(&self, factors: &Unguarded<E::Pattern, L>, shift: L) -> L::Mask {
        let mut any = shift.number(0.0).less(factors.correction.negatives);
        for step in 0..self.state.len() {
            any = any
                | has_unusual_sign::<E::Pattern, L>(
                    step,
                    shift,
                    &self.mass,
                    &self.jacobian,
                    factors.planned.inverse_pivot(step),
                );
        }
        any
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn inputs(&self) -> &impl Inputs<L> {
        &self.models.inputs
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn constant(&self, index: usize) -> L {
        self.models.inputs.constants[index]
    }

    /// Bounds on the watched values, as written, over a box.
    #[cfg_attr(optimised, inline(always))]
    pub fn bound(
        &self,
        t: Interval<L>,
        u: &[Interval<L>],
        out: &mut [Interval<L>],
        scratch: &mut [Interval<L>],
    ) {
        let inputs = Bounding { inputs: &self.models.inputs, references: &[] };
        t.low.separately(
            #[cfg_attr(optimised, inline(always))]
            move || E::watch_as_written(&inputs, t, u, out, scratch),
        );
    }

    /// Bounds on the functions of the events, over a box.
    #[cfg_attr(optimised, inline(always))]
    pub fn bound_crossings(
        &self,
        t: Interval<L>,
        u: &[Interval<L>],
        out: &mut [Interval<L>],
        scratch: &mut [Interval<L>],
    ) {
        let inputs = Bounding { inputs: &self.models.inputs, references: &[] };
        t.low.separately(
            #[cfg_attr(optimised, inline(always))]
            move || E::crossings(&inputs, t, u, out, scratch),
        );
    }

    /// Solves into `error`.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve_for_error(&mut self, factors: &Unguarded<E::Pattern, L>, b: &Column<E, L>) {
        solve::<E, L, L>(factors, b, &mut self.error);
    }

    /// The lanes `among` those given whose last attempt, of the signed `size`, fails the `test`.
    #[cfg_attr(optimised, inline(always))]
    pub fn was_pinned(
        &mut self,
        test: &mut SteepnessTest<E::Pattern, L>,
        size: L,
        among: L::Mask,
    ) -> L::Mask {
        let t = self.time_at(1.0, size);
        let trial = Trial {
            start: &self.state,
            end: &self.candidate,
            error: &self.error,
            weights: &self.weights.direct,
            jacobian: &self.jacobian,
            mass: &self.mass,
            size,
        };
        test.was_pinned(trial, among, (&mut self.models, t))
    }
}

impl<E: Equations, L: Lanes> Matrices<L> for &LaneWorkspace<'_, E, L> {
    #[cfg_attr(optimised, inline(always))]
    fn mass(&self, slot: usize) -> L {
        self.mass[slot]
    }
    #[cfg_attr(optimised, inline(always))]
    fn jacobian(&self, slot: usize) -> L {
        self.jacobian[slot]
    }
    #[cfg_attr(optimised, inline(always))]
    fn weight(&self, variable: usize) -> L {
        self.weights.direct[variable]
    }
    #[cfg_attr(optimised, inline(always))]
    fn inverse_weight(&self, variable: usize) -> L {
        self.weights.inverse[variable]
    }
}

//! One model type with different parameters and states in each lane.

use crate::driver::steepness;
use crate::linear::field::Field;

use crate::linear::pattern::Pattern;
use crate::linear::planned::{Matrices, Planned};
use crate::method::Work;
use crate::model::compiled::Compiled;
use crate::model::equations::{Equations, Inputs};
use crate::model::system::{Slots, System, Vector};
use crate::scalar::{Lanes, Real, Tabulated};
use crate::storage::{Array, Length, rolled};

pub const MOST_LANES: usize = 16;

pub type Column<E, T> = Vector<Compiled<E>, T>;

pub struct LaneInputs<'a, E: Equations, L: Lanes> {
    pub parameters: Array<E::Parameters, L>,
    pub constants: Array<E::Constants, L>,
    /// For their tables.
    pub models: [Option<&'a E>; MOST_LANES],
    zero: L,
}

impl<E: Equations, L: Lanes> Inputs<L> for LaneInputs<'_, E, L> {
    #[inline(always)]
    fn number(&self, value: f64) -> L {
        self.zero.number(value)
    }

    #[inline(always)]
    fn parameter(&self, index: usize) -> L {
        self.parameters[index]
    }

    #[inline(always)]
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

pub struct LaneSystem<'a, E: Equations, L: Lanes> {
    pub inputs: LaneInputs<'a, E, L>,
    pub state: Column<E, L>,
    pub candidate: Column<E, L>,
    pub error: Column<E, L>,
    pub weights: Column<E, L>,
    pub inverse_weights: Column<E, L>,
    /// The model's time at `state`, and the ends of the span in increasing order.
    pub time: L,
    pub bounds: [L; 2],
    mass: Array<Slots<Compiled<E>>, L>,
    jacobian: Array<Slots<Compiled<E>>, L>,
    scratch: Array<E::Scratch, L>,
    /// For [`Self::examine_marked`], made at its first call.
    rooms: Option<[Column<E, L>; 4]>,
}

/// Writes `values` into one lane of `lanes`.
#[inline(always)]
pub fn scatter<L: Lanes>(lanes: &mut [L], lane: usize, values: &[L::Real]) {
    lanes.iter_mut().zip(values).for_each(|(lanes, &value)| lanes.lanes_mut()[lane] = value);
}

/// Whether a model is so small that every use of its functions should have its own copy. With eight
/// lanes to load and store at each call, that pays for larger models than in single runs.
pub const fn is_small<E: Equations, L: Lanes>() -> bool {
    L::TUNED && Slots::<Compiled<E>>::LEN <= 32
}

/// Runs the body in place for a small model, and else in one copy that all callers share.
macro_rules! shared {
    ($like:expr, $body:expr) => {
        if const { is_small::<E, L>() } {
            $body
        } else {
            $like.separately(
                #[inline(always)]
                move || $body,
            )
        }
    };
}

#[inline(always)]
fn solve<E: Equations, L: Lanes, F: Field<Lanes = L>>(
    factors: &Planned<E::Pattern, F>,
    b: &Column<E, F>,
    x: &mut Column<E, F>,
) {
    shared!(b[0].size(), factors.solve(b, x));
}

impl<'a, E: Equations, L: Lanes<Real = E::Real>> LaneSystem<'a, E, L> {
    #[inline(always)]
    pub fn new(zero: L, bounds: [f64; 2]) -> Self {
        let column = || Array::filled(zero);
        Self {
            inputs: LaneInputs {
                parameters: Array::filled(zero),
                constants: Array::filled(zero),
                models: [None; MOST_LANES],
                zero,
            },
            state: column(),
            candidate: column(),
            error: column(),
            weights: column(),
            inverse_weights: column(),
            time: zero,
            bounds: [zero.number(bounds[0]), zero.number(bounds[1])],
            mass: Array::filled(zero),
            jacobian: Array::filled(zero),
            scratch: Array::filled(zero),
            rooms: None,
        }
    }

    /// Puts a system that the ordinary driver's start has prepared into a lane.
    #[inline(always)]
    pub fn load(&mut self, lane: usize, model: &'a E, work: &Work<Compiled<E>>) {
        self.inputs.models[lane] = Some(model);
        scatter(&mut self.inputs.parameters, lane, &work.system.prepared.parameters);
        scatter(&mut self.inputs.constants, lane, &work.system.prepared.constants);
        scatter(&mut self.state, lane, &work.state);
        if !E::IDENTITY_MASS {
            scatter(&mut self.mass, lane, work.system.mass());
        }
    }

    /// Sets the mass matrix of all lanes.
    pub fn set_mass(&mut self, mass: &[E::Real]) {
        self.mass.iter_mut().zip(mass).for_each(|(lanes, &value)| lanes.lanes_mut().fill(value));
    }

    /// The model's time at a fraction of a step.
    #[inline(always)]
    pub fn time_at(&self, fraction: f64, size: L) -> L {
        size.number(fraction)
            .mul_plus(size, self.time)
            .larger(self.bounds[0])
            .smaller(self.bounds[1])
    }

    #[inline(always)]
    pub fn rhs(&mut self, t: L, u: &Column<E, L>, out: &mut Column<E, L>) {
        shared!(t, E::rhs(&self.inputs, t, u, out, &mut self.scratch));
    }

    #[inline(always)]
    pub fn linearise(&mut self, t: L, u: &Column<E, L>) {
        shared!(t, E::jacobian(&self.inputs, t, u, &mut self.jacobian, &mut self.scratch));
    }

    #[inline(always)]
    pub fn time_derivative(&mut self, t: L, u: &Column<E, L>, out: &mut Column<E, L>) {
        E::time_derivative(&self.inputs, t, u, out, &mut self.scratch);
    }

    /// `M x`, which is `x` itself or stands in `room`.
    #[inline(always)]
    pub fn mass_times<'b>(
        &mut self,
        x: &'b Column<E, L>,
        room: &'b mut Column<E, L>,
    ) -> &'b Column<E, L> {
        if const { E::IDENTITY_MASS } {
            return x;
        }
        E::mass_times(&self.inputs, x, room, &mut self.scratch);
        room
    }

    /// Factors `shift * M - J`, and gives the growth.
    #[inline(always)]
    pub fn factor<F: Field<Lanes = L>>(
        &self,
        factors: &mut Planned<E::Pattern, F>,
        shift: F,
        [first, second]: [&mut Column<E, F>; 2],
    ) -> L {
        shared!(self.time, factors.factor(shift, self, [first, second]))
    }

    #[inline(always)]
    pub fn solve<F: Field<Lanes = L>>(
        &self,
        factors: &Planned<E::Pattern, F>,
        b: &Column<E, F>,
        x: &mut Column<E, F>,
    ) {
        solve::<E, L, F>(factors, b, x);
    }

    /// Solves into `error`.
    #[inline(always)]
    pub fn solve_for_error(&mut self, factors: &Planned<E::Pattern, L>, b: &Column<E, L>) {
        solve::<E, L, L>(factors, b, &mut self.error);
    }

    /// The lanes among `sound` whose last attempt, of the signed `size`, was pinned by a slope that is
    /// gone; see [`steepness`]. Overwrites the error and the Jacobian.
    #[inline(always)]
    pub fn was_pinned(&mut self, size: L, sound: L::Mask) -> L::Mask {
        let mut any = sound & !sound;
        for i in 0..self.state.len() {
            any = any | self.is_marked(i, size);
        }
        if L::bits(any & sound) == 0 {
            return any & sound;
        }
        size.separately(
            #[inline(always)]
            move || self.examine_marked(size, sound),
        )
    }

    #[inline(always)]
    fn examine_marked(&mut self, size: L, sound: L::Mask) -> L::Mask {
        let (zero, t) = (size.number(0.0), self.time_at(1.0, size));
        let [mut point, mut slopes, mut pushes, mut later_pushes] =
            self.rooms.take().unwrap_or_else(|| core::array::from_fn(|_| self.candidate.clone()));
        for i in rolled(point.len()) {
            let is_marked = self.is_marked(i, size);
            // The other unknowns stay at the end, so that only an unknown's effect on itself counts.
            point[i] = L::select(is_marked, self.state[i], self.candidate[i]);
            self.error[i] = L::select(is_marked, size.number(1.0), zero);
        }
        for pass in rolled(2) {
            self.linearise(t, &point);
            self.rhs(t, &point, &mut later_pushes);
            if pass == 0 {
                rolled(point.len()).for_each(|i| slopes[i] = self.jacobian[Self::pivot_of(i)]);
                pushes.clone_from(&later_pushes);
                point.clone_from(&self.candidate);
            }
        }
        let mut any = sound & !sound;
        for i in rolled(point.len()) {
            let row = E::Pattern::row(E::Pattern::step_of(i));
            let (mass, change) = (self.mass[row.pivot], self.candidate[i] - self.state[i]);
            let pushes = [pushes[row.equation], later_pushes[row.equation]];
            any = any
                | (zero.less(self.error[i])
                    & steepness::has_lost_slope(slopes[i], self.jacobian[row.pivot], mass, size)
                    & !steepness::has_overshot(pushes, change, mass, size));
        }
        self.rooms = Some([point, slopes, pushes, later_pushes]);
        any & sound
    }

    #[inline(always)]
    fn pivot_of(unknown: usize) -> usize {
        E::Pattern::row(E::Pattern::step_of(unknown)).pivot
    }

    #[inline(always)]
    fn is_marked(&self, i: usize, size: L) -> L::Mask {
        let pivot = Self::pivot_of(i);
        steepness::is_unresolved(self.state[i], self.candidate[i], self.error[i], self.weights[i])
            & steepness::is_risky(
                self.state[i],
                self.candidate[i],
                self.jacobian[pivot],
                self.mass[pivot],
                size,
            )
    }

    /// The mass of the unknown that each equation is paired with, as `(equation, mass, unknown)`.
    #[inline(always)]
    pub fn pivot_mass(&self, step: usize) -> (usize, L, usize) {
        let row = E::Pattern::row(step);
        (row.equation, self.mass[row.pivot], crate::linear::variable_in::<E::Pattern>(row.pivot))
    }
}

impl<E: Equations, L: Lanes> Matrices<L> for &LaneSystem<'_, E, L> {
    #[inline(always)]
    fn mass(&self, slot: usize) -> L {
        self.mass[slot]
    }
    #[inline(always)]
    fn jacobian(&self, slot: usize) -> L {
        self.jacobian[slot]
    }
    #[inline(always)]
    fn weight(&self, variable: usize) -> L {
        self.weights[variable]
    }
    #[inline(always)]
    fn inverse_weight(&self, variable: usize) -> L {
        self.inverse_weights[variable]
    }
}

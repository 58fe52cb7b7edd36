//! The slow manifold `h0 + ε h1 + ε² h2 + …`, by power series arithmetic on the generated code.
//!
//! The solution on the manifold through a given `y` is expanded in the time from now and in a factor on
//! all the epsilons. Each term follows from the lower ones by one solve, and the terms free of time are
//! those of the manifold.

use super::manifold::{Values, mapped};
use crate::linear::Column;
use crate::linear::bordered::Bordered;
use crate::linear::pattern::Pattern;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::prepared::Given;
use crate::model::reduced::limit::{Limit, Variables};
use crate::model::system::Dynamics;
use crate::scalar::Real;
use crate::scalar::series::Series;
use crate::storage::Array;

type Full<L> = <L as Limit>::Full;
type Slots<L, T> = Array<<<Full<L> as Equations>::Pattern as Pattern>::Slots, T>;

/// The model with `value` of each vanishing epsilon in its place.
pub fn with_epsilons<L: Limit>(model: &L::Full, value: impl Fn(f64) -> f64) -> L::Full {
    let (mut model, mut parameters) =
        (model.clone(), Array::<<Full<L> as Equations>::Parameters, _>::filled(L::Real::ZERO));
    model.read_parameters(&mut parameters);
    L::LAYOUT
        .vanishing
        .iter()
        .for_each(|&index| parameters[index] = Real::of(value(parameters[index].get())));
    model.write_parameters(&parameters);
    model
}

#[derive(Clone)]
pub struct Expansion<L: Limit> {
    /// The model with the epsilons at zero, and its `M`.
    pub limit: Compiled<L::Full>,
    pub mass: Slots<L, L::Real>,
    projection: Bordered<<Full<L> as Equations>::Pattern, L::Real>,
    pub parameters: Array<<Full<L> as Equations>::Parameters, Series>,
    constants: Array<<Full<L> as Equations>::Constants, Series>,
    scratch: Array<<Full<L> as Equations>::Scratch, Series>,
    pub u: Values<L, Series>,
}

impl<L: Limit> Expansion<L> {
    pub fn new(model: &L::Full, side: f64) -> Self {
        let (zero, given) = (Series::constant(0.0), Compiled::at(model, side).prepared.parameters);
        let mut own = Self {
            limit: Compiled::at(&with_epsilons::<L>(model, |_| 0.0), side),
            mass: Array::filled(L::Real::ZERO),
            projection: Bordered::new(),
            parameters: Array::filled(zero),
            constants: Array::filled(zero),
            scratch: Array::filled(zero),
            u: Array::filled(zero),
        };
        for (index, parameter) in own.parameters.iter_mut().enumerate() {
            parameter[(0, usize::from(L::LAYOUT.vanishing.contains(&index)))] = given[index].get();
        }
        let inputs = Given::new(model, &own.parameters, &[], zero);
        L::Full::constants(&inputs, Series::constant(side), &mut own.constants, &mut own.scratch);
        own.limit.mass(side, &[], &mut own.mass).ok();
        own.projection.analyse(&own.mass);
        own
    }

    /// `phi(t, u)`, to the degree of `t`.
    pub fn rhs(&mut self, t: Series, u: &[Series]) -> Values<L, Series> {
        let (inputs, mut phi) = (
            Given::new(&self.limit.prepared.model, &self.parameters, &self.constants, t),
            Array::filled(t),
        );
        L::Full::write_rhs(&inputs, t, u, &mut phi, &mut self.scratch);
        phi
    }

    pub fn mass_times(&mut self, x: &[Series]) -> Values<L, Series> {
        let (inputs, mut product) = (
            Given::new(&self.limit.prepared.model, &self.parameters, &self.constants, x[0]),
            Array::filled(x[0]),
        );
        L::Full::mass_times(&inputs, x, &mut product, &mut self.scratch);
        product
    }

    /// Calls a function of the limit that reads no constant.
    fn unhoisted(
        &self,
        t: Series,
        function: impl FnOnce(&Given<L::Full, Series>, &mut [Series], &mut [Series]),
    ) -> Values<L, Series> {
        let (mut out, mut scratch) =
            (Array::filled(Series::constant(0.0)), Array::<L::Scratch, _>::filled(t));
        function(
            &Given::new(&self.limit.prepared.model, &self.parameters, &[], t),
            &mut out,
            &mut scratch,
        );
        out
    }

    /// See [`Limit::bends`].
    pub fn bends(&self, t: Series, u: &[Series], rates: &[Series]) -> Values<L, Series> {
        let mut both = Column::<L::Doubled, _>::filled(t);
        both.iter_mut().zip(u.iter().chain(rates)).for_each(|(out, &value)| *out = value);
        self.unhoisted(t, |inputs, out, scratch| L::bends(inputs, t, &both, out, scratch))
    }

    /// As [`Self::rhs`], of equations that hold within a layer too.
    #[cfg(feature = "std")]
    pub fn exact_rhs(&mut self, t: Series, u: &[Series]) -> Values<L, Series> {
        if const { L::Full::STOPS.is_empty() } {
            return self.rhs(t, u);
        }
        self.unhoisted(t, |inputs, out, scratch| L::exact_rhs(inputs, t, u, out, scratch))
    }

    #[cfg(feature = "std")]
    pub fn exact_mass_times(&mut self, x: &[Series]) -> Values<L, Series> {
        if const { L::Full::STOPS.is_empty() } {
            return self.mass_times(x);
        }
        self.unhoisted(x[0], |inputs, out, scratch| {
            L::exact_mass_times(inputs, x[0], x, out, scratch)
        })
    }

    /// Expands round a state with `g = 0`, and gives the time as a series. Where `g_z` is singular the terms
    /// are NaN.
    pub fn expand(&mut self, t: f64, state: &[f64], degree: usize) -> Series {
        let (point, mut jacobian): (Values<L, L::Real>, _) =
            (mapped(state, Real::of), Slots::<L, _>::filled(L::Real::ZERO));
        self.limit.jacobian(t, &point, &mut jacobian);
        let weights: Values<L, L::Real> = mapped(state, |x| Real::of(x.abs() + 1e-3));
        let is_regular = self.projection.factor(&self.mass, &jacobian, &weights).is_ok();
        let (mut time, [mut values, mut right, mut term]) =
            (Series::constant(t), [(); 3].map(|()| point.clone()));
        time[(1, 0)] = 1.0;
        self.u = mapped(state, Series::constant);
        for total in 1..=degree {
            let phi = self.rhs(
                time.truncated(total),
                &mapped::<Variables<L>, _, _>(&self.u, |u| u.truncated(total)),
            );
            // The stops have their term at once. The others need it for their bends, and get theirs in a second pass.
            let passes = 1 + usize::from(!L::Full::STOPS.is_empty());
            for (i, j) in (0..=total).flat_map(|j| core::iter::repeat_n((total - j, j), passes)) {
                let rates = |u: &[Series]| {
                    mapped::<Variables<L>, _, _>(u, |u| u.derivative().truncated(total))
                };
                let bends = (passes > 1)
                    .then(|| self.bends(time.truncated(total), &self.u, &rates(&self.u)));
                self.u.iter_mut().for_each(|u| u[(i, j)] = 0.0);
                let mut inertia = self.mass_times(&rates(&self.u));
                for (inertia, bend) in inertia.iter_mut().zip(bends.iter().flat_map(|own| &**own)) {
                    *inertia = inertia.plus_scaled(-1.0, bend);
                }
                // The rows with a mass give `M u` from the degree below, and the constraints give the rest.
                for row in 0..state.len() {
                    let defect = |term: (usize, usize)| phi[row][term] - inertia[row][term];
                    values[row] = Real::of(defect((i, j)));
                    right[row] = Real::of(if i == 0 { 0.0 } else { defect((i - 1, j)) / i as f64 });
                }
                self.projection.combine(&values, |coefficient| -coefficient, &mut right);
                if is_regular {
                    self.projection.solve(&right, &mut term)
                } else {
                    term.fill(Real::of(f64::NAN))
                }
                self.u.iter_mut().zip(&*term).for_each(|(u, term)| u[(i, j)] = term.get());
            }
        }
        time
    }

    /// For each variable, the sum of its terms of the given power of time and these powers of the epsilons.
    pub fn sum(&self, of_time: usize, powers: core::ops::RangeInclusive<usize>) -> Values<L> {
        mapped(&self.u, |u| powers.clone().rev().map(|power| u[(of_time, power)]).sum())
    }
}

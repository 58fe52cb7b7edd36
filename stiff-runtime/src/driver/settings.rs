//! A solver's options, checked.

use crate::base::Error;
use crate::model::len_of;
use crate::model::reduced::hidden::Tolerance;
use crate::model::system::{StateOf, System};
use crate::scalar::Real;
use crate::step::Workspace;
use crate::storage::rolled;

/// Relative tolerances below this many roundings cannot be met.
const FEWEST_ROUNDINGS: f64 = 40.0;
/// For double and for single precision: the round number above that limit, and the default `rtol`
/// and `atol`.
const ADVISED_LEAST_RTOL: [f64; 2] = [1e-14, 1e-5];
const DEFAULT_TOLERANCES: [(f64, f64); 2] = [(1e-6, 1e-9), (1e-4, 1e-6)];
/// A run of a small model uses this up in seconds, and no sensible one comes near it.
const DEFAULT_MAX_STEPS: usize = 5_000_000;

/// Below this size the default `atol` would outweigh the default `rtol`.
const SMALL_START: f64 = 1e-3;

/// What bounds the steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub first_step_size: Option<f64>,
    pub fixed_step_size: Option<f64>,
    pub max_step_size: f64,
    pub max_steps: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// `None` for the default, which depends on the model's precision.
    pub rtol: Option<f64>,
    pub atol: Option<f64>,
    pub limits: Limits,
    pub portable: bool,
    pub locates_switches: bool,
}

/// The settings, with tolerances for each variable if there are any.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub settings: &'a Settings,
    pub rtol_each: Option<&'a [f64]>,
    pub atol_each: Option<&'a [f64]>,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        rtol: None,
        atol: None,
        limits: Limits {
            first_step_size: None,
            fixed_step_size: None,
            max_step_size: f64::INFINITY,
            max_steps: DEFAULT_MAX_STEPS,
        },
        portable: false,
        locates_switches: true,
    };
}

impl Limits {
    pub fn check(&self) -> Result<(), Error> {
        let is_bad = |size: &f64| !(*size > 0.0 && size.is_finite());
        let (message, value) = if let Some(size) = self.first_step_size.filter(is_bad) {
            ("first_step_size is {}; it must be positive and finite, whatever the direction", size)
        } else if let Some(size) = self.fixed_step_size.filter(is_bad) {
            ("fixed_step_size is {}; it must be positive and finite, whatever the direction", size)
        } else if self.max_step_size.is_nan() || self.max_step_size <= 0.0 {
            ("max_step_size is {}; it must be positive, whatever the direction", self.max_step_size)
        } else if self.fixed_step_size.is_some_and(|size| size > self.max_step_size) {
            ("max_step_size is {}, below the fixed step size; drop one of them", self.max_step_size)
        } else {
            return Ok(());
        };
        Err(Error::invalid(message).with([value]))
    }
}

impl Options<'_> {
    pub fn has_atol(&self) -> bool {
        self.settings.atol.is_some() || self.atol_each.is_some()
    }

    /// The relative and absolute tolerance of one of `variables`, before its scale.
    pub fn tolerances<R: Real>(
        &self,
        variable: usize,
        variables: usize,
    ) -> Result<(f64, f64), Error> {
        let pick = |each: Option<&[f64]>, all: Option<f64>, default: f64| match each {
            Some(values) if values.len() == variables => Ok(values[variable]),
            Some(values) => {
                Err(Error::invalid("{} tolerances were given for {} variables; give one for each")
                    .with([values.len() as f64, variables as f64]))
            }
            None => Ok(all.unwrap_or(default)),
        };
        let precision = usize::from(!R::IS_DOUBLE);
        let (default_rtol, default_atol) = DEFAULT_TOLERANCES[precision];
        let rtol = pick(self.rtol_each, self.settings.rtol, default_rtol)?;
        let atol = pick(self.atol_each, self.settings.atol, default_atol)?;
        let smallest = FEWEST_ROUNDINGS * R::EPSILON;
        if !(0.0..1.0).contains(&rtol) {
            Err(Error::invalid("the tolerance rtol is {}; it must be positive and below 1")
                .with([rtol]))
        } else if rtol < smallest {
            Err(Error::invalid(
                "the tolerance rtol is {}, which rounding does not allow; make it at least {}",
            )
            .with([rtol, ADVISED_LEAST_RTOL[precision]]))
        } else if !(atol >= 0.0 && atol.is_finite()) {
            Err(Error::invalid("the tolerance atol is {}; it must be finite and not negative")
                .with([atol]))
        } else {
            Ok((rtol, atol))
        }
    }

    /// Where a run cannot find the scales, the default `atol` follows a `start` that is small throughout.
    pub fn apply<Y: System>(
        &self,
        work: &mut Workspace<Y>,
        start: &[Y::Real],
    ) -> Result<(), Error> {
        let mut unit = 1.0;
        if !Y::FINDS_SCALES && !self.has_atol() {
            let largest = start.iter().fold(0.0, |all: f64, one| all.max(one.get().abs()));
            unit = if 0.0 < largest && largest < SMALL_START { largest } else { 1.0 };
        }
        let scale = |variable: usize| Y::declared_scale(variable).unwrap_or(unit);
        self.settings.limits.check()?;
        work.system.set_portable(self.settings.portable);
        work.is_fixed = self.settings.limits.fixed_step_size.is_some();
        let variables = len_of::<StateOf<Y>>();
        let is_uniform = self.rtol_each.is_none() && self.atol_each.is_none();
        let (mut rtol, mut atol) = self.tolerances::<Y::Real>(0, variables)?;
        work.tolerances.tightest = if is_uniform { rtol } else { 1.0 };
        for unknown in rolled(work.state.len()) {
            let variable = work.system.variable_of(unknown);
            if !is_uniform {
                (rtol, atol) = self.tolerances::<Y::Real>(variable, variables)?;
                work.tolerances.tightest = work.tolerances.tightest.min(rtol);
            }
            work.tolerances.relative[unknown] = Real::of(rtol);
            work.tolerances.absolute[unknown] = Real::of(atol * scale(variable));
        }
        if Y::IS_GUIDED {
            for variable in 0..variables {
                work.system.tolerate(variable, self.tolerance_of::<Y>(variable)?);
            }
        }
        Ok(())
    }

    /// That of a variable of the model's state.
    #[inline]
    pub fn tolerance_of<Y: System>(&self, variable: usize) -> Result<Tolerance, Error> {
        let ((relative, atol), scale) = (
            self.tolerances::<Y::Real>(variable, len_of::<StateOf<Y>>())?,
            Y::declared_scale(variable),
        );
        let is_found = scale.is_none() && !self.has_atol();
        let of_peak =
            if is_found { super::scales::FRACTIONS[usize::from(!Y::Real::IS_DOUBLE)] } else { 0.0 };
        // With fixed steps whatever else a system computes is to be as good as it can be.
        let relative = if self.settings.limits.fixed_step_size.is_some() {
            Y::Real::EPSILON
        } else {
            relative
        };
        Ok(Tolerance { relative, absolute: atol * scale.unwrap_or(1.0), of_peak })
    }
}

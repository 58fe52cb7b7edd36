//! Which variables and reactions of a model are fast, and which of them to mark.
//!
//! A species is fast where it lives briefly and its gains and losses nearly cancel (Turányi, Tomlin and
//! Pilling, 1993). A reaction is fast where it relaxes quickly and its two directions nearly cancel. What is
//! fast for most of a run is tried in a run of its own, which tells the error of marking it.

mod marked;

use super::trust::{FAR, LONGEST_LAYER};
use crate::base::Error;
use crate::linear::dense::{Matrix, eigenvalues};
use crate::linear::row_of;
use crate::method::Method;
use crate::model::compiled::Compiled;
use crate::model::lowered::Lowered;
use crate::model::system::{Coordinates, Dynamics, Mass};
use crate::model::{Equations, State};
use crate::solve::{Solution, Solver};
use core::fmt;
use core::ops::Range;
use marked::Mark;
use std::{string::String, string::ToString, vec, vec::Vec};

/// Something is fast once so many of its lifetimes have passed, while its net rate is below this fraction of
/// its turnover.
const LIFETIMES: f64 = 4.0;
const BALANCED: f64 = 0.1;
/// It is a candidate if it is fast for this fraction of the span.
const LEAST_SHARE: f64 = 0.9;
/// The prediction is so many times the error that was found, for the times between the samples. Marks are
/// kept while it stays close.
const MARGIN: f64 = 1.5;
const ACCEPTED: f64 = FAR / MARGIN;
/// Errors count after so many lifetimes of all that is marked, or after the longest layer.
const DECAYS: f64 = 10.0;
/// After a try that fails, one in so many candidates is dropped.
const DROPPED: usize = 6;
/// A rate this far below the largest belongs to a conserved sum.
const CONSERVED: f64 = 1e-14;
/// The run is looked at in up to so many of its points, and at each jump.
const MOST_SAMPLES: usize = 400;
/// The text lists so many stretches of each finding.
const MOST_LISTED: usize = 3;

/// What is fast in a run; made by [`Solver::advise`]. Printing it gives a report that says what to mark.
#[derive(Clone, Debug)]
pub struct Advice {
    variables: Vec<Finding>,
    reactions: Vec<Finding>,
    error: f64,
}

/// A variable or a reaction that is fast at some time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// Such as `oh` or `l + r <-> c`.
    pub name: String,
    /// When it is fast.
    pub times: Vec<Range<f64>>,
    /// Whether to mark it: a variable `#[quasi_steady]`, a reaction `fast`.
    pub is_advised: bool,
}

impl Advice {
    /// The variables that are fast at some time, in the order of their declaration.
    pub fn variables(&self) -> &[Finding] {
        &self.variables
    }

    /// The reversible reactions that are near their equilibrium at some time, in the model's order.
    pub fn reactions(&self) -> &[Finding] {
        &self.reactions
    }

    /// The error to expect of this run, reduced with all the advised marks; as [`Trust::error`](crate::Trust::error).
    pub fn error(&self) -> f64 {
        self.error
    }
}

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// Follows a run of the full model, and tells what is fast in it and what to mark for a reduction.
    ///
    /// ```
    /// use stiff::prelude::*;
    ///
    /// sp_system! {
    ///     struct Chain { state a = 1, radical, c; reaction a -> radical, 1; reaction radical -> c, 1e4; }
    /// }
    ///
    /// let model = Chain::default();
    /// let advice = Solver::new().advise(&model, model.initial_state(), 0.0..3.0)?;
    /// assert!(advice.to_string().contains("Mark `radical` as #[quasi_steady]"));
    /// # Ok::<(), stiff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the run fails, or time does not run forwards.
    pub fn advise<E: Equations<Real = f64>>(
        &self,
        model: &E,
        start: E::State,
        span: Range<f64>,
    ) -> Result<Advice, Error> {
        if span.end <= span.start {
            let message = "the span runs from {} to {}, but what is fast decays only forwards";
            return Err(Error::invalid(message).with([span.start, span.end]));
        }
        E::Lowered::HIDDEN.require_none()?;
        Study::new(&self.solve(model, start, span)?)?.advice()
    }
}

/// What the samples show of something that could be marked.
struct Record {
    mark: Mark,
    /// The reciprocal of its lifetime at each.
    rates: Vec<f64>,
    times: Vec<Range<f64>>,
}

struct Study<'a, E: Equations> {
    full: &'a Solution<E>,
    /// Points of the run, and the time of each since the start or the last jump.
    samples: Vec<usize>,
    ages: Vec<f64>,
    /// The largest size of each variable.
    sizes: Vec<f64>,
    records: Vec<Record>,
}

/// For each variable and then each reaction, the reciprocal of its lifetime and its net rate over its turnover.
fn balances<E: Equations<Real = f64>>(
    model: &E,
    t: f64,
    u: &[f64],
) -> Result<Vec<[f64; 2]>, Error> {
    let (mut system, mut mass, mut phi) =
        (Compiled::at(model, t), Mass::<Compiled<E>>::zeros(), u.to_vec());
    let mut slopes = vec![0.0; mass.len()];
    system.read_mass(t, u, &mut mass)?;
    system.rhs(t, u, &mut phi);
    system.jacobian(t, u, &mut slopes);
    let of_variables = (0..u.len()).map(|variable| {
        let Some((equation, mass)) = mass.own_equation(variable) else { return [0.0, 1.0] };
        let slope = slopes[row_of::<E::Pattern>(variable).pivot];
        [-slope / mass, (phi[equation] / (slope * u[variable])).abs()]
    });
    let rates = marked::one_way_rates(&system, t, u);
    let of_reactions =
        E::REACTIONS.iter().zip(rates.chunks(2)).enumerate().map(|(at, (own, rates))| {
            let imbalance = ((rates[0] - rates[1]) / rates[0].abs().max(rates[1].abs())).abs();
            [
                if imbalance < 1.0 {
                    -marked::net_slopes(&system, t, u, own.changes)[at]
                } else {
                    0.0
                },
                imbalance,
            ]
        });
    Ok(of_variables.chain(of_reactions).collect())
}

impl<'a, E: Equations<Real = f64>> Study<'a, E> {
    fn new(full: &'a Solution<E>) -> Result<Self, Error> {
        let (times, states) = (full.times(), full.states());
        let mut sizes = vec![f64::MIN_POSITIVE; states[0].as_slice().len()];
        for state in states {
            sizes.iter_mut().zip(state.as_slice()).for_each(|(size, x)| *size = size.max(x.abs()));
        }
        let marks =
            (0..sizes.len()).map(Mark::Variable).chain((0..E::REACTIONS.len()).map(Mark::Reaction));
        let records =
            marks.map(|mark| Record { mark, rates: Vec::new(), times: Vec::new() }).collect();
        let mut study = Self { full, samples: Vec::new(), ages: Vec::new(), sizes, records };
        let (stride, mut restart, mut last) =
            (times.len().div_ceil(MOST_SAMPLES), times[0], times[0]);
        for (point, &t) in times.iter().enumerate() {
            let has_jumped = point > 0 && times[point - 1] == t;
            if !(has_jumped
                || point % stride == 0
                || times.get(point + 1).is_none_or(|&next| next == t))
            {
                continue;
            }
            restart = if has_jumped { t } else { restart };
            let balances = balances(full.model_when(t)?, t, states[point].as_slice())?;
            for (record, [rate, imbalance]) in study.records.iter_mut().zip(balances) {
                record.rates.push(rate);
                if rate * (t - restart) > LIFETIMES && imbalance < BALANCED {
                    match record.times.last_mut() {
                        Some(own) if own.end == last => own.end = t,
                        _ => record.times.push(last.max(restart + LIFETIMES / rate)..t),
                    }
                }
            }
            study.samples.push(point);
            study.ages.push(t - restart);
            last = t;
        }
        Ok(study)
    }

    fn length(&self) -> f64 {
        self.full.end_time() - self.full.times()[0]
    }

    /// The error of a run with the marks of these records; infinite if it fails.
    fn error(&self, chosen: &[&Record]) -> Result<f64, Error> {
        let marks: Vec<Mark> = chosen.iter().map(|own| own.mark).collect();
        if !marked::settles(self.full, &marks, &self.sizes)? {
            return Ok(f64::INFINITY);
        }
        let Some(states) = marked::solve(self.full, &marks, &self.samples, &self.sizes)? else {
            return Ok(f64::INFINITY);
        };
        // The slowest decay of the marked variables where they have landed, and the age at which it was found.
        let (mut largest, mut decay, mut known) = (0.0_f64, 0.0, 0.0);
        for (at, state) in states.iter().enumerate() {
            let (age, point) = (self.ages[at], self.samples[at]);
            if age == 0.0 {
                (decay, known) = (0.0, 0.0);
            } else if marked::SPEED * decay * known <= DECAYS && age > 2.0 * known {
                (decay, known) = (self.joint_decay(&marks, point, state)?, age);
            }
            let reactions = chosen.iter().filter(|own| matches!(own.mark, Mark::Reaction(_)));
            let slowest = reactions.map(|own| own.rates[at]).fold(decay, f64::min);
            if slowest * age > DECAYS || age > LONGEST_LAYER * self.length() {
                let truth = self.full.states()[point].as_slice();
                let errors = (0..state.len()).map(|i| (state[i] - truth[i]).abs() / self.sizes[i]);
                largest = errors.fold(largest, f64::max);
            }
        }
        Ok(largest)
    }

    /// The slowest decay of the marked variables. Radicals that turn into each other live far longer
    /// together than each does alone.
    fn joint_decay(&self, marks: &[Mark], point: usize, values: &[f64]) -> Result<f64, Error> {
        let (t, state) = (self.full.times()[point], &mut { self.full.states()[point] });
        state.as_mut_slice().copy_from_slice(values);
        let model = self.full.model_when(t)?;
        let (slopes, mass) = (model.jacobian(t, state), model.mass_matrix());
        let variable = |mark: &Mark| if let Mark::Variable(own) = *mark { Some(own) } else { None };
        let variables: Vec<usize> = marks.iter().filter_map(variable).collect();
        if variables.is_empty() {
            return Ok(f64::INFINITY);
        }
        let block = Matrix::from_fn(variables.len(), variables.len(), |i, j| {
            let equation = row_of::<E::Pattern>(variables[i]).equation;
            slopes[(equation, variables[j])] / mass[(equation, variables[i])]
        });
        let rates: Vec<f64> = eigenvalues(&block)?.iter().map(|own| -own.re).collect();
        let least = CONSERVED * rates.iter().copied().fold(0.0, f64::max);
        Ok(rates.into_iter().filter(|rate| rate.abs() > least).fold(f64::INFINITY, f64::min))
    }

    /// Adds those of the `candidates`, the fastest first, with which the error stays acceptable. Radicals that
    /// turn into each other may serve only together, so as many as possible are tried at once.
    fn choose<'r>(
        &self,
        mut candidates: &[&'r Record],
        chosen: &mut Vec<&'r Record>,
        error: &mut f64,
    ) -> Result<(), Error> {
        while !candidates.is_empty() {
            let mut count = candidates.len();
            while count > 0 {
                let all = [chosen, &candidates[..count]].concat();
                let own = self.error(&all)?;
                if own <= ACCEPTED {
                    (*chosen, *error) = (all, own);
                    break;
                }
                count -= count.div_ceil(DROPPED);
            }
            candidates = &candidates[count.max(1)..];
        }
        Ok(())
    }

    fn advice(&self) -> Result<Advice, Error> {
        let duration = |own: &Record| own.times.iter().map(|own| own.end - own.start).sum::<f64>();
        let mut candidates: Vec<&Record> = self
            .records
            .iter()
            .filter(|own| duration(own) >= LEAST_SHARE * self.length())
            .collect();
        candidates.sort_by(|a, b| duration(b).total_cmp(&duration(a)));
        // A fast reaction keeps its totals exactly, so it goes before its own species.
        let (reactions, mut variables): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|own| matches!(own.mark, Mark::Reaction(_)));
        let (mut chosen, mut error) = (Vec::new(), 0.0);
        self.choose(&reactions, &mut chosen, &mut error)?;
        for record in &chosen {
            let Mark::Reaction(at) = record.mark else { continue };
            variables.retain(|own| {
                !E::REACTIONS[at].changes.iter().any(|change| own.mark == Mark::Variable(change.0))
            });
        }
        self.choose(&variables, &mut chosen, &mut error)?;
        let mut advice =
            Advice { variables: Vec::new(), reactions: Vec::new(), error: MARGIN * error };
        for Record { mark, times, .. } in self.records.iter().filter(|own| !own.times.is_empty()) {
            let (list, name) = match *mark {
                Mark::Variable(own) => {
                    (&mut advice.variables, Compiled::<E>::name(own).to_string())
                }
                Mark::Reaction(own) => (&mut advice.reactions, E::REACTIONS[own].text.to_string()),
            };
            list.push(Finding {
                name,
                times: times.clone(),
                is_advised: chosen.iter().any(|own| own.mark == *mark),
            });
        }
        Ok(advice)
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Finding { name, times, .. } in self.variables.iter().chain(&self.reactions) {
            write!(out, "`{name}` is fast")?;
            for (at, Range { start, end }) in times.iter().take(MOST_LISTED).enumerate() {
                write!(
                    out,
                    "{} from t = {start:.2e} to {end:.2e}",
                    if at == 0 { "" } else { "," }
                )?;
            }
            writeln!(out, "{}.", if times.len() > MOST_LISTED { ", and later" } else { "" })?;
        }
        let mut has_marks = false;
        for (list, mark) in [(&self.variables, "#[quasi_steady]"), (&self.reactions, "fast")] {
            let names: Vec<&str> =
                list.iter().filter(|own| own.is_advised).map(|own| own.name.as_str()).collect();
            if !names.is_empty() {
                has_marks = true;
                writeln!(out, "Mark `{}` as {mark}.", names.join("`, `"))?;
            }
        }
        if has_marks {
            write!(
                out,
                "Outside brief layers, the reduced run should then be within {:.1e} of each variable's largest size.",
                self.error
            )
        } else {
            write!(out, "Nothing is fast enough over this span to be marked.")
        }
    }
}

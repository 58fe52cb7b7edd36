//! The pictures of a solution.

use super::{Plot, manifold};
use crate::base::Error;
use crate::model::{Model, State, len_of};
use crate::scalar::Real;
use crate::solve::Solution;
use std::{string::String, vec::Vec};

/// A curve looks smooth if it has at least this many points in all, and this many in each step.
const FEWEST_POINTS: usize = 2000;
const FEWEST_POINTS_IN_A_STEP: usize = 4;

impl<M: Model> Solution<M> {
    /// The named variables and outputs against time; all variables if `names` is empty. Needs the
    /// feature `plot`.
    ///
    /// # Errors
    /// If a name is unknown.
    pub fn time_plot(&self, names: &[&str]) -> Result<Plot, Error> {
        let all = self.model().variable_names();
        let names: Vec<&str> =
            if names.is_empty() { all.iter().map(String::as_str).collect() } else { names.into() };
        let samples = self.samples(&self.columns(&names)?)?;
        let plot = Plot::new("t", if let [only] = names[..] { only } else { "" });
        let add = |plot: Plot, (index, name)| {
            plot.curve(
                name,
                samples.iter().map(|(t, values): &(f64, Vec<f64>)| (*t, values[index])),
            )
        };
        Ok(names.into_iter().enumerate().fold(plot, add))
    }

    /// One variable or output against another. If they are the two variables of a model with one
    /// slow and one fast, the slow manifold at `epsilon = 0` is drawn too. Needs the feature `plot`.
    ///
    /// # Errors
    /// If a name is unknown.
    pub fn phase_portrait(&self, horizontal: &str, vertical: &str) -> Result<Plot, Error> {
        let columns = self.columns(&[horizontal, vertical])?;
        let points = self.samples(&columns)?.into_iter().map(|(_, values)| (values[0], values[1]));
        let mut plot = Plot::new(horizontal, vertical).curve("solution", points);
        if len_of::<M::State>() == 2 && columns[0] + columns[1] == 1 {
            plot.curves.extend(manifold::curves(
                self.model(),
                self.end_time(),
                columns[0] == 1,
                plot.ranges(),
            ));
        }
        Ok(plot)
    }

    fn columns(&self, names: &[&str]) -> Result<Vec<usize>, Error> {
        let known = self.column_names();
        let find = |(position, name): (usize, &&str)| {
            known.iter().position(|known| known == name).ok_or_else(|| {
                Error::invalid("name {} of those to plot, counted from 0, is no variable or output; give a declared name, with its indices for an array")
                    .with([position as f64])
            })
        };
        names.iter().enumerate().map(find).collect()
    }

    /// The chosen columns at the ends of the steps and between them.
    fn samples(&self, columns: &[usize]) -> Result<Vec<(f64, Vec<f64>)>, Error> {
        let row = |t: f64, state: &M::State, outputs: &M::Outputs| {
            let (variables, outputs) = (state.as_slice(), outputs.as_slice());
            let value = |&column: &usize| {
                variables.get(column).unwrap_or_else(|| &outputs[column - variables.len()]).get()
            };
            (t, columns.iter().map(value).collect())
        };
        let (times, mut rows) = (self.times(), Vec::new());
        let pieces = FEWEST_POINTS.div_ceil(times.len()).max(FEWEST_POINTS_IN_A_STEP);
        for (point, (state, outputs)) in self.states().iter().zip(self.outputs()).enumerate() {
            rows.push(row(times[point], state, &outputs));
            let (from, to) = (times[point], *times.get(point + 1).unwrap_or(&times[point]));
            let inner = (1..pieces).map(|piece| from + (to - from) * piece as f64 / pieces as f64);
            for t in inner.filter(|&t| t != from && t != to) {
                rows.push(row(t, &self.at(t)?, &self.outputs_at(t)?));
            }
        }
        Ok(rows)
    }
}

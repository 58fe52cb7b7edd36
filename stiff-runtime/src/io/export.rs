//! A solution as a table.

use crate::base::Name;
use crate::model::{Model, RealOf, State, len_of};
use crate::solve::Solution;
use nalgebra::DMatrix;
use std::io::{self, BufWriter, Write};
use std::{string::String, string::ToString, vec::Vec};

impl<M: Model> Solution<M> {
    /// The states as a matrix: a row for each of [`Solution::times`], a column for each variable.
    pub fn to_matrix(&self) -> DMatrix<RealOf<M>> {
        DMatrix::from_fn(self.states.len(), len_of::<M::State>(), |row, column| {
            self.states[row].as_slice()[column]
        })
    }

    /// Writes a header and a line for each of [`Solution::times`]: `t`, the variables, then the
    /// outputs. Numbers have the digits that restore them exactly.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        writeln!(out, "t,{}", self.column_names().join(","))?;
        for ((time, state), outputs) in self.times.iter().zip(&self.states).zip(self.outputs()) {
            write!(out, "{time:?}")?;
            state
                .as_slice()
                .iter()
                .chain(outputs.as_slice())
                .try_for_each(|value| write!(out, ",{value:?}"))?;
            writeln!(out)?;
        }
        out.flush()
    }

    /// The names of the variables, then those of the outputs.
    pub(crate) fn column_names(&self) -> Vec<String> {
        let outputs = (0..len_of::<M::Outputs>())
            .map(|index| Name::among(M::OUTPUTS.iter().copied(), index).to_string());
        self.model().variable_names().into_iter().chain(outputs).collect()
    }
}

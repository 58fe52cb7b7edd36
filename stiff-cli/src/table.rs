//! The results of a run, as CSV and as a plot.

use crate::arguments::Run;
use crate::failure::{Failure, say};
use indicatif::ProgressBar;
use std::io::{BufWriter, IsTerminal, Stdout, Write, stdout};
use stiff::Plot;
use stiff_import::{Column, Reading};

/// As many as have colours of their own.
const MOST_CURVES_UNASKED: usize = 7;

#[derive(Clone, Copy)]
enum Cell {
    /// Its place in a row of the run.
    Reported(usize),
    Constant(f64),
}

pub struct Table<'a> {
    options: &'a Run,
    wanted: &'a [(String, Column)],
    /// Each with its label.
    columns: Vec<(String, Column<Cell>)>,
    csv: Option<BufWriter<Stdout>>,
    /// It waits for the first row, so that a run that cannot start prints nothing.
    header: Option<String>,
    is_on_terminal: bool,
    /// Time first. They are kept only for a plot.
    rows: Vec<Vec<f64>>,
}

/// A field that a spreadsheet will not take for a formula.
fn field(label: &str) -> String {
    let label: String = label.chars().map(|own| if own.is_control() { ' ' } else { own }).collect();
    let guard = if label.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if label.contains([',', ';', '"']) {
        format!("\"{guard}{}\"", label.replace('"', "\"\""))
    } else {
        format!("{guard}{label}")
    }
}

impl<'a> Table<'a> {
    pub fn new(wanted: &'a [(String, Column)], options: &'a Run) -> Self {
        let is_on_terminal = stdout().is_terminal();
        let csv = (options.plot.is_none() || !is_on_terminal).then(|| BufWriter::new(stdout()));
        Self {
            options,
            wanted,
            columns: Vec::new(),
            csv,
            header: None,
            is_on_terminal,
            rows: Vec::new(),
        }
    }

    /// What the run must report. If nothing, it reports every variable and output.
    pub fn reads(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (_, column) in self.wanted {
            column.clone().map(|reading| {
                names.extend(if let Reading::Named(name) = reading { Some(name) } else { None })
            });
        }
        names
    }

    /// Takes the names that the run reports, in which an array stands for all its entries.
    pub fn start(&mut self, names: &[&str]) {
        let mut places = 0..;
        let mut next = |reading| match reading {
            Reading::Named(_) => Cell::Reported(places.next().unwrap_or_default()),
            Reading::Constant(value) => Cell::Constant(value),
        };
        self.columns = if crate::model::is_rust(&self.options.source) {
            names
                .iter()
                .enumerate()
                .map(|(at, &name)| (name.to_owned(), Column::Value(Cell::Reported(at))))
                .collect()
        } else {
            self.wanted
                .iter()
                .map(|(label, column)| (label.clone(), column.clone().map(&mut next)))
                .collect()
        };
        let header: String = self.columns.iter().map(|own| format!(",{}", field(&own.0))).collect();
        self.header = Some(format!("time{header}\n"));
    }

    fn print(&mut self, line: &str) -> Result<(), Failure> {
        let Some(csv) = &mut self.csv else { return Ok(()) };
        writeln!(csv, "{line}")
            .and_then(|()| if self.is_on_terminal { csv.flush() } else { Ok(()) })
            .map_err(Failure::of_output)
    }

    pub fn add(
        &mut self,
        time: f64,
        values: &[f64],
        progress: &ProgressBar,
    ) -> Result<(), Failure> {
        let read = |cell| match cell {
            Cell::Reported(at) => values.get(at).copied().unwrap_or(f64::NAN),
            Cell::Constant(value) => value,
        };
        let value = |(_, column): &(String, Column<Cell>)| match column.map(read) {
            Column::Value(value) => value,
            Column::Product(left, right) => left * right,
            Column::Quotient(left, right) => left / right,
        };
        let row: Vec<f64> = [time].into_iter().chain(self.columns.iter().map(value)).collect();
        let fields = Vec::from_iter(row.iter().map(|own| format!("{own:?}")));
        let line = self.header.take().unwrap_or_default() + &fields.join(",");
        self.rows.extend(self.options.plot.is_some().then_some(row));
        if self.is_on_terminal { progress.suspend(|| self.print(&line)) } else { self.print(&line) }
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        if let Some(path) = self.options.plot.as_ref().filter(|_| !self.rows.is_empty()) {
            let drawn = self.drawn();
            let vertical = if let [only] = drawn[..] { self.columns[only].0.as_str() } else { "" };
            let curve = |plot: Plot, &at: &usize| {
                plot.curve(&self.columns[at].0, self.rows.iter().map(|row| (row[0], row[at + 1])))
            };
            drawn
                .iter()
                .fold(Plot::new("time", vertical), curve)
                .save(path)
                .map_err(Failure::at(path))?;
        }
        self.csv.as_mut().map_or(Ok(()), Write::flush).map_err(Failure::of_output)
    }

    /// The columns to draw.
    fn drawn(&self) -> Vec<usize> {
        let mut drawn = Vec::from_iter(0..self.columns.len());
        if self.options.columns.is_empty() && drawn.len() > MOST_CURVES_UNASKED {
            let range = |at: usize| {
                let values =
                    || self.rows.iter().map(|row| row[at + 1]).filter(|own| own.is_finite());
                values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
            };
            let ranges: Vec<f64> = drawn.iter().map(|&at| range(at)).collect();
            drawn.sort_by(|&left, &right| ranges[right].total_cmp(&ranges[left]));
            drawn.truncate(MOST_CURVES_UNASKED);
            drawn.sort_unstable();
            say(format_args!(
                "the plot has the {MOST_CURVES_UNASKED} columns that change most; choose others with --columns"
            ));
        }
        drawn
    }
}

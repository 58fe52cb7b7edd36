//! Computed figures beside expected ones.

use std::fmt;

pub struct Comparison {
    pub title: String,
    pub rows: Vec<(String, Vec<Figure>)>,
}

/// Each holds what was computed, then what is expected.
#[derive(Clone, Copy, Debug)]
pub enum Figure {
    Error(f64, f64),
    Order(f64, f64),
    Steps(usize, usize),
    /// A figure in print that does not reproduce.
    Misprint(f64),
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}; computed (expected)", self.title)?;
        for (label, figures) in &self.rows {
            write!(out, "  {label:<38}")?;
            for figure in figures {
                match figure {
                    Figure::Error(ours, theirs) => write!(out, " {ours:>10.3e} ({theirs:>9.3e})"),
                    Figure::Order(ours, theirs) => write!(out, "  order {ours:.2} ({theirs})"),
                    Figure::Steps(ours, theirs) => write!(out, " {ours:>5} ({theirs:>5}) steps"),
                    Figure::Misprint(theirs) => write!(out, "  misprinted as {theirs:.4e}"),
                }?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

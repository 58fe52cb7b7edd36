//! The workloads whose error is measured along the run.

use stiff_problems::Case;

/// The method under which a peer offers one. It starts afresh at each time, so it serves only as a reference.
pub const REFERENCE: &str = "reference";

pub fn name(case: &Case) -> String {
    format!("{}-along", case.name)
}

/// Ten times that halve towards the start, where stiff problems do most, and ten evenly spaced.
pub fn times(case: &Case) -> impl Iterator<Item = f64> + use<> {
    let (start, length) = (case.span.start, case.span.end - case.span.start);
    let early = (1..=10).rev().map(|halvings| 0.1 / f64::from(1 << halvings));
    early
        .chain((1..=10).map(|tenths| f64::from(tenths) / 10.0))
        .map(move |fraction| start + fraction * length)
}

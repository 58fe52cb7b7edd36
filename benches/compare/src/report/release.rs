//! The working tree against a release.

use super::Table;
use super::ratios::{Comparison, divide, summary_with};
use crate::build::{OURS, RELEASE};
use crate::series::Series;
use crate::workload::{Group, Workload};

pub fn section(name: &str, workloads: &[Workload], released: &[Series], main: &[Series]) -> String {
    let mut text = format!(
        "\n## Against {name}\n\nThe time of {name} over that of main, at equal error. \
         Above 1, main is faster.\n"
    );
    let series = [released, main].concat();
    for group in Group::ALL {
        let workloads = workloads.iter().filter(|workload| workload.group == group).collect();
        let comparison = Comparison { group, workloads, series: &series };
        // The first method is the default, unless others were chosen.
        let ran = |own: &Series| {
            comparison.workloads.iter().any(|workload| workload.name == own.workload)
        };
        if let Some(first) = released.iter().find(|own| ran(own)) {
            text += &format!("\n{}", table(&comparison, &first.method));
        }
    }
    text
}

fn table(comparison: &Comparison, method: &str) -> String {
    let title = format!("{method}, {}", comparison.group.name());
    let targets = comparison.group.targets().iter().map(|target| format!("{target:e}"));
    let mut table = Table::new([title].into_iter().chain(targets));
    let mut all_ratios = Vec::new();
    for workload in &comparison.workloads {
        let times = |solver| comparison.times(workload, &format!("{solver} {method}"));
        let ratios = divide(&times(RELEASE), &times(OURS));
        let cells = ratios.iter().map(|ratio| ratio.map_or("-".into(), number));
        table.row([workload.name.to_owned()].into_iter().chain(cells));
        all_ratios.extend(ratios);
    }
    format!("{table}\nGeometric mean: {}\n", summary_with(&all_ratios, number))
}

/// Three decimals, since a change of a few percent matters here.
fn number(ratio: f64) -> String {
    format!("{ratio:.3}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::Run;

    #[test]
    fn ratios_are_at_equal_error_and_leave_out_the_peers() {
        let series = |solver: &str, runs: &[(f64, f64)]| Series {
            solver: solver.into(),
            method: "Radau".into(),
            workload: "vdpol".into(),
            runs: runs.iter().map(|&(error, seconds)| Run { rtol: 0.0, error, seconds }).collect(),
            ..Series::default()
        };
        let released = [series(RELEASE, &[(1e-5, 2.0), (1e-7, 24.0)])];
        let main = [series(OURS, &[(1e-7, 3.0), (1e-9, 5.0)]), series("peer", &[(1e-9, 1.0)])];
        let text =
            section("0.1", &Workload::select(&["vdpol".into()], &[]).unwrap(), &released, &main);
        assert!(text.contains("| 0.667 | 8.000 | - "), "{text}");
        assert!(text.contains("**2.309** (least 0.667; 2 of 3 cells)"), "{text}");
    }
}

//! KPP's times, which no package gives, derived from those of release 0.1.

use super::Table;
use super::ratios::{Comparison, divide, list, summary};
use crate::build::{OURS, RELEASE};
use crate::series::Series;
use crate::workload::{Group, Workload};

/// The time of 0.1 over that of KPP's best Rosenbrock method, built with `-O3 -march=native`, at each of the targets.
/// Measured once, on an AMD EPYC (Zen 4).
const RELEASE_OVER_KPP: [f64; 4] = [9.2, 3.3, 4.2, 3.4];

pub fn section(
    release: &str,
    workloads: &[Workload],
    released: &[Series],
    main: &[Series],
) -> String {
    let series = [released, main].concat();
    let times = |group: Group, solver: &str| {
        let workload = workloads.iter().find(|workload| workload.group == group)?;
        Some(
            Comparison { group, workloads: vec![workload], series: &series }
                .times(workload, &format!("{solver} Radau")),
        )
    };
    let Some(old) = times(Group::Atmosphere, RELEASE).filter(|_| release == "0.1") else {
        return String::new();
    };
    let kpp = divide(&old, &RELEASE_OVER_KPP.map(Some));
    let mut table =
        Table::new(["workload", "stiff", "KPP, derived", "KPP / stiff", "geometric mean"]);
    for (group, name) in [(Group::Atmosphere, "one cell"), (Group::Cells, "each cell of the batch")]
    {
        if let Some(ours) = times(group, OURS) {
            let ratios = divide(&kpp, &ours);
            table.row([name.to_owned(), list(&ours), list(&kpp), list(&ratios), summary(&ratios)]);
        }
    }
    format!(
        "\n## Against KPP\n\nKPP was not run here. Its milliseconds are those of 0.1 in this run, over the ratios {RELEASE_OVER_KPP:?} that\n\
         were measured once between the two on a Zen 4, for one cell and the errors 1e-2 / 1e-3 / 1e-4 / 1e-6.\n\n{table}"
    )
}

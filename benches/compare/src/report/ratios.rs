//! The tables of times and ratios for one group of workloads.

use super::Table;
use crate::build::OURS;
use crate::series::Series;
use crate::workload::{Group, Workload};

/// Like against like: a method of ours, and the peer's solver and method.
const PAIRS: &[(&str, &str)] = &[("Bdf", "CVODE BDF"), ("Bdf", "diffsol BDF")];

pub struct Comparison<'a> {
    pub group: Group,
    pub workloads: Vec<&'a Workload>,
    pub series: &'a [Series],
}

impl Comparison<'_> {
    /// Our default method against the fastest peer of each cell.
    pub fn headline(&self) -> Table {
        let default =
            self.series.iter().find(|series| series.is_ours()).map_or(OURS.into(), Series::label);
        let mut table = Table::new(["problem", &default, "fastest peer", "which", "peer / stiff"]);
        let mut all_ratios = Vec::new();
        for workload in &self.workloads {
            let ours = self.times(workload, &default);
            let (which, peer): (Vec<_>, Vec<_>) =
                self.targets().map(|target| self.fastest_peer(workload, target).unzip()).unzip();
            let mut which: Vec<_> = which.into_iter().map(|name| name.unwrap_or("-")).collect();
            if which.iter().all(|name| *name == which[0]) {
                which.truncate(1);
            }
            let ratios = divide(&peer, &ours);
            table.row([
                workload.name.into(),
                list(&ours),
                list(&peer),
                which.join(" / "),
                list(&ratios),
            ]);
            all_ratios.extend(ratios);
        }
        let blank = String::new;
        table.row(["**geometric mean**".into(), blank(), blank(), blank(), summary(&all_ratios)]);
        table
    }

    /// Each of our methods against each peer's best method, and the like-for-like pairs.
    pub fn means(&self) -> Option<Table> {
        let ours =
            distinct(self.series.iter().filter(|series| series.is_ours()).map(Series::label));
        let peers = distinct(
            self.series
                .iter()
                .filter(|series| !series.is_ours())
                .map(|series| series.solver.clone()),
        );
        let mut table = Table::new(["method", "against", "peer / stiff, geometric mean"]);
        let mut is_empty = true;
        let mut compare = |method: &str, against: &str, is_rival: &dyn Fn(&Series) -> bool| {
            let ratios: Vec<_> = self
                .workloads
                .iter()
                .flat_map(|workload| {
                    divide(&self.least(workload, is_rival), &self.times(workload, method))
                })
                .collect();
            if ratios.iter().any(Option::is_some) {
                table.row([method.into(), against.into(), summary(&ratios)]);
                is_empty = false;
            }
        };
        for method in &ours {
            compare(method, "the fastest peer", &|series| !series.is_ours());
            for peer in &peers {
                compare(method, peer, &|series| series.solver == *peer);
            }
        }
        for (method, rival) in PAIRS {
            compare(&format!("{OURS} {method}"), rival, &|series| series.label() == *rival);
        }
        (!is_empty).then_some(table)
    }

    pub fn every_time(&self) -> Table {
        let names = self.workloads.iter().map(|workload| workload.name);
        let mut table = Table::new(["solver"].into_iter().chain(names));
        for label in distinct(self.series.iter().map(Series::label)) {
            let times: Vec<_> =
                self.workloads.iter().map(|workload| self.times(workload, &label)).collect();
            if times.iter().flatten().any(Option::is_some) {
                table.row([label].into_iter().chain(times.iter().map(|times| list(times))));
            }
        }
        table
    }

    fn targets(&self) -> impl Iterator<Item = f64> {
        self.group.targets().iter().copied()
    }

    /// The solver with the least time among those chosen, and that time for each system.
    fn fastest(
        &self,
        workload: &Workload,
        target: f64,
        is_chosen: &dyn Fn(&Series) -> bool,
    ) -> Option<(&str, f64)> {
        let scale = self.group.unit().1 / self.group.systems() as f64;
        self.series
            .iter()
            .filter(|series| series.workload == workload.name && is_chosen(series))
            .filter_map(|series| Some((series.solver.as_str(), scale * series.seconds(target)?)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn fastest_peer(&self, workload: &Workload, target: f64) -> Option<(&str, f64)> {
        self.fastest(workload, target, &|series| !series.is_ours())
    }

    fn least(&self, workload: &Workload, is_chosen: &dyn Fn(&Series) -> bool) -> Vec<Option<f64>> {
        self.targets().map(|target| Some(self.fastest(workload, target, is_chosen)?.1)).collect()
    }

    pub fn times(&self, workload: &Workload, label: &str) -> Vec<Option<f64>> {
        self.least(workload, &|series| series.label() == label)
    }
}

/// In order of first appearance.
pub fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = Vec::new();
    for name in names {
        if !seen.contains(&name) {
            seen.push(name);
        }
    }
    seen
}

pub fn divide(peer: &[Option<f64>], ours: &[Option<f64>]) -> Vec<Option<f64>> {
    std::iter::zip(peer, ours).map(|(&peer, &ours)| Some(peer? / ours?)).collect()
}

pub fn list(values: &[Option<f64>]) -> String {
    let cells: Vec<_> = values.iter().map(|value| value.map_or("-".into(), number)).collect();
    cells.join(" / ")
}

fn number(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$}")
}

pub fn summary(ratios: &[Option<f64>]) -> String {
    summary_with(ratios, number)
}

/// Says how many cells count, since a mean over fewer than all may flatter.
pub fn summary_with(ratios: &[Option<f64>], number: fn(f64) -> String) -> String {
    let known: Vec<f64> = ratios.iter().flatten().copied().collect();
    let Some(least) = known.iter().copied().reduce(f64::min) else {
        return "-".into();
    };
    let mean = (known.iter().map(|ratio| ratio.ln()).sum::<f64>() / known.len() as f64).exp();
    format!(
        "**{}** (least {}; {} of {} cells)",
        number(mean),
        number(least),
        known.len(),
        ratios.len()
    )
}

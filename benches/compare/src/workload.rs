//! What is solved, and to which errors.

use anyhow::{Result, ensure};
use protocol::restart::{self, CELLS, Restart};
use stiff_problems::{Case, bruss1d, cusp, hires, limiter, orego, pollu, rober, transamp, vdpol};
use stiff_problems::{andrews, beam, capacitor_loop, caraxis, nand, pendulum, pump, tba_branch};

/// Workloads that share a table and a geometric mean.
#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    Small,
    Large,
    Restart,
    /// Of a higher index, or with a varying mass matrix.
    Implicit,
    /// No peer has these two, so they run only when named.
    Switched,
    Adder,
}

impl Group {
    pub const ALL: [Self; 6] =
        [Self::Small, Self::Large, Self::Restart, Self::Implicit, Self::Switched, Self::Adder];

    pub fn name(self) -> &'static str {
        match self {
            Self::Small => "small",
            Self::Large => "large",
            Self::Restart => "restart",
            Self::Implicit => "implicit",
            Self::Switched => "switched",
            Self::Adder => "adder",
        }
    }

    /// The errors at which times are compared. Splitting errors dwarf anything tighter.
    pub fn targets(self) -> &'static [f64] {
        match self {
            Self::Small | Self::Large => &[1e-4, 1e-6, 1e-8],
            Self::Restart | Self::Switched => &[1e-3, 1e-5],
            Self::Implicit => &[1e-4, 1e-6],
            Self::Adder => &[1e-4],
        }
    }

    /// `rtol = 10^(-2 - k/2)`, loosest first.
    pub fn tolerances(self) -> impl Iterator<Item = f64> {
        let last = match self {
            Self::Restart | Self::Switched => 10,
            Self::Adder => 4,
            _ => 20,
        };
        (0..=last).map(|k| 10_f64.powf(-2.0 - f64::from(k) / 2.0))
    }

    /// How many systems one run solves.
    pub fn systems(self) -> usize {
        if self == Self::Restart { CELLS } else { 1 }
    }
}

pub struct Workload {
    pub name: &'static str,
    pub group: Group,
    pub case: Case,
}

impl Workload {
    /// The workloads with these names or in these groups; all of them if none is given.
    pub fn select(choices: &[String]) -> Result<Vec<Self>> {
        let standard = |group| move |case: Case| Self { name: case.name, group, case };
        let restart = |Restart { name, case, .. }| Self { name, group: Group::Restart, case };
        let small =
            [vdpol::CASE, rober::CASE, orego::CASE, hires::CASE, pollu::CASE, transamp::CASE];
        let mut all = Vec::from(small.map(standard(Group::Small)));
        all.extend([bruss1d::CASE, cusp::CASE].map(standard(Group::Large)));
        all.extend([restart::POLLU, restart::HIRES].map(restart));
        let implicit = [
            pendulum::CASE,
            capacitor_loop::CASE,
            caraxis::CASE,
            nand::CASE,
            beam::CASE,
            andrews::CASE,
            pump::CASE,
        ];
        all.extend(implicit.map(standard(Group::Implicit)));
        all.push(standard(Group::Switched)(limiter::CASE));
        all.push(standard(Group::Adder)(tba_branch::CASE));

        let names: Vec<_> = all.iter().map(|workload| workload.name).collect();
        for choice in choices {
            ensure!(
                all.iter().any(|workload| workload.answers_to(choice)),
                "no problem is called {choice}; there are {}",
                names.join(", ")
            );
        }
        all.retain(|workload| {
            (choices.is_empty() && !matches!(workload.group, Group::Switched | Group::Adder))
                || choices.iter().any(|choice| workload.answers_to(choice))
        });
        Ok(all)
    }

    fn answers_to(&self, choice: &str) -> bool {
        choice == self.name || choice == self.group.name()
    }

    /// Against the published reference, or for restarts the worst cell against a computed one.
    pub fn error(&self, end: &[f64], computed: Option<&[f64]>) -> f64 {
        let Some(reference) = computed else {
            return self.case.error(end);
        };
        if end.len() != reference.len() || !end.iter().all(|value| value.is_finite()) {
            return f64::INFINITY;
        }
        std::iter::zip(end, reference)
            .map(|(&value, &reference)| self.case.deviation(value, reference))
            .fold(0.0, f64::max)
    }
}

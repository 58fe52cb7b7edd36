//! What is solved, and to which errors.

use anyhow::{Result, ensure};
use protocol::along;
use protocol::restart::{self, Restart};
use stiff_problems::{Case, bruss1d, cusp, hires, limiter, orego, pollu, rober, transamp, vdpol};
use stiff_problems::{andrews, beam, capacitor_loop, caraxis, nand, pendulum, pump, tba_branch};
use stiff_problems::{e5, kaps, michaelis_menten};

pub use crate::group::Group;
use crate::subjects::Subject;

pub struct Workload {
    pub name: &'static str,
    pub group: Group,
    pub case: Case,
}

impl Workload {
    /// The workloads with these names or in these groups; all of them if none is given.
    pub fn select(choices: &[String], subjects: &[Subject]) -> Result<Vec<Self>> {
        let standard = |group| move |case: Case| Self { name: case.name, group, case };
        let restart = |Restart { name, case, .. }| Self { name, group: Group::Restart, case };
        let small =
            [vdpol::CASE, rober::CASE, orego::CASE, hires::CASE, pollu::CASE, transamp::CASE];
        let mut all = Vec::from(small.map(standard(Group::Small)));
        all.extend([e5::CASE, kaps::CASE, michaelis_menten::CASE].map(standard(Group::Untuned)));
        let sampled = |own: &Self| Self {
            name: along::name(&own.case).leak(),
            group: Group::Along,
            case: own.case.clone(),
        };
        all.extend(all.iter().map(sampled).collect::<Vec<_>>());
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
        all.extend(subjects.iter().map(|subject| standard(subject.group)(subject.case())));

        let names: Vec<_> = all.iter().map(|workload| workload.name).collect();
        for choice in choices {
            ensure!(
                all.iter().any(|workload| workload.answers_to(choice)),
                "no problem is called {choice}; there are {}, and more with --files",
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

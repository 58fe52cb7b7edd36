//! What earlier runs learnt from the peers, for `--cached`.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::options::Options;
use crate::paths;
use crate::series::Series;
use crate::workload::Workload;

#[derive(Default, Serialize, Deserialize)]
pub struct Cache {
    series: Vec<Series>,
    /// The computed end states of each restart workload.
    pub references: BTreeMap<String, Vec<f64>>,
}

fn path() -> PathBuf {
    paths::target().join("peer-times.json")
}

impl Cache {
    pub fn load() -> Result<Self> {
        match fs::read_to_string(path()) {
            Ok(text) => {
                serde_json::from_str(&text).with_context(|| format!("delete {}", path().display()))
            }
            Err(_) => Ok(Self::default()),
        }
    }

    pub fn peers(&self, workloads: &[Workload], options: &Options) -> Vec<Series> {
        let is_wanted = |series: &&Series| {
            options.wants(&series.solver, &series.method)
                && workloads.iter().any(|workload| workload.name == series.workload)
        };
        self.series.iter().filter(is_wanted).cloned().collect()
    }

    /// Rough times fill gaps but replace nothing.
    pub fn store(&mut self, measured: &[Series], rough: bool) -> Result<()> {
        for new in measured.iter().filter(|series| !series.is_ours()) {
            let is_same =
                |old: &&mut Series| old.label() == new.label() && old.workload == new.workload;
            match self.series.iter_mut().find(is_same) {
                Some(_) if rough => {}
                Some(old) => *old = new.clone(),
                None => self.series.push(new.clone()),
            }
        }
        Ok(fs::write(path(), serde_json::to_string(self)?)?)
    }
}

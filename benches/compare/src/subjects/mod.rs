//! The workloads that are programs of their own: a plane, and models from files.

mod build;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use stiff_problems::Case;

use crate::group::Group;
pub use build::{Built, Python, mcm_options};

pub const MCM_CELLS: usize = 256;
/// O3, NO2, OH, HCHO, PAN and NO3 after the day, by KPP at a tight tolerance.
const MCM_REFERENCE: [Option<f64>; 6] = [
    Some(7.4302457e11),
    Some(8.7624227e8),
    Some(2.4329321e4),
    Some(1.5121413e10),
    Some(6.7700363e7),
    Some(1.3236501e8),
];
/// Of the BioModels in the order of their names, every so many are taken, and run for this time.
const BIOMODELS_STRIDE: usize = 50;
const BIOMODELS_END: f64 = 100.0;

pub enum Source {
    Plane,
    /// The folder with the MCM's isoprene subset.
    Mcm(PathBuf),
    /// A file in Cantera's package, and the temperature and the mole fractions at one atmosphere.
    Gas(&'static str, f64, &'static str),
    Sbml(PathBuf),
    /// An SBML file, for its derivatives.
    Gradient(PathBuf),
}

pub struct Subject {
    pub name: &'static str,
    pub group: Group,
    pub source: Source,
    pub end: f64,
}

impl Subject {
    /// All that need no more than the `folder`, which has `kpp`, `petab` and `biomodels`.
    pub fn all(folder: Option<&Path>) -> Result<Vec<Self>> {
        let new = |group, name, source, end| Self { name, group, source, end };
        let mut all = vec![new(Group::Plane, "grid-70x70", Source::Plane, 0.1)];
        let Some(folder) = folder else { return Ok(all) };
        let folder =
            folder.canonicalize().with_context(|| format!("cannot find {}", folder.display()))?;
        for (group, name) in [(Group::Atmosphere, "mcm-day"), (Group::Cells, "mcm-cells")] {
            all.push(new(group, name, Source::Mcm(folder.join("kpp")), 86_400.0));
        }
        // Each ends a tenth of its delay after it has ignited.
        let hexane = "example_data/n-hexane-NUIG-2015.yaml";
        let ammonia = "example_data/ammonia-CO-H2-Alzueta-2023.yaml";
        all.extend([
            new(
                Group::Ignition,
                "gri30",
                Source::Gas("gri30.yaml", 1200.0, "CH4:1,O2:2,N2:7.52"),
                0.05,
            ),
            new(
                Group::Ignition,
                "n-hexane",
                Source::Gas(hexane, 1000.0, "NC6H14:1,O2:9.5,N2:35.72"),
                0.066,
            ),
            new(
                Group::UntunedFiles,
                "h2o2",
                Source::Gas("h2o2.yaml", 1100.0, "H2:2,O2:1,N2:3.76"),
                1e-4,
            ),
            new(
                Group::UntunedFiles,
                "ammonia",
                Source::Gas(ammonia, 1400.0, "NH3:4,O2:3,N2:11.28"),
                0.0093,
            ),
        ]);
        for (name, end) in [
            ("Boehm", 240.0),
            ("Bachmann", 70.0),
            ("Smith", 15.0),
            ("Chen", 9000.0),
            ("Lang", 136_471.0),
        ] {
            all.push(new(
                Group::Biology,
                name,
                Source::Sbml(folder.join(format!("petab/{name}.xml"))),
                end,
            ));
        }
        let listing = std::fs::read_dir(folder.join("biomodels"))
            .context("--files needs a folder biomodels")?;
        let mut files: Vec<PathBuf> = listing.flatten().map(|entry| entry.path()).collect();
        files.retain(|file| file.extension().is_some_and(|extension| extension == "xml"));
        files.sort();
        for file in files.into_iter().skip(BIOMODELS_STRIDE - 1).step_by(BIOMODELS_STRIDE) {
            let stem = file.file_stem().unwrap_or_default().to_string_lossy();
            let name =
                format!("BioModel-{}", stem.trim_start_matches("BIOMD").trim_start_matches('0'));
            all.push(new(Group::UntunedFiles, name.leak(), Source::Sbml(file), BIOMODELS_END));
        }
        Ok(all)
    }

    pub fn with_gradient(self) -> Self {
        let Source::Sbml(file) = self.source else { return self };
        Self { source: Source::Gradient(file), ..self }
    }

    /// Errors are relative down to this size: of a mass fraction, or as a fraction of the largest variable.
    fn floor(&self) -> f64 {
        match self.source {
            Source::Plane => 0.1,
            Source::Mcm(_) => 0.0,
            Source::Gas(..) | Source::Sbml(_) | Source::Gradient(_) => 1e-6,
        }
    }

    pub fn case(&self) -> Case {
        let reference = if self.group == Group::Atmosphere { &MCM_REFERENCE[..] } else { &[] };
        Case {
            name: self.name,
            source: "",
            span: 0.0..self.end,
            atol_over_rtol: self.floor(),
            reference,
            digits: 8,
        }
    }

    /// Whether it is also run by an earlier release, which stands in for a peer.
    pub fn needs_release(&self) -> bool {
        matches!(self.group, Group::Plane | Group::Atmosphere)
    }
}

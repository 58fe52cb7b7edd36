//! Workloads that share a table and a geometric mean.

use protocol::restart::CELLS;

use crate::subjects::MCM_CELLS;

#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    Small,
    /// The same problems by `solve`, with the error measured along the run.
    Along,
    /// Small problems that took no part in any tuning.
    Untuned,
    Large,
    Restart,
    /// Of a higher index, or with a varying mass matrix.
    Implicit,
    /// No peer has these two, so they run only when named.
    Switched,
    Adder,
    /// The rest are built one by one, and all but the first from files.
    Plane,
    Atmosphere,
    Cells,
    Ignition,
    Biology,
    UntunedFiles,
}

/// What a run's result is compared with.
#[derive(Clone, Copy, PartialEq)]
pub enum Reference {
    Published,
    /// A peer's run at a very tight tolerance.
    Peer,
    /// Each solver's own at this `rtol`, where their states differ in order and units.
    Own(f64),
}

impl Group {
    pub const ALL: [Self; 14] = [
        Self::Small,
        Self::Untuned,
        Self::Along,
        Self::Large,
        Self::Restart,
        Self::Implicit,
        Self::Switched,
        Self::Adder,
        Self::Plane,
        Self::Atmosphere,
        Self::Cells,
        Self::Ignition,
        Self::Biology,
        Self::UntunedFiles,
    ];

    /// On the command line, and as a heading.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self::Small => ["small", "Small systems"],
            Self::Untuned => ["untuned", "Small systems that took no part in tuning"],
            Self::Along => ["along", "Small systems by `solve`"],
            Self::Large => ["large", "Banded systems"],
            Self::Restart => ["restart", "Restarts"],
            Self::Implicit => ["implicit", "Constrained and implicit systems"],
            Self::Switched => ["switched", "Many switches"],
            Self::Adder => ["adder", "A circuit whose planned pivots fail"],
            Self::Plane => ["plane", "A plane"],
            Self::Atmosphere => ["atmosphere", "Atmospheric chemistry"],
            Self::Cells => ["cells", "Atmospheric chemistry in a batch"],
            Self::Ignition => ["ignition", "Ignition"],
            Self::Biology => ["biology", "Systems biology"],
            Self::UntunedFiles => {
                ["untuned-files", "Models from files that took no part in tuning"]
            }
        }
    }

    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// Whether each workload is a program of its own.
    pub fn is_built_apart(self) -> bool {
        matches!(
            self,
            Self::Plane
                | Self::Atmosphere
                | Self::Cells
                | Self::Ignition
                | Self::Biology
                | Self::UntunedFiles
        )
    }

    pub fn reference(self) -> Reference {
        match self {
            Self::Restart | Self::Along => Reference::Peer,
            Self::Cells => Reference::Own(1e-6),
            Self::Plane | Self::Ignition | Self::Biology | Self::UntunedFiles => {
                Reference::Own(1e-10)
            }
            _ => Reference::Published,
        }
    }

    /// The errors at which times are compared. Splitting errors dwarf anything tighter.
    pub fn targets(self) -> &'static [f64] {
        match self {
            Self::Small | Self::Untuned | Self::Along | Self::Large => &[1e-4, 1e-6, 1e-8],
            Self::Restart | Self::Switched => &[1e-3, 1e-5],
            Self::Atmosphere | Self::Cells => &[1e-2, 1e-3, 1e-4, 1e-6],
            Self::Adder => &[1e-4],
            _ => &[1e-4, 1e-6],
        }
    }

    /// `rtol = 10^(-k/2)`, loosest first.
    pub fn tolerances(self) -> impl Iterator<Item = f64> {
        let range = match self {
            Self::Restart | Self::Switched => 4..=14,
            Self::Adder => 4..=8,
            Self::Atmosphere | Self::Cells => 2..=10,
            Self::Plane => 4..=10,
            Self::Ignition | Self::Biology | Self::UntunedFiles => 4..=18,
            _ => 4..=24,
        };
        range.map(|k| 10_f64.powf(-f64::from(k) / 2.0))
    }

    /// How many systems one run solves.
    pub fn systems(self) -> usize {
        match self {
            Self::Restart => CELLS,
            Self::Cells => MCM_CELLS,
            _ => 1,
        }
    }

    /// The name of the unit of time in its tables, and how many make a second.
    pub fn unit(self) -> (&'static str, f64) {
        match self {
            Self::Plane | Self::Atmosphere | Self::Cells | Self::Ignition => ("Milliseconds", 1e3),
            _ => ("Microseconds", 1e6),
        }
    }
}

//! The quality functions.

use crate::error::require;
use crate::{Graph, GraphKind, Result};

/// The quality function to maximise, with its resolution γ on the scale of igraph and leidenalg.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Objective {
    /// Modularity: `Σ w(C) / m - γ (vol(C) / 2m)²` over the communities `C`. A graph of another [kind](GraphKind) than
    /// undirected has its directed, signed or multiplex form.
    Modularity(f64),
    /// The constant Potts model: `Σ w(C) - γ |C| (|C| - 1) / 2` over the communities `C`. Weights may have signs.
    Cpm(f64),
    /// Barber's modularity for a bipartite graph: `Σ w(C) / m - γ first(C) second(C) / m²`, with the volumes on each side.
    Barber(f64),
    /// Asymptotic Surprise: `m` times the divergence of the share of the weight inside communities from that of the pairs.
    Surprise,
}

impl Default for Objective {
    fn default() -> Self {
        Self::Modularity(1.0)
    }
}

impl Objective {
    /// The resolution γ. Surprise has none, and gives NaN.
    pub fn resolution(self) -> f64 {
        match self {
            Self::Modularity(resolution) | Self::Cpm(resolution) | Self::Barber(resolution) => resolution,
            Self::Surprise => f64::NAN,
        }
    }

    /// The same function at another resolution. Surprise stays as it is.
    #[must_use]
    pub fn with_resolution(self, resolution: f64) -> Self {
        match self {
            Self::Modularity(_) => Self::Modularity(resolution),
            Self::Cpm(_) => Self::Cpm(resolution),
            Self::Barber(_) => Self::Barber(resolution),
            Self::Surprise => Self::Surprise,
        }
    }

    /// Whether a node's size is its degree.
    pub(crate) fn sizes_are_degrees(self) -> bool {
        matches!(self, Self::Modularity(_) | Self::Barber(_))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Modularity(_) => "modularity",
            Self::Cpm(_) => "cpm",
            Self::Barber(_) => "barber",
            Self::Surprise => "surprise",
        }
    }

    pub(crate) fn validate(self) -> Result<()> {
        let resolution = self.resolution();
        require(
            self == Self::Surprise || (resolution.is_finite() && resolution >= 0.0),
            format_args!("the resolution is {resolution}; it must be a finite number, 0 or more"),
        )
    }

    pub(crate) fn validate_for(self, graph: &Graph) -> Result<()> {
        match (self, graph.kind()) {
            (Self::Modularity(_), _) | (Self::Cpm(_), GraphKind::Signed) | (Self::Barber(_), GraphKind::Directed) => {}
            _ => graph.require_undirected(&format!("--objective {}", self.name()))?,
        }
        self.validate()
    }

    /// Refuses a `job` that knows only modularity and CPM.
    pub(crate) fn require_plain(self, job: &str) -> Result<()> {
        require(
            matches!(self, Self::Modularity(_) | Self::Cpm(_)),
            format_args!("{job} is not built for --objective {}; use modularity or cpm", self.name()),
        )
    }

    /// Refuses a `job` that varies the resolution.
    pub(crate) fn require_resolution(self, job: &str) -> Result<()> {
        require(
            self != Self::Surprise,
            format_args!("{job} varies the resolution, and --objective surprise has none; use cpm"),
        )
    }
}

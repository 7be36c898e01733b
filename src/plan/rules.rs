//! The rules by name. `docs/architecture.md` says what each is worth.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    /// A sub-round is shorter where more nodes move.
    Pace,
    /// A community refuses moves that would crowd it together.
    Admission,
    /// A node rests until its neighbours may have used up its lead, and not just until one moves.
    Margins,
    /// The rounds of a level end once they gain little for their cost.
    Stop,
    /// They must gain far more where communities are much denser than trees.
    Density,
    /// Rows that are longer than blocks are visited first, in two halves.
    LongRows,
    /// From singletons, the nodes of high degree have a round to themselves first.
    Opening,
    /// From singletons, an iteration comes down again to a small level, and climbs once more.
    Return,
    /// An iteration that raises the quality of its start by much is made twice.
    Repeat,
    /// From singletons, a small graph takes the best of a few climbs.
    Restarts,
    /// Those end once one matches the best.
    Agreement,
    /// The smaller the graph, the less a round or a repeat has to gain.
    Patience,
    // The rest are for updates.
    /// A node is due once the changes against it come to a share of its row, and not after any.
    Wear,
    /// A node moves only for a gain of a share of its row.
    Inertia,
    /// A node that has moved joins a cluster of its new community.
    Rejoin,
    /// A full pass also makes a fresh run, and takes that if it is clearly better.
    Challenge,
    // And these for other objectives.
    /// Where volumes have facets, the choice that plain ones suggest stands if no other can be much better.
    Estimates,
}

impl Rule {
    pub const ALL: &[Self] = &[
        Self::Pace,
        Self::Admission,
        Self::Margins,
        Self::Stop,
        Self::Density,
        Self::LongRows,
        Self::Opening,
        Self::Return,
        Self::Repeat,
        Self::Restarts,
        Self::Agreement,
        Self::Patience,
        Self::Wear,
        Self::Inertia,
        Self::Rejoin,
        Self::Challenge,
        Self::Estimates,
    ];
}

/// The rules that are on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules(u32);

impl Rules {
    pub const NONE: Self = Self(0);

    /// All rules. A build for ablation leaves out those that `GIGALEIDEN_WITHOUT` names, joined by `+`.
    pub fn chosen() -> Self {
        let without = if cfg!(feature = "ablation") { std::env::var("GIGALEIDEN_WITHOUT").ok() } else { None };
        let is_off =
            |rule: &&Rule| without.iter().flat_map(|names| names.split('+')).any(|name| name == format!("{rule:?}"));
        Rule::ALL.iter().filter(|rule| !is_off(rule)).fold(Self::NONE, |rules, &rule| rules.with(rule))
    }

    pub fn with(self, rule: Rule) -> Self {
        Self(self.0 | 1 << rule as u32)
    }

    pub fn without(self, rule: Rule) -> Self {
        Self(self.0 & !(1 << rule as u32))
    }

    pub fn has(self, rule: Rule) -> bool {
        self.0 >> rule as u32 & 1 != 0
    }
}

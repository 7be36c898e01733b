//! The rules by name. `docs/architecture.md` says what each is worth.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Opening,
    Reopening,
    Hiding,
    Caution,
    Growing,
    Scattered,
    Bonus,
    Cost,
    Many,
    Tail,
    Stop,
    Margins,
    Cores,
    Clusters,
    Parts,
    Retire,
    Return,
}

impl Rule {
    pub const ALL: &[Self] = &[
        Self::Opening,
        Self::Reopening,
        Self::Hiding,
        Self::Caution,
        Self::Growing,
        Self::Scattered,
        Self::Bonus,
        Self::Cost,
        Self::Many,
        Self::Tail,
        Self::Stop,
        Self::Margins,
        Self::Cores,
        Self::Clusters,
        Self::Parts,
        Self::Retire,
        Self::Return,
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

    pub fn has(self, rule: Rule) -> bool {
        self.0 >> rule as u32 & 1 != 0
    }
}

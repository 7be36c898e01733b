//! Which labels a filter keeps.

/// The labels that a filter keeps: `count` of them from `first` on, wrapping. They are kept as their
/// distance from `origin`.
#[derive(Clone, Copy)]
pub(crate) struct Keep {
    pub(super) first: u32,
    pub(super) count: u32,
    pub(super) origin: u32,
}

impl Keep {
    #[inline(always)]
    pub fn all_but(label: u32) -> Self {
        Self { first: label.wrapping_add(1), count: u32::MAX, origin: 0 }
    }

    #[inline(always)]
    pub fn outside(labels: &std::ops::Range<u32>) -> Self {
        Self { first: labels.end, count: labels.start.wrapping_sub(labels.end), origin: 0 }
    }

    #[inline(always)]
    pub fn within(labels: &std::ops::Range<u32>, origin: u32) -> Self {
        Self { first: labels.start, count: labels.end - labels.start, origin }
    }
}

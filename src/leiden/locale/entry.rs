//! The entries of the nodes' vectors.

use crate::kernel::NO_LABEL;

/// A node's share in a community. Each node has `k` entries, the largest first, then unused ones.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Entry {
    pub community: u32,
    pub share: f32,
}

impl Entry {
    pub(super) const UNUSED: Self = Self { community: NO_LABEL, share: 0.0 };

    pub fn is_used(&self) -> bool {
        self.community != NO_LABEL
    }
}

//! Memory without a bound: a few large mappings, whose ranges are used again and again.

use super::pages::Pages;
use std::collections::BTreeMap;
use std::ptr::NonNull;

pub(super) struct Pool {
    mappings: Vec<Pages>,
    /// The length of each free range, by its mapping and offset.
    free: BTreeMap<(usize, usize), usize>,
    /// The address space that a new mapping has for later leases. Untouched, it uses no memory.
    spare: usize,
}

impl Pool {
    pub fn new(spare: usize) -> Self {
        Self { mappings: Vec::new(), free: BTreeMap::new(), spare }
    }

    /// The first free range that fits, which is the one most likely to be resident: its mapping, offset and address.
    pub fn take(&mut self, len: usize) -> (usize, usize, NonNull<u8>) {
        let found = self.free.iter().find(|(_, free)| **free >= len).map(|(&place, &free)| (place, free));
        let ((mapping, offset), free) = found.unwrap_or_else(|| {
            self.mappings.push(Pages::new(len + self.spare));
            ((self.mappings.len() - 1, 0), len + self.spare)
        });
        self.free.remove(&(mapping, offset));
        if free > len {
            self.free.insert((mapping, offset + len), free - len);
        }
        (mapping, offset, self.mappings[mapping].at(offset))
    }

    pub fn give_back(&mut self, mapping: usize, mut offset: usize, mut len: usize) {
        len += self.free.remove(&(mapping, offset + len)).unwrap_or(0);
        if let Some((&(_, before), &more)) = self.free.range((mapping, 0)..(mapping, offset)).next_back()
            && before + more == offset
        {
            (offset, len) = (before, len + more);
        }
        self.free.insert((mapping, offset), len);
    }
}

//! Compressed rows: the gaps between ascending targets in whole bytes, with their lengths apart, so that one byte
//! shuffle decodes four (Lemire, Kurz and Rupp's Stream VByte). `docs/csr-format.md` is the specification.

#[cfg(test)]
mod tests;
mod vector;

pub(crate) use vector::SideBySide;

use crate::simd::{LANES, Target};

/// A longer row is cut into chunks of this many arcs, so that workers can share it.
pub(crate) const CHUNK: usize = 4096;
/// Vectors decode a row of up to 32 arcs if this many bytes follow its start.
pub(super) const OVERREAD: usize = 256;

/// The flags in the last control byte: whether the longest code has four bytes and not three, and whether the
/// first target is below the node.
const FOUR_BYTES: u8 = 1 << 6;
const BELOW: u8 = 1 << 7;

#[inline(always)]
const fn control_bytes(arcs: usize) -> usize {
    arcs / 4 + 1
}

/// The bytes of the gap `at` of a control byte.
#[inline(always)]
const fn gap_bytes(control: u8, at: usize, flags: u8) -> usize {
    let code = (control >> (2 * (at % 4))) as usize % 4;
    code + (code == 3 && flags & FOUR_BYTES != 0) as usize
}

/// Appends the row of `node`, whose `targets` ascend strictly.
pub(crate) fn encode(node: u32, targets: &[u32], out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + 8 * (targets.len().saturating_sub(1) / CHUNK), 0);
    for (index, chunk) in targets.chunks(CHUNK).enumerate() {
        if index > 0 {
            let offset = (out.len() - start) as u64;
            out[start + 8 * (index - 1)..][..8].copy_from_slice(&offset.to_le_bytes());
        }
        encode_chunk(node, chunk, out);
    }
}

fn encode_chunk(node: u32, targets: &[u32], out: &mut Vec<u8>) {
    let gaps =
        || std::iter::once(node.abs_diff(targets[0])).chain(targets.windows(2).map(|pair| pair[1] - pair[0] - 1));
    let has_long_gap = gaps().fold(0, |bits, gap| bits | gap) >> 24 != 0;
    let flags = u8::from(has_long_gap) * FOUR_BYTES + u8::from(targets[0] < node) * BELOW;
    let (start, controls, mut len) = (out.len(), control_bytes(targets.len()), 0);
    out.resize(start + controls + 4 * targets.len(), 0);
    let (control, data) = out[start..].split_at_mut(controls);
    control[controls - 1] = flags;
    gaps().enumerate().for_each(|(at, gap)| {
        let code = u8::from(gap > 0) + u8::from(gap > 0xff) + u8::from(gap > 0xffff);
        control[at / 4] |= code << (2 * (at % 4));
        data[len..len + 4].copy_from_slice(&gap.to_le_bytes());
        len += gap_bytes(code, 0, flags);
    });
    out.truncate(start + controls + len);
}

/// A compressed row. Whatever its bytes hold, decoding stays within them and gives `len` targets.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub node: u32,
    pub len: usize,
    /// From its first byte on. Any that follow the row speed it up.
    pub bytes: &'a [u8],
}

impl Row<'_> {
    /// Where a chunk begins among the bytes.
    fn chunk_start(self, index: usize) -> usize {
        let listed = |entry: usize| Some(u64::from_le_bytes(*self.bytes.get(8 * entry..)?.first_chunk()?) as usize);
        index.checked_sub(1).map_or(8 * ((self.len - 1) / CHUNK), |entry| listed(entry).unwrap_or(usize::MAX))
    }

    /// The arcs from `index * CHUNK` on, up to a chunk of them, as a row of their own.
    pub fn chunk(self, index: usize) -> Self {
        let bytes = self.bytes.get(self.chunk_start(index)..).unwrap_or_default();
        Self { len: CHUNK.min(self.len - index * CHUNK), bytes, ..self }
    }

    #[inline(always)]
    fn byte(self, at: usize) -> u8 {
        self.bytes.get(at).map_or(0, |&byte| byte)
    }

    #[inline(always)]
    fn flags(self) -> u8 {
        self.byte(control_bytes(self.len) - 1)
    }

    /// Whether the row, by its own control bytes, takes exactly `size` bytes.
    #[inline(always)]
    pub fn has_size(self, size: usize) -> bool {
        let mut end = if self.len == 0 { 0 } else { self.chunk_start(0) };
        for index in 0..self.len.div_ceil(CHUNK) {
            let chunk = self.chunk(index);
            let Some((&flags, whole)) = chunk.bytes.get(..control_bytes(chunk.len)).and_then(<[u8]>::split_last) else {
                return false;
            };
            if self.chunk_start(index) != end {
                return false;
            }
            let lens = &vector::table(flags).lens;
            let last = flags & ((1 << (2 * (chunk.len % 4))) - 1);
            end +=
                whole.iter().chain([&last]).map(|&control| 1 + usize::from(lens[usize::from(control)])).sum::<usize>();
        }
        end == size
    }

    /// Writes the targets to `out`, which has room for `LANES` more. Returns whether the node is among them.
    #[inline(always)]
    pub fn decode(self, isa: impl Target, out: &mut [u32]) -> bool {
        if self.len <= CHUNK {
            return self.decode_chunk(isa, out);
        }
        let mut has_loop = false;
        for index in 0..self.len.div_ceil(CHUNK) {
            has_loop |= self.chunk(index).decode_chunk(isa, &mut out[index * CHUNK..]);
        }
        has_loop
    }

    #[inline(always)]
    fn decode_chunk<I: Target>(self, isa: I, out: &mut [u32]) -> bool {
        assert!(out.len() >= self.len + LANES);
        if I::HAS_VECTORS && self.bytes.len() >= vector::reach(self.len + LANES) {
            // SAFETY: the bytes reach that far, and `out` takes a whole vector after the last target.
            unsafe { vector::decode(isa.simd(), self, out.as_mut_ptr()) }
        } else {
            self.decode_plainly(&mut out[..self.len])
        }
    }

    fn decode_plainly(self, out: &mut [u32]) -> bool {
        let (flags, mut data, mut target) = (self.flags(), control_bytes(self.len), self.node);
        for (at, slot) in out.iter_mut().enumerate() {
            let len = gap_bytes(self.byte(at / 4), at, flags);
            let word = self.bytes.get(data..).and_then(<[u8]>::first_chunk).copied();
            let word = word.unwrap_or_else(|| std::array::from_fn(|byte| self.byte(data + byte)));
            let gap = u32::from_le_bytes(word) & ((1u64 << (8 * len)) - 1) as u32;
            target = match at {
                0 if flags & BELOW != 0 => target.wrapping_sub(gap),
                0 => target.wrapping_add(gap),
                _ => target.wrapping_add(gap).wrapping_add(1),
            };
            (*slot, data) = (target, data + len);
        }
        out.contains(&self.node)
    }
}

//! Loops over the few positions that pass a test.

/// The positions of the bits that are set.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let position = (bits != 0).then_some(bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            position
        },
    )
}

/// Calls `visit` with each index at which the two lists pass `test`. The tests are vectorised.
#[inline(always)]
pub(crate) fn each_where<T: Copy>(
    first: &[T],
    second: &[T],
    test: impl Fn(T, T) -> bool,
    mut visit: impl FnMut(usize),
) {
    for (group, (first, second)) in first.chunks(64).zip(second.chunks(64)).enumerate() {
        let mut flags = [0u8; 64];
        match (first.first_chunk::<64>(), second.first_chunk::<64>()) {
            (Some(first), Some(second)) => (0..64).for_each(|at| flags[at] = test(first[at], second[at]).into()),
            _ => flags.iter_mut().zip(first.iter().zip(second)).for_each(|(flag, (&a, &b))| *flag = test(a, b).into()),
        }
        // The product gathers the low bit of each byte in the top byte.
        let pack = |word: &[u8; 8]| u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        for at in set_bits(flags.as_chunks().0.iter().rfold(0, |bits, word| bits << 8 | pack(word))) {
            visit(64 * group + at);
        }
    }
}

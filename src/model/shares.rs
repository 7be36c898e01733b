//! Sparse vectors: the layers in which a set of nodes has edges, and its volume in each.
//!
//! A vector is a list of words, in pages of 64 layers that ascend. A page is a head with its number and length, a mask
//! of its layers, and their amounts. No amount is 0, and no page is empty. The masks find an amount without a search.

use crate::kernel::set_bits;
use crate::runtime;
use std::hint::select_unpredictable as select;

/// The words before a page's amounts.
const FRONT: usize = 2;

#[derive(Clone, Copy)]
struct Page<'a> {
    number: u32,
    mask: u64,
    amounts: &'a [u64],
}

fn head(number: u32, len: usize) -> u64 {
    u64::from(number) << 32 | len as u64
}

#[inline(always)]
fn pages(mut words: &[u64]) -> impl Iterator<Item = Page<'_>> {
    std::iter::from_fn(move || {
        let (&[head, mask], rest) = words.split_first_chunk()?;
        let amounts;
        (amounts, words) = rest.split_at(head as u32 as usize);
        Some(Page { number: (head >> 32) as u32, mask, amounts })
    })
}

/// Moves `at` on to the first page that is not below the `number`. Returns that page if it has the number.
#[inline(always)]
fn seek<'a>(words: &'a [u64], at: &mut usize, number: u32) -> Option<Page<'a>> {
    for page in pages(&words[*at..]) {
        if page.number >= number {
            return (page.number == number).then_some(page);
        }
        *at += FRONT + page.amounts.len();
    }
    None
}

/// How many of the layers in a `mask` are below that `bit`.
#[inline(always)]
fn rank(mask: u64, bit: usize) -> usize {
    let has_no_gap = mask & mask.wrapping_add(1) == 0;
    if has_no_gap { bit } else { (mask & ((1 << bit) - 1)).count_ones() as usize }
}

/// The layers must ascend.
pub(super) fn encode(amounts: impl Iterator<Item = (u32, u64)>) -> Vec<u64> {
    let (mut words, mut at) = (Vec::with_capacity(FRONT + amounts.size_hint().0), 0);
    for (layer, amount) in amounts {
        if seek(&words, &mut at, layer / 64).is_none() {
            words.extend([head(layer / 64, 0), 0]);
        }
        words[at] += 1;
        words[at + 1] |= 1 << (layer % 64);
        words.push(amount.max(1));
    }
    words
}

/// Asks for the memory of a short vector, or for the beginning of a long one.
#[inline(always)]
pub(super) fn prefetch(words: &[u64]) {
    runtime::prefetch(words, 0);
    runtime::prefetch(words, words.len().saturating_sub(1).min(8));
}

#[inline(always)]
fn times(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

/// The product of a vector with itself.
#[inline]
pub(super) fn square(words: &[u64]) -> i128 {
    pages(words).map(|page| page.amounts.iter().map(|&amount| times(amount, amount)).sum::<u128>()).sum::<u128>()
        as i128
}

pub(super) fn product(first: &[u64], second: &[u64]) -> i128 {
    let (short, long) = if first.len() <= second.len() { (first, second) } else { (second, first) };
    let (mut sum, mut at) = (0, 0);
    for page in pages(short) {
        let Some(other) = seek(long, &mut at, page.number) else { continue };
        let theirs = |bit: usize| other.amounts[rank(other.mask, bit)];
        sum += match page.mask & other.mask {
            common if common == other.mask && common == page.mask => {
                page.amounts.iter().zip(other.amounts).map(|(&a, &b)| times(a, b)).sum::<u128>()
            }
            common if common == page.mask => {
                set_bits(common).zip(page.amounts).map(|(bit, &amount)| times(amount, theirs(bit))).sum()
            }
            common => set_bits(common).map(|bit| times(page.amounts[rank(page.mask, bit)], theirs(bit))).sum(),
        };
    }
    sum as i128
}

pub(super) fn add(sum: &mut Vec<u64>, part: &[u64]) {
    if sum.is_empty() {
        return sum.extend_from_slice(part);
    }
    let mut at = 0;
    for page in pages(part) {
        let known = seek(sum, &mut at, page.number).map_or(0, |known| known.mask);
        let (mask, new) = (known | page.mask, (page.mask & !known).count_ones() as usize);
        if new == 0 {
            set_bits(page.mask).zip(page.amounts).for_each(|(bit, amount)| sum[at + FRONT + rank(mask, bit)] += amount);
            continue;
        }
        // The old amounts make way, and the merged ones then catch up with them.
        let (end, gap, len) = (sum.len(), new + if known == 0 { FRONT } else { 0 }, mask.count_ones() as usize);
        sum.resize(end + gap, 0);
        sum.copy_within(at..end, at + gap);
        sum[at..at + FRONT].copy_from_slice(&[head(page.number, len), mask]);
        let (amounts, mut old, mut added) = (&mut sum[at + FRONT..][..len], new, 0);
        for (to, bit) in set_bits(mask).enumerate() {
            let (was_there, comes) = (known >> bit & 1 == 1, page.mask >> bit & 1 == 1);
            amounts[to] = select(was_there, amounts[old.min(len - 1)], 0)
                + select(comes, page.amounts[added.min(page.amounts.len() - 1)], 0);
            (old, added) = (old + usize::from(was_there), added + usize::from(comes));
        }
    }
}

/// The `part` must have been added before.
pub(super) fn subtract(sum: &mut Vec<u64>, part: &[u64]) {
    let mut at = 0;
    for page in pages(part) {
        let (mask, len) = seek(sum, &mut at, page.number).map_or((0, 0), |known| (known.mask, known.amounts.len()));
        let (amounts, mut gone) = (&mut sum[at + FRONT..][..len], 0);
        for (bit, amount) in set_bits(page.mask).zip(page.amounts) {
            let left = &mut amounts[rank(mask, bit)];
            *left -= amount;
            gone |= u64::from(*left == 0) << bit;
        }
        if gone == mask {
            sum.drain(at..at + FRONT + len);
        } else if gone != 0 {
            let mut kept = 0;
            for from in 0..len {
                amounts[kept] = amounts[from];
                kept += usize::from(amounts[from] != 0);
            }
            sum[at..at + FRONT].copy_from_slice(&[head(page.number, kept), mask ^ gone]);
            sum.drain(at + FRONT + kept..at + FRONT + len);
        }
    }
    if 4 * sum.len() < sum.capacity() {
        sum.shrink_to_fit();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Stream;

    #[test]
    fn sparse_vectors_behave_as_dense_ones() {
        let mut random = Stream::new(1);
        for case in 0..3000 {
            let facets = [1, 5, 70, 400][case % 4];
            let [a, b] = [(); 2].map(|()| {
                let rarity = 1 + random.below(3).pow(5);
                (0..facets)
                    .map(|_| u64::from(random.below(rarity) == 0) * (1 + (random.bits() >> 14)))
                    .collect::<Vec<_>>()
            });
            let sparse = |dense: &[u64]| encode((0..).zip(dense.iter().copied()).filter(|entry| entry.1 != 0));
            let expected: i128 = a.iter().zip(&b).map(|(&a, &b)| i128::from(a) * i128::from(b)).sum();
            assert_eq!(product(&sparse(&a), &sparse(&b)), expected);
            assert_eq!(square(&sparse(&a)), product(&sparse(&a), &sparse(&a)));
            let mut sum = sparse(&a);
            add(&mut sum, &sparse(&b));
            assert_eq!(sum, sparse(&a.iter().zip(&b).map(|(a, b)| a + b).collect::<Vec<_>>()));
            subtract(&mut sum, &sparse(&a));
            assert_eq!(sum, sparse(&b));
        }
    }
}

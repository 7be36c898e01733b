//! Sparse vectors: the layers in which a set of nodes has edges, ascending, and its volume in each.

/// The amount is not 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed(4))]
pub(crate) struct Share {
    pub facet: u32,
    pub amount: u64,
}

/// Calls `visit(share, position)` for each of the `part`, with the first position of the `whole` that is not below it.
#[inline(always)]
fn locate(part: &[Share], whole: &[Share], mut visit: impl FnMut(Share, usize)) {
    /// Where the whole is so many times longer, bisection is quicker than a walk.
    const SKEW: usize = 8;
    let mut at = 0;
    for &share in part {
        let is_below = |other: &Share| other.facet < share.facet;
        if whole.len() > SKEW * part.len() {
            at += whole[at..].partition_point(is_below);
        } else {
            while whole.get(at).is_some_and(is_below) {
                at += 1;
            }
        }
        visit(share, at);
    }
}

/// There are that many `facets` in all.
pub(super) fn product(first: &[Share], second: &[Share], facets: usize) -> i128 {
    let (short, long) = if first.len() <= second.len() { (first, second) } else { (second, first) };
    let times = |a: Share, b: Share| u128::from(a.amount) * u128::from(b.amount);
    let mut sum = 0;
    if long.len() == facets {
        sum = short.iter().map(|&share| times(share, long[share.facet as usize])).sum();
    } else {
        locate(short, long, |share, at| {
            sum += long.get(at).filter(|other| other.facet == share.facet).map_or(0, |&other| times(share, other))
        });
    }
    sum as i128
}

pub(super) fn add(sum: &mut Vec<Share>, part: &[Share]) {
    let mut new = 0;
    locate(part, sum, |share, at| new += usize::from(sum.get(at).is_none_or(|other| other.facet != share.facet)));
    // Merging from the back moves each share once, and none below the part's first.
    let (mut from, mut to) = (sum.len(), sum.len() + new);
    sum.resize(to, Share { facet: 0, amount: 0 });
    for &share in part.iter().rev() {
        while from > 0 && sum[from - 1].facet > share.facet {
            (from, to) = (from - 1, to - 1);
            sum[to] = sum[from];
        }
        let is_known = from > 0 && sum[from - 1].facet == share.facet;
        (from, to) = (from - usize::from(is_known), to - 1);
        sum[to] = Share { amount: share.amount + if is_known { sum[from].amount } else { 0 }, ..share };
    }
}

/// The `part` must have been added before.
pub(super) fn subtract(sum: &mut Vec<Share>, part: &[Share]) {
    let mut rest = part.iter().peekable();
    sum.retain_mut(|share| {
        share.amount -= rest.next_if(|other| other.facet == share.facet).map_or(0, |other| other.amount);
        share.amount != 0
    });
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
            let sparse = |dense: &[u64]| -> Vec<Share> {
                (0..).zip(dense).filter(|entry| *entry.1 != 0).map(|(facet, &amount)| Share { facet, amount }).collect()
            };
            let expected: i128 = a.iter().zip(&b).map(|(&a, &b)| i128::from(a) * i128::from(b)).sum();
            assert_eq!(product(&sparse(&a), &sparse(&b), facets), expected);
            let mut sum = sparse(&a);
            add(&mut sum, &sparse(&b));
            assert_eq!(sum, sparse(&a.iter().zip(&b).map(|(a, b)| a + b).collect::<Vec<_>>()));
            subtract(&mut sum, &sparse(&a));
            assert_eq!(sum, sparse(&b));
        }
    }
}

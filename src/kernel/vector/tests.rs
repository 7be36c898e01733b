//! Every instruction set against the portable code, with values as large as only huge graphs have.

use crate::kernel::{Isa, Keep, Lookup, Overlay, Score, Tally, gather_shared};
use crate::rows::{List, Span};
use crate::runtime::{Stream, atomic};
use crate::simd::{Real, Sum, Unit, Vectors, Weight, with_isa};
use std::fmt::Debug;
use std::sync::atomic::AtomicU64;

fn assert_agree<T: PartialEq + Debug>(run: impl Fn(Vectors) -> T) {
    let all = Vectors::available();
    all[1..].iter().for_each(|&vectors| assert_eq!(run(vectors), run(all[0]), "{}", vectors.name()));
}

fn entries<W: Weight>(list: Span<W>) -> Vec<(u32, u64)> {
    list.entries().map(|(key, sum)| (key, sum.into())).collect()
}

/// Lists of every short length, whose sums add up to nearly `total`.
fn lists<S: Sum>(total: u64) -> impl Iterator<Item = (Vec<u32>, Vec<S>)> {
    let mut random = Stream::new(3);
    (0..400).map(move |case| {
        let (len, labels) = (if case < 390 { case % 39 } else { 3000 }, 1 << (case % 13));
        let keys = (0..len).map(|_| (random.below(labels) as u32).wrapping_mul(0x6789_abcd)).collect();
        let mut left = total - len as u64;
        let mut share = || {
            let sum = random.below((left >> (len / 40).min(9)) as usize) as u64;
            left -= sum;
            S::cut(sum + 1)
        };
        (keys, (0..len).map(|_| share()).collect())
    })
}

fn assert_sums_agree<W: Weight>(total: u64) {
    for (keys, sums) in lists::<W::Sum>(total) {
        let (span, key) = (Span::<W>::new(&keys, &sums), keys.last().map_or(0, |&key| key));
        let least =
            if W::UNIT { W::Sum::cut(keys.len() as u64 % 2) } else { sums.get(2).map_or(W::Sum::ZERO, |&sum| sum) };
        assert_agree(|vectors| {
            let (mut kept, mut merged) = (List::default(), List::default());
            let (split, weight) = with_isa!(vectors, |isa| {
                Tally::default().merge(isa, span, key, least, usize::MAX, &mut merged);
                (isa.split(span, key), kept.filter(isa, span, Keep::within(&(7..3 << 30), 5)))
            });
            (
                [split.0, split.1, weight].map(Into::<u64>::into),
                entries(kept.span::<W>()),
                entries(merged.span::<W::Sum>()),
            )
        });
    }
}

/// One tally serves all the lists, so a sum that is left behind in a table would show.
fn assert_small_ranges_agree<W: Weight>(total: u64) {
    assert_agree(|vectors| {
        let (mut tally, mut merged) = (Tally::default(), List::default());
        for ((keys, sums), range) in lists::<W::Sum>(total).zip([40, 5, 3000, 1 << 16].into_iter().cycle()) {
            let keys: Vec<u32> = keys.iter().map(|key| range - 1 - key % range).collect();
            let (span, least) = (Span::<W>::new(&keys, &sums), W::Sum::cut(keys.len() as u64 % 2));
            with_isa!(vectors, |isa| tally.merge(isa, span, 1, least, range as usize, &mut merged));
        }
        entries(merged.span::<W::Sum>())
    });
}

#[test]
fn tallies_of_small_key_ranges_agree() {
    assert_small_ranges_agree::<Unit<u32>>(1 << 20);
    assert_small_ranges_agree::<Unit<u64>>(1 << 20);
    assert_small_ranges_agree::<u32>(u32::MAX.into());
    assert_small_ranges_agree::<u64>(1 << 62);
}

/// A key's place in the order is that of its first entry, whatever that weighs.
#[test]
fn tallies_with_weights_of_zero_agree() {
    for (range, vectors) in
        [40, 1 << 20].into_iter().flat_map(|range| Vectors::available().into_iter().map(move |each| (range, each)))
    {
        let (mut tally, mut merged) = (Tally::default(), List::default());
        for (keys, sums) in lists::<u32>(1 << 20) {
            let keys: Vec<u32> = keys.iter().map(|key| key % range).collect();
            let sums: Vec<u32> = sums.iter().map(|sum| sum % 3 / 2).collect();
            let (span, head, mut expected) = (Span::<u32>::new(&keys, &sums), keys.len() / 4, Vec::new());
            for (key, sum) in entries(span) {
                match expected.iter_mut().find(|(known, _)| *known == key) {
                    Some((_, total)) => *total += sum,
                    None => expected.push((key, sum)),
                }
            }
            expected.retain(|&(key, sum)| key != 1 && sum > 0);
            merged.clear();
            with_isa!(vectors, |isa| {
                tally.add(isa, span.part(0..head), 1, range as usize);
                tally.merge(isa, span.part(head..keys.len()), 1, 0, range as usize, &mut merged);
            });
            assert_eq!(entries(merged.span::<u32>()), expected, "{}", vectors.name());
        }
    }
}

#[test]
fn splits_filters_and_tallies_agree() {
    assert_sums_agree::<Unit<u32>>(1 << 20);
    assert_sums_agree::<Unit<u64>>(1 << 20);
    assert_sums_agree::<u32>(u32::MAX.into());
    assert_sums_agree::<u64>(1 << 62);
}

#[derive(Clone, Copy)]
struct Formula;

impl Score for Formula {
    fn of<R: Real>(self, weight: R, volume: R) -> R {
        weight - weight.alike(0.3) * volume
    }
}

fn assert_gains_agree<S: Sum>(total: u64) {
    for (keys, sums) in lists::<S>(total) {
        let volumes: Vec<S> =
            sums.iter().rev().zip(&keys).map(|(&sum, key)| if key % 5 == 1 { S::ZERO } else { sum }).collect();
        let ties: Vec<S> = keys.iter().map(|&key| S::cut(u64::from(key % 3) + 1)).collect();
        assert_agree(|vectors| {
            let mut near = List::default();
            let found = with_isa!(vectors, |isa| {
                near.above(isa, &sums, &volumes, Formula, total as f64 / 99.0);
                (
                    isa.best(&sums, &volumes, Formula),
                    isa.best(&ties, &ties, Formula),
                    isa.highest(&sums, &volumes, Formula),
                )
            });
            (found, near.keys().to_vec())
        });
    }
}

#[test]
fn gains_agree_to_the_last_bit() {
    assert_gains_agree::<u32>(u32::MAX.into());
    assert_gains_agree::<u64>(1 << 62);
}

#[test]
fn lookups_and_zeros_agree() {
    for len in (0..70).chain([255, 256, 257, 700]) {
        let keys: Vec<u32> = (0..len).map(|at| at * 37 % 100).collect();
        let flags: Vec<u8> = keys.iter().map(|key| (key % 3 * 100) as u8).collect();
        let mut table: Vec<u64> = (0..140).map(|at| at << 40 | at).collect();
        let mut shared = vec![0; keys.len()];
        gather_shared::<AtomicU64>(atomic(&mut table), &keys, &mut shared);
        let plain = table.clone();
        let mut overlay = Overlay::all(&mut table, 100, 20).nth(1).unwrap();
        overlay.open(&(30..50));
        *overlay.get_mut(37).unwrap() = 5;
        assert!(overlay.get_mut(50).is_none());
        for (lookup, changed) in [(Lookup::of(&plain), plain[37]), (overlay.lookup(), 5)] {
            for vectors in Vectors::available() {
                let (mut values, mut zeros) = ([7; 701], List::<u32>::default());
                with_isa!(vectors, |isa| {
                    isa.gather(lookup, &keys, &mut values);
                    zeros.zeros(isa, &flags, u32::MAX - 800);
                });
                let expected = keys.iter().zip(&shared).map(|(&key, &value)| if key == 37 { changed } else { value });
                assert!(expected.chain([7]).eq(values[..=keys.len()].iter().copied()), "{}", vectors.name());
                let expected = (u32::MAX - 800..).zip(&flags).filter(|flag| *flag.1 == 0).map(|flag| flag.0);
                assert!(expected.eq(zeros.keys().iter().copied()), "{}", vectors.name());
            }
        }
    }
}

//! Every instruction set decodes what was encoded, and none leaves the bytes that it is given.

use super::*;
use crate::runtime::Stream;
use crate::simd::{Vectors, with_isa};

fn decoded(vectors: Vectors, row: Row) -> (Vec<u32>, bool) {
    let mut out = vec![0; row.len + LANES];
    let has_loop = with_isa!(vectors, |isa| row.decode(isa, &mut out));
    out.truncate(row.len);
    (out, has_loop)
}

#[test]
fn rows_of_every_length_and_gaps_of_every_size_come_back() {
    let mut random = Stream::new(1);
    for len in (0..70).chain([CHUNK - 1, CHUNK, CHUNK + 1, 3 * CHUNK + 5]) {
        for most_bits in [1, 9, 17, 25, 32] {
            let mut target = 0u32;
            let mut next = |at: usize| {
                let (bits, room) = (random.below(most_bits + 1), u32::MAX - 1 - target - (len - at) as u32);
                target += 1 + room.min(random.below(1 << bits) as u32);
                target - 1
            };
            let targets: Vec<u32> = (0..len).map(&mut next).collect();
            for node in [0, targets.get(len / 2).map_or(7, |&own| own), u32::MAX - 2] {
                let mut bytes = vec![0xff];
                encode(node, &targets, &mut bytes);
                let size = bytes.len() - 1;
                bytes.resize(1 + size + 5 * CHUNK.min(len) + OVERREAD, 0xff);
                for bytes in [&bytes[1..], &bytes[1..=size]] {
                    let row = Row { node, len, bytes };
                    assert!(row.has_size(size) && !row.has_size(size + 1));
                    for vectors in Vectors::available() {
                        assert_eq!(
                            decoded(vectors, row),
                            (targets.clone(), targets.contains(&node)),
                            "{}",
                            vectors.name()
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn the_bytes_are_those_of_the_specification() {
    let encoded = |node: u32, targets: &[u32]| {
        let mut bytes = Vec::new();
        encode(node, targets, &mut bytes);
        bytes
    };
    assert_eq!(encoded(10, &[7, 8, 300, 70_000, 70_002]), [0xe1, 0x81, 3, 0x23, 1, 0x43, 0x10, 1, 1]);
    assert_eq!(encoded(0, &[1 << 24]), [0x43, 0, 0, 0, 1]);
    assert!(encoded(5, &[]).is_empty());
}

#[test]
fn any_bytes_give_the_same_targets_on_every_instruction_set() {
    let mut random = Stream::new(2);
    for case in 0..2000 {
        let len = if case % 100 == 0 { CHUNK + random.below(CHUNK) } else { random.below(50) };
        let bytes: Vec<u8> = (0..random.below(400)).map(|_| random.bits() as u8).collect();
        let row = Row { node: random.bits() as u32, len, bytes: &bytes };
        let all: Vec<_> = Vectors::available().into_iter().map(|vectors| decoded(vectors, row)).collect();
        assert!(all.iter().all(|found| *found == all[0]));
        assert!(!row.has_size(usize::MAX));
    }
}

//! Whether a connected set of nodes falls apart without one of them.

use hashbrown::HashMap;
use std::collections::VecDeque;

/// Whether some neighbours of `node` are connected only through it. `neighbours(node, list)` appends those in the set.
///
/// The search starts from all of them at once, and ends when they have met or one side has run out. So it seldom sees
/// more than the smaller side.
pub(crate) fn is_articulation(node: u32, mut neighbours: impl FnMut(u32, &mut Vec<u32>)) -> bool {
    let (mut next, mut sides) = (Vec::new(), HashMap::new());
    neighbours(node, &mut next);
    next.sort_unstable();
    next.dedup();
    next.retain(|&other| other != node);
    sides.extend(next.iter().copied().zip(0..));
    let mut queue: VecDeque<u32> = next.iter().copied().collect();
    // For each side, the one that it has met, and its nodes in the queue.
    let (mut parents, mut waiting): (Vec<usize>, _) = ((0..next.len()).collect(), vec![1usize; next.len()]);
    let mut apart = next.len();
    while apart > 1
        && let Some(reached) = queue.pop_front()
    {
        let side = root(&mut parents, sides[&reached]);
        next.clear();
        neighbours(reached, &mut next);
        for &other in next.iter().filter(|&&other| other != node) {
            let met = root(
                &mut parents,
                *sides.entry(other).or_insert_with(|| {
                    queue.push_back(other);
                    waiting[side] += 1;
                    side
                }),
            );
            if met != side {
                parents[met] = side;
                waiting[side] += waiting[met];
                apart -= 1;
            }
        }
        waiting[side] -= 1;
        if waiting[side] == 0 {
            break;
        }
    }
    apart > 1
}

fn root(parents: &mut [usize], mut side: usize) -> usize {
    while parents[side] != side {
        parents[side] = parents[parents[side]];
        side = parents[side];
    }
    side
}

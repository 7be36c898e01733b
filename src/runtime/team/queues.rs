//! Work-stealing queues over the task numbers of one job.
//!
//! Each worker owns a contiguous range of tasks, so neighbouring memory stays on one core. When that is done it steals,
//! from the nearest queues first. The queues are the leaves of a tree, and a branch that is found empty is marked, so a
//! search reads a few lines for each level of the tree and not one for each worker.

use crossbeam::utils::CachePadded;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most parts of a branch. So many neighbouring cores often share a cache.
const FAN_OUT: usize = 8;

/// The tasks of a job.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Tasks {
    pub count: usize,
    /// Whether they are dealt out in turn instead of in ranges, so that low numbers start first.
    pub are_ranked: bool,
}

struct Branch {
    workers: Range<usize>,
    /// Indices of branches. One without parts is a queue.
    parts: Range<usize>,
    parent: Option<usize>,
    /// For a queue, its tasks that have been taken. Otherwise 1 once all have been.
    taken: CachePadded<AtomicUsize>,
}

pub(super) struct Queues {
    branches: Vec<Branch>,
    /// The queue of each worker.
    leaves: Vec<usize>,
}

impl Queues {
    /// The `nodes` are the workers of each memory node, if those are known.
    pub fn new(workers: usize, nodes: &[Range<usize>]) -> Self {
        let branch = |workers, parent| Branch { workers, parts: 0..0, parent, taken: CachePadded::default() };
        let (mut branches, mut leaves, mut next) = (vec![branch(0..workers, None)], vec![0; workers], 0);
        while let Some(whole) = branches.get(next).map(|branch| branch.workers.clone()) {
            let first_part = branches.len();
            if whole.len() == 1 {
                leaves[whole.start] = next;
            } else if next == 0 && nodes.len() > 1 {
                branches.extend(nodes.iter().map(|workers| branch(workers.clone(), Some(next))));
            } else {
                let size = FAN_OUT.pow((whole.len() - 1).ilog(FAN_OUT));
                let parts = whole.clone().step_by(size).map(|first| first..whole.end.min(first + size));
                branches.extend(parts.map(|workers| branch(workers, Some(next))));
            }
            branches[next].parts = first_part..branches.len();
            next += 1;
        }
        Self { branches, leaves }
    }

    pub fn workers(&self) -> usize {
        self.leaves.len()
    }

    /// Refills the queues. No worker may be taking from them.
    pub fn reset(&self, tasks: Tasks) {
        let used = self.branches.iter().filter(|branch| branch.workers.start < tasks.count);
        used.for_each(|branch| branch.taken.store(0, Relaxed));
    }

    /// The next task for a `worker`, if any is left.
    pub fn take(&self, worker: usize, tasks: Tasks) -> Option<usize> {
        std::iter::successors(Some(self.leaves[worker]), |&branch| self.branches[branch].parent)
            .find_map(|branch| self.take_from(branch, worker, tasks))
    }

    /// The tasks that a `worker` has if nobody steals.
    pub fn dealt(&self, worker: usize, tasks: Tasks) -> impl ExactSizeIterator<Item = usize> + use<> {
        let workers = self.workers();
        let (each, extra) = (tasks.count / workers, tasks.count % workers);
        let (first, step) = if tasks.are_ranked { (worker, workers) } else { (worker * each + worker.min(extra), 1) };
        (first..tasks.count).step_by(step).take(each + usize::from(worker < extra))
    }

    fn take_from(&self, branch: usize, worker: usize, tasks: Tasks) -> Option<usize> {
        let Branch { workers, parts, taken, .. } = &self.branches[branch];
        if workers.start >= tasks.count {
            return None;
        } else if parts.is_empty() {
            let mut dealt = self.dealt(workers.start, tasks);
            return if taken.load(Relaxed) < dealt.len() { dealt.nth(taken.fetch_add(1, Relaxed)) } else { None };
        } else if taken.load(Relaxed) != 0 {
            return None;
        }
        // Thieves begin at different parts, so that they do not all queue for one line.
        let mut turns = (worker..worker + parts.len()).map(|turn| parts.start + turn % parts.len());
        let found = turns.find_map(|part| self.take_from(part, worker, tasks));
        if found.is_none() {
            taken.store(1, Relaxed);
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::topology::tests::described;

    #[test]
    fn a_thief_empties_its_neighbours_and_then_its_memory_node_before_any_other() {
        let topology = described(&["0-19", "20-39", "40-59"], 0..60);
        let (queues, tasks) = (Queues::new(60, &topology.seat(60).groups()), Tasks { count: 120, are_ranked: false });
        queues.reset(tasks);
        let mut owners: Vec<usize> = std::iter::from_fn(|| queues.take(30, tasks)).map(|task| task / 2).collect();
        assert_eq!(owners[..2], [30, 30]);
        for nearest in [28..36, 20..40, 0..60] {
            owners[..2 * nearest.len()].sort_unstable();
            assert!(owners[..2 * nearest.len()].iter().copied().eq(nearest.flat_map(|owner| [owner; 2])));
        }
    }

    #[test]
    fn once_the_tasks_are_gone_a_search_ends_at_the_marks() {
        let (queues, tasks) = (Queues::new(512, &[]), Tasks { count: 700, are_ranked: true });
        queues.reset(tasks);
        assert_eq!(std::iter::from_fn(|| queues.take(0, tasks)).count(), 700);
        // Were any other queue read, its task would be found.
        queues.leaves[1..].iter().for_each(|&leaf| queues.branches[leaf].taken.store(0, Relaxed));
        assert_eq!(queues.take(0, tasks), None);
    }
}

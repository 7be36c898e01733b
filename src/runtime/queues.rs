//! Work-stealing queues over the task numbers of one job.

use crossbeam::utils::CachePadded;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Each worker owns a contiguous range of tasks, so neighbouring memory stays on one core, and
/// steals from the other ranges when its own is done.
pub(super) struct Queues {
    taken: Box<[CachePadded<AtomicUsize>]>,
}

impl Queues {
    pub fn new(workers: usize) -> Self {
        Self { taken: (0..workers).map(|_| CachePadded::default()).collect() }
    }

    /// Refills the queues. No worker may be draining them.
    pub fn reset(&self, tasks: usize) {
        for taken in self.taken.iter().take(tasks) {
            taken.store(0, Relaxed);
        }
    }

    /// Runs tasks until none is left. With `ranked`, the tasks are dealt out in turn instead of in
    /// ranges, so that low numbers start first.
    pub fn drain(&self, worker: usize, tasks: usize, ranked: bool, mut run: impl FnMut(usize)) {
        let queues = self.taken.len().min(tasks);
        let (each, extra) = (tasks / queues, tasks % queues);
        for queue in (worker..worker + queues).map(|queue| queue % queues) {
            let len = each + usize::from(queue < extra);
            let first = queue * each + queue.min(extra);
            while self.taken[queue].load(Relaxed) < len {
                let turn = self.taken[queue].fetch_add(1, Relaxed);
                if turn < len {
                    run(if ranked { queue + turn * queues } else { first + turn });
                }
            }
        }
    }
}

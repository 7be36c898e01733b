//! A persistent team of workers.
//!
//! One iteration runs thousands of jobs of a few microseconds, too short for a fork-join pool. The
//! calling thread publishes a job and works on it; helpers that are awake join in. A job ends when
//! its tasks are done, not when every helper has arrived, so threads that have no core cost little.

use super::arena::Arena;
use super::queues::Queues;
use super::{Buffer, Disjoint, piece, recover};
use crate::{Error, Result};
use bytemuck::Pod;
use crossbeam::utils::{Backoff, CachePadded};
use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};
use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use std::time::{Duration, Instant};

/// Items in one task of a plain loop.
const STRIDE: usize = 1 << 13;
/// How long an idle helper waits for the next job before it sleeps.
const PATIENCE: Duration = Duration::from_micros(500);

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

type Work<'a> = &'a (dyn Fn(usize, usize) + Sync);

#[derive(Clone, Copy)]
struct Job {
    work: Work<'static>,
    tasks: usize,
    ranked: bool,
}

struct Shared {
    /// Helpers hold the read lock while they work, so taking the job back waits for them.
    job: CachePadded<RwLock<Option<Job>>>,
    published: CachePadded<AtomicUsize>,
    queues: Queues,
    /// Helpers that are not asleep. Idle ones sleep at once while this exceeds `spare_cores`.
    awake: CachePadded<AtomicUsize>,
    spare_cores: usize,
    helpers: usize,
    /// The helpers that sleep. The lowest is woken first, so scratch memory and the allocator's heaps
    /// follow the workers that run at once, not the threads that exist.
    bed: Mutex<BTreeSet<usize>>,
    alarms: Box<[Condvar]>,
    dismissed: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Shared {
    fn drain(&self, job: Job, worker: usize) {
        let drain = || self.queues.drain(worker, job.tasks, job.ranked, |task| (job.work)(task, worker));
        if let Err(panic) = catch_unwind(AssertUnwindSafe(drain)) {
            *self.panic.lock() = Some(panic);
        }
    }

    fn wake(&self, tasks: usize) {
        let awake = self.awake.load(Relaxed);
        if awake < self.helpers.min(tasks - 1) {
            let all = awake < self.spare_cores && self.helpers <= self.spare_cores;
            self.rouse(if all { self.helpers } else { 1 });
        }
    }

    fn rouse(&self, helpers: usize) {
        let mut bed = self.bed.lock();
        for worker in std::iter::from_fn(|| bed.pop_first()).take(helpers) {
            self.alarms[worker].notify_one();
        }
    }

    fn help(&self, worker: usize) {
        let mut seen = 0;
        while self.await_job(&mut seen, worker) {
            if let Some(guard) = self.job.try_read()
                && let Some(job) = *guard
            {
                if self.awake.load(Relaxed) < self.spare_cores {
                    self.wake(job.tasks);
                }
                self.drain(job, worker);
            }
        }
    }

    /// Waits for a job newer than `seen`. Returns false when the team is dismissed.
    fn await_job(&self, seen: &mut usize, worker: usize) -> bool {
        let (backoff, since) = (Backoff::new(), Instant::now());
        loop {
            let published = self.published.load(Acquire);
            if self.dismissed.load(Acquire) {
                return false;
            } else if std::mem::replace(seen, published) != published {
                return true;
            }
            let crowded = self.awake.load(Relaxed) > self.spare_cores;
            if crowded || (backoff.is_completed() && since.elapsed() > PATIENCE) {
                // A missed wake-up costs one job's help, never the job.
                let mut bed = self.bed.lock();
                if !self.dismissed.load(Acquire) {
                    self.awake.fetch_sub(1, Relaxed);
                    bed.insert(worker);
                    self.alarms[worker].wait(&mut bed);
                    self.awake.fetch_add(1, Relaxed);
                }
            } else {
                backoff.snooze();
            }
        }
    }
}

/// Sends the helpers home, also when the leader unwinds.
struct Dismissal<'a>(&'a Shared);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        // A helper checks this with the bed locked, so it either sees it or is in the bed by now.
        self.0.dismissed.store(true, Release);
        self.0.rouse(self.0.helpers);
    }
}

/// The leader's handle on the team. It is not `Sync`, so a task cannot start a job of its own.
pub(crate) struct Team<'a> {
    shared: &'a Shared,
    parallel_time: Cell<Duration>,
    arena: Arena,
}

impl Team<'_> {
    /// Runs `lead` on this thread, with `threads - 1` helpers.
    pub fn run<T>(threads: usize, arena: Arena, lead: impl FnOnce(&Team) -> Result<T>) -> Result<T> {
        let shared = &Shared {
            job: CachePadded::default(),
            published: CachePadded::default(),
            queues: Queues::new(threads),
            awake: CachePadded::new(AtomicUsize::new(threads - 1)),
            spare_cores: if threads > 1 { cores() - 1 } else { 0 },
            helpers: threads - 1,
            bed: Mutex::default(),
            alarms: (0..threads).map(|_| Condvar::new()).collect(),
            dismissed: AtomicBool::new(false),
            panic: Mutex::new(None),
        };
        std::thread::scope(|scope| {
            let _dismissal = Dismissal(shared);
            for worker in 1..threads {
                std::thread::Builder::new()
                    .spawn_scoped(scope, move || shared.help(worker))
                    .map_err(|error| Error::io(format!("starting thread {worker} of {threads}"), error))?;
            }
            let team = Team { shared, parallel_time: Cell::default(), arena };
            let result = recover(|| lead(&team));
            team.arena.close();
            result
        })
    }

    pub fn threads(&self) -> usize {
        self.shared.helpers + 1
    }

    /// Into how many shards to sort updates: a power of two, and one for each worker that can run at once.
    pub fn shards(&self) -> usize {
        // Tests are to see many shards on any machine.
        let running = if cfg!(test) { self.threads() } else { self.threads().min(self.shared.spare_cores + 1) };
        running.next_power_of_two().max(2)
    }

    /// Time spent so far in jobs of more than one task.
    pub fn parallel_time(&self) -> Duration {
        self.parallel_time.get()
    }

    /// Calls `work(task, worker)` for every task.
    pub fn each(&self, tasks: usize, work: impl Fn(usize, usize) + Sync) {
        self.job(tasks, false, &work);
    }

    /// Calls `work(task, worker)` for every task, which may own its parts of some tables.
    pub fn each_of<T: Send>(&self, tasks: impl IntoIterator<Item = T>, work: impl Fn(T, usize) + Sync) {
        self.hand_out(tasks, false, work);
    }

    /// Like [`each_of`](Self::each_of). After a failure it skips the tasks that have not begun.
    pub fn try_each_of<T: Send>(
        &self,
        tasks: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<()> + Sync,
    ) -> Result<()> {
        let failure = OnceLock::new();
        self.each_of(tasks, |task, _| {
            if failure.get().is_none()
                && let Err(error) = work(task)
            {
                failure.get_or_init(|| error);
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Like [`each_of`](Self::each_of) for tasks that are sorted largest first.
    pub fn each_ranked<T: Send>(&self, tasks: impl IntoIterator<Item = T>, work: impl Fn(T, usize) + Sync) {
        self.hand_out(tasks, true, work);
    }

    fn hand_out<T: Send>(&self, tasks: impl IntoIterator<Item = T>, ranked: bool, work: impl Fn(T, usize) + Sync) {
        let tasks: Vec<_> = tasks.into_iter().map(|task| Mutex::new(Some(task))).collect();
        self.job(tasks.len(), ranked, &|index, worker| {
            let task = tasks[index].lock().take();
            work(task.expect("each task runs once"), worker)
        });
    }

    /// The results of `work(task, worker)`, in task order.
    pub fn map<T: Send>(&self, tasks: usize, work: impl Fn(usize, usize) -> T + Sync) -> Vec<T> {
        let results: Vec<Mutex<Option<T>>> = (0..tasks).map(|_| Mutex::new(None)).collect();
        self.each(tasks, |task, worker| *results[task].lock() = Some(work(task, worker)));
        results.into_iter().filter_map(Mutex::into_inner).collect()
    }

    /// Covers `0..len` with ranges that do not depend on the number of threads.
    pub fn ranges<T: Send>(&self, len: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let stride = Self::stride(len);
        self.map(len.div_ceil(stride), |task, _| work(piece(task, stride, len)))
    }

    /// The length of the ranges that [`ranges`](Self::ranges) makes.
    pub fn stride(len: usize) -> usize {
        STRIDE.max(len.div_ceil(4096))
    }

    /// Cuts `items` as [`ranges`](Self::ranges) would, and calls `work(first index, part)` on each part.
    pub fn parts<T: Send, R: Send>(&self, items: &mut [T], work: impl Fn(usize, &mut [T]) -> R + Sync) -> Vec<R> {
        let len = items.len();
        let items = Disjoint::new(items);
        // SAFETY: the ranges do not overlap.
        self.ranges(len, |range| work(range.start, unsafe { items.part(range) }))
    }

    /// Calls `update(index, item)` on every item.
    pub fn update<T: Send>(&self, items: &mut [T], update: impl Fn(usize, &mut T) + Sync) {
        self.parts(items, |first, part| (first..).zip(part).for_each(|(index, item)| update(index, item)));
    }

    /// For tasks that need a [`buffer`](Self::buffer) of their own.
    pub fn arena(&self) -> &Arena {
        &self.arena
    }

    /// An array that holds whatever an earlier phase left in its memory.
    pub fn buffer<T: Pod>(&self, len: usize) -> Buffer<T> {
        Buffer::leased(&self.arena, len)
    }

    /// An array that may outlive the team, without keeping the team's other memory.
    pub fn lasting<T: Pod>(&self, len: usize) -> Buffer<T> {
        if self.arena.left().is_some() { self.buffer(len) } else { Buffer::zeroed(len) }
    }

    pub fn zeros<T: Pod + Send>(&self, len: usize) -> Buffer<T> {
        self.tabulate(len, |_| T::zeroed())
    }

    /// The table of `entry(index)` for each index below `len`.
    pub fn tabulate<T: Pod + Send>(&self, len: usize, entry: impl Fn(usize) -> T + Sync) -> Buffer<T> {
        let mut table = self.buffer(len);
        self.update(&mut table, |index, item| *item = entry(index));
        table
    }

    /// Calls `work(run, positions)` for each run of positions between two `starts`. A long run comes
    /// in several pieces.
    pub fn runs(&self, starts: &[u32], work: impl Fn(usize, Range<usize>) + Sync) {
        self.ranges(starts[starts.len() - 1] as usize, |Range { mut start, end }| {
            let mut run = starts.partition_point(|&first| first as usize <= start) - 1;
            while start < end {
                let stop = end.min(starts[run + 1] as usize);
                work(run, start..stop);
                (start, run) = (stop, run + 1);
            }
        });
    }

    fn job(&self, tasks: usize, ranked: bool, work: Work) {
        if tasks <= 1 {
            return (0..tasks).for_each(|task| work(task, 0));
        }
        let (shared, start) = (self.shared, Instant::now());
        if shared.helpers == 0 {
            (0..tasks).for_each(|task| work(task, 0));
        } else {
            // SAFETY: helpers use `work` only under the read lock, and the job is taken back under
            // the write lock before this call returns; `drain` does not unwind.
            let job = Job { work: unsafe { std::mem::transmute::<Work, Work<'static>>(work) }, tasks, ranked };
            shared.queues.reset(tasks);
            self.post(Some(job));
            shared.published.fetch_add(1, Release);
            shared.wake(tasks);
            shared.drain(job, 0);
            self.post(None);
            if let Some(panic) = shared.panic.lock().take() {
                resume_unwind(panic);
            }
        }
        self.parallel_time.set(self.parallel_time.get() + start.elapsed());
    }

    fn post(&self, job: Option<Job>) {
        let backoff = Backoff::new();
        loop {
            if let Some(mut slot) = self.shared.job.try_write() {
                return *slot = job;
            }
            backoff.snooze();
        }
    }
}

/// One value for each worker. The locks are never contended.
pub(crate) struct PerWorker<T>(Box<[CachePadded<Mutex<T>>]>);

impl<T> PerWorker<T> {
    pub fn new(team: &Team, make: impl Fn() -> T) -> Self {
        Self::of((0..team.threads()).map(|_| make()))
    }

    pub fn of(values: impl Iterator<Item = T>) -> Self {
        Self(values.map(|value| Mutex::new(value).into()).collect())
    }

    pub fn get(&self, worker: usize) -> MutexGuard<'_, T> {
        self.0[worker].lock()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_runs_once() {
        for threads in [1, 2, 7, 64] {
            Team::run(threads, Arena::default(), |team| {
                for tasks in (0..200).chain([5000]) {
                    let runs: Vec<_> = (0..tasks).map(|_| AtomicUsize::new(0)).collect();
                    team.each(tasks, |task, _| _ = runs[task].fetch_add(1, Relaxed));
                    team.each_ranked(0..tasks, |task, _| _ = runs[task].fetch_add(10, Relaxed));
                    assert!(runs.iter().all(|count| count.load(Relaxed) == 11));
                }
                Ok(())
            })
            .unwrap();
        }
    }

    #[test]
    #[should_panic(expected = "task 77")]
    fn a_panic_reaches_the_leader() {
        let _ = Team::run(3, Arena::default(), |team| {
            team.each(100, |task, _| assert!(task != 77, "task 77"));
            Ok(())
        });
    }
}

//! The threads of a team.
//!
//! One iteration runs thousands of jobs of a few microseconds, too short for a fork-join pool. The leader publishes a
//! job and works on it; helpers that are awake join in. A job ends when its tasks are done, not when every helper has
//! arrived, so threads that have no core cost little. To join or leave, a helper writes only a line of its own.

use super::queues::{Queues, Tasks};
use crate::runtime::topology::{Topology, cores};
use crate::{Error, Result};
use crossbeam::utils::{Backoff, CachePadded};
use parking_lot::{Condvar, Mutex};
use std::any::Any;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::*};
use std::time::{Duration, Instant};

/// How long an idle helper waits for the next job before it sleeps.
const PATIENCE: Duration = Duration::from_micros(500);
/// The leader, and each helper that wakes, wakes this many more. A call to the system for each would hold the leader up.
const WOKEN_AT_ONCE: usize = 3;

/// Is called with a task and a worker.
pub(super) type Work<'a> = &'a (dyn Fn(usize, usize) + Sync);

struct Job<'a> {
    work: Work<'a>,
    tasks: Tasks,
}

/// What the leader writes and the helpers watch.
#[derive(Default)]
struct Notice {
    /// The open job, or null.
    job: AtomicPtr<Job<'static>>,
    published: AtomicUsize,
    is_dismissed: AtomicBool,
}

pub(super) struct Crew {
    notice: CachePadded<Notice>,
    /// Whether each worker may be using the open job.
    are_working: Box<[CachePadded<AtomicBool>]>,
    queues: Queues,
    /// The helpers that are not asleep. Idle ones sleep at once while there are more than `spare_cores`.
    awake: CachePadded<AtomicUsize>,
    spare_cores: usize,
    /// The helpers that sleep. The lowest is woken first, so scratch memory and the allocator's heaps
    /// follow the workers that run at once, not the threads that exist.
    asleep: Mutex<BTreeSet<usize>>,
    alarms: Box<[Condvar]>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// Sends the helpers home, also when the leader unwinds.
struct Dismissal<'a>(&'a Crew);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        // A helper checks this under the lock of the sleepers, so it either sees it or is among them by now.
        self.0.notice.is_dismissed.store(true, Release);
        self.0.wake(usize::MAX);
    }
}

impl Crew {
    /// Runs `lead` on this thread, with `threads - 1` helpers.
    pub fn run<T>(threads: usize, lead: impl FnOnce(&Crew) -> Result<T>) -> Result<T> {
        let seating = &Topology::of_machine().seat(threads);
        let crew = &Crew {
            notice: CachePadded::default(),
            are_working: (0..threads).map(|_| CachePadded::default()).collect(),
            queues: Queues::new(threads, &seating.groups()),
            awake: CachePadded::new(AtomicUsize::new(threads - 1)),
            spare_cores: cores() - 1,
            asleep: Mutex::default(),
            alarms: (0..threads).map(|_| Condvar::new()).collect(),
            panic: Mutex::new(None),
        };
        std::thread::scope(|scope| {
            let _dismissal = Dismissal(crew);
            // The leader is the caller's thread, and stays where the caller has it.
            for worker in 1..threads {
                let help = move || {
                    seating.hold_thread(worker);
                    crew.help(worker)
                };
                std::thread::Builder::new()
                    .spawn_scoped(scope, help)
                    .map_err(|error| Error::io(format!("starting thread {worker} of {threads}"), error))?;
            }
            lead(crew)
        })
    }

    /// Only the leader calls this.
    pub fn job(&self, tasks: Tasks, work: Work) {
        let job = Job { work, tasks };
        self.queues.reset(tasks);
        self.notice.job.store(std::ptr::from_ref(&job).cast_mut().cast(), Release);
        self.notice.published.fetch_add(1, Release);
        let awake = self.awake.load(Relaxed);
        if awake + 1 < tasks.count.min(self.are_working.len()) {
            self.wake(self.spare_cores.saturating_sub(awake).clamp(1, WOKEN_AT_ONCE));
        }
        self.drain(&job, 0);

        // A store would do, here and in `help`. But QEMU on x86-64 lets a later load overtake aarch64's ordered store.
        self.notice.job.swap(std::ptr::null_mut(), SeqCst);
        let backoff = Backoff::new();
        for is_working in &self.are_working {
            while is_working.load(SeqCst) {
                backoff.snooze();
            }
        }
        if let Some(panic) = self.panic.lock().take() {
            resume_unwind(panic);
        }
    }

    fn drain(&self, job: &Job, worker: usize) {
        let tasks = std::iter::from_fn(|| self.queues.take(worker, job.tasks));
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| tasks.for_each(|task| (job.work)(task, worker)))) {
            *self.panic.lock() = Some(panic);
        }
    }

    fn wake(&self, helpers: usize) {
        for _ in 0..helpers {
            let Some(worker) = self.asleep.lock().pop_first() else { break };
            self.awake.fetch_add(1, Relaxed);
            self.alarms[worker].notify_one();
        }
    }

    fn help(&self, worker: usize) {
        let mut seen = 0;
        while self.await_job(&mut seen, worker) {
            self.are_working[worker].swap(true, SeqCst);
            // SAFETY: the leader withdraws a job and then waits for every flag before the job ends. All four accesses
            // are in one order, so either it sees this flag or this sees the withdrawal. Its `drain` does not unwind.
            if let Some(job) = unsafe { self.notice.job.load(SeqCst).as_ref() } {
                self.drain(job, worker);
            }
            self.are_working[worker].store(false, Release);
        }
    }

    /// Waits for a job newer than `seen`. Returns false when the team is dismissed.
    fn await_job(&self, seen: &mut usize, worker: usize) -> bool {
        let (backoff, since) = (Backoff::new(), Instant::now());
        loop {
            let published = self.notice.published.load(Acquire);
            if self.notice.is_dismissed.load(Acquire) {
                return false;
            } else if std::mem::replace(seen, published) != published {
                return true;
            }
            let is_crowded = self.awake.load(Relaxed) > self.spare_cores;
            if is_crowded || (backoff.is_completed() && since.elapsed() > PATIENCE) {
                self.sleep(worker);
            } else {
                backoff.snooze();
            }
        }
    }

    /// A missed wake-up costs one job's help, never the job.
    fn sleep(&self, worker: usize) {
        let mut asleep = self.asleep.lock();
        if !self.notice.is_dismissed.load(Acquire) {
            self.awake.fetch_sub(1, Relaxed);
            asleep.insert(worker);
            self.alarms[worker].wait(&mut asleep);
        }
        drop(asleep);
        self.wake(self.spare_cores.saturating_sub(self.awake.load(Relaxed)).min(WOKEN_AT_ONCE));
    }
}

//! How long a run would take on more cores than the machine has.
//!
//! One thread does the tasks of all workers, each with that worker's own lists and scratch, and times them. A replay
//! then hands them out through the team's real queues. It knows nothing of memory bandwidth, or of cache lines that
//! move between cores, so the speed-up that it finds is an upper bound.

use super::crew::Work;
use super::queues::{Queues, Tasks};
use parking_lot::Mutex;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::time::{Duration, Instant};

/// To publish a job, and to learn that all workers have left it.
const JOB_COST: Duration = Duration::from_micros(5);

/// A stretch of a run, as the engine names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Step {
    pub name: &'static str,
    pub level: usize,
}

/// What the leader did alone, and the job that followed, if one did.
struct Entry {
    step: Step,
    alone: Duration,
    are_ranked: bool,
    tasks: Vec<Duration>,
}

/// The times of a run.
#[derive(Default)]
pub(crate) struct Trace {
    workers: usize,
    entries: Vec<Entry>,
}

/// What a step costs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub jobs: usize,
    /// On the clock, and added up over the workers.
    pub elapsed: Duration,
    pub work: Duration,
}

/// Takes the place of a team's threads.
pub(crate) struct Recorder {
    queues: Queues,
    state: Mutex<State>,
}

struct State {
    step: Step,
    since: Instant,
    entries: Vec<Entry>,
}

impl Recorder {
    /// The clock starts now.
    pub fn new(workers: usize) -> Self {
        let state = State { step: Step { name: "set up", level: 0 }, since: Instant::now(), entries: Vec::new() };
        Self { queues: Queues::new(workers, &[]), state: Mutex::new(state) }
    }

    pub fn workers(&self) -> usize {
        self.queues.workers()
    }

    pub(super) fn begin(&self, step: Step) {
        self.job(Tasks { count: 0, are_ranked: false }, &|_, _| {});
        self.state.lock().step = step;
    }

    /// Nobody steals, so that every run makes the same jobs.
    pub(super) fn job(&self, tasks: Tasks, work: Work) {
        let state = &mut *self.state.lock();
        let (alone, mut times) = (state.since.elapsed(), vec![Duration::ZERO; tasks.count]);
        let mut last = Instant::now();
        for worker in 0..self.workers().min(tasks.count) {
            for task in self.queues.dealt(worker, tasks) {
                work(task, worker);
                let start = std::mem::replace(&mut last, Instant::now());
                times[task] = last - start;
            }
        }
        state.entries.push(Entry { step: state.step, alone, are_ranked: tasks.are_ranked, tasks: times });
        state.since = Instant::now();
    }

    pub fn finish(self) -> Trace {
        self.begin(Step::default());
        Trace { workers: self.workers(), entries: self.state.into_inner().entries }
    }
}

impl Trace {
    /// Keeps the lesser time of each task. Returns false, and changes nothing, if the `other` run made other jobs.
    pub fn keep_least(&mut self, other: &Self) -> bool {
        let shape = |entry: &Entry| (entry.step, entry.tasks.len());
        let is_alike = self.entries.iter().map(shape).eq(other.entries.iter().map(shape));
        for (own, other) in self.entries.iter_mut().zip(&other.entries).take_while(|_| is_alike) {
            own.alone = own.alone.min(other.alone);
            own.tasks.iter_mut().zip(&other.tasks).for_each(|(own, &other)| *own = other.min(*own));
        }
        is_alike
    }

    pub fn replay(&self) -> BTreeMap<Step, Cost> {
        let (queues, mut costs) = (Queues::new(self.workers, &[]), BTreeMap::<Step, Cost>::new());
        for entry in &self.entries {
            let cost = costs.entry(entry.step).or_default();
            cost.elapsed += entry.alone + entry.span(&queues);
            cost.work += entry.alone + entry.tasks.iter().sum::<Duration>();
            cost.jobs += usize::from(!entry.tasks.is_empty());
        }
        costs
    }
}

impl Entry {
    /// How long the job takes if each worker asks for a task as soon as it is free.
    fn span(&self, queues: &Queues) -> Duration {
        if self.tasks.is_empty() || queues.workers() == 1 {
            return self.tasks.iter().sum();
        }
        let tasks = Tasks { count: self.tasks.len(), are_ranked: self.are_ranked };
        queues.reset(tasks);
        let mut free: BinaryHeap<_> = (0..queues.workers()).map(|worker| Reverse((Duration::ZERO, worker))).collect();
        let mut end = Duration::ZERO;
        while let Some(Reverse((time, worker))) = free.pop() {
            end = time;
            free.extend(queues.take(worker, tasks).map(|task| Reverse((time + self.tasks[task], worker))));
        }
        end + JOB_COST
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One job, after 7 µs alone.
    fn trace(workers: usize, are_ranked: bool, micros: &[u64]) -> Trace {
        let tasks = micros.iter().map(|&micros| Duration::from_micros(micros)).collect();
        Trace {
            workers,
            entries: vec![Entry { step: Step::default(), alone: Duration::from_micros(7), are_ranked, tasks }],
        }
    }

    fn micros(trace: &Trace) -> u128 {
        trace.replay()[&Step::default()].elapsed.as_micros()
    }

    #[test]
    fn tasks_are_replayed_in_the_order_of_the_queues() {
        assert_eq!(micros(&trace(1, false, &[10, 10, 10, 30])), 7 + 60);
        assert_eq!(micros(&trace(2, false, &[10, 10, 10, 30])), 7 + 40 + 5);
        assert_eq!(micros(&trace(2, false, &[30, 10, 10, 10])), 7 + 30 + 5);
        assert_eq!(micros(&trace(2, false, &[30, 30, 10, 10])), 7 + 50 + 5);
        assert_eq!(micros(&trace(2, true, &[30, 30, 10, 10])), 7 + 40 + 5);
        assert_eq!(micros(&trace(64, false, &[10, 90, 10])), 7 + 90 + 5);
        assert_eq!(micros(&trace(64, false, &[10; 129])), 7 + 30 + 5);
    }

    #[test]
    fn each_task_has_its_least_time_among_runs_of_the_same_jobs() {
        let mut least = trace(1, false, &[10, 50]);
        assert!(least.keep_least(&trace(1, false, &[40, 20])));
        assert!(!least.keep_least(&trace(1, false, &[1, 1, 1])));
        assert_eq!(micros(&least), 7 + 30);
    }
}

//! What every phase of a run is given.

use crate::kernel::{Arcs, SideBySide, Tally};
use crate::model::Model;
use crate::monitor::poll;
use crate::plan::{Plan, Shape};
use crate::rows::List;
use crate::runtime::{PerWorker, Team};
use crate::simd::{Sum, Vectors};
use crate::{Monitor, Options, Phase, Progress, Result, Timings};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// A worker's reusable memory. None of it grows with the number of nodes.
#[derive(Default)]
pub(super) struct Buffers<S> {
    pub arcs: Arcs<S>,
    pub side_by_side: SideBySide,
    pub tally: Tally<S>,
    /// What a filter kept, and what a tally merged.
    pub kept: List<S>,
    pub merged: List<S>,
    pub degrees: Vec<u32>,
    pub volumes: Vec<S>,
}

pub(super) struct Context<'a, S: Sum> {
    pub team: &'a Team<'a>,
    pub options: &'a Options,
    pub plan: Plan,
    pub model: Model,
    pub vectors: Vectors,
    /// θ in fixed-point weight.
    pub theta: f64,
    pub input: Shape,
    pub buffers: PerWorker<Buffers<S>>,
    pub monitor: &'a dyn Monitor,
    pub iteration: Cell<usize>,
    pub level: Cell<usize>,
    pub timings: Cell<Timings>,
}

impl<S: Sum> Context<'_, S> {
    /// Reports progress, and fails if the run was cancelled.
    pub fn poll(&self, phase: Phase, done: usize, total: usize) -> Result<()> {
        let (iteration, level) = (self.iteration.get(), self.level.get());
        poll(self.monitor, &Progress { phase, iteration, level, done: done as u64, total: total as u64 })
    }

    /// Runs one phase of a level and books its time. Tasks may skip their work once the run is
    /// cancelled, so the result is used only if it was not.
    pub fn phase<T>(&self, phase: Phase, body: impl FnOnce() -> Result<T>) -> Result<T> {
        self.poll(phase, 0, 0)?;
        let start = Instant::now();
        let result = body()?;
        let mut timings = self.timings.get();
        let clock: &mut Duration = match phase {
            Phase::Refine => &mut timings.refinement,
            Phase::Aggregate => &mut timings.aggregation,
            _ => &mut timings.moving,
        };
        *clock += start.elapsed();
        self.timings.set(timings);
        Ok(result)
    }
}

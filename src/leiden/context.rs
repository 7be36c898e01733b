//! What every phase of a run is given.

use super::keyed::Keyed;
use super::level::Level;
use super::regime::Ration;
use crate::kernel::{Arcs, SideBySide, Tally};
use crate::model::{Model, Totals};
use crate::monitor::poll;
use crate::plan::{Plan, Shape};
use crate::rows::{List, Spill};
use crate::runtime::{Scratch, Step, Team};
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
    /// With facets: the negative weights of each node of a batch, and whose each candidate is.
    pub against: Vec<Keyed>,
    pub lanes: Vec<u8>,
}

pub(super) struct Context<'a, S: Sum> {
    pub team: &'a Team<'a>,
    pub options: &'a Options,
    pub plan: Plan,
    /// Under Surprise, its price changes during the run.
    pub model: Cell<Model>,
    pub vectors: Vectors,
    /// θ in fixed-point weight.
    pub theta: f64,
    pub input: Shape,
    pub buffers: Scratch<Buffers<S>>,
    pub ration: Ration,
    pub monitor: &'a dyn Monitor,
    pub iteration: Cell<usize>,
    pub level: Cell<usize>,
    /// For the monitor: the [quality so far](Model::attained), and the share of self-loops, which no move adds to that.
    pub attained: Cell<f64>,
    pub loop_share: f64,
    pub timings: Cell<Timings>,
}

impl<'a, S: Sum> Context<'a, S> {
    /// For local moving that nobody watches.
    pub fn new(
        team: &'a Team,
        options: &'a Options,
        model: Model,
        vectors: Vectors,
        input: Shape,
        ration: Ration,
    ) -> Self {
        Self {
            team,
            options,
            plan: options.plan,
            model: Cell::new(model),
            vectors,
            theta: 0.0,
            input,
            buffers: Scratch::new(team),
            ration,
            monitor: &(),
            iteration: Cell::new(0),
            level: Cell::new(0),
            attained: Cell::new(0.0),
            loop_share: 0.0,
            timings: Cell::default(),
        }
    }

    pub fn model(&self) -> Model {
        self.model.get()
    }

    /// Sets the price for further work on a partition with these `totals`. Returns whether that changed it.
    pub fn reprice(&self, totals: Totals) -> bool {
        self.model().repriced(totals).is_some_and(|model| self.model.replace(model).prices.exact != model.prices.exact)
    }

    /// What the budget has left for rows, beyond the least window and so many bytes of `tables` that are yet to come.
    /// `None` if all is sure to fit.
    fn spare_bytes(&self, tables: usize) -> Option<usize> {
        Some(self.team.arena().left()?.saturating_sub(tables + self.ration.least_window))
    }

    /// The memory for the rows of one wave.
    pub fn window_bytes(&self, tables: usize) -> usize {
        let spare = self.spare_bytes(tables).unwrap_or(0);
        self.ration.budget.most_rows.unwrap_or(self.ration.least_window + spare / 2)
    }

    /// Where the coarse graph of a `level` goes if it is too large. It leaves room for the waves of this level, and for
    /// the tables of its own `nodes` and the levels that follow.
    pub fn spill(&self, level: &Level<S>, nodes: usize) -> Option<Spill<'_>> {
        let Ration { budget, traffic, scratch, .. } = &self.ration;
        let spare = self.spare_bytes((28 + 4 * size_of::<S>()) * nodes + scratch)?;
        let share = if level.rows.shelved().is_some() { 3 } else { 2 };
        Some(Spill { room: budget.most_rows.unwrap_or(spare / share), budget, traffic })
    }

    /// Names the work from now on, for a projection.
    pub fn begin(&self, name: &'static str) {
        self.team.begin(Step { name, level: self.level.get() });
    }

    /// Reports progress, and fails if the run was cancelled.
    pub fn poll(&self, phase: Phase, done: usize, total: usize) -> Result<()> {
        let (iteration, level) = (self.iteration.get(), self.level.get());
        let quality = self.model().quality_at(self.attained.get());
        poll(self.monitor, &Progress { phase, iteration, level, done: done as u64, total: total as u64, quality })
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

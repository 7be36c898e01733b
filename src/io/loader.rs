//! What the reader of one input works with.

use super::matrix::Side;
use super::report::add_once;
use super::text::{Decimals, Field, decode_id, parse_weight};
use super::{ReadOptions, Report};
use crate::graph::build::{Coder, Collector, IdTable, Listing};
use crate::monitor::report;
use crate::{Error, Graph, GraphKind, Monitor, Phase, Result};
use parking_lot::Mutex;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The places within one input, by which its batches are ordered.
const PLACE_BITS: u32 = 40;

/// The ids and the edges of all inputs.
pub(super) struct Gathered {
    pub ids: IdTable,
    pub edges: Collector,
    pub has_legacy_text: AtomicBool,
    /// The first input that may be a table of nodes, and whether another has edges between numbers.
    pub node_table: Mutex<Option<(usize, String)>>,
    pub has_numbered_edges: AtomicBool,
    /// Whether an input says that its edges have a direction.
    pub has_arcs: AtomicBool,
    /// The inputs that have names, each with its place among all.
    pub named: Mutex<Vec<(usize, Graph<'static>)>>,
}

impl Gathered {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            ids: IdTable::default(),
            edges: Collector::new(options.rules.clone()),
            has_legacy_text: AtomicBool::new(false),
            node_table: Mutex::default(),
            has_numbered_edges: AtomicBool::new(false),
            has_arcs: AtomicBool::new(false),
            named: Mutex::default(),
        }
    }
}

pub(super) struct Loader<'a> {
    pub options: &'a ReadOptions,
    pub monitor: &'a dyn Monitor,
    pub gathered: &'a Gathered,
    /// The input's place among all.
    pub index: usize,
    pub is_alone: bool,
    /// The columns in the names of its folders.
    pub keys: &'a [(String, Option<String>)],
    pub report: Mutex<Report>,
}

/// The threads that may parse at once. Each holds a few megabytes.
pub(super) fn parsing_threads(options: &ReadOptions) -> usize {
    rayon::current_num_threads().min(options.rules.memory() >> 25).max(1)
}

impl<'a> Loader<'a> {
    pub fn coder(&self, weighted: bool) -> Coder<'a> {
        self.gathered.ids.coder(weighted, self.options.rules.kind)
    }

    #[inline]
    pub fn weight(&self, text: &[u8], decimals: Decimals) -> Result<f64, String> {
        parse_weight(text, decimals, self.options.signed)
    }

    /// Puts the last edge in the layer of this `name`, in any text.
    #[inline]
    pub fn layer(&self, coder: &mut Coder, name: &[u8]) -> Result<(), String> {
        coder.layer(name, || match self.decode(name) {
            Ok(name) => Ok(self.gathered.edges.layer_code(&String::from_utf8_lossy(&name))),
            Err(_) => {
                Err("the name of the layer is empty, too long, or holds a line break or a zero byte; mend it".into())
            }
        })
    }

    /// Adds an edge that its format calls undirected.
    #[inline]
    pub fn mutual_edge(&self, coder: &mut Coder, source: u32, target: u32, weight: f64) {
        coder.edge(source, target, weight);
        if self.options.directed && source != target {
            coder.edge(target, source, weight);
        }
    }

    /// The input says that its edges have a direction.
    pub fn has_arcs(&self) {
        self.gathered.has_arcs.store(true, Relaxed);
    }

    /// The input says that its nodes are on two sides.
    pub fn has_sides(&self) {
        if !self.options.bipartite && self.options.rules.kind == GraphKind::Undirected {
            self.note(
                "the graph has two sides, which modularity ignores; --objective barber takes them into account".into(),
            );
        }
    }

    /// The code of an id in any text.
    #[inline]
    pub fn code(&self, coder: &mut Coder, id: &[u8], side: Option<Side>) -> Result<u32, String> {
        let id = self.decode(id)?;
        Ok(match side {
            Some(side) => side.code(coder, &id),
            None => coder.text(&id),
        })
    }

    #[inline]
    pub fn decode<'t>(&self, id: &'t [u8]) -> Result<Field<'t>, String> {
        let id = decode_id(id)?;
        if matches!(id, Field::Owned(_)) {
            self.gathered.has_legacy_text.store(true, Relaxed);
        }
        Ok(id)
    }

    pub fn temp_dir(&self) -> Option<&Path> {
        self.options.rules.budget.temp_dir.as_deref()
    }

    pub fn threads(&self) -> usize {
        parsing_threads(self.options)
    }

    pub fn list_as(&self, listing: Listing) {
        self.gathered.edges.list_as(listing);
    }

    pub fn flush(&self, coder: &mut Coder, place: u64) -> Result<()> {
        let place = (self.index as u64) << PLACE_BITS | place.min((1 << PLACE_BITS) - 1);
        if self.monitor.cancelled() { Err(Error::Cancelled) } else { coder.flush(&self.gathered.edges, place) }
    }

    /// For a reader that works in sequence, whose batches keep their order by themselves.
    pub fn flush_if_full(&self, coder: &mut Coder) -> Result<()> {
        if coder.is_full() {
            report(self.monitor, Phase::Read, 0, 0).and_then(|()| self.flush(coder, 0))
        } else {
            Ok(())
        }
    }

    pub fn read_as(&self, format: impl Into<String>) {
        add_once(&mut self.report.lock().formats, format.into());
    }

    pub fn decide(&self, decision: impl Into<String>) {
        add_once(&mut self.report.lock().decisions, decision.into());
    }

    pub fn note(&self, note: String) {
        add_once(&mut self.report.lock().notes, note);
    }

    /// Says what a table looks like, so that one of nodes is not read together with one of their edges.
    pub fn may_list_nodes(&self, name: &str, may_list_nodes: bool, has_numbered_edges: bool) {
        self.gathered.has_numbered_edges.fetch_or(has_numbered_edges, Relaxed);
        let mut first = self.gathered.node_table.lock();
        if may_list_nodes && first.as_ref().is_none_or(|first| self.index < first.0) {
            *first = Some((self.index, name.into()));
        }
    }
}

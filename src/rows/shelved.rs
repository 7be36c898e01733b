//! Rows on disk: the input in its file, or a coarse graph that has spilled.
//!
//! A phase reads the rows that it is about to use into a [`Window`], and works on a [view](Shelved::view) of that.
//! Any other row can still be decoded, at the cost of a read for each.

use super::{Limits, List, Rows};
use crate::runtime::abandon;
use crate::simd::Sum;
use crate::store::{Shelf, Window};
use parking_lot::Mutex;
use std::ops::Range;
use std::sync::Arc;

/// How the bytes of a window are rows.
pub(super) trait Layout<S: Sum>: Send + Sync {
    fn rows<'w>(&'w self, window: &'w Window) -> Box<dyn Rows<S> + 'w>;
}

pub(crate) struct Shelved<'a, S> {
    pub shelf: Shelf,
    layout: Box<dyn Layout<S> + 'a>,
    are_units: bool,
    may_repeat: bool,
    /// The last row that was decoded in parts. The whole team takes parts of one hub's.
    shared_row: Mutex<Option<(u32, Arc<Window>)>>,
}

impl<'a, S: Sum> Shelved<'a, S> {
    pub(super) fn new(shelf: Shelf, layout: Box<dyn Layout<S> + 'a>) -> Self {
        let mut empty = Window::default();
        Self::read(&shelf, 0..0, &mut empty);
        let (are_units, may_repeat) = {
            let rows = layout.rows(&empty);
            (rows.are_units(), rows.may_repeat())
        };
        Self { shelf, layout, are_units, may_repeat, shared_row: Mutex::default() }
    }

    /// The level, of which only the rows in the `window` may be used. The others are empty.
    pub fn view<'w>(&'w self, window: &'w Window) -> Box<dyn Rows<S> + 'w> {
        self.layout.rows(window)
    }

    /// The [view](Self::view) of a run of `nodes`, which it reads into the `window`.
    pub fn run<'w>(&'w self, nodes: Range<u32>, window: &'w mut Window) -> Box<dyn Rows<S> + 'w> {
        Self::read(&self.shelf, nodes, window);
        self.view(window)
    }

    fn read(shelf: &Shelf, nodes: Range<u32>, window: &mut Window) {
        window.read_run(shelf, nodes).unwrap_or_else(|error| abandon(error));
    }

    /// The run that is one node, or none for any other number.
    fn only(&self, node: u32) -> Range<u32> {
        if (node as usize) < self.shelf.nodes() { node..node + 1 } else { 0..0 }
    }

    fn shared(&self, node: u32) -> Arc<Window> {
        let mut shared = self.shared_row.lock();
        shared.take_if(|row| row.0 != node);
        let read = || {
            let mut window = Window::default();
            Self::read(&self.shelf, self.only(node), &mut window);
            (node, Arc::new(window))
        };
        shared.get_or_insert_with(read).1.clone()
    }
}

impl<S: Sum> Rows<S> for Shelved<'_, S> {
    fn nodes(&self) -> usize {
        self.shelf.nodes()
    }

    fn arcs(&self) -> usize {
        self.shelf.index.arcs.total()
    }

    fn are_units(&self) -> bool {
        self.are_units
    }

    fn may_repeat(&self) -> bool {
        self.may_repeat
    }

    fn shelved(&self) -> Option<&Shelved<'_, S>> {
        Some(self)
    }

    fn degrees(&self, nodes: &[u32], degrees: &mut [u32]) {
        self.shelf.index.arcs.lengths(nodes, degrees);
    }

    fn degrees_from(&self, first: u32, degrees: &mut [u32]) {
        self.shelf.index.arcs.lengths_from(first, degrees);
    }

    fn decode(&self, nodes: &[u32], limits: Limits, list: &mut List<S>, ends: &mut [u32]) -> usize {
        let (mut window, mut taken) = (Window::default(), 0);
        for (&node, end) in nodes.iter().zip(ends) {
            if self.shelf.index.arcs.of(node).len() > limits.degree {
                break;
            }
            taken += self.run(self.only(node), &mut window).decode(&[node], limits, list, std::slice::from_mut(end));
            if list.len() > limits.arcs {
                break;
            }
        }
        taken
    }

    fn decode_part(&self, node: u32, arcs: Range<usize>, list: &mut List<S>) {
        if arcs.len() == self.shelf.index.arcs.of(node).len() {
            self.run(self.only(node), &mut Window::default()).decode_part(node, arcs, list);
        } else {
            self.view(&self.shared(node)).decode_part(node, arcs, list);
        }
    }
}

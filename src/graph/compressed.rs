//! A graph's rows in compressed form, and how to find each.

use super::{Array, Form};
use crate::simd::Vectors;
use crate::store::{Index, Window, gaps};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

#[derive(Clone)]
pub(crate) struct Compressed {
    pub(super) index: Arc<Index>,
    pub(super) rows: Array<'static, u8>,
    pub(super) weights: Option<(Form, Array<'static, u8>)>,
    vectors: Vectors,
    /// The plain arrays, once a caller has asked for them.
    pub(super) offsets: Arc<OnceLock<Vec<u64>>>,
    pub(super) targets: Arc<OnceLock<Vec<u32>>>,
}

impl Compressed {
    /// The `index` must have the offsets of bytes.
    pub fn new(
        index: Index,
        rows: Array<'static, u8>,
        weights: Option<(Form, Array<'static, u8>)>,
    ) -> Result<Self, String> {
        let are_weights_whole = weights
            .as_ref()
            .is_none_or(|(form, codes)| index.arcs.total().checked_mul(form.width()) == Some(codes.len()));
        if index.bytes.as_ref().is_none_or(|bytes| bytes.total() != rows.len()) || !are_weights_whole {
            return Err("its sections do not have the sizes that its index gives".into());
        }
        let (offsets, targets) = Default::default();
        Ok(Self { index: Arc::new(index), rows, weights, vectors: Vectors::detect(), offsets, targets })
    }

    /// All rows, or those that a `window` holds.
    pub(super) fn view<'a>(&'a self, window: Option<&'a Window>) -> CompressedView<'a> {
        CompressedView {
            index: &self.index,
            window,
            rows: window.map_or(&self.rows, Window::padded_rows),
            weights: self
                .weights
                .as_ref()
                .map(|(form, codes)| (form, window.map_or(&**codes, |window| window.items(1)))),
            vectors: self.vectors,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct CompressedView<'a> {
    pub index: &'a Index,
    pub window: Option<&'a Window>,
    pub rows: &'a [u8],
    pub weights: Option<(&'a Form, &'a [u8])>,
    pub(super) vectors: Vectors,
}

impl<'a> CompressedView<'a> {
    /// Where the weights of a row lie. Any number that is no node of the view has an empty row.
    #[inline(always)]
    pub fn arcs(&self, node: u32) -> Range<usize> {
        match self.window {
            None => self.index.arcs.of(node),
            Some(window) => window.arcs(node),
        }
    }

    /// Where the row itself lies.
    #[inline(always)]
    pub fn bytes(&self, node: u32) -> Range<usize> {
        match (self.window, &self.index.bytes) {
            (None, Some(bytes)) => bytes.of(node),
            (Some(window), _) => window.bytes(node),
            (None, None) => unreachable!("compressed rows have the offsets of their bytes"),
        }
    }

    #[inline(always)]
    pub fn row(&self, node: u32) -> gaps::Row<'a> {
        gaps::Row { node, len: self.arcs(node).len(), bytes: &self.rows[self.bytes(node).start..] }
    }
}

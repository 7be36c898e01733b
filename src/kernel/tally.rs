//! The neighbour table: the weight from some arcs to each label at their far ends.

use super::isa::Ledger;
use super::table::Table;
use super::{Isa, Keep};
use crate::rows::{List, Span};
use crate::simd::{Sum, Weight};

/// A label that no node has.
pub(crate) const NO_LABEL: u32 = u32::MAX;

/// Adds up weights by key. Keys come out in order of first appearance, whichever way they were
/// added up, and ties are broken by that order.
#[derive(Default)]
pub(crate) struct Tally<S> {
    /// Entries that are not added up yet.
    rest: List<S>,
    rest_weight: S,
    table: Table<S>,
    ledger: Ledger<S>,
}

impl<S: Sum> Tally<S> {
    /// Adds a first part of the entries for the next [`merge`](Self::merge).
    #[inline(always)]
    pub fn add<I: Isa, W: Weight<Sum = S>>(&mut self, isa: I, span: Span<W>, except: u32, range: usize) {
        self.rest_weight += self.rest.filter(isa, span, Keep::all_but(except));
        if self.rest.len() > I::LONG || self.table.len() > 0 {
            self.table.add(self.rest.span::<W>(), range);
            self.rest.clear();
        }
    }

    /// Appends each key other than `except` to `out` with its sum, if that is above `least`. All
    /// keys are below `range`.
    #[inline(always)]
    pub fn merge<I: Isa, W: Weight<Sum = S>>(
        &mut self,
        isa: I,
        span: Span<W>,
        except: u32,
        least: S,
        range: usize,
        out: &mut List<S>,
    ) {
        if span.len() <= I::SHORT && self.rest.len() + self.table.len() == 0 {
            return out.merge_short(isa, span, except, least);
        }
        let rest = &mut self.rest;
        let mut weight = std::mem::take(&mut self.rest_weight) + rest.filter(isa, span, Keep::all_but(except));
        // A long row often has few labels. Filtering them out one by one is quickest, for as long as
        // each takes enough entries with it.
        while I::HAS_VECTORS && self.table.len() == 0 && rest.len() > I::SHORT && weight > least {
            let (key, len) = (rest.keys()[0], rest.len());
            let others = rest.remove::<W>(isa, key);
            let sum = std::mem::replace(&mut weight, others) - others;
            out.extend(1, |keys, sums| {
                (keys[0], sums[0]) = (key, sum);
                usize::from(sum > least)
            });
            if len - rest.len() < 4 + len / 8 {
                break;
            }
        }
        if self.table.len() > 0 || (weight > least && rest.len() > I::SHORT.max(I::LONG)) {
            self.table.add(rest.span::<W>(), range);
            out.extend(
                self.table.len(),
                #[inline(always)]
                |keys, sums| self.table.drain(keys, sums, least, range),
            );
        } else if rest.len() <= I::SHORT {
            out.merge_short(isa, rest.span::<W>(), except, least);
        } else if weight > least {
            out.merge_long(isa, rest.span::<W>(), least, range, &mut self.ledger);
        }
        rest.clear();
    }
}

//! Volumes of several numbers: out and in, positive and negative, or one for each layer. Each number is a facet.
//!
//! All facets have one price, as their amounts are [scaled](super::NullModel) beforehand. What two sets cost each other
//! is that price times the [product](Form::product) of their volumes, which is an exact integer.

use super::shares;
use crate::runtime::{Buffer, Cells, Relaxed, Team, atomic, prefetch};
use parking_lot::Mutex;
use std::sync::atomic::AtomicU64;

/// How many steps before its use a volume is asked for.
const AHEAD: usize = 8;

/// Which facets are multiplied with each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// Two, each with the other: the arcs out of one set, and into the other.
    Crossed,
    /// Two, each with itself, and the second subtracted. Sets that both have negative edges attract each other.
    Opposed,
    /// So many, each with itself.
    Layers(usize),
}

/// The volume of one set.
#[derive(Clone, Copy)]
pub(crate) enum Volume<'a> {
    Pair([u64; 2]),
    /// See [`shares`].
    List(&'a [u64]),
}

impl Form {
    /// The facet that this one is multiplied with, and the sign of that term.
    #[inline]
    pub fn partner(self, facet: u32) -> (u32, f64) {
        match self {
            Self::Crossed => (1 - facet, 1.0),
            Self::Opposed if facet == 1 => (facet, -1.0),
            _ => (facet, 1.0),
        }
    }

    #[inline(always)]
    pub fn product(self, first: Volume, second: Volume) -> i128 {
        let times = |a: u64, b: u64| (u128::from(a) * u128::from(b)) as i128;
        match (self, first, second) {
            (Self::Crossed, Volume::Pair(a), Volume::Pair(b)) => times(a[0], b[1]) + times(a[1], b[0]),
            (Self::Opposed, Volume::Pair(a), Volume::Pair(b)) => times(a[0], b[0]) - times(a[1], b[1]),
            (Self::Layers(_), Volume::List(a), Volume::List(b)) => shares::product(a, b),
            _ => unreachable!("volumes have the form of their model"),
        }
    }

    #[inline(always)]
    pub fn square(self, volume: Volume) -> i128 {
        match volume {
            Volume::Pair(_) => self.product(volume, volume),
            Volume::List(list) => shares::square(list),
        }
    }
}

/// The sum of some volumes of one form, on its way to the set with this `label`.
#[derive(Default)]
struct Subtotal {
    label: Option<u32>,
    pair: [u64; 2],
    list: Vec<u64>,
}

impl Subtotal {
    #[inline]
    fn add(&mut self, more: Volume) {
        match more {
            Volume::Pair(more) => self.pair = [self.pair[0] + more[0], self.pair[1] + more[1]],
            Volume::List(more) => shares::add(&mut self.list, more),
        }
    }

    /// Other workers may add to the same set meanwhile.
    #[inline]
    fn deliver(&mut self, table: Table) {
        let Some(label) = self.label.take() else { return };
        match table {
            Table::Pairs(pairs) => {
                let pair = pairs[label as usize].iter().zip(std::mem::take(&mut self.pair));
                pair.filter(|pair| pair.1 != 0).for_each(|(sum, more)| _ = sum.add(more));
            }
            Table::Lists(lists) => {
                shares::add(&mut lists[label as usize].lock(), &self.list);
                self.list.clear();
            }
        }
    }
}

/// A volume for each of some sets. The memory follows the facets that are not 0.
pub(crate) struct Volumes {
    pub form: Form,
    store: Store,
}

enum Store {
    Pairs(Buffer<u64>),
    Lists(Cells<Vec<u64>>),
}

impl Volumes {
    pub fn zeros(team: &Team, form: Form, len: usize) -> Self {
        let store = match form {
            Form::Layers(_) => Store::Lists(Cells::new(len)),
            _ => Store::Pairs(team.zeros(2 * len)),
        };
        Self { form, store }
    }

    /// `amounts(set)` gives the facets of a set, ascending.
    pub fn tabulate<I>(team: &Team, form: Form, len: usize, amounts: impl Fn(usize) -> I + Sync) -> Self
    where
        I: Iterator<Item = (u32, u64)>,
    {
        let mut volumes = Self::zeros(team, form, len);
        let table = volumes.shared().table;
        team.ranges(len, |sets| {
            sets.for_each(|at| match table {
                Table::Pairs(pairs) => amounts(at).for_each(|(facet, amount)| pairs[at][facet as usize].set(amount)),
                Table::Lists(lists) => *lists[at].lock() = shares::encode(amounts(at)),
            })
        });
        volumes
    }

    /// The sums of the sets that have the same `label`, which is below `labels`.
    pub fn by_label(&self, team: &Team, labels: usize, label: impl Fn(usize) -> u32 + Sync) -> Self {
        self.by_label_in_order(team, labels, |at| at as u32, label)
    }

    /// The same, taking the sets in an `order`. That is quicker if it puts those of one label together.
    pub fn by_label_in_order(
        &self,
        team: &Team,
        labels: usize,
        order: impl Fn(usize) -> u32 + Sync,
        label: impl Fn(usize) -> u32 + Sync,
    ) -> Self {
        /// A task keeps so many subtotals, so that workers do not queue at the large sets.
        const SLOTS: usize = 64;
        let mut sums = Self::zeros(team, self.form, labels);
        let table = sums.shared().table;
        team.ranges(self.len(), |turns| {
            let (mut subtotals, last) = ([(); SLOTS].map(|()| Subtotal::default()), turns.end - 1);
            for turn in turns {
                self.prefetch(order(last.min(turn + AHEAD)));
                let (set, label) = (order(turn), label(order(turn) as usize));
                let subtotal = &mut subtotals[label as usize % SLOTS];
                if subtotal.label != Some(label) {
                    subtotal.deliver(table);
                    subtotal.label = Some(label);
                }
                subtotal.add(self.get(set));
            }
            subtotals.iter_mut().for_each(|subtotal| subtotal.deliver(table));
        });
        sums
    }

    fn len(&self) -> usize {
        match &self.store {
            Store::Pairs(amounts) => amounts.len() / 2,
            Store::Lists(lists) => lists.len(),
        }
    }

    #[inline(always)]
    pub fn get(&self, at: u32) -> Volume<'_> {
        match &self.store {
            Store::Pairs(amounts) => Volume::Pair(amounts.as_chunks().0[at as usize]),
            Store::Lists(lists) => Volume::List(lists.get(at as usize)),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, at: u32) {
        match &self.store {
            Store::Pairs(amounts) => prefetch(amounts, 2 * at as usize),
            Store::Lists(lists) => shares::prefetch(lists.get(at as usize)),
        }
    }

    /// The sum of each volume's product with itself.
    pub fn squares(&self, team: &Team) -> i128 {
        let square = |at: usize| self.form.square(self.get(at as u32));
        team.ranges(self.len(), |sets| sets.map(square).sum::<i128>()).iter().sum()
    }

    pub fn shared(&mut self) -> SharedVolumes<'_> {
        let table = match &mut self.store {
            Store::Pairs(amounts) => Table::Pairs(atomic(amounts).as_chunks().0),
            Store::Lists(lists) => Table::Lists(lists.locked()),
        };
        SharedVolumes { form: self.form, table }
    }
}

/// Volumes that many workers change.
#[derive(Clone, Copy)]
pub(crate) struct SharedVolumes<'a> {
    form: Form,
    table: Table<'a>,
}

#[derive(Clone, Copy)]
enum Table<'a> {
    Pairs(&'a [[AtomicU64; 2]]),
    Lists(&'a [Mutex<Vec<u64>>]),
}

impl SharedVolumes<'_> {
    #[inline(always)]
    pub fn read<T>(self, at: u32, work: impl FnOnce(Volume) -> T) -> T {
        match self.table {
            Table::Pairs(pairs) => work(Volume::Pair(pairs[at as usize].each_ref().map(Relaxed::get))),
            Table::Lists(lists) => work(Volume::List(&lists[at as usize].lock())),
        }
    }

    #[inline(always)]
    pub fn prefetch(self, at: u32) {
        match self.table {
            Table::Pairs(pairs) => prefetch(pairs, at as usize),
            Table::Lists(lists) => prefetch(lists, at as usize),
        }
    }

    /// Adds a `part` to a set if it `joins`, and else takes it out. No other worker may use that set meanwhile.
    #[inline(always)]
    pub fn change(self, at: u32, part: Volume, joins: bool) {
        match (self.table, part) {
            (Table::Pairs(pairs), Volume::Pair(part)) => {
                for (sum, amount) in pairs[at as usize].iter().zip(part) {
                    sum.set(if joins { sum.get() + amount } else { sum.get() - amount });
                }
            }
            (Table::Lists(lists), Volume::List(part)) if joins => shares::add(&mut lists[at as usize].lock(), part),
            (Table::Lists(lists), Volume::List(part)) => shares::subtract(&mut lists[at as usize].lock(), part),
            _ => unreachable!("volumes have the form of their model"),
        }
    }

    /// The same. Returns how much the set's product with itself grows.
    #[inline(always)]
    pub fn change_square(self, at: u32, part: Volume, joins: bool) -> i128 {
        let product = self.read(at, |volume| self.form.product(part, volume));
        self.change(at, part, joins);
        self.form.square(part) + if joins { 2 * product } else { -2 * product }
    }

    /// The same for many `changes`: a set, the one of the `parts` that it concerns, and whether that joins.
    pub fn change_squares(self, parts: &Volumes, changes: &[(u32, u32, bool)]) -> i128 {
        let mut growth = 0;
        for changes in changes.chunks(2 * AHEAD) {
            for &(at, part, _) in changes {
                self.prefetch(at);
                parts.prefetch(part);
            }
            if let Table::Lists(lists) = self.table {
                changes.iter().for_each(|change| shares::prefetch(&lists[change.0 as usize].lock()));
            }
            growth +=
                changes.iter().map(|&(at, part, joins)| self.change_square(at, parts.get(part), joins)).sum::<i128>();
        }
        growth
    }
}

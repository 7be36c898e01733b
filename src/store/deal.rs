//! Rows dealt out to their waves in one scan. Where ids have no locality, each wave would cost a scan of its own.

use super::shelf::GAP;
use super::{Disk, PIECE, Shelf, Window};
use crate::Result;
use crate::runtime::{Budget, Buffer, Relaxed, Team, atomic, cut_by_weight};
use std::ops::Range;
use std::sync::atomic::AtomicU32;

/// The tasks of the scan, at most. Each has a cursor for each wave.
const TASKS: usize = 256;
/// The wave of a node that is in none.
const NONE: u32 = u32::MAX;

/// A spill file with the columns of each wave's window.
pub(super) struct Dealt {
    disk: Disk,
    starts: Vec<[u64; 2]>,
}

struct Dealer<'a> {
    shelf: &'a Shelf,
    wave_of: Buffer<u32>,
    waves: usize,
}

impl Dealt {
    /// Deals the rows of the members of these `waves`, if that saves time over so many `passes` and the disk has room.
    pub fn if_worthwhile(
        team: &Team,
        shelf: &Shelf,
        waves: &[&[u32]],
        passes: usize,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        // In scans: dealing reads once and writes once, which costs double, and then each pass reads once.
        let (all, scans) = (0..shelf.nodes() as u32, 3 + passes);
        let size = shelf.bytes(&all);
        if passes * waves.len() <= scans {
            return Ok(None);
        }
        let dealer = Dealer::new(team, shelf, waves);
        let tasks: Vec<_> = cut_by_weight(all, (size / TASKS).max(PIECE), |nodes| shelf.bytes(nodes)).collect();
        let (mut shares, reads): (Vec<_>, Vec<_>) =
            team.map(tasks.len(), |task, _| dealer.survey(tasks[task].clone())).into_iter().unzip();
        if passes * reads.iter().sum::<usize>() <= scans * size {
            return Ok(None);
        }
        // The coarse levels have no other place, so they are left as much again.
        let disk = Disk::temporary(budget, shelf.disk.traffic())?;
        if disk.free_space() / 2 < size as u64 {
            return Ok(None);
        }

        let (mut starts, mut end) = (vec![[0; 2]; waves.len()], 0);
        for (wave, column) in (0..waves.len()).flat_map(|wave| [(wave, 0), (wave, 1)]) {
            starts[wave][column] = end;
            shares.iter_mut().for_each(|shares| end += std::mem::replace(&mut shares[wave][column], end));
        }
        team.try_each_of(tasks.into_iter().zip(shares), |(nodes, cursors)| dealer.deal(nodes, cursors, &disk))?;
        Ok(Some(Self { disk, starts }))
    }

    /// Fills the `window` with a wave that has these `members`.
    pub fn load(&self, team: &Team, shelf: &Shelf, wave: usize, members: &[u32], window: &mut Window) -> Result<()> {
        window.lay_out(team, shelf, members);
        self.starts[wave].into_iter().enumerate().try_for_each(|(column, start)| {
            let parts = (start..).step_by(PIECE).zip(window.bytes_mut(column).chunks_mut(PIECE));
            team.try_each_of(parts, |(start, part)| self.disk.read(start, part))
        })
    }
}

impl<'a> Dealer<'a> {
    fn new(team: &Team, shelf: &'a Shelf, waves: &[&[u32]]) -> Self {
        let mut wave_of = team.tabulate(shelf.nodes(), |_| NONE);
        let slots: &[AtomicU32] = atomic(&mut wave_of);
        for (wave, members) in (0..).zip(waves) {
            team.ranges(members.len(), |part| members[part].iter().for_each(|&node| slots[node as usize].set(wave)));
        }
        Self { shelf, wave_of, waves: waves.len() }
    }

    /// The runs of these `nodes` that are in one wave, with that wave.
    fn runs(&self, nodes: Range<u32>) -> impl Iterator<Item = (usize, Range<u32>)> {
        let mut end = nodes.start;
        let runs = self.wave_of[nodes.start as usize..nodes.end as usize].chunk_by(|a, b| a == b).map(move |run| {
            end += run.len() as u32;
            (run[0] as usize, end - run.len() as u32..end)
        });
        runs.filter(|run| run.0 != NONE as usize)
    }

    /// The bytes that the `nodes` add to each column of each wave, and what the waves would read to gather them.
    fn survey(&self, nodes: Range<u32>) -> (Vec<[u64; 2]>, usize) {
        let origin = [0, 1].map(|column| self.shelf.extent(column, &nodes).start);
        let (mut shares, mut passed, mut reads) = (vec![[0; 2]; self.waves], vec![origin; self.waves], 0);
        for (wave, run) in self.runs(nodes) {
            for column in 0..2 {
                let extent = self.shelf.extent(column, &run);
                shares[wave][column] += extent.len() as u64;
                reads +=
                    extent.len() + GAP.min(extent.start - std::mem::replace(&mut passed[wave][column], extent.end));
            }
        }
        (shares, reads)
    }

    /// Writes the rows of the `nodes` at the `cursors` of their waves.
    fn deal(&self, nodes: Range<u32>, mut cursors: Vec<[u64; 2]>, disk: &Disk) -> Result<()> {
        let mut piles = vec![Vec::new(); self.waves];
        for (nodes, column) in self.shelf.pieces(nodes).flat_map(|nodes| [(nodes.clone(), 0), (nodes, 1)]) {
            let whole = self.shelf.extent(column, &nodes);
            if whole.is_empty() {
                continue;
            }
            self.shelf.visit(column, whole.clone(), |bytes| {
                for (wave, run) in self.runs(nodes) {
                    let extent = self.shelf.extent(column, &run);
                    piles[wave].extend_from_slice(&bytes[extent.start - whole.start..][..extent.len()]);
                }
            })?;
            for (pile, cursor) in piles.iter_mut().zip(&mut cursors) {
                disk.write(cursor[column], pile)?;
                cursor[column] += pile.len() as u64;
                pile.clear();
                pile.shrink_to(2 * PIECE / self.waves);
            }
        }
        Ok(())
    }
}

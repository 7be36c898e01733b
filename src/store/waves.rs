//! A long list of nodes, cut into waves whose rows fit in memory.

use super::deal::Dealt;
use super::{Shelf, Window};
use crate::Result;
use crate::runtime::{Budget, Team};
use std::ops::Range;

pub(crate) struct Waves<'a> {
    shelf: &'a Shelf,
    /// The positions in the list of each wave, and the memory for its rows.
    waves: Vec<(Range<usize>, usize)>,
    /// A wave that takes more has no cut inside it.
    room: usize,
    dealt: Option<Dealt>,
    /// The last wave that was loaded, and its memory.
    window: Window,
    held: usize,
}

impl<'a> Waves<'a> {
    /// Plans waves of at most `room` bytes that end at some of the `cuts`. Those ascend from 0 to the number of
    /// `members`.
    pub fn plan(team: &Team, shelf: &'a Shelf, members: &[u32], cuts: &[usize], room: usize) -> Self {
        let costs = team.map(cuts.len() - 1, |part, _| shelf.cost(&members[cuts[part]..cuts[part + 1]]));
        let mut waves = Vec::<(Range<usize>, usize)>::new();
        for (ends, cost) in cuts.windows(2).zip(costs).filter(|part| part.1 > 0) {
            match waves.last_mut() {
                Some((wave, filled)) if *filled + cost <= room => (wave.end, *filled) = (ends[1], *filled + cost),
                _ => waves.push((ends[0]..ends[1], cost)),
            }
        }
        Self { shelf, waves, room, dealt: None, window: Window::default(), held: 0 }
    }

    /// Deals the rows out to a spill file, wave by wave, if that reads less than so many `passes` over the waves would.
    pub fn deal(&mut self, team: &Team, members: &[u32], passes: usize, budget: &Budget) -> Result<()> {
        let own = |(positions, cost): &(Range<usize>, usize)| {
            if *cost <= self.room { &members[positions.clone()] } else { &[] }
        };
        let waves: Vec<&[u32]> = self.waves.iter().map(own).collect();
        self.dealt = Dealt::if_worthwhile(team, self.shelf, &waves, passes, budget)?;
        Ok(())
    }

    pub fn positions(&self) -> Vec<Range<usize>> {
        self.waves.iter().map(|wave| wave.0.clone()).collect()
    }

    /// The rows of a wave, unless they are too large for the room, or for what the team's arena has left by now. The
    /// `members` may have changed places within their waves.
    pub fn load(&mut self, team: &Team, wave: usize, members: &[u32]) -> Result<Option<&Window>> {
        let (positions, cost) = self.waves[wave].clone();
        if cost > self.room || !team.arena().can_lease(cost.saturating_sub(self.held) + cost / Window::EXCESS) {
            self.unload();
            return Ok(None);
        }
        match &self.dealt {
            Some(dealt) => dealt.load(team, self.shelf, wave, &members[positions], &mut self.window),
            None => self.window.gather(team, self.shelf, &members[positions]),
        }?;
        self.held = cost;
        Ok(Some(&self.window))
    }

    /// Frees the memory of the last wave.
    pub fn unload(&mut self) {
        self.window = Window::default();
        self.held = 0;
    }
}

//! What all refinement of a level shares.

use crate::leiden::level::Level;
use crate::model::Prices;
use crate::plan::Refining;
use crate::runtime::{Stream, Team};
use crate::simd::Sum;

#[derive(Clone, Copy)]
pub(super) struct Refiner<'a, S: Sum> {
    pub level: &'a Level<'a, S>,
    pub prices: Prices,
    pub theta: f64,
    pub rules: Refining,
    pub hub_degree: usize,
    pub giant_work: usize,
    pub random: Stream,
}

/// The totals of a giant community.
#[derive(Default)]
pub(super) struct Measures<S> {
    pub volume: S,
    /// Nodes plus arcs.
    pub work: usize,
    /// Where its hubs are among its members.
    pub hubs: Vec<u32>,
}

impl<S: Sum> Refiner<'_, S> {
    pub fn measure(&self, team: &Team, members: &[u32]) -> Measures<S> {
        let pieces = team.ranges(members.len(), |range| {
            let (mut piece, mut degrees) = (Measures::<S>::default(), vec![0; range.len()]);
            self.level.rows.degrees(&members[range.clone()], &mut degrees);
            for (at, degree) in range.zip(degrees) {
                piece.volume += self.level.sizes[members[at] as usize];
                piece.work += 1 + degree as usize;
                piece.hubs.extend((degree as usize > self.hub_degree).then_some(at as u32));
            }
            piece
        });
        let mut all = Measures::<S>::default();
        for piece in pieces {
            all.volume += piece.volume;
            all.work += piece.work;
            all.hubs.extend(piece.hubs);
        }
        all
    }
}

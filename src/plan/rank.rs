//! How a node ranks the communities that it could join.

use crate::kernel::Score;
use crate::model::Gain;
use crate::rows::Lanes;
use crate::simd::{Operand, Real};

/// A community with this many times a node's size gets the whole bonus.
const LARGE: f64 = 16.0;

/// A community ranks by its gain. One whose gain is above the `floor` gets a bonus on top, which grows
/// with its volume by the `slope`, up to the `cap`.
#[derive(Clone, Copy)]
pub(crate) struct Rank<P> {
    pub gain: Gain<P>,
    floor: P,
    slope: P,
    cap: P,
}

impl<P: Operand> Score for Rank<P> {
    #[inline(always)]
    fn of<R: Real>(self, weight: R, volume: R) -> R {
        let bonus = (self.slope.like(volume) * volume).at_most(self.cap.like(volume));
        self.gain.of(weight, volume).plus_if_above(self.floor.like(volume), bonus)
    }
}

/// The ranks of a batch of nodes.
#[derive(Default)]
pub(crate) struct Ranks {
    per_volume: Lanes<f64>,
    floors: Lanes<f64>,
    slopes: Lanes<f64>,
    caps: Lanes<f64>,
}

impl Ranks {
    /// The `bonus` is the highest one times the node's `degree`.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, gain: Gain, floor: f64, bonus: f64, degree: f64, size: f64) {
        self.per_volume[lane] = gain.per_volume;
        self.floors[lane] = floor;
        self.slopes[lane] = bonus / (degree * LARGE * size);
        self.caps[lane] = self.slopes[lane] * LARGE * size;
    }

    #[inline(always)]
    pub fn of(&self, lane: usize) -> Rank<f64> {
        let gain = Gain { per_volume: self.per_volume[lane] };
        Rank { gain, floor: self.floors[lane], slope: self.slopes[lane], cap: self.caps[lane] }
    }

    /// Those from `lane` on, for a vector.
    #[inline(always)]
    pub fn from(&self, lane: usize) -> Rank<&[f64]> {
        let gain = Gain { per_volume: &self.per_volume[lane..] };
        Rank { gain, floor: &self.floors[lane..], slope: &self.slopes[lane..], cap: &self.caps[lane..] }
    }
}

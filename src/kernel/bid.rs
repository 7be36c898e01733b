//! How a node ranks the communities that it could join.

use std::hint::select_unpredictable;

/// A community ranks by its gain. One whose gain is above the `floor` gets a bonus on top, which grows
/// with its volume by the `slope`, up to the `cap`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bid<T = f64> {
    /// The price of a unit of volume.
    pub price: T,
    pub floor: T,
    pub slope: T,
    pub cap: T,
}

impl Bid {
    #[inline(always)]
    pub fn gain(&self, weight: f64, volume: f64) -> f64 {
        weight - self.price * volume
    }

    #[inline(always)]
    pub fn rank(&self, weight: f64, volume: f64) -> f64 {
        let (gain, bonus) = (self.gain(weight, volume), self.slope * volume);
        select_unpredictable(gain > self.floor, gain + if bonus < self.cap { bonus } else { self.cap }, gain)
    }
}

impl<const N: usize> Bid<[f64; N]> {
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Bid {
        Bid { price: self.price[lane], floor: self.floor[lane], slope: self.slope[lane], cap: self.cap[lane] }
    }
}

//! Weights in the fewest bytes that give each back exactly.

use hashbrown::HashMap;
use std::ops::Range;
use std::sync::Arc;

const MOST_LISTED: usize = 1 << 16;
/// A higher power of ten is not exact as an `f64`.
pub(crate) const MOST_DECIMALS: u8 = 22;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    /// A position in this ascending list, in up to two bytes.
    Listed(Arc<[f64]>),
    Single,
    /// A `u32` over ten to this power.
    Decimal(u8),
    Double,
}

#[inline(always)]
fn power_of_ten(decimals: u8) -> f64 {
    const POWERS: [f64; MOST_DECIMALS as usize + 1] = {
        let (mut powers, mut at) = ([1.0; _], 1);
        while at < powers.len() {
            powers[at] = 10.0 * powers[at - 1];
            at += 1;
        }
        powers
    };
    POWERS[usize::from(decimals)]
}

impl Form {
    /// The bytes of a weight.
    pub fn width(&self) -> usize {
        match self {
            Self::Listed(list) => usize::from(list.len() > 1) + usize::from(list.len() > 256),
            Self::Single | Self::Decimal(_) => 4,
            Self::Double => 8,
        }
    }

    /// Fills `out` with `convert(weight)` for these `arcs` of the `codes`. A position beyond the list weighs 0.
    #[inline(always)]
    pub fn decode<T: Copy>(&self, codes: &[u8], arcs: Range<usize>, out: &mut [T], convert: impl Fn(f64) -> T) {
        #[inline(always)]
        fn each<T, const N: usize>(codes: &[u8], arcs: Range<usize>, out: &mut [T], read: impl Fn([u8; N]) -> T) {
            for (slot, &code) in out.iter_mut().zip(&codes.as_chunks().0[arcs]) {
                *slot = read(code);
            }
        }
        match self {
            Self::Listed(list) => {
                let listed = |at: usize| convert(list.get(at).map_or(0.0, |&weight| weight));
                match self.width() {
                    0 => out.fill(listed(0)),
                    1 => each(codes, arcs, out, |[code]| listed(code.into())),
                    _ => each(codes, arcs, out, |code| listed(u16::from_le_bytes(code).into())),
                }
            }
            Self::Single => each(codes, arcs, out, |code| convert(f32::from_le_bytes(code).into())),
            Self::Decimal(decimals) => {
                let unit = power_of_ten(*decimals);
                each(codes, arcs, out, |code| convert(f64::from(u32::from_le_bytes(code)) / unit));
            }
            Self::Double => each(codes, arcs, out, |code| convert(f64::from_le_bytes(code))),
        }
    }

    /// What gives the codes of some weights. They must be among those that the [`Survey`] saw.
    pub fn encoder(&self) -> impl Fn(&[f64]) -> Vec<u8> {
        let list = if let Self::Listed(list) = self { &list[..] } else { &[] };
        let positions: HashMap<u64, u64> = list.iter().map(|weight| weight.to_bits()).zip(0..).collect();
        let unit = if let Self::Decimal(decimals) = self { power_of_ten(*decimals) } else { 1.0 };
        move |weights| {
            let code = |weight: &f64| match self {
                Self::Listed(_) => positions[&weight.to_bits()],
                Self::Single => (*weight as f32).to_bits().into(),
                Self::Decimal(_) => (weight * unit).round() as u64,
                Self::Double => weight.to_bits(),
            };
            weights.iter().flat_map(|weight| code(weight).to_le_bytes().into_iter().take(self.width())).collect()
        }
    }
}

/// Sees all the weights, and finds their form.
#[derive(Default)]
pub(crate) struct Survey {
    arcs: usize,
    /// It stops growing once it has too many to list.
    distinct: hashbrown::HashSet<u64>,
    needs_double: bool,
    decimals: u8,
    heaviest: f64,
}

impl Survey {
    pub fn add(&mut self, weights: &[f64]) {
        self.arcs += weights.len();
        for &weight in weights {
            if self.distinct.len() <= MOST_LISTED && !self.distinct.insert(weight.to_bits()) {
                continue;
            }
            self.needs_double |= f64::from(weight as f32) != weight;
            self.heaviest = self.heaviest.max(weight);
            while self.are_decimal() && (weight * self.unit()).round() / self.unit() != weight {
                self.decimals += 1;
            }
        }
    }

    fn unit(&self) -> f64 {
        power_of_ten(self.decimals)
    }

    fn are_decimal(&self) -> bool {
        self.decimals <= MOST_DECIMALS && self.heaviest * self.unit() <= u32::MAX.into()
    }

    pub fn form(&self) -> Form {
        let direct = match (self.needs_double, self.are_decimal()) {
            (false, _) => Form::Single,
            (true, true) => Form::Decimal(self.decimals),
            (true, false) => Form::Double,
        };
        let mut list: Vec<f64> = self.distinct.iter().map(|&bits| f64::from_bits(bits)).collect();
        list.sort_unstable_by(f64::total_cmp);
        let (len, listed) = (list.len(), Form::Listed(list.into()));
        let is_shorter = len <= MOST_LISTED && 8 * len + self.arcs * listed.width() < self.arcs * direct.width();
        if is_shorter { listed } else { direct }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_weight_takes_its_narrowest_form_and_comes_back_exactly() {
        type Weight = fn(u32) -> f64;
        let kinds: [(usize, Weight); 10] = [
            (0, |_| 0.1),
            (1, |at| f64::from(1 + at % 256) / 3.0),
            (2, |at| f64::from(1 + at % 257) / 3.0),
            (2, |at| f64::from(1 + at % 65_536) / 3.0),
            (4, |at| f64::from(1.0 / (1 + at) as f32)),
            (4, |at| f64::from(u32::MAX - at)),
            (4, |at| format!("0.{:06}", 1 + at).parse().unwrap()),
            (8, |at| f64::from(u32::MAX) + f64::from(at)),
            (8, |at| if at == 0 { 1e9 } else { f64::from(at) / 1e3 }),
            (8, |at| 1e-300 * f64::from(1 + at)),
        ];
        for (width, weight) in kinds {
            let (weights, mut survey): (Vec<f64>, _) = ((0..100_000).map(weight).collect(), Survey::default());
            weights.chunks(999).for_each(|weights| survey.add(weights));
            let (form, mut decoded) = (survey.form(), vec![0.0; weights.len() - 3]);
            let codes = form.encoder()(&weights);
            form.decode(&codes, 3..weights.len(), &mut decoded, |weight| weight);
            assert!(codes.len() == width * weights.len() && decoded == weights[3..], "{width} bytes, {}", weights[9]);
        }
    }
}

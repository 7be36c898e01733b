//! Sixteen lanes in plain Rust, so that any machine tests the shared vector code at the width of AVX-512.

#![expect(unsafe_op_in_unsafe_fn, reason = "each function is one unsafe expression with its trait's contract")]

use super::{Keys, QUAD, Reals, Simd, Sum, Sums, Target, fixed_point};
use bytemuck::cast;
use std::array::from_fn;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Emulated;

impl Target for Emulated {
    type Simd = Self;

    #[inline(always)]
    fn simd(self) -> Self {
        self
    }

    fn enable<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }
}

fn has(lanes: impl Into<u16>, lane: usize) -> bool {
    lanes.into() >> lane & 1 == 1
}

fn lanes_where(len: usize, test: impl Fn(usize) -> bool) -> u16 {
    (0..len).fold(0, |lanes, lane| lanes | u16::from(test(lane)) << lane)
}

impl Simd for Emulated {
    const WIDTH: usize = 16;
    type Mask = u16;
    type Keys = Words;
    type Sums<S: Sum> = [S; 16];
    type Reals = [f64; 8];

    unsafe fn load_items<T>(from: *const T, lanes: u16) -> [Words; 2] {
        match size_of::<T>() {
            4 => [Words::load_in(from.cast(), lanes); 2],
            _ => cast(<[u64; 16]>::load_in(from.cast(), lanes)),
        }
    }

    unsafe fn narrow_columns<T>(from: *const T, begins: &[usize]) -> [Words; QUAD] {
        from_fn(|column| Words(from_fn(|lane| *from.add(begins[lane] + column).cast())))
    }

    unsafe fn wide_columns<T>(from: *const T, begins: &[usize]) -> [Words; QUAD] {
        from_fn(|column| cast::<[u64; 8], _>(from_fn(|lane| *from.add(begins[lane] + column).cast())))
    }

    unsafe fn shuffled(quads: [(*const u8, *const u8); QUAD]) -> Words {
        Words(cast::<[u8; 64], _>(from_fn(|at| {
            let (bytes, order) = quads[at / 16];
            let index = usize::from(*order.add(at % 16));
            if index < 16 { *bytes.add(index) } else { 0 }
        })))
    }

    unsafe fn low_words(items: [Words; 2]) -> Words {
        Words(cast::<_, [u64; 16]>(items).map(|item| item as u32))
    }

    unsafe fn zero_bits(flags: &[u8]) -> u64 {
        flags.iter().rfold(0, |bits, &flag| bits << 1 | u64::from(flag == 0))
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Words([u32; 16]);

macro_rules! lanewise {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = |$this:ident| $body:expr;)*) => {$(
        unsafe fn $name(self, $($argument: $type),*) -> $result {
            let $this = self;
            $body
        }
    )*};
}

impl Keys<Emulated> for Words {
    unsafe fn splat(value: u32) -> Self {
        Self([value; 16])
    }

    unsafe fn iota() -> Self {
        Self(from_fn(|lane| lane as u32))
    }

    unsafe fn load(from: *const u32) -> Self {
        Self(Sums::load(from))
    }

    unsafe fn load_in(from: *const u32, lanes: u16) -> Self {
        Self(Sums::load_in(from, lanes))
    }

    unsafe fn spread(from: *const u32, lanes: u16) -> Self {
        Self(Sums::spread(from, lanes))
    }

    lanewise! {
        store(to: *mut u32) -> () = |this| this.0.store(to);
        pack(lanes: u16, to: *mut u32) -> () = |this| this.0.pack(lanes, to);
        gather(table: *const u32, lanes: u16) -> Self =
            |this| Self(from_fn(|at| if has(lanes, at) { *table.add(this.0[at] as usize) } else { 0 }));
        scatter(table: *mut u32, lanes: u16, values: Self) -> () =
            |this| (0..16).filter(|&at| has(lanes, at)).for_each(|at| *table.add(this.0[at] as usize) = values.0[at]);
        plus(other: Self) -> Self = |this| Self(this.0.add(!0, other.0));
        minus(other: Self) -> Self = |this| Self(from_fn(|at| this.0[at].wrapping_sub(other.0[at])));
        times(other: Self) -> Self = |this| Self(from_fn(|at| this.0[at].wrapping_mul(other.0[at])));
        min(other: Self) -> Self = |this| Self(from_fn(|at| this.0[at].min(other.0[at])));
        shift_left(bits: u32) -> Self = |this| Self(this.0.map(|key| key.unbounded_shl(bits)));
        shift_right(bits: u32) -> Self = |this| Self(this.0.map(|key| key.unbounded_shr(bits)));
        low_bits(mask: u32) -> Self = |this| Self(this.0.map(|key| key & mask));
        reversed() -> Self = |this| Self(from_fn(|at| this.0[15 - at]));
        running_sum() -> Self = |this| Self(from_fn(|at| this.0[..=at].iter().copied().fold(0, u32::wrapping_add)));
        last() -> Self = |this| Self([this.0[15]; 16]);
        equals(other: Self) -> u16 = |this| lanes_where(16, |at| this.0[at] == other.0[at]);
        below(other: Self) -> u16 = |this| other.0.above(this.0);
        with(lanes: u16, other: Self) -> Self = |this| Self(this.0.with(lanes, other.0));
        lowest() -> u32 = |this| this.0.into_iter().fold(u32::MAX, u32::min);
    }
}

impl<S: Sum> Sums<Emulated, S> for [S; 16] {
    unsafe fn splat(value: S) -> Self {
        [value; 16]
    }

    unsafe fn load(from: *const S) -> Self {
        *from.cast()
    }

    unsafe fn load_in(from: *const S, lanes: u16) -> Self {
        from_fn(|at| if has(lanes, at) { *from.add(at) } else { S::ZERO })
    }

    unsafe fn spread(from: *const S, lanes: u16) -> Self {
        from_fn(|at| if has(lanes, at) { *from.add((lanes % (1 << at)).count_ones() as usize) } else { S::ZERO })
    }

    unsafe fn of_words(items: [Words; 2], low_bits: u32) -> Self {
        let words: [u64; 16] = if S::WIDE { cast(items) } else { items[0].0.map(u64::from) };
        words.map(|word| S::cut(word >> low_bits))
    }

    unsafe fn of_singles(items: Words, scale: f64) -> Self {
        cast::<_, [f32; 16]>(items).map(|weight| S::cut(fixed_point(weight.into(), scale)))
    }

    unsafe fn of_doubles(items: [Words; 2], scale: f64) -> Self {
        cast::<_, [f64; 16]>(items).map(|weight| S::cut(fixed_point(weight, scale)))
    }

    lanewise! {
        store(to: *mut S) -> () = |this| *to.cast() = this;
        pack(lanes: u16, to: *mut S) -> () = |this| {
            let mut kept = (0..16).filter(|&at| has(lanes, at));
            *to.cast::<Self>() = from_fn(|_| kept.next().map_or(S::ZERO, |at| this[at]))
        };
        add(lanes: u16, other: Self) -> Self = |this| this.with(lanes, from_fn(|at| this[at].wrapping_add(other[at])));
        above(other: Self) -> u16 = |this| lanes_where(16, |at| this[at] > other[at]);
        with(lanes: u16, other: Self) -> Self = |this| from_fn(|at| if has(lanes, at) { other[at] } else { this[at] });
        total() -> S = |this| this.into_iter().fold(S::ZERO, S::wrapping_add);
        half(half: usize) -> [f64; 8] = |this| from_fn(|at| this[8 * half + at].real());
    }
}

impl Reals<Emulated> for [f64; 8] {
    type Mask = u8;

    unsafe fn splat(value: f64) -> Self {
        [value; 8]
    }

    unsafe fn load(from: *const f64) -> Self {
        *from.cast()
    }

    unsafe fn half_of(lanes: u16, half: usize) -> u8 {
        lanes.to_le_bytes()[half]
    }

    unsafe fn join(halves: [u8; 2]) -> u16 {
        u16::from_le_bytes(halves)
    }

    lanewise! {
        minus(other: Self) -> Self = |this| from_fn(|at| this[at] - other[at]);
        times(other: Self) -> Self = |this| from_fn(|at| this[at] * other[at]);
        max(other: Self) -> Self = |this| other.with(this.above(!0, other), this);
        with(lanes: u8, other: Self) -> Self = |this| from_fn(|at| if has(lanes, at) { other[at] } else { this[at] });
        highest() -> f64 = |this| this.into_iter().fold(f64::NEG_INFINITY, f64::max);
        above(lanes: u8, other: Self) -> u8 = |this| lanes & lanes_where(8, |at| this[at] > other[at]) as u8;
        at_least(lanes: u8, other: Self) -> u8 = |this| lanes & lanes_where(8, |at| this[at] >= other[at]) as u8;
    }
}

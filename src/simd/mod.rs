//! The instruction sets: which one runs, and the operations on its vectors. Nothing here knows of graphs.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod emulated;
mod lanes;
mod real;
mod sum;
mod target;

pub(crate) use emulated::Emulated;
pub(crate) use lanes::{Keys, LANES, Mask, QUAD, Reals, Simd, Sums, for_lanes};
pub(crate) use real::{Floats, Operand, Real};
pub(crate) use sum::{Sum, Unit, Weight, fixed_point, whole_part};
pub(crate) use target::{Portable, Target, Vectors, with_isa};
#[cfg(target_arch = "x86_64")]
pub(crate) use {avx2::Avx2, avx512::Avx512};

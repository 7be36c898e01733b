//! The choice of an instruction set at run time.

use super::{Emulated, Simd};

/// An instruction set. Holding a value proves that the processor has it.
pub(crate) trait Target: Copy + Send + Sync {
    /// Whether [`simd`](Self::simd) is real, and so quicker than plain code.
    const HAS_VECTORS: bool = true;
    type Simd: Simd;

    fn simd(self) -> Self::Simd;

    /// Runs `body` with this instruction set enabled for all that is inlined into it.
    fn enable<T>(self, body: impl FnOnce() -> T) -> T;
}

/// Plain Rust, which defines what the vector code must compute.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

impl Target for Portable {
    const HAS_VECTORS: bool = false;
    type Simd = Emulated;

    fn simd(self) -> Emulated {
        Emulated
    }

    #[inline(never)]
    fn enable<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Vectors {
    Portable(Portable),
    #[cfg(test)]
    Emulated(Emulated),
    #[cfg(target_arch = "x86_64")]
    Avx2(super::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(super::Avx512),
}

impl Vectors {
    /// Every instruction set at hand, the best last.
    pub fn available() -> Vec<Self> {
        let all = [
            Some(Self::Portable(Portable)),
            #[cfg(test)]
            Some(Self::Emulated(Emulated)),
            #[cfg(target_arch = "x86_64")]
            super::Avx2::detect().map(Self::Avx2),
            #[cfg(all(target_arch = "x86_64", test))]
            super::Avx512::detect().map(|isa| Self::Avx512(isa.with_other_gather())),
            #[cfg(target_arch = "x86_64")]
            super::Avx512::detect().map(Self::Avx512),
        ];
        all.into_iter().flatten().collect()
    }

    /// The best instruction set, or the one that `GIGALEIDEN_VECTORS` names if it is at hand.
    pub fn detect() -> Self {
        let (all, wanted) = (Self::available(), std::env::var("GIGALEIDEN_VECTORS").unwrap_or_default());
        *all.iter().find(|vectors| vectors.name() == wanted).unwrap_or(&all[all.len() - 1])
    }

    /// Gathers take signed 32-bit indices, so longer tables need the portable code.
    pub fn for_table(self, len: usize) -> Self {
        if len <= i32::MAX as usize { self } else { Self::Portable(Portable) }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable(_) => "portable",
            #[cfg(test)]
            Self::Emulated(_) => "emulated",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }
}

/// Compiles `$body` once for each instruction set and runs the form that `$vectors` names.
macro_rules! with_isa {
    ($vectors:expr, |$isa:ident| $body:expr) => {
        match $vectors {
            $crate::simd::Vectors::Portable($isa) => $crate::simd::Target::enable(
                $isa,
                #[inline(always)]
                || $body,
            ),
            #[cfg(test)]
            $crate::simd::Vectors::Emulated($isa) => $crate::simd::Target::enable($isa, || $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Vectors::Avx2($isa) => $crate::simd::Target::enable(
                $isa,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Vectors::Avx512($isa) => $crate::simd::Target::enable(
                $isa,
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(crate) use with_isa;

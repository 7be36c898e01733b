//! AVX-512: sixteen keys at a time.

mod lanes;
mod loads;
mod sums;

use super::Target;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512 {
    /// Whether the gather instruction beats plain loads. It does on Intel's cores from Sapphire Rapids
    /// on, which have half precision. It does not on Zen, nor under the microcode of older Intel cores.
    gathers_fast: bool,
}

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = super::Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl");
        present.then_some(Self { gathers_fast: is_x86_feature_detected!("avx512fp16") })
    }

    #[inline(always)]
    pub fn gathers_fast(self) -> bool {
        self.gathers_fast
    }

    #[cfg(test)]
    pub fn with_other_gather(self) -> Self {
        Self { gathers_fast: !self.gathers_fast }
    }
}

impl Target for Avx512 {
    type Simd = Self;

    #[inline(always)]
    fn simd(self) -> Self {
        self
    }

    #[inline(always)]
    fn enable<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512cd,avx512dq,avx512bw,avx512vl")]
        fn enabled<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the features are present.
        unsafe { enabled(body) }
    }
}

//! Which vector instructions the kernels use. The choice changes speed, never a result.

use std::sync::OnceLock;

use crate::simd::{self, Isa, Job};

/// A set of vector instructions, ordered from narrowest to widest.
///
/// Any width may be passed to any function: one that the processor lacks runs as the widest it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Width {
    /// Plain Rust, for every processor.
    Portable,
    /// Two lanes, on aarch64.
    Neon,
    /// Four lanes: AVX2 with FMA.
    Avx2,
    /// Eight lanes: AVX-512 F and DQ.
    Avx512,
}

impl Width {
    pub(crate) const ALL: [Self; 4] = [Self::Portable, Self::Neon, Self::Avx2, Self::Avx512];

    /// The widest that the processor has, capped by `GRAPHCAL_SIMD=portable|neon|avx2|avx512`.
    #[inline]
    pub fn best() -> Self {
        static BEST: OnceLock<Width> = OnceLock::new();
        *BEST.get_or_init(|| {
            let cap = std::env::var("GRAPHCAL_SIMD").unwrap_or_default();
            let named = Self::ALL.into_iter().find(|width| cap.eq_ignore_ascii_case(width.name()));
            named.unwrap_or(Self::Avx512).usable()
        })
    }

    /// Every width up to [`Width::best`], narrowest first.
    pub fn available() -> Vec<Self> {
        Self::ALL.into_iter().filter(|&it| it <= Self::best() && it.usable() == it).collect()
    }

    /// The spelling that `GRAPHCAL_SIMD` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Neon => "neon",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    /// Runs `work` compiled for this width, so that its plain loops become vector code. Only what is
    /// inlined gains: mark the closure, and what it calls, `#[inline(always)]`.
    #[inline]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        struct Plain<F>(F);

        impl<R, F: FnOnce() -> R> Job for Plain<F> {
            type Output = R;

            #[inline(always)]
            fn run<I: Isa>(self) -> R {
                (self.0)()
            }
        }
        simd::run(self, Plain(work))
    }

    /// This width, narrowed to what the processor has.
    #[inline]
    pub(crate) fn usable(self) -> Self {
        static DETECTED: OnceLock<Width> = OnceLock::new();
        match self.min(*DETECTED.get_or_init(detect)) {
            Self::Neon if !cfg!(target_arch = "aarch64") => Self::Portable,
            width => width,
        }
    }
}

fn detect() -> Width {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        let wide = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
        return if wide { Width::Avx512 } else { Width::Avx2 };
    }
    if cfg!(target_arch = "aarch64") { Width::Neon } else { Width::Portable }
}

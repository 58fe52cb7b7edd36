//! The choice of instructions at run time.

use super::portable::{Four, One};
use super::{Lanes, Real};
use fearless_simd::Simd;

/// An instruction set. A value of the type proves that this machine has it.
pub trait Instructions: Copy + Send + Sync + 'static {
    /// Whether it has SIMD lanes and fused multiply-add.
    const TUNED: bool;
    type Four<R: Real>: Lanes<Real = R>;

    fn four_zeros<R: Real>(self) -> Self::Four<R>;
    /// Runs `work`, an `#[inline(always)]` closure, as a function compiled for these instructions.
    fn run<T>(self, work: impl FnOnce() -> T) -> T;

    #[cfg_attr(optimised, inline(always))]
    fn one_zero<R: Real>(self) -> One<R, Self> {
        One(R::ZERO, self)
    }
}

/// What every machine has.
#[derive(Clone, Copy)]
pub struct Portable;

impl Instructions for Portable {
    const TUNED: bool = false;
    type Four<R: Real> = Four<R>;

    #[cfg_attr(optimised, inline(always))]
    fn four_zeros<R: Real>(self) -> Four<R> {
        Four([R::ZERO; 4])
    }

    #[inline(never)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// A level of `fearless_simd` that has fused multiply-add.
#[derive(Clone, Copy)]
#[cfg_attr(
    any(debug_assertions, not(any(target_arch = "x86_64", target_arch = "aarch64"))),
    allow(dead_code)
)]
pub struct Vector<S>(pub S);

impl<S: Simd> Instructions for Vector<S> {
    const TUNED: bool = true;
    type Four<R: Real> = R::Four<S>;

    #[cfg_attr(optimised, inline(always))]
    fn four_zeros<R: Real>(self) -> R::Four<S> {
        R::four_zeros(self.0)
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        apart(self.0, work)
    }
}

/// `vectorize`, kept out of its caller.
#[inline(never)]
pub fn apart<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

// Unoptimised SIMD wrappers are ten times slower than arrays, so debug builds stay portable.
#[cfg(all(not(debug_assertions), target_arch = "x86_64"))]
mod best {
    pub type Tuned = super::Vector<fearless_simd::Avx2>;

    #[inline]
    pub fn tuned() -> Option<Tuned> {
        super::level().as_avx2().map(super::Vector)
    }
}

#[cfg(all(not(debug_assertions), target_arch = "aarch64"))]
mod best {
    pub type Tuned = super::Vector<fearless_simd::Neon>;

    #[inline]
    pub fn tuned() -> Option<Tuned> {
        super::level().as_neon().map(super::Vector)
    }
}

#[cfg(any(debug_assertions, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod best {
    pub type Tuned = super::Portable;

    #[inline]
    pub fn tuned() -> Option<Tuned> {
        None
    }
}

pub use best::{Tuned, tuned};

/// Work that can be done on any type of lanes.
#[cfg(feature = "std")]
pub trait WideTask<R> {
    fn run<L: Lanes<Real = R>>(self, zero: L);
}

/// Runs a task on the widest lanes, or not at all if this machine has no tuned instructions. Debug builds
/// run it on four portable ones, so that they take the same path.
#[cfg(feature = "std")]
pub fn run_wide<R: Real>(task: impl WideTask<R>) {
    #[cfg(all(not(debug_assertions), target_arch = "x86_64"))]
    if let Some(simd) = level().as_avx512() {
        return task.run(R::wide_zeros(simd));
    }
    #[cfg(all(not(debug_assertions), any(target_arch = "x86_64", target_arch = "aarch64")))]
    if let Some(Vector(simd)) = tuned() {
        task.run(R::wide_zeros(simd));
    }
    #[cfg(any(debug_assertions, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
    if cfg!(debug_assertions) {
        task.run(Portable.four_zeros::<R>());
    }
}

/// Runs a task on eight doubles, with the widest instructions unless it must be portable.
#[cfg(feature = "std")]
pub fn run_eight(is_portable: bool, task: impl WideTask<f64>) {
    if const { Tuned::TUNED } && !is_portable && tuned().is_some() {
        run_wide(task);
    } else {
        task.run(super::portable::Eight([0.0; 8]));
    }
}

#[cfg(all(not(debug_assertions), any(target_arch = "x86_64", target_arch = "aarch64")))]
#[inline]
pub fn level() -> fearless_simd::Level {
    fearless_simd::Level::try_detect().unwrap_or(fearless_simd::Level::baseline())
}

//! Arrays whose length is a type, so that one stepper serves small models without a heap and large
//! ones without a deep stack.

use arrayvec::ArrayVec;
use core::ops::{Deref, DerefMut, IndexMut};
#[cfg(feature = "std")]
use std::{boxed::Box, vec, vec::Vec};

/// What an array may hold.
pub trait Element: Copy + Send + Sync + 'static {}
impl<T: Copy + Send + Sync + 'static> Element for T {}

/// A length known at compile time, and where arrays of that length live.
pub trait Length: Clone + 'static {
    const LEN: usize;
    const IS_ON_HEAP: bool = false;
    /// Exactly `LEN` values.
    type Store<T: Element>: Clone + Send + Sync;
    /// Up to `LEN` values; costs nothing until it is filled.
    type List<T: Element>: List<T>;
    /// `[T; LEN]` where that can be named, and else `[T]`.
    type Exact<T: Element>: ?Sized + Exact<T>;

    fn filled<T: Element>(value: T) -> Self::Store<T>;
    fn slice<T: Element>(store: &Self::Store<T>) -> &[T];
    fn slice_mut<T: Element>(store: &mut Self::Store<T>) -> &mut [T];
}

/// Borrowed values whose number is in their type.
///
/// A slice in a struct has its length in memory until late in a build. LLVM then removes the bounds checks of
/// straight-line code one by one, in a time that grows with the square of their number.
pub trait Exact<T>: IndexMut<usize, Output = T> + AsRef<[T]> + AsMut<[T]> + 'static {
    fn of(values: &[T]) -> &Self;
    fn of_mut(values: &mut [T]) -> &mut Self;
}

/// A pointer that has passed through an `Option`, as in [`fixed`], is no longer known not to be null. LLVM then notes
/// that anew at each use, which in one build of three took a minute.
impl<T: Element, const N: usize> Exact<T> for [T; N] {
    #[cfg_attr(optimised, inline(always))]
    fn of(values: &[T]) -> &Self {
        &values.as_chunks().0[0]
    }
    #[cfg_attr(optimised, inline(always))]
    fn of_mut(values: &mut [T]) -> &mut Self {
        &mut values.as_chunks_mut().0[0]
    }
}

impl<T: Element> Exact<T> for [T] {
    #[cfg_attr(optimised, inline(always))]
    fn of(values: &[T]) -> &Self {
        values
    }
    #[cfg_attr(optimised, inline(always))]
    fn of_mut(values: &mut [T]) -> &mut Self {
        values
    }
}

/// The first `L::LEN` values, as [`Exact`].
#[cfg_attr(optimised, inline(always))]
pub fn exact<L: Length, T: Element>(values: &[T]) -> &L::Exact<T> {
    Exact::of(&values[..L::LEN])
}

#[cfg_attr(optimised, inline(always))]
pub fn exact_mut<L: Length, T: Element>(values: &mut [T]) -> &mut L::Exact<T> {
    Exact::of_mut(&mut values[..L::LEN])
}

/// A list for work that is rarely needed.
pub trait List<T>: Clone + Default + Send + Sync + DerefMut<Target = [T]> {
    /// Replaces the contents by `len` copies of `value`.
    fn reset(&mut self, len: usize, value: T);
    fn append(&mut self, value: T);
}

/// Stored in place.
#[derive(Clone)]
pub struct Inline<const N: usize>;

impl<const N: usize> Length for Inline<N> {
    const LEN: usize = N;
    type Store<T: Element> = [T; N];
    type List<T: Element> = ArrayVec<T, N>;
    type Exact<T: Element> = [T; N];

    #[cfg_attr(optimised, inline(always))]
    fn filled<T: Element>(value: T) -> [T; N] {
        [value; N]
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice<T: Element>(store: &[T; N]) -> &[T] {
        store
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice_mut<T: Element>(store: &mut [T; N]) -> &mut [T] {
        store
    }
}

impl<T: Element, const N: usize> List<T> for ArrayVec<T, N> {
    fn reset(&mut self, len: usize, value: T) {
        self.clear();
        self.extend(core::iter::repeat_n(value, len));
    }

    fn append(&mut self, value: T) {
        self.push(value);
    }
}

/// Stored on the heap, and built there.
#[cfg(feature = "std")]
#[derive(Clone)]
pub struct Heap<const N: usize>;

#[cfg(feature = "std")]
impl<const N: usize> Length for Heap<N> {
    const LEN: usize = N;
    const IS_ON_HEAP: bool = true;
    type Store<T: Element> = Boxed<T, N>;
    type Exact<T: Element> = [T; N];
    type List<T: Element> = Vec<T>;

    #[inline(never)]
    fn filled<T: Element>(value: T) -> Boxed<T, N> {
        Boxed::new(vec![value; N])
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice<T: Element>(store: &Boxed<T, N>) -> &[T] {
        &*store.0
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice_mut<T: Element>(store: &mut Boxed<T, N>) -> &mut [T] {
        &mut *store.0
    }
}

/// `Box<[T; N]>`, made and cloned without passing through the stack.
#[cfg(feature = "std")]
pub struct Boxed<T, const N: usize>(Box<[T; N]>);

#[cfg(feature = "std")]
impl<T: Element, const N: usize> Boxed<T, N> {
    fn new(values: Vec<T>) -> Self {
        Self(values.try_into().ok().expect("the length is N"))
    }
}

#[cfg(feature = "std")]
impl<T: Element, const N: usize> Clone for Boxed<T, N> {
    fn clone(&self) -> Self {
        Self::new(self.0.to_vec())
    }
}

#[cfg(feature = "std")]
impl<T: Element> List<T> for Vec<T> {
    fn reset(&mut self, len: usize, value: T) {
        self.clear();
        self.resize(len, value);
    }

    fn append(&mut self, value: T) {
        self.push(value);
    }
}

/// The square of a length, stored as that length is.
#[derive(Clone)]
pub struct Squared<L>(L);

impl<const N: usize> Length for Squared<Inline<N>> {
    const LEN: usize = N * N;
    type Store<T: Element> = [[T; N]; N];
    type List<T: Element> = SquareList<T, N>;
    type Exact<T: Element> = [T];

    #[cfg_attr(optimised, inline(always))]
    fn filled<T: Element>(value: T) -> [[T; N]; N] {
        [[value; N]; N]
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice<T: Element>(store: &[[T; N]; N]) -> &[T] {
        store.as_flattened()
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice_mut<T: Element>(store: &mut [[T; N]; N]) -> &mut [T] {
        store.as_flattened_mut()
    }
}

/// A list of up to `N * N` values, which is not a size that stable Rust can name.
#[derive(Clone)]
pub struct SquareList<T, const N: usize> {
    rows: ArrayVec<[T; N], N>,
    len: usize,
}

impl<T, const N: usize> Default for SquareList<T, N> {
    fn default() -> Self {
        Self { rows: ArrayVec::new(), len: 0 }
    }
}

impl<T, const N: usize> Deref for SquareList<T, N> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.rows.as_flattened()[..self.len]
    }
}

impl<T, const N: usize> DerefMut for SquareList<T, N> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.rows.as_flattened_mut()[..self.len]
    }
}

impl<T: Element, const N: usize> List<T> for SquareList<T, N> {
    fn reset(&mut self, len: usize, value: T) {
        self.rows.reset(len.div_ceil(N), [value; N]);
        self.len = len;
    }

    fn append(&mut self, value: T) {
        if self.len == self.rows.len() * N {
            self.rows.push([value; N]);
        }
        self.rows.as_flattened_mut()[self.len] = value;
        self.len += 1;
    }
}

#[cfg(feature = "std")]
impl<const N: usize> Length for Squared<Heap<N>> {
    const LEN: usize = N * N;
    type Store<T: Element> = Box<[T]>;
    type Exact<T: Element> = [T];
    type List<T: Element> = Vec<T>;

    fn filled<T: Element>(value: T) -> Box<[T]> {
        vec![value; N * N].into_boxed_slice()
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice<T: Element>(store: &Box<[T]>) -> &[T] {
        &store[..N * N]
    }

    #[cfg_attr(optimised, inline(always))]
    fn slice_mut<T: Element>(store: &mut Box<[T]>) -> &mut [T] {
        &mut store[..N * N]
    }
}

/// `L::LEN` values of `T`.
pub struct Array<L: Length, T: Element>(L::Store<T>);

impl<L: Length, T: Element> Array<L, T> {
    #[cfg_attr(optimised, inline(always))]
    pub fn filled(value: T) -> Self {
        Self(L::filled(value))
    }
}

impl<L: Length, T: Element> Clone for Array<L, T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }

    fn clone_from(&mut self, source: &Self) {
        self.copy_from_slice(source);
    }
}

impl<L: Length, T: Element> Deref for Array<L, T> {
    type Target = [T];

    #[cfg_attr(optimised, inline(always))]
    fn deref(&self) -> &[T] {
        L::slice(&self.0)
    }
}

impl<L: Length, T: Element> DerefMut for Array<L, T> {
    #[cfg_attr(optimised, inline(always))]
    fn deref_mut(&mut self) -> &mut [T] {
        L::slice_mut(&mut self.0)
    }
}

/// `0..len`, with the length hidden from the optimiser. Unrolling the loops off the tuned path
/// would be much of a user's build time.
#[cfg_attr(optimised, inline(always))]
pub fn rolled(len: usize) -> core::ops::Range<usize> {
    0..core::hint::black_box(len)
}

/// The first `N` values as an array, so that constant indices need no bounds check.
#[cfg_attr(optimised, inline(always))]
pub fn fixed<T, const N: usize>(values: &[T]) -> &[T; N] {
    values.first_chunk().expect("buffers are sized by the model")
}

/// As [`fixed`], for writing.
#[cfg_attr(optimised, inline(always))]
pub fn fixed_mut<T, const N: usize>(values: &mut [T]) -> &mut [T; N] {
    values.first_chunk_mut().expect("buffers are sized by the model")
}

//! How long the state is, and where vectors of that length are kept.
//!
//! Methods see only slices. A length that is known at compile time reaches them by inlining.

use core::ops::{Deref, DerefMut};

#[cfg(feature = "alloc")]
pub use heap::{Boxed, Heap};

/// What a buffer may hold.
pub trait Item: Copy + Send + Sync {}
impl<T: Copy + Send + Sync> Item for T {}

/// An array that keeps its length.
pub trait Buffer<T>: DerefMut<Target = [T]> + Clone + Send + Sync {
    /// At least `len` places with `value` in each. A type with a length of its own keeps that.
    fn filled(value: T, len: usize) -> Self;
}

/// A choice of array types for a state of n components.
pub trait Storage: Copy + Send + Sync + 'static {
    /// n, if arrays are held in place.
    const LEN: Option<usize>;
    /// Whether n can be large enough for threads to share a pass.
    const UNBOUNDED: bool = false;
    /// n values.
    type Vector<T: Item>: Buffer<T>;
    /// Up to `ROWS` rows of n values, end to end.
    type Rows<T: Item, const ROWS: usize>: Buffer<T>;
    /// Up to n rows of n values, end to end.
    type Square<T: Item>: Buffer<T>;
    /// n values that a user can borrow as a vector.
    type State<T: Item>: Buffer<T>;
    /// Working space that is seldom needed.
    type Reserve<W: Clone + Send + Sync>: Reserve<W>;
}

/// Working space that holds nothing between uses. Storage in place builds it on the stack each
/// time, which keeps a stepper small. The heap keeps it, so that a step never allocates.
pub trait Reserve<W>: Clone + Send + Sync {
    /// The reserve of the space that `make` builds.
    fn new(make: impl FnOnce() -> W) -> Self;
    /// Calls `work` with that space.
    fn with<R>(&mut self, make: impl FnOnce() -> W, work: impl FnOnce(&mut W) -> R) -> R;
}

impl<W> Reserve<W> for () {
    fn new(_: impl FnOnce() -> W) {}
    #[inline(always)]
    fn with<R>(&mut self, make: impl FnOnce() -> W, work: impl FnOnce(&mut W) -> R) -> R {
        work(&mut make())
    }
}

impl<W: Clone + Send + Sync> Reserve<W> for (W,) {
    fn new(make: impl FnOnce() -> W) -> Self {
        (make(),)
    }
    #[inline(always)]
    fn with<R>(&mut self, _: impl FnOnce() -> W, work: impl FnOnce(&mut W) -> R) -> R {
        work(&mut self.0)
    }
}

/// `ROWS` rows of `M` values, held in place.
#[derive(Clone)]
pub struct Inline<T, const M: usize, const ROWS: usize = 1>([[T; M]; ROWS]);

impl<T: Item, const M: usize, const ROWS: usize> Buffer<T> for Inline<T, M, ROWS> {
    #[inline(always)]
    fn filled(value: T, _: usize) -> Self {
        const {
            assert!(
                cfg!(feature = "alloc") || size_of::<[T; M]>() <= 32 * 1024,
                "this system is too large for the stack: enable hamiltonian-core's `alloc` feature"
            );
        }
        Self([[value; M]; ROWS])
    }
}

impl<T, const M: usize, const ROWS: usize> Deref for Inline<T, M, ROWS> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.0.as_flattened()
    }
}

impl<T, const M: usize, const ROWS: usize> DerefMut for Inline<T, M, ROWS> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_flattened_mut()
    }
}

/// Everything in place, for `N` components. A square has `SQUARE` rows.
#[derive(Clone, Copy)]
pub struct InPlace<const N: usize, const SQUARE: usize>;

impl<const N: usize, const SQUARE: usize> Storage for InPlace<N, SQUARE> {
    const LEN: Option<usize> = Some(N);
    type Vector<T: Item> = Inline<T, N>;
    type Rows<T: Item, const ROWS: usize> = Inline<T, N, ROWS>;
    type Square<T: Item> = Inline<T, N, SQUARE>;
    type State<T: Item> = Inline<T, N>;
    type Reserve<W: Clone + Send + Sync> = ();
}

/// The storage of up to 16 components.
pub type Small<const N: usize> = InPlace<N, N>;

/// The storage of more: on the heap, or in place if there is no allocator.
#[cfg(feature = "alloc")]
pub type Large<const N: usize> = Heap<false>;
/// The storage of more: on the heap, or in place if there is no allocator.
#[cfg(not(feature = "alloc"))]
pub type Large<const N: usize> = InPlace<N, 0>;

/// `M` values on the heap, or in place if there is no allocator.
#[cfg(feature = "alloc")]
pub type Spilled<T, const M: usize> = Boxed<T>;
/// `M` values on the heap, or in place if there is no allocator.
#[cfg(not(feature = "alloc"))]
pub type Spilled<T, const M: usize> = Inline<T, M>;

#[cfg(feature = "alloc")]
mod heap {
    use alloc::vec::Vec;
    use core::ops::{Deref, DerefMut};

    use nalgebra::{Const, DVector, Dyn, VecStorage};

    use super::{Buffer, Item, Storage};

    const CACHE_LINE: usize = 64;

    /// Everything on the heap, allocated when a stepper is built.
    #[derive(Clone, Copy)]
    pub struct Heap<const UNBOUNDED: bool = true>;

    impl<const UNBOUNDED: bool> Storage for Heap<UNBOUNDED> {
        const LEN: Option<usize> = None;
        const UNBOUNDED: bool = UNBOUNDED;
        type Vector<T: Item> = Boxed<T>;
        type Rows<T: Item, const ROWS: usize> = Boxed<T>;
        type Square<T: Item> = Boxed<T>;
        type State<T: Item> = Column<T>;
        type Reserve<W: Clone + Send + Sync> = (W,);
    }

    /// An array that starts on a cache line, so that no SIMD access straddles two.
    pub struct Boxed<T> {
        values: Vec<T>,
        start: usize,
    }

    impl<T: Item> Buffer<T> for Boxed<T> {
        #[inline(never)]
        fn filled(value: T, len: usize) -> Self {
            let spare = if len == 0 { 0 } else { CACHE_LINE / size_of::<T>() };
            let mut values = alloc::vec![value; len + spare];
            let start = values.as_ptr().align_offset(CACHE_LINE).min(spare);
            values.truncate(start + len);
            Self { values, start }
        }
    }

    impl<T: Item> Clone for Boxed<T> {
        fn clone(&self) -> Self {
            let Some(&first) = self.first() else { return Self { values: Vec::new(), start: 0 } };
            let mut copy = Self::filled(first, self.len());
            copy.copy_from_slice(self);
            copy
        }
    }

    impl<T> Deref for Boxed<T> {
        type Target = [T];
        #[inline(always)]
        fn deref(&self) -> &[T] {
            &self.values[self.start..]
        }
    }

    impl<T> DerefMut for Boxed<T> {
        #[inline(always)]
        fn deref_mut(&mut self) -> &mut [T] {
            &mut self.values[self.start..]
        }
    }

    /// An array that is a `DVector`.
    #[derive(Clone)]
    pub struct Column<T>(DVector<T>);

    impl<T> Column<T> {
        pub fn vector(&self) -> &DVector<T> {
            &self.0
        }
    }

    impl<T: Item> Buffer<T> for Column<T> {
        fn filled(value: T, len: usize) -> Self {
            Self(DVector::from_data(VecStorage::new(Dyn(len), Const, alloc::vec![value; len])))
        }
    }

    impl<T> Deref for Column<T> {
        type Target = [T];
        #[inline(always)]
        fn deref(&self) -> &[T] {
            self.0.data.as_slice()
        }
    }

    impl<T> DerefMut for Column<T> {
        #[inline(always)]
        fn deref_mut(&mut self) -> &mut [T] {
            self.0.data.as_mut_slice()
        }
    }
}

//! Where a stepper keeps its arrays: inline for small systems, on the heap for large ones.

use core::ops::{Deref, DerefMut};

/// The largest state whose Hessian a solver may hold as a dense matrix.
#[cfg(feature = "alloc")]
pub const DENSE_LIMIT: usize = 64;

/// The largest array that a build without an allocator puts on the stack.
#[cfg(not(feature = "alloc"))]
const INLINE_BYTES: usize = 32 * 1024;

/// An array whose length its type decides.
pub trait Buffer<T>: AsRef<[T]> + AsMut<[T]> + Clone + Send + Sync {
    /// The buffer with `value` in every place.
    fn filled(value: T) -> Self;
}

impl<T: Copy + Send + Sync, const M: usize> Buffer<T> for [T; M] {
    #[inline]
    fn filled(value: T) -> Self {
        [value; M]
    }
}

/// An array held in place.
#[derive(Clone)]
pub struct Inline<T, const M: usize>([T; M]);

/// A value that starts on a cache line, so that no SIMD access straddles two.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Aligned<T>(pub T);

/// An array on the heap, or in place if there is no allocator.
pub struct Spilled<T, const M: usize>(
    #[cfg(feature = "alloc")] alloc::boxed::Box<Aligned<[T; M]>>,
    #[cfg(not(feature = "alloc"))] Aligned<[T; M]>,
);

impl<T: Copy + Send + Sync, const M: usize> Buffer<T> for Inline<T, M> {
    #[inline]
    fn filled(value: T) -> Self {
        Self([value; M])
    }
}

impl<T, const M: usize> Spilled<T, M> {
    /// `Box::new` would build the array on the stack first, and a `Vec` is not aligned.
    #[cfg(feature = "alloc")]
    #[inline(never)]
    fn from_fn(element: impl Fn(usize) -> T) -> Self {
        let mut memory = alloc::boxed::Box::<Aligned<[T; M]>>::new_uninit();
        let first = memory.as_mut_ptr().cast::<T>();
        // SAFETY: `Aligned` starts with its array, and each of the M elements is written.
        unsafe {
            (0..M).for_each(|i| first.add(i).write(element(i)));
            Self(memory.assume_init())
        }
    }

    #[cfg(not(feature = "alloc"))]
    fn from_fn(element: impl Fn(usize) -> T) -> Self {
        const {
            assert!(
                size_of::<[T; M]>() <= INLINE_BYTES,
                "this system is too large for the stack: enable hamiltonian-core's `alloc` feature"
            );
        }
        Self(Aligned(core::array::from_fn(element)))
    }
}

impl<T: Copy, const M: usize> Clone for Spilled<T, M> {
    fn clone(&self) -> Self {
        Self::from_fn(|i| self[i])
    }
}

impl<T: Copy + Send + Sync, const M: usize> Buffer<T> for Spilled<T, M> {
    fn filled(value: T) -> Self {
        Self::from_fn(|_| value)
    }
}

macro_rules! array_views {
    ($($name:ident: $this:ident => $array:expr;)*) => {$(
        impl<T, const M: usize> Deref for $name<T, M> {
            type Target = [T; M];
            #[inline(always)]
            fn deref(&$this) -> &[T; M] {
                &$array
            }
        }
        impl<T, const M: usize> DerefMut for $name<T, M> {
            #[inline(always)]
            fn deref_mut(&mut $this) -> &mut [T; M] {
                &mut $array
            }
        }
        impl<T, const M: usize> AsRef<[T]> for $name<T, M> {
            #[inline(always)]
            fn as_ref(&self) -> &[T] {
                &**self
            }
        }
        impl<T, const M: usize> AsMut<[T]> for $name<T, M> {
            #[inline(always)]
            fn as_mut(&mut self) -> &mut [T] {
                &mut **self
            }
        }
    )*};
}
array_views! {
    Inline: self => self.0;
    Spilled: self => self.0.0;
}

/// A choice of array types.
pub trait Storage: Copy + Send + Sync + 'static {
    /// Whether arrays are short enough to live in registers or on the stack.
    const SMALL: bool;
    /// `M` values.
    type Array<T: Copy + Send + Sync, const M: usize>: Buffer<T> + DerefMut<Target = [T; M]>;
    /// `N` rows of `N` values, or no rows if that would be too large.
    type Square<T: Copy + Send + Sync, const N: usize>: AsRef<[[T; N]]>
        + AsMut<[[T; N]]>
        + Clone
        + Send
        + Sync;
    /// A square with `value` in every place.
    fn square<T: Copy + Send + Sync, const N: usize>(value: T) -> Self::Square<T, N>;
}

/// Everything inline.
#[derive(Clone, Copy)]
pub struct Small;

impl Storage for Small {
    const SMALL: bool = true;
    type Array<T: Copy + Send + Sync, const M: usize> = Inline<T, M>;
    type Square<T: Copy + Send + Sync, const N: usize> = [[T; N]; N];
    fn square<T: Copy + Send + Sync, const N: usize>(value: T) -> [[T; N]; N] {
        [[value; N]; N]
    }
}

/// Everything on the heap, allocated when the stepper is built.
#[derive(Clone, Copy)]
pub struct Large;

impl Storage for Large {
    const SMALL: bool = false;
    type Array<T: Copy + Send + Sync, const M: usize> = Spilled<T, M>;

    #[cfg(feature = "alloc")]
    type Square<T: Copy + Send + Sync, const N: usize> = alloc::vec::Vec<[T; N]>;
    #[cfg(feature = "alloc")]
    fn square<T: Copy + Send + Sync, const N: usize>(value: T) -> Self::Square<T, N> {
        if const { N <= DENSE_LIMIT } { alloc::vec![[value; N]; N] } else { alloc::vec::Vec::new() }
    }

    #[cfg(not(feature = "alloc"))]
    type Square<T: Copy + Send + Sync, const N: usize> = [[T; N]; 0];
    #[cfg(not(feature = "alloc"))]
    fn square<T: Copy + Send + Sync, const N: usize>(_: T) -> Self::Square<T, N> {
        []
    }
}

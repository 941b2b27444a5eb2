//! Small helpers over the components of a state.

use crate::number::Number;
use crate::storage::{Buffer, Storage};

/// One `T` for each component.
pub type Vector<B, T, const N: usize> = <B as Storage>::Array<T, N>;

/// A vector of zeros.
#[inline(always)]
pub fn zeros<T: Number, V: Buffer<T>>() -> V {
    V::filled(T::zero())
}

/// The momentum of coordinate `i`, or the coordinate of momentum `i`.
#[inline(always)]
pub const fn conjugate<const N: usize>(i: usize) -> usize {
    if i < N / 2 { i + N / 2 } else { i - N / 2 }
}

/// `v ← h J v`, which turns a gradient into an increment.
#[inline(always)]
pub fn rotate<T: Number, const N: usize>(v: &mut [T; N], h: T) {
    for q in 0..N / 2 {
        let p = q + N / 2;
        (v[q], v[p]) = (h * v[p], -h * v[q]);
    }
}

/// Combines `$term` over `0..$count` in four chains, which overlap and vectorise.
macro_rules! reduce {
    ($combine:path, $i:ident in $count:expr => $term:expr) => {{
        let mut chains = [T::zero(); 4];
        let count = $count;
        for group in 0..count / 4 {
            for chain in 0..4 {
                let $i = 4 * group + chain;
                let term = $term;
                chains[chain] = if count < 8 { term } else { $combine(term, chains[chain]) };
            }
        }
        for $i in count / 4 * 4..count {
            chains[$i % 4] = $combine($term, chains[$i % 4]);
        }
        $combine($combine(chains[0], chains[2]), $combine(chains[1], chains[3]))
    }};
}

/// Σ `$term`, of the type `T` that is in scope.
macro_rules! sum {
    ($($terms:tt)*) => { $crate::vector::reduce!(core::ops::Add::add, $($terms)*) };
}

/// The largest `$term`, none of them negative. A NaN may be lost.
macro_rules! largest {
    ($($terms:tt)*) => { $crate::vector::reduce!($crate::number::Number::larger, $($terms)*) };
}
pub(crate) use {largest, reduce, sum};

/// The lanes in which every component is finite.
#[inline(always)]
pub fn all_finite<T: Number, const N: usize>(v: &[T; N]) -> T::Mask {
    sum!(i in N => v[i] * T::zero()).equals(T::zero())
}

/// `a + b` and its rounding error, whatever their sizes.
#[inline(always)]
pub fn two_sum<T: Number>(a: T, b: T) -> (T, T) {
    let sum = a + b;
    let b_share = sum - a;
    (sum, (a - (sum - b_share)) + (b - b_share))
}

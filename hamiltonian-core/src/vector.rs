//! Small helpers over the components of a state.

use crate::number::Number;
use crate::storage::Buffer;

/// A buffer of `len` zeros.
#[inline(always)]
pub fn zeros<T: Number, V: Buffer<T>>(len: usize) -> V {
    V::filled(T::zero(), len)
}

/// Combines `$term` over `0..$count` in four chains, which overlap and vectorise.
macro_rules! reduce {
    ($combine:path, $i:ident in $count:expr => $term:expr) => {{
        let mut chains = [T::zero(), T::zero(), T::zero(), T::zero()];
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

/// Cuts slices to one length, so that a loop over it needs no bounds checks.
macro_rules! cut {
    ($len:expr; $($name:ident = $slice:expr),* $(; mut $($written:ident = $target:expr),*)?) => {
        let len = $len;
        $(let $name = &$slice[..len];)*
        $($(let $written = &mut $target[..len];)*)?
    };
}

/// Σ `$term`, of the type `T` that is in scope.
macro_rules! sum {
    ($($terms:tt)*) => { $crate::vector::reduce!(core::ops::Add::add, $($terms)*) };
}

/// The largest `$term`, none of them negative. A NaN may be lost.
macro_rules! largest {
    ($($terms:tt)*) => { $crate::vector::reduce!($crate::number::Number::larger, $($terms)*) };
}
pub(crate) use {cut, largest, reduce, sum};

/// The lanes in which every component is finite.
#[inline(always)]
pub fn all_finite<T: Number>(v: &[T]) -> T::Mask {
    sum!(i in v.len() => v[i] * T::zero()).equals(T::zero())
}

/// `a + b` and its rounding error, whatever their sizes.
#[inline(always)]
pub fn two_sum<T: Number>(a: T, b: T) -> (T, T) {
    let sum = a + b;
    let b_share = sum - a;
    (sum, (a - (sum - b_share)) + (b - b_share))
}

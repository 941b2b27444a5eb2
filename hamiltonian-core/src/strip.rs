//! Loops over the components of a state that take eight at a time where the state is long.
//!
//! The optimiser may not reorder a sum, and gives up on a loop over many arrays.

use core::array::from_fn;
use core::marker::PhantomData;

use crate::number::{Across, Block, Isa, Number, Pack, Spread, WIDTH, has_packs};
use crate::storage::Storage;

/// Whether the components of `T` in the storage `B` go eight at a time.
pub const fn is_wide<T: Number, B: Storage, I: Isa>() -> bool {
    T::LANES == 1 && B::LEN.is_none() && has_packs::<I>()
}

/// Whether there are two coordinates. The optimiser would not unroll a long body for them.
pub const fn is_written_out<B: Storage>() -> bool {
    matches!(B::LEN, Some(4))
}

/// Runs `$body` on each strip of `0..$count`, as `$at`, for the `T`, `B` and `I` that are in scope.
///
/// The body reads the named slices and an array of `rows`, and writes to an array of `mut` slices.
/// It adds to the `sums` and raises the `maxima`, which are declared here.
macro_rules! strips {
    ($at:ident in $count:expr; $($read:ident = $source:expr),*
        $(; rows $rows:ident = $table:expr)? $(; mut $written:pat = $targets:expr)?
        $(; sums($($sum:ident),*))? $(; maxima($($most:ident),*))? => $body:block) => {
        let ([$($($sum),*)?], [$($($most),*)?]) = {
            $(let $read: &[T] = &$source[..];)*
            $(let $rows: [&[T]; _] = $table;)?
            $crate::threads::stretches::<B, I, T, _, _>(
                $count,
                $crate::strip::or_none!($($targets)?),
                $crate::strip::combined::<T, _, _>,
                #[inline(always)]
                move |range, _outputs| {
                    let (count, mut index) = (range.len(), 0);
                    $(let $read = &$read[range.start..][..count];)*
                    $(let $rows = $crate::strip::within($rows, range.start, count);)?
                    $(let $written = _outputs;)?
                    // Adding to −0 changes nothing, so the optimiser drops it.
                    $($(let mut $sum = -T::zero();)*)?
                    $($(let mut $most = T::zero();)*)?
                    if const { $crate::strip::is_wide::<T, B, I>() } {
                        (_, $($($sum,)*)? $($($most,)*)?) = I::run_framed(#[inline(always)] || {
                            $($(let mut $sum = $crate::number::Pack::<T::Scalar, I>::zero();)*)?
                            $($(let mut $most = $crate::number::Pack::<T::Scalar, I>::zero();)*)?
                            while count - index >= $crate::number::WIDTH {
                                let $at = $crate::strip::Eight::<T, I>::new(index);
                                $body
                                index += $crate::number::WIDTH;
                            }
                            (index, $($($crate::strip::one($sum.total()),)*)? $($($crate::strip::one($most.largest()),)*)?)
                        });
                    }
                    if const { $crate::strip::is_written_out::<B>() } && count == 2 {
                        let $at = $crate::strip::One(0);
                        $body
                        let $at = $crate::strip::One(1);
                        $body
                    } else {
                        for index in index..count {
                            let $at = $crate::strip::One(index);
                            $body
                        }
                    }
                    ([$($($sum),*)?], [$($($most),*)?])
                },
            )
        };
    };
}

macro_rules! or_none {
    () => {
        []
    };
    ($targets:expr) => {
        $targets
    };
}
pub(crate) use {or_none, strips};

/// Sums and maxima.
type Totals<T, const S: usize, const M: usize> = ([T; S], [T; M]);

/// The totals of two stretches together.
pub fn combined<T: Number, const S: usize, const M: usize>(
    a: Totals<T, S, M>,
    b: Totals<T, S, M>,
) -> Totals<T, S, M> {
    T::Isa::run(
        #[inline(always)]
        || (from_fn(|k| a.0[k] + b.0[k]), from_fn(|k| a.1[k].larger(b.1[k]))),
    )
}

/// `len` numbers of each of the `rows`, from `start` on.
#[inline(always)]
pub fn within<T, const R: usize>(mut rows: [&[T]; R], start: usize, len: usize) -> [&[T]; R] {
    for k in 0..R {
        rows[k] = &rows[k][start..][..len];
    }
    rows
}

/// A number of one lane.
#[inline(always)]
pub fn one<T: Number>(value: T::Scalar) -> T {
    T::from_lanes(
        #[inline(always)]
        |_| value,
    )
}

/// One component.
#[derive(Clone, Copy)]
pub struct One(pub usize);

impl One {
    /// The component of `v`.
    #[inline(always)]
    pub fn of<T: Number>(self, v: &[T]) -> T {
        v[self.0]
    }

    /// `value` for each component.
    #[inline(always)]
    pub fn each<T: Number>(self, value: T) -> T {
        value
    }

    /// Overwrites the component of `v`.
    #[inline(always)]
    pub fn set<T: Number>(self, v: &mut [T], value: T) {
        v[self.0] = value;
    }

    /// Overwrites it in `lanes`, of which there is at least one.
    #[inline(always)]
    pub fn update<T: Number>(self, v: &mut [T], lanes: T::Mask, value: T) {
        v[self.0] = if T::LANES == 1 { value } else { T::select(lanes, value, v[self.0]) };
    }
}

/// Eight components of a single trajectory, with the methods of [`One`].
#[derive(Clone, Copy)]
pub struct Eight<T, I>(usize, PhantomData<(T, I)>);

impl<T: Number, I: Isa> Eight<T, I> {
    #[inline(always)]
    pub fn new(first: usize) -> Self {
        assert!(size_of::<T>() == size_of::<T::Scalar>());
        Self(first, PhantomData)
    }

    #[inline(always)]
    pub fn of(self, v: &[T]) -> Pack<T::Scalar, I> {
        let strip = v[self.0..][..WIDTH].as_ptr();
        // SAFETY: `new` has checked that `T` has the size of its scalar, so it is that scalar.
        Across::load(Block::new(unsafe { &*strip.cast::<[T::Scalar; WIDTH]>() }))
    }

    #[inline(always)]
    pub fn each(self, value: T) -> Pack<T::Scalar, I> {
        <Across<_, I> as crate::number::Arithmetic>::lift(value.lane(0))
    }

    #[inline(always)]
    pub fn set(self, v: &mut [T], value: Pack<T::Scalar, I>) {
        let strip = v[self.0..][..WIDTH].as_mut_ptr();
        // SAFETY: as in `of`.
        Across::cell(value).write(unsafe { &mut *strip.cast::<[T::Scalar; WIDTH]>() });
    }

    #[inline(always)]
    pub fn update(self, v: &mut [T], _: T::Mask, value: Pack<T::Scalar, I>) {
        self.set(v, value);
    }
}

//! Loops over the components of a state that take as many at a time as a register holds.
//!
//! The optimiser may not reorder a sum, and gives up on a loop over many arrays.

use core::array::from_fn;
use core::marker::PhantomData;

use crate::number::{Across, Block, Isa, Level, Mask, Number, Pack, Spread, WIDTH, has_packs};
use crate::storage::Storage;

/// How many components of `T` in the storage `B` go at a time.
///
/// A pack of two registers would leave too few for a long body. A short state goes by strips that
/// divide its halves: a load has to wait for the cache if it spans several recent stores.
pub const fn width<T: Number, B: Storage, I: Isa>() -> usize {
    let halved = matches!(I::LEVEL, Level::Avx2) && size_of::<T>() == 8;
    let most = if halved { WIDTH / 2 } else { WIDTH };
    match B::LEN {
        _ if T::LANES > 1 || !has_packs::<I>() => 1,
        None => most,
        Some(_) if matches!(I::LEVEL, Level::Portable) => 1,
        Some(len) if len.is_multiple_of(2 * most) => most,
        Some(len) if len.is_multiple_of(8) => 4,
        Some(len) if len.is_multiple_of(4) => 2,
        Some(_) => 1,
    }
}

/// Whether two coordinates go one at a time. The optimiser would not unroll a long body for them.
pub const fn is_written_out<T: Number, B: Storage, I: Isa>() -> bool {
    matches!(B::LEN, Some(4)) && width::<T, B, I>() == 1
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
                    if const { $crate::strip::width::<T, B, I>() > 1 } {
                        (_, $($($sum,)*)? $($($most,)*)?) = I::run_framed(#[inline(always)] || {
                            let mut $at = $crate::strip::Strip::<T, B, I>::first();
                            $($(let mut $sum = -$crate::number::Pack::<T::Scalar, I>::zero();)*)?
                            $($(let mut $most = $crate::number::Pack::<T::Scalar, I>::zero();)*)?
                            while $at.fits(count) {
                                $body
                                index = $at.advance();
                            }
                            (index, $($($at.total($sum),)*)? $($($at.largest($most),)*)?)
                        });
                    }
                    if const { $crate::strip::is_written_out::<T, B, I>() } && count == 2 {
                        let $at = $crate::strip::One(0);
                        $body
                        let $at = $crate::strip::One(1);
                        $body
                    } else if const { B::LEN.is_none() || $crate::strip::width::<T, B, I>() == 1 } {
                        for index in index..count {
                            let $at = $crate::strip::One(index);
                            $body
                        }
                    } else {
                        assert!(index == count, "a pass covers a short state or half of it");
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
        // A masked store is slow on some processors, and most lanes finish together.
        if T::LANES == 1 || !(!lanes).any() {
            v[self.0] = value;
        } else {
            v[self.0].update(lanes, value);
        }
    }

    /// Whether a comparison holds anywhere.
    #[inline(always)]
    pub fn any(self, mask: impl Mask) -> bool {
        mask.any()
    }
}

/// [`width`] components of a single trajectory in the first lanes of a pack, with the methods of
/// [`One`]. The optimiser drops the work on the other lanes.
#[derive(Clone, Copy)]
pub struct Strip<T, B, I>(usize, PhantomData<(T, B, I)>);

impl<T: Number, B: Storage, I: Isa> Strip<T, B, I> {
    const WIDTH: usize = width::<T, B, I>();

    #[inline(always)]
    pub fn first() -> Self {
        assert!(size_of::<T>() == size_of::<T::Scalar>());
        Self(0, PhantomData)
    }

    /// Whether it ends within `count` components.
    #[inline(always)]
    pub fn fits(self, count: usize) -> bool {
        self.0 + Self::WIDTH <= count
    }

    /// Becomes the next strip, and returns its start.
    #[inline(always)]
    pub fn advance(&mut self) -> usize {
        self.0 += Self::WIDTH;
        self.0
    }

    #[inline(always)]
    pub fn of(self, v: &[T]) -> Pack<T::Scalar, I> {
        assert!(self.fits(v.len()));
        let mut block = Block::default();
        // SAFETY: the strip lies within `v`. `first` has checked that `T` has the size of its
        // scalar, so it is that scalar, and a block is at least `WIDTH` of those.
        unsafe { v.as_ptr().add(self.0).copy_to((&raw mut block).cast(), Self::WIDTH) };
        Across::load(block)
    }

    #[inline(always)]
    pub fn each(self, value: T) -> Pack<T::Scalar, I> {
        <Across<_, I> as crate::number::Arithmetic>::lift(value.lane(0))
    }

    #[inline(always)]
    pub fn set(self, v: &mut [T], value: Pack<T::Scalar, I>) {
        assert!(self.fits(v.len()));
        // SAFETY: as in `of`.
        unsafe { v.as_mut_ptr().add(self.0).copy_from((&raw const value).cast(), Self::WIDTH) };
    }

    #[inline(always)]
    pub fn update(self, v: &mut [T], _: T::Mask, value: Pack<T::Scalar, I>) {
        self.set(v, value);
    }

    #[inline(always)]
    pub fn any(self, mask: u8) -> bool {
        mask & u8::MAX >> (WIDTH - Self::WIDTH) != 0
    }

    /// The sum of the components.
    #[inline(always)]
    pub fn total(self, v: Pack<T::Scalar, I>) -> T {
        one(match const { Self::WIDTH } {
            2 => v.lane(0) + v.lane(1),
            4 => (v.lane(0) + v.lane(2)) + (v.lane(1) + v.lane(3)),
            _ => v.total(),
        })
    }

    /// The largest component.
    #[inline(always)]
    pub fn largest(self, v: Pack<T::Scalar, I>) -> T {
        one(match const { Self::WIDTH } {
            2 => v.lane(0).larger(v.lane(1)),
            4 => v.lane(0).larger(v.lane(2)).larger(v.lane(1).larger(v.lane(3))),
            _ => v.largest(),
        })
    }
}

//! Quadrature nodes in lanes, when the lanes are not taken by trajectories.

use core::marker::PhantomData;

use super::pack::{Block, Pack};
use super::{Arithmetic, Float, Isa, Number, On, Real, WIDTH};

/// Arithmetic on `COUNT` values of type `T` at once.
///
/// Rows of [`WIDTH`] values are read and written in groups that start at multiples of `COUNT`.
pub trait Spread<T: Number>: Arithmetic<Constant = T, Real: Number> {
    /// 1 or [`WIDTH`].
    const COUNT: usize;
    /// The stored form of a group, the same on every instruction set.
    type Cell;
    /// Stored groups as numbers.
    fn view<const N: usize>(cells: &mut [Self::Cell; N]) -> &mut [Self::Real; N];
    /// A group of coefficients.
    fn coefficients(row: &[f64; WIDTH], start: usize) -> Self::Real;
    /// Reads a group.
    fn load(row: &[T; WIDTH], start: usize) -> Self::Real;
    /// Writes a group, for the trajectories in `mask`.
    fn store(row: &mut [T; WIDTH], start: usize, mask: T::Mask, group: Self::Real);
    /// One value of a group.
    fn member(group: &Self::Real, index: usize) -> T;
    /// Arranges two groups for [`Self::alternate`].
    fn zip(even: Self::Real, odd: Self::Real) -> (Self::Real, Self::Real);
    /// The group at `start` of a row that holds, by turns, value `index` of `even` and of `odd`.
    fn alternate(zipped: [&Self::Real; 2], index: usize, start: usize) -> Self::Real;
    /// The largest value of a group.
    fn largest(group: Self::Real) -> T;
}

impl<T: Number, I: Isa> Spread<T> for On<T, I> {
    const COUNT: usize = 1;
    type Cell = T;
    #[inline(always)]
    fn view<const N: usize>(cells: &mut [T; N]) -> &mut [T; N] {
        cells
    }
    #[inline(always)]
    fn coefficients(row: &[f64; WIDTH], start: usize) -> T {
        T::constant(row[start])
    }
    #[inline(always)]
    fn load(row: &[T; WIDTH], start: usize) -> T {
        row[start]
    }
    #[inline(always)]
    fn store(row: &mut [T; WIDTH], start: usize, mask: T::Mask, group: T) {
        row[start].update(mask, group);
    }
    #[inline(always)]
    fn member(group: &T, _: usize) -> T {
        *group
    }
    #[inline(always)]
    fn zip(even: T, odd: T) -> (T, T) {
        (even, odd)
    }
    #[inline(always)]
    fn alternate(zipped: [&T; 2], _: usize, start: usize) -> T {
        *zipped[start % 2]
    }
    #[inline(always)]
    fn largest(group: T) -> T {
        group
    }
}

/// Arithmetic on packs whose lanes belong to one trajectory.
pub struct Across<F, I>(PhantomData<(F, I)>);

impl<F: Float, I: Isa> Arithmetic for Across<F, I> {
    type Real = Pack<F, I>;
    type Constant = F;
    #[inline(always)]
    fn lift(constant: F) -> Pack<F, I> {
        Pack::splat(constant)
    }
    #[inline(always)]
    fn mul_add(a: Pack<F, I>, b: Pack<F, I>, c: Pack<F, I>) -> Pack<F, I> {
        a.fma::<I>(b, c)
    }
}

impl<F: Float, I: Isa> Spread<F> for Across<F, I> {
    const COUNT: usize = WIDTH;
    type Cell = Block<F>;
    #[inline(always)]
    fn view<const N: usize>(cells: &mut [Block<F>; N]) -> &mut [Pack<F, I>; N] {
        // SAFETY: `Pack<F, I>` is a transparent wrapper of `Block<F>`.
        unsafe { &mut *core::ptr::from_mut(cells).cast() }
    }
    #[inline(always)]
    fn coefficients(row: &[f64; WIDTH], _: usize) -> Pack<F, I> {
        Pack::from_lanes(
            #[inline(always)]
            |lane| Real::constant(row[lane]),
        )
    }
    #[inline(always)]
    fn load(row: &[F; WIDTH], _: usize) -> Pack<F, I> {
        Pack::new(Block::new(row))
    }
    #[inline(always)]
    fn store(row: &mut [F; WIDTH], _: usize, mask: bool, group: Pack<F, I>) {
        if mask {
            group.0.write(row);
        }
    }
    #[inline(always)]
    fn member(group: &Pack<F, I>, index: usize) -> F {
        group.0.lanes()[index]
    }
    #[inline(always)]
    fn zip(even: Pack<F, I>, odd: Pack<F, I>) -> (Pack<F, I>, Pack<F, I>) {
        even.interleave(odd).into()
    }
    #[inline(always)]
    fn alternate(zipped: [&Pack<F, I>; 2], index: usize, _: usize) -> Pack<F, I> {
        Pack::repeat(&zipped[index % 2].0.lanes().as_chunks().0[index / 2])
    }
    #[inline(always)]
    fn largest(group: Pack<F, I>) -> F {
        group.largest()
    }
}

/// A choice of how a method holds its nodes.
pub trait Layout: Copy + 'static {
    /// The stored form of a group of nodes.
    type Cell<T: Number>: Copy + Send + Sync;
    /// The arithmetic on such groups.
    type Nodes<T: Number, I: Isa>: Spread<T, Cell = Self::Cell<T>>;
    /// A group of zeros.
    fn empty<T: Number>() -> Self::Cell<T>;
}

/// One node at a time: the least code and memory.
#[derive(Clone, Copy)]
pub struct Serial;

impl Layout for Serial {
    type Cell<T: Number> = T;
    type Nodes<T: Number, I: Isa> = On<T, I>;
    #[inline(always)]
    fn empty<T: Number>() -> T {
        T::zero()
    }
}

/// As many nodes at a time as there are free lanes.
#[derive(Clone, Copy)]
pub struct Parallel;

impl Layout for Parallel {
    type Cell<T: Number> = T::WidestCell;
    type Nodes<T: Number, I: Isa> = T::Widest<I>;
    #[inline(always)]
    fn empty<T: Number>() -> T::WidestCell {
        Default::default()
    }
}

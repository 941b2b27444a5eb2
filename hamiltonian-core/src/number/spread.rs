//! Quadrature nodes in lanes, when the lanes are not taken by trajectories.

use core::marker::PhantomData;

use super::pack::{Block, Pack};
use super::{Arithmetic, Element, Isa, Number, On, Real, WIDTH};

/// Arithmetic on `COUNT` values of type `T` at once.
///
/// Rows are read and written in groups of `COUNT` values.
pub trait Spread<T: Number>: Arithmetic<Constant = T, Real: Number> {
    /// 1 or [`WIDTH`].
    const COUNT: usize;
    /// The stored form of a group, the same on every instruction set.
    type Cell;
    /// Stored groups as numbers.
    fn view<const N: usize>(cells: &mut [Self::Cell; N]) -> &mut [Self::Real; N];
    /// A group of coefficients.
    fn coefficients(row: &[f64], start: usize) -> Self::Real;
    /// Reads a group.
    fn load(row: &[T], start: usize) -> Self::Real;
    /// Writes a group, for the trajectories in `mask`.
    fn store(row: &mut [T], start: usize, mask: T::Mask, group: Self::Real);
    /// The sum of a group.
    fn total(group: Self::Real) -> T;
    /// Arranges two groups for [`Self::alternate`].
    fn zip(even: Self::Real, odd: Self::Real) -> [Self::Real; 2];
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
    fn coefficients(row: &[f64], start: usize) -> T {
        T::constant(row[start])
    }
    #[inline(always)]
    fn load(row: &[T], start: usize) -> T {
        row[start]
    }
    #[inline(always)]
    fn store(row: &mut [T], start: usize, mask: T::Mask, group: T) {
        row[start].update(mask, group);
    }
    #[inline(always)]
    fn total(group: T) -> T {
        group
    }
    #[inline(always)]
    fn zip(even: T, odd: T) -> [T; 2] {
        [even, odd]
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

impl<F: Element, I: Isa> Arithmetic for Across<F, I> {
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

impl<F: Element, I: Isa> Spread<F> for Across<F, I> {
    const COUNT: usize = WIDTH;
    type Cell = Block<F>;
    #[inline(always)]
    fn view<const N: usize>(cells: &mut [Block<F>; N]) -> &mut [Pack<F, I>; N] {
        // SAFETY: `Pack<F, I>` is a transparent wrapper of `Block<F>`.
        unsafe { &mut *core::ptr::from_mut(cells).cast() }
    }
    #[inline(always)]
    fn coefficients(row: &[f64], start: usize) -> Pack<F, I> {
        Pack::from_lanes(
            #[inline(always)]
            |lane| Real::constant(row[start + lane]),
        )
    }
    #[inline(always)]
    fn load(row: &[F], start: usize) -> Pack<F, I> {
        Pack::new(Block::new(&row[start..]))
    }
    #[inline(always)]
    fn store(row: &mut [F], start: usize, mask: bool, group: Pack<F, I>) {
        if mask {
            group.0.write(&mut row[start..]);
        }
    }
    #[inline(always)]
    fn total(group: Pack<F, I>) -> F {
        group.total()
    }
    #[inline(always)]
    fn zip(even: Pack<F, I>, odd: Pack<F, I>) -> [Pack<F, I>; 2] {
        even.interleave(odd)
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

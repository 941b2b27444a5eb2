//! Arithmetic on the nodes of a step: one at a time, or eight in the lanes of a pack.

use core::marker::PhantomData;

use super::pack::{Block, Pack};
use super::{Arithmetic, Element, Isa, Level, Number, On, Real, WIDTH};

/// Whether packs are worth their code. With SSE2 or no SIMD at all, nodes go one at a time.
pub const fn has_packs<I: Isa>() -> bool {
    !matches!(I::LEVEL, Level::Portable)
        || cfg!(any(target_arch = "aarch64", target_feature = "simd128", target_feature = "avx2"))
}

/// A coefficient for each of eight nodes.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Row(pub [f64; WIDTH]);

impl Row {
    pub const ZERO: Self = Self([0.0; WIDTH]);
}

/// Arithmetic on *cells*, each the value of one component at a group of nodes.
pub trait Spread<T: Number>: Arithmetic<Constant = T, Real: Number> {
    /// The instructions that it uses.
    type Isa: Isa;
    /// The nodes in a group.
    const COUNT: usize;
    /// A cell as it is stored.
    type Cell: Copy + Send + Sync;
    /// Runs `work` inline, unless these numbers are slow here: one copy of it is then enough.
    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    /// The value at one node of a cell.
    fn node(cell: &Self::Cell, node: usize) -> T;
    /// A cell as a number.
    fn load(cell: Self::Cell) -> Self::Real;
    /// A number as a cell.
    fn cell(value: Self::Real) -> Self::Cell;
    /// The coefficients of the group that starts at `node` of `row`.
    fn coefficients(row: &Row, node: usize) -> Self::Real;
    /// `new` for the trajectories in `mask`, and `old` for the others.
    fn choose(mask: T::Mask, new: Self::Real, old: Self::Real) -> Self::Real;
    /// The sum over the nodes.
    fn total(group: Self::Real) -> T;
}

impl<T: Number, I: Isa> Spread<T> for On<T, I> {
    type Isa = I;
    const COUNT: usize = 1;
    type Cell = T;
    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        if const { T::LANES > 1 } { I::run_framed(work) } else { work() }
    }
    #[inline(always)]
    fn node(cell: &T, _: usize) -> T {
        *cell
    }
    #[inline(always)]
    fn load(cell: T) -> T {
        cell
    }
    #[inline(always)]
    fn cell(value: T) -> T {
        value
    }
    #[inline(always)]
    fn coefficients(row: &Row, node: usize) -> T {
        T::constant(row.0[node % WIDTH])
    }
    #[inline(always)]
    fn choose(mask: T::Mask, new: T, old: T) -> T {
        T::select(mask, new, old)
    }
    #[inline(always)]
    fn total(group: T) -> T {
        group
    }
}

/// Arithmetic on packs whose lanes belong to one trajectory.
pub struct Across<F, I>(PhantomData<(F, I)>);

impl<F: Element, I: Isa> Across<F, I> {
    /// Cells as numbers.
    #[inline(always)]
    pub fn view(cells: &[Block<F>]) -> &[Pack<F, I>] {
        // SAFETY: `Pack<F, I>` is a transparent wrapper of `Block<F>`.
        unsafe { &*(core::ptr::from_ref(cells) as *const _) }
    }

    /// Cells as numbers, to be written.
    #[inline(always)]
    pub fn view_mut(cells: &mut [Block<F>]) -> &mut [Pack<F, I>] {
        // SAFETY: as in `view`.
        unsafe { &mut *(core::ptr::from_mut(cells) as *mut _) }
    }
}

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
    type Isa = I;
    const COUNT: usize = WIDTH;
    type Cell = Block<F>;
    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        if const { has_packs::<I>() } { work() } else { I::run(work) }
    }
    #[inline(always)]
    fn node(cell: &Block<F>, node: usize) -> F {
        cell.lanes()[node % WIDTH]
    }
    #[inline(always)]
    fn load(cell: Block<F>) -> Pack<F, I> {
        Pack::new(cell)
    }
    #[inline(always)]
    fn cell(value: Pack<F, I>) -> Block<F> {
        value.0
    }
    #[inline(always)]
    fn coefficients(row: &Row, _: usize) -> Pack<F, I> {
        Pack::from_lanes(
            #[inline(always)]
            |lane| Real::constant(row.0[lane]),
        )
    }
    #[inline(always)]
    fn choose(_: bool, new: Pack<F, I>, _: Pack<F, I>) -> Pack<F, I> {
        // A single trajectory is worked on only while it is wanted.
        new
    }
    #[inline(always)]
    fn total(group: Pack<F, I>) -> F {
        group.total()
    }
}

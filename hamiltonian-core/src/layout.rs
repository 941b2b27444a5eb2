//! How the nodes of a step are held: one at a time, or eight in the lanes of a pack.

use crate::number::{
    Across, Arithmetic, Block, Element, Isa, Number, On, Pack, Real, Spread, WIDTH,
};
use crate::storage::{Buffer, Item, Storage};
use crate::strip::strips;
use crate::threads::stretches;
use crate::vector::cut;

/// A choice of how many nodes share a *cell*: the value of one component at a group of nodes.
pub trait Layout<T: Number>: Copy + Send + Sync + 'static {
    /// The nodes in a group.
    const COUNT: usize;
    /// The number of stages, if the layout fixes it.
    const STAGES: Option<usize>;
    /// Whether a node sees what the sweep has found at the nodes before it, as in the method of
    /// Gauss and Seidel. Butcher's matrix is nearly triangular, so that takes fewer sweeps.
    const IN_TURN: bool = false;
    /// A cell as it is stored, the same on every instruction set.
    type Cell: Item;
    /// A cell for each component, in each group of a step's stages.
    type Stages<B: Storage>: Buffer<Self::Cell>;
    /// The arithmetic on cells.
    type On<I: Isa>: Spread<T, Cell = Self::Cell>;

    /// A cell of zeros.
    fn empty() -> Self::Cell;
    /// The value at one node of a cell.
    fn node(cell: &Self::Cell, node: usize) -> T;
    /// Replaces that value.
    fn set_node(cell: &mut Self::Cell, node: usize, value: T);
    /// Overwrites `old` with `new` in `lanes`. Returns, at each node, the largest change of a
    /// component times its `weight`.
    fn replace<B: Storage, I: Isa>(
        old: &mut [Self::Cell],
        new: &[Self::Cell],
        weight: &[T],
        lanes: T::Mask,
    ) -> <Self::On<I> as Arithmetic>::Real;
}

/// One node at a time: the least memory, and lanes left for trajectories. It holds exactly `ROWS`
/// stages, or if they go `IN_TURN`, at most so many.
#[derive(Clone, Copy)]
pub struct Serial<const ROWS: usize, const IN_TURN: bool>;

impl<T: Number, const ROWS: usize, const IN_TURN: bool> Layout<T> for Serial<ROWS, IN_TURN> {
    const COUNT: usize = 1;
    const STAGES: Option<usize> = if IN_TURN { None } else { Some(ROWS) };
    const IN_TURN: bool = IN_TURN;
    type Cell = T;
    type Stages<B: Storage> = B::Rows<T, ROWS>;
    type On<I: Isa> = On<T, I>;

    #[inline(always)]
    fn empty() -> T {
        T::zero()
    }
    #[inline(always)]
    fn node(cell: &T, _: usize) -> T {
        *cell
    }
    #[inline(always)]
    fn set_node(cell: &mut T, _: usize, value: T) {
        *cell = value;
    }
    #[inline(always)]
    fn replace<B: Storage, I: Isa>(old: &mut [T], new: &[T], weight: &[T], lanes: T::Mask) -> T {
        strips!(at in old.len(); new = new, weight = weight; mut [old] = [old]; maxima(largest) => {
            largest = ((at.of(new) - at.of(old)).abs() * at.of(weight)).larger(largest);
            at.update(old, lanes, at.of(new));
        });
        largest
    }
}

/// Eight nodes of one trajectory at a time, for up to 16 stages.
#[derive(Clone, Copy)]
pub struct Parallel;

impl<F: Element> Layout<F> for Parallel {
    const COUNT: usize = WIDTH;
    const STAGES: Option<usize> = None;
    type Cell = Block<F>;
    type Stages<B: Storage> = B::Rows<Block<F>, 2>;
    type On<I: Isa> = Across<F, I>;

    #[inline(always)]
    fn empty() -> Block<F> {
        Block::default()
    }
    #[inline(always)]
    fn node(cell: &Block<F>, node: usize) -> F {
        cell.lanes()[node % WIDTH]
    }
    #[inline(always)]
    fn set_node(cell: &mut Block<F>, node: usize, value: F) {
        let mut lanes = *cell.lanes();
        lanes[node % WIDTH] = value;
        *cell = Block::new(&lanes);
    }
    #[inline(always)]
    fn replace<B: Storage, I: Isa>(
        old: &mut [Block<F>],
        new: &[Block<F>],
        weight: &[F],
        _: bool,
    ) -> Pack<F, I> {
        let combine = |a, b| {
            I::run(
                #[inline(always)]
                || Pack::larger(a, b),
            )
        };
        stretches::<B, I, _, _, 1>(
            old.len(),
            [old],
            combine,
            #[inline(always)]
            move |range, [old]| {
                cut!(old.len(); new = new[range.start..], weight = weight[range.start..]);
                let mut largest = Pack::zero();
                for i in 0..old.len() {
                    let change = (Across::<F, I>::load(new[i]) - Across::load(old[i])).abs();
                    let change = change * Across::lift(weight[i]);
                    largest = if i == 0 { change } else { largest.larger(change) };
                    old[i] = new[i];
                }
                largest
            },
        )
    }
}

//! Where the entries of a flow's matrix are kept: the mass of a Lagrangian, or the constraints' S
//! together with their slopes.
//!
//! A small system keeps them all, at places that are known at compile time. A large one keeps
//! those that its formula has, by tables that are found once.

use core::marker::PhantomData;

#[cfg(feature = "alloc")]
use super::sparsity::Sparsity;
#[cfg(feature = "alloc")]
use crate::kernels::Input;
use crate::kernels::{Kernels, Sizes};
#[cfg(feature = "alloc")]
use crate::number::Arithmetic;
use crate::storage::Storage;

/// The slopes of the constraints g and their rates: G = ∂g/∂q, A = ∂ġ/∂q and W = ∂ġ/∂p.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    G,
    A,
    W,
}

impl Part {
    /// The part, the constraint and the coordinate of a kernel's `row` and `column`.
    #[inline(always)]
    pub fn of(row: usize, column: usize, half: usize) -> (Self, usize, usize) {
        match (row % 2, column < half) {
            (0, _) => (Self::G, row / 2, column),
            (_, true) => (Self::A, row / 2, column),
            (_, false) => (Self::W, row / 2, column - half),
        }
    }
}

/// A row of the matrix. It has the columns from `first` to its own, and column j is at `base + j`.
#[derive(Clone, Copy)]
pub struct Row {
    pub first: usize,
    pub base: usize,
    /// The velocity or the constraint that it stands for.
    pub unknown: usize,
}

/// The tables of a large system that has a matrix.
#[derive(Clone, Default)]
pub struct Pattern(#[cfg(feature = "alloc")] Option<alloc::boxed::Box<Sparsity>>);

impl Pattern {
    /// Finds the tables from the kernels' calls at `at`. Returns whether they are new.
    #[cfg(feature = "alloc")]
    pub fn find<K: Kernels, A: Arithmetic>(&mut self, at: Input<'_, A>, sizes: &Sizes) -> bool {
        let stale = self.0.as_ref().is_none_or(|tables| tables.indices != at.indices);
        if stale {
            let order = Self::default().shape::<K>(sizes).order();
            self.0 = Some(Sparsity::find::<K, A>(at, order).into());
        }
        stale
    }

    /// The places, for a system of these `sizes`.
    #[inline(always)]
    pub fn shape<K: Kernels>(&self, sizes: &Sizes) -> Shape<'_, K> {
        const {
            let small = match <K::Storage as Storage>::LEN {
                Some(len) => size_of::<<K::Storage as Storage>::Square<u8>>() == len * len,
                None => true,
            };
            assert!(
                small || !K::STRUCTURE.mechanics.has_matrix(),
                "constraints or a Lagrangian with more than 16 components need an allocator: \
                 enable hamiltonian-core's `alloc` feature"
            );
        }
        let half = <K::Storage as Storage>::LEN.unwrap_or(sizes.state) / 2;
        let order = match const { K::STRUCTURE.mechanics.lagrangian } {
            true => half,
            // More constraints than coordinates get no room: no run starts with them.
            false if sizes.constraints > half => 0,
            false => sizes.constraints,
        };
        Shape { order, half, pattern: self, kernels: PhantomData }
    }
}

/// The places of the entries, for the kernels `K`.
pub struct Shape<'a, K> {
    order: usize,
    half: usize,
    #[cfg_attr(not(feature = "alloc"), expect(dead_code))]
    pattern: &'a Pattern,
    kernels: PhantomData<fn() -> K>,
}

impl<K> Clone for Shape<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Shape<'_, K> {}

/// Returns `$value` if the shape has `$tables`.
macro_rules! if_sparse {
    ($shape:ident, $tables:ident => $value:expr) => {
        #[cfg(feature = "alloc")]
        if const { <K::Storage as Storage>::LEN.is_none() }
            && let Some($tables) = &$shape.pattern.0
        {
            return $value;
        }
    };
}

impl<K: Kernels> Shape<'_, K> {
    /// The number of rows of the matrix.
    #[inline(always)]
    pub fn order(self) -> usize {
        self.order
    }

    /// The working space on the heap: a vector, the slopes and the matrix.
    #[inline(always)]
    pub fn heap_len(self) -> usize {
        if_sparse!(self, tables => self.order + tables.slopes.len() + tables.matrix_len);
        0
    }

    /// The entries of the matrix that are kept.
    #[inline(always)]
    pub fn matrix_len(self) -> usize {
        if_sparse!(self, tables => tables.matrix_len);
        self.order * (self.order + 1) / 2
    }

    /// Row `i`, in the order of elimination.
    #[inline(always)]
    pub fn row(self, i: usize) -> Row {
        if_sparse!(self, tables => tables.rows[i]);
        Row { first: 0, base: i * (i + 1) / 2, unknown: i }
    }

    /// The place of the entry between two unknowns, if it is in the lower triangle.
    #[inline(always)]
    pub fn place(self, a: usize, b: usize) -> Option<usize> {
        if_sparse!(self, tables => tables.place(a, b));
        (b <= a).then(|| self.row(a).base + b)
    }

    /// The slopes of the constraints that are kept.
    #[inline(always)]
    pub fn slopes_len(self) -> usize {
        if_sparse!(self, tables => tables.slopes.len());
        3 * self.order * self.half
    }

    /// The place of the slope that the kernel adds to in its `_call`, counted from 0.
    #[inline(always)]
    pub fn slope(self, _call: usize, row: usize, column: usize) -> usize {
        if_sparse!(self, tables => tables.calls[_call]);
        let (part, j, i) = Part::of(row, column, self.half);
        self.dense_slope(part, j, i)
    }

    #[inline(always)]
    fn dense_slope(self, part: Part, j: usize, i: usize) -> usize {
        (3 * j + part as usize) * self.half + i
    }

    /// Calls `visit(place, constraint, coordinate)` for each slope of `part`.
    #[inline(always)]
    pub fn for_each_slope(self, part: Part, mut visit: impl FnMut(usize, usize, usize)) {
        if_sparse!(self, tables => for place in tables.range(part) {
            visit(place, tables.slopes[place][0], tables.slopes[place][1]);
        });
        for j in 0..self.order {
            for i in 0..self.half {
                visit(self.dense_slope(part, j, i), j, i);
            }
        }
    }

    /// Calls `visit` with the places in G, W and S of each term of S = G Wᵀ.
    #[inline(always)]
    pub fn for_each_product(self, mut visit: impl FnMut([usize; 3])) {
        if_sparse!(self, tables => for &places in &tables.products {
            visit(places);
        });
        for a in 0..self.order {
            for b in 0..=a {
                for i in 0..self.half {
                    let (g, w) = (self.dense_slope(Part::G, a, i), self.dense_slope(Part::W, b, i));
                    visit([g, w, self.row(a).base + b]);
                }
            }
        }
    }
}

//! The forces at the nodes of a step, and their sums: the coordinates' rows of a and b.

use core::ops::Range;

use crate::flow::canonical::halves_mut;
use crate::kernels::Kernels;
use crate::method::mk::equation::{Given, Nodes, curve};
use crate::model::takes_packs;
use crate::number::{Across, Arithmetic, Block, Isa, Number, Real, Spread, WIDTH};
use crate::storage::{Buffer, Storage};
use crate::strip::{one, strips};
use crate::threads::stretches;
use crate::vector::{cut, zeros};

/// The most nodes that one pass over the components places, or sums over: those that move if the
/// degree is 3 or 4.
pub const BATCH: usize = 3;

/// Whether the nodes go through the formula together. That pays for functions and for tables of
/// indices, where the optimiser does not vectorise, and from three nodes on.
pub const fn in_lanes<K: Kernels, T: Number, I: Isa>() -> bool {
    T::LANES == 1 && takes_packs::<K, I>() && suits_lanes::<K>()
}

const fn suits_lanes<K: Kernels>() -> bool {
    let count = Nodes::moving::<K>().count();
    (K::STRUCTURE.watched || K::STRUCTURE.indirect) && count >= 3 && count <= WIDTH
}

/// The nodes that an iteration evaluates. Those that do not move come along if lanes are spare.
pub const fn swept<K: Kernels, T: Number, I: Isa>() -> Nodes {
    let spare = in_lanes::<K, T, I>() && K::STRUCTURE.rule.len() <= WIDTH;
    if spare { Nodes::all::<K>() } else { Nodes::moving::<K>() }
}

/// `size` of the `nodes`, from number `first` on.
#[derive(Clone, Copy)]
pub struct Batch {
    pub nodes: Nodes,
    pub first: usize,
    pub size: usize,
}

impl Batch {
    /// The last of the even batches in which the moving nodes go. It is empty in lanes, and for a
    /// rule of one node.
    pub const fn last<K: Kernels, T: Number, I: Isa>() -> Self {
        let nodes = Nodes::moving::<K>();
        let count = if nodes.count() == 0 { 1 } else { nodes.count().div_ceil(BATCH) };
        let size = if in_lanes::<K, T, I>() { 0 } else { nodes.count().div_ceil(count) };
        Self { nodes, first: (count - 1) * size, size }
    }

    /// The fixed nodes that sweeps leave out if `FIXED`, and else the batch from node `first` on. A
    /// pass may be a function of its own, so it asks again to have the nodes as constants.
    #[inline(always)]
    fn of<K: Kernels, T: Number, I: Isa, const FIXED: bool>(first: usize) -> Self {
        let last = const { Self::last::<K, T, I>() };
        let size = const { K::STRUCTURE.rule.len() - swept::<K, T, I>().count() };
        match FIXED {
            true => Self { nodes: const { Nodes::fixed::<K>() }, first: 0, size },
            false => Self { first: if last.first == 0 { 0 } else { first }, ..last },
        }
    }

    /// The row that holds the force at the last node.
    pub const fn last_row(self) -> usize {
        if self.size == 0 { 0 } else { self.nodes.count() - 1 - self.first }
    }
}

/// Adds the `$forces` of a `$batch` to the strip `$at` of `$sums`.
macro_rules! summed {
    ($at:ident, $sums:expr, $forces:ident, $batch:expr) => {{
        let ((mut mean, mut moment), batch) = ($sums, $batch);
        for row in 0..batch.size {
            let ((x, weight), force) = (batch.nodes.get(batch.first + row), $at.of($forces[row]));
            mean = force.fma::<I>(Real::constant(weight), mean);
            moment = force.fma::<I>(Real::constant(weight * x), moment);
        }
        (mean, moment)
    }};
}
pub(super) use summed;

/// The rows of a batch, each of `n` numbers.
#[inline(always)]
pub fn rows<T>(table: &[T], n: usize) -> [&[T]; BATCH] {
    [&table[..n], &table[n..][..n], &table[2 * n..][..n]]
}

/// The same, to be written.
#[inline(always)]
pub fn rows_mut<T>(table: &mut [T], n: usize) -> [&mut [T]; BATCH] {
    let (first, rest) = table.split_at_mut(n);
    let (second, rest) = rest.split_at_mut(n);
    [first, second, &mut rest[..n]]
}

/// The space to evaluate the forces. A row has a number for each coordinate.
#[derive(Clone)]
pub struct Forces<T: Number, B: Storage> {
    /// A row for each node of a batch: the coordinates there, and ∂H/∂q.
    points: B::Rows<T, { BATCH.div_ceil(2) }>,
    values: B::Rows<T, { BATCH.div_ceil(2) }>,
    /// The sums over the nodes that do not move.
    fixed: B::Vector<T>,
    /// The same with all batches but the last, if there are several.
    partial: B::Vector<T>,
    /// The coordinates and then ∂H/∂q, with the nodes in lanes.
    packs: B::Vector<Block<T::Scalar>>,
}

/// What a sweep leaves. The last batch is summed in the pass that needs the result.
pub struct Sweep<'a, T> {
    /// The sums over all other nodes.
    pub sums: &'a [T],
    /// The forces of the last batch.
    pub forces: &'a mut [T],
    /// As many rows that are no longer needed.
    pub spare: &'a mut [T],
    /// The swept nodes' part of the mean ∂H/∂t.
    pub power: T,
}

impl<T: Number, B: Storage> Forces<T, B> {
    #[inline(always)]
    pub fn new<K: Kernels>(len: usize) -> Self {
        let packed = const { T::LANES == 1 && suits_lanes::<K>() };
        let staged = packed || const { Nodes::moving::<K>().count() > BATCH };
        Self {
            points: zeros(len * BATCH / 2),
            values: zeros(len * BATCH / 2),
            fixed: zeros(len),
            partial: zeros(if staged { len } else { 0 }),
            packs: Buffer::filled(Block::default(), if packed { len } else { 0 }),
        }
    }

    /// Sums over the nodes that sweeps leave out. Returns their part of the mean ∂H/∂t.
    #[inline(always)]
    pub fn begin<K: Kernels, I: Isa>(&mut self, given: &Given<'_, K, T, B>, next: &[T]) -> T {
        let (n, power) = (self.fixed.len() / 2, self.sample::<K, I, true>(given, next, 0));
        strips!(at in n; ; rows forces = rows(&self.values, n); mut [mean, moment] = halves_mut(&mut self.fixed).into() => {
            let zero = -at.each(T::zero());
            let (a, b) = summed!(at, (zero, zero), forces, Batch::of::<K, T, I, true>(0));
            at.set(mean, a);
            at.set(moment, b);
        });
        power
    }

    /// Evaluates the forces on the curve that ends with the increment `next`.
    #[inline(always)]
    pub fn sweep<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &[T],
    ) -> Sweep<'_, T> {
        let last = const { Batch::last::<K, T, I>() };
        let power = if const { in_lanes::<K, T, I>() } {
            self.sample_in_lanes::<K, I>(given, next)
        } else {
            let (mut first, mut power) = (0, T::zero());
            loop {
                power = power + self.sample::<K, I, false>(given, next, first);
                if const { Batch::last::<K, T, I>().first == 0 } || first == last.first {
                    break power;
                }
                self.add::<K, I>(first);
                first += last.size;
            }
        };
        let staged = const { in_lanes::<K, T, I>() } || last.first > 0;
        let sums = if staged { &self.partial } else { &self.fixed };
        Sweep { sums, forces: &mut self.values, spare: &mut self.points, power }
    }

    /// Evaluates the forces of a batch. Returns its part of the mean ∂H/∂t.
    #[inline(always)]
    fn sample<K: Kernels, I: Isa, const FIXED: bool>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &[T],
        first: usize,
    ) -> T {
        let Batch { nodes, first, size } = Batch::of::<K, T, I, FIXED>(first);
        let (n, span) = (self.fixed.len() / 2, given.span);
        strips!(at in n; q = given.orbit.y(), u0 = given.history.increment(0), u = next; mut points = rows_mut(&mut self.points, n) => {
            let Batch { nodes, first, size } = Batch::of::<K, T, I, FIXED>(first);
            let (q, u0, u) = (at.of(q), at.of(u0), at.of(u));
            for row in 0..size {
                at.set(points[row], curve::<_, I>(nodes.get(first + row).0, q, u0, u));
            }
        });
        let (count, points) = (size.min(nodes.count() - first), &*self.points);
        // `map` would not inline, and so would not have the instruction set.
        let ([first_row, second_row, third_row], none) =
            (rows_mut(&mut self.values, n), -T::zero());
        let mut results = [(first_row, none), (second_row, none), (third_row, none)];
        given.model.at_each(
            &mut results[..count],
            #[inline(always)]
            |row, (force, power)| {
                let (x, weight) = nodes.get(first + row);
                let (t, point) = (span.t + span.h.times(x), &points[row * n..][..n]);
                *power = given.model.hot_potential_gradient::<I>(t, point, force).times(weight);
            },
        );
        results[0].1 + results[1].1 + results[2].1
    }

    /// Adds the forces of a batch to the sums.
    #[inline(always)]
    fn add<K: Kernels, I: Isa>(&mut self, first: usize) {
        let n = self.fixed.len() / 2;
        if first == 0 {
            self.partial.copy_from_slice(&self.fixed);
        }
        strips!(at in n; ; rows forces = rows(&self.values, n); mut [mean, moment] = halves_mut(&mut self.partial).into() => {
            let (a, b) = summed!(at, (at.of(mean), at.of(moment)), forces, Batch::of::<K, T, I, false>(first));
            at.set(mean, a);
            at.set(moment, b);
        });
    }

    /// Evaluates and sums all swept nodes at once, and leaves the force at the last in the first row.
    #[inline(always)]
    fn sample_in_lanes<K: Kernels, I: Isa>(&mut self, given: &Given<'_, K, T, B>, next: &[T]) -> T {
        let (n, span, count) =
            (self.fixed.len() / 2, given.span, const { swept::<K, T, I>().count() });
        let (rows, load) =
            (const { swept::<K, T, I>().in_lanes() }, Across::<T::Scalar, I>::coefficients);
        let (x, weight) = (load(&rows[0], 0), load(&rows[1], 0));
        let (behind, ahead) = (load(&rows[2], 0), load(&rows[3], 0));
        macro_rules! lift {
            ($value:expr) => {
                Across::<T::Scalar, I>::lift($value.lane(0))
            };
        }
        let (points, forces) = halves_mut(&mut self.packs);
        let (q, u0, fixed) = (given.orbit.y(), given.history.increment(0), &*self.fixed);
        stretches::<B, I, _, _, 1>(
            n,
            [&mut *points],
            |(), ()| (),
            #[inline(always)]
            move |Range { start, .. }, [points]| {
                cut!(points.len(); q = q[start..], u0 = u0[start..], u = next[start..]);
                for i in 0..points.len() {
                    let known = behind.fma::<I>(lift!(u0[i]), lift!(q[i]));
                    points[i] = Across::cell(ahead.fma::<I>(lift!(u[i]), known));
                }
            },
        );
        let t = Across::cell(x.fma::<I>(lift!(span.h), lift!(span.t)));
        let (power, forces) = (given.model.hot_efforts::<I>(t, points, forces), &*forces);
        let (mean, moment) = halves_mut(&mut self.partial);
        stretches::<B, I, _, _, 3>(
            n,
            [mean, moment, &mut self.values],
            |(), ()| (),
            #[inline(always)]
            move |Range { start, .. }, [mean, moment, last]| {
                cut!(mean.len(); forces = forces[start..], fixed_mean = fixed[start..], fixed_moment = fixed[n + start..]);
                for i in 0..mean.len() {
                    let force = Across::<_, I>::load(forces[i]);
                    mean[i] = fixed_mean[i] + one((force * weight).total());
                    moment[i] = fixed_moment[i] + one((force * (weight * x)).total());
                    last[i] = one(forces[i].lanes()[count - 1]);
                }
            },
        );
        one((power * weight).total())
    }
}

//! A sweep of the nodes in the order of time, each using those before it. The matrix is nearly
//! triangular, so this needs about half as many sweeps. The lanes hold the sites of a lattice, or
//! other trajectories.

use super::{Nodal, Shape};
use crate::kernels::Kernels;
use crate::method::hbvm::collocation::gradient;
use crate::method::hbvm::rule::NodalRule;
use crate::number::{Isa, Mask, Number, On, Real, Spread};
use crate::orbit::Span;
use crate::storage::Storage;

/// Nodes that are evaluated side by side, to overlap their latencies.
pub const ABREAST: usize = 2;
/// Groups of components whose sums are held in registers at once.
const TILE: usize = 4;

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    /// Returns the change of the increment, and the mean of ∂H/∂t.
    #[inline(always)]
    pub(super) fn sweep_in_turn<S: Kernels<N>, A: Spread<T>, I: Isa>(&mut self, rule: &NodalRule, constants: &[T], span: Span<T>) -> (T, T) {
        let shape = const { Shape::of::<S, N>(A::COUNT) };
        let (groups, mut power) = (shape.node_stride / A::COUNT, T::zero());
        for turn in 0..rule.count / ABREAST {
            let first = turn * ABREAST;
            for tile in 0..groups / TILE {
                self.place::<A>(rule, shape, first, tile * TILE, TILE);
            }
            if groups % TILE > 0 {
                self.place::<A>(rule, shape, first, groups / TILE * TILE, groups % TILE);
            }
            let values = self.values.0.as_flattened_mut();
            for side in 0..ABREAST {
                let (node, state) = (first + side, &mut *self.states[side]);
                if const { !S::STRUCTURE.constant_mass } {
                    let (driven_by_q, driven_by_p) = state.split_at_mut(N / 2);
                    driven_by_q.swap_with_slice(driven_by_p);
                }
                // With a constant mass matrix the kernel leaves the second half of this alone.
                if let Some(out) = values[node * shape.node_stride..].first_chunk_mut() {
                    let t = span.t + span.h.times(rule.c[node]);
                    power = power + gradient::<S, On<T, I>, N>(constants, t, state, out).times(rule.weight[node]);
                }
            }
        }
        (self.measure::<A>(rule, shape), power)
    }

    /// Computes `count` groups of components of the states at the nodes from `first` on.
    #[inline(always)]
    fn place<A: Spread<T>>(&mut self, rule: &NodalRule, shape: Shape, first: usize, first_group: usize, count: usize) {
        let (values, start) = (self.values.0.as_flattened(), first_group * A::COUNT);
        let mut sums = [[A::Real::zero(); TILE]; ABREAST];
        // The oldest unknowns come first, so that they need not wait for the newest.
        let mut turn = first;
        for _ in 0..rule.count / ABREAST {
            for node in 0..ABREAST {
                let values = &values[(turn + node) * shape.node_stride + start..][..count * A::COUNT];
                for side in 0..ABREAST {
                    let effect = A::lift(T::constant(rule.effect[turn + node][first + side]));
                    for group in 0..count {
                        sums[side][group] = A::mul_add(A::load(values, group * A::COUNT), effect, sums[side][group]);
                    }
                }
            }
            turn = if turn + ABREAST < rule.count { turn + ABREAST } else { 0 };
        }
        let (origin, drift, gain) = (&*self.origin, &*self.drift, &*self.gain);
        for side in 0..ABREAST {
            let (state, c) = (&mut *self.states[side], A::lift(T::constant(rule.c[first + side])));
            for group in 0..count {
                let at = start + group * A::COUNT;
                let free = A::mul_add(c, A::load(drift, at), A::load(origin, at));
                A::store(state, at, T::Mask::ALL, A::mul_add(A::load(gain, at), sums[side][group], free));
            }
        }
    }

    /// The change, since the last call, of the two lowest moments: they give the increment.
    #[inline(always)]
    fn measure<A: Spread<T>>(&mut self, rule: &NodalRule, shape: Shape) -> T {
        let (values, sensitivity) = (self.values.0.as_flattened(), &*self.sensitivity);
        let [first, second] = &mut self.lowest_moments;
        let (before, mut size) = ([&mut **first, &mut **second], A::Real::zero());
        for group in 0..shape.node_stride / A::COUNT {
            let (at, mut moments) = (group * A::COUNT, [A::Real::zero(); 2]);
            for pair in 0..rule.count / 2 {
                let early = A::load(values, pair * shape.node_stride + at);
                let late = A::load(values, (rule.count - 1 - pair) * shape.node_stride + at);
                let [even, odd, ..] = rule.projection[pair][0];
                moments[0] = A::mul_add(early + late, Real::constant(even), moments[0]);
                moments[1] = A::mul_add(early - late, Real::constant(odd), moments[1]);
            }
            let change = (moments[0] - A::load(before[0], at)).abs() + (moments[1] - A::load(before[1], at)).abs();
            size = (change * A::load(sensitivity, at)).larger(size);
            for j in 0..2 {
                A::store(before[j], at, T::Mask::ALL, moments[j]);
            }
        }
        A::largest(size)
    }
}

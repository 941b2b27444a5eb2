//! A sweep of the nodes in the order of time, each using those before it: for when the lanes
//! hold trajectories. The matrix is nearly triangular, so this needs fewer sweeps.

use super::Nodal;
use crate::kernels::Kernels;
use crate::method::hbvm::collocation::{Cells, Collocation};
use crate::method::hbvm::frame::{driven, gradient, unknowns};
use crate::method::hbvm::rule::NodalRule;
use crate::number::{Layout, Mask, Number, Real, Spread};
use crate::orbit::Span;
use crate::storage::Storage;

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    /// Returns the mean change of the unknowns, and the mean of ∂H/∂t.
    #[inline(always)]
    pub(super) fn sweep_in_turn<S: Kernels<N>, L: Layout, A: Spread<T, Cell = L::Cell<T>>>(
        &mut self,
        rule: &NodalRule,
        constants: &[T],
        equation: &mut Collocation<B, T, L, N>,
        span: Span<T>,
    ) -> (A::Real, A::Real) {
        let (reduced, values, frame) =
            (const { S::STRUCTURE.constant_mass }, &mut *self.values.0, &equation.frame);
        let mut local = Cells::local();
        let [a, b, ..] = &mut local.as_mut().unwrap_or(&mut equation.cells).0;
        let (state, out) = (A::view(a), A::view(b));
        let (mut size, mut power) = (A::Real::zero(), A::Real::zero());
        // The newest unknown stays in `out`, and comes last, so the rest need not wait for it.
        for i in 0..unknowns::<N>(reduced) {
            out[i] = A::load(&values[i], rule.count - 1);
        }
        for node in 0..rule.count {
            for i in 0..unknowns::<N>(reduced) {
                let mut chains = [A::Real::zero(); 2];
                for pair in 0..rule.count / 2 {
                    for chain in 0..2 {
                        let other = 2 * pair + chain;
                        let effect = A::coefficients(&rule.lagged[node], other);
                        chains[chain] =
                            A::mul_add(A::load(&values[i], other), effect, chains[chain]);
                    }
                }
                let mut free = A::lift(frame.origin[i]);
                if reduced {
                    free =
                        A::mul_add(A::coefficients(&rule.x, node), A::lift(frame.drift[i]), free);
                }
                let previous = if node == 0 { rule.count - 1 } else { node - 1 };
                let sum = A::mul_add(
                    out[i],
                    A::coefficients(&rule.effect[previous], node),
                    chains[0] + chains[1],
                );
                state[driven::<N>(i, reduced)] = A::mul_add(A::lift(frame.gain[i]), sum, free);
                A::store(&mut values[i], previous, T::Mask::ALL, out[i]);
            }
            let (t, weight) =
                (A::lift(span.t + span.h.times(rule.c[node])), A::coefficients(&rule.weight, node));
            power =
                A::mul_add(weight, gradient::<S, A, N>(reduced, constants, t, state, out), power);
            let mut change = A::Real::zero();
            for i in 0..unknowns::<N>(reduced) {
                let moved =
                    (out[i] - A::load(&values[i], node)).abs() * A::lift(frame.sensitivity[i]);
                change = if i == 0 { moved } else { moved.larger(change) };
            }
            size = A::mul_add(weight, change, size);
        }
        for i in 0..unknowns::<N>(reduced) {
            A::store(&mut values[i], rule.count - 1, T::Mask::ALL, out[i]);
        }
        // The changes alternate in sign from node to node, so their mean is far below this.
        (size.times(0.5), power)
    }
}

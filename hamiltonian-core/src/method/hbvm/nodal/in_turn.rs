//! A sweep of the nodes in the order of time, each using those before it: for when the lanes
//! hold trajectories. The matrix is nearly triangular, so this needs fewer sweeps.

use super::{MAX_NODAL, NodalRule};
use super::{Nodal, project};
use crate::kernels::Kernels;
use crate::method::hbvm::collocation::{Cells, Collocation};
use crate::method::hbvm::frame::{driven, gradient, unknowns};
use crate::number::{Layout, Mask, Number, Spread};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::Storage;

/// The room for one unknown. Its values are stored twice in a row, so that from any node on
/// they read from the oldest to the newest.
pub const fn ring_length(reduced: bool) -> usize {
    if reduced { 2 * MAX_NODAL } else { MAX_NODAL }
}

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    /// Iterates at most `limit` times, then writes the increment, and the moments if `all_moments`
    /// are wanted. Returns the solved lanes and the number of iterations.
    #[inline(always)]
    pub fn solve_in_turn<
        S: Kernels<N>,
        L: Layout,
        A: Spread<T, Cell = L::Cell<T>>,
        const STAGES: usize,
    >(
        &mut self,
        rule: &NodalRule,
        equation: &mut Collocation<B, T, L, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        all_moments: bool,
        limit: usize,
    ) -> (T::Mask, usize) {
        let reduced = const { S::STRUCTURE.constant_mass };
        let (count, length) = (unknowns::<N>(reduced), ring_length(reduced));
        let values = self.values.0.as_flattened_mut();
        for i in 0..count {
            values[i * length..][..rule.count].fill(equation.frame.slope[i]);
            equation.change[i].0[0][..2].copy_from_slice(&[equation.frame.slope[i], T::zero()]);
        }
        let (mut convergence, mut iterations) = (Convergence::new(span, T::one()), 0);
        while convergence.pending.any() && iterations < limit {
            let pending = convergence.pending_span();
            let matrix = if iterations == 0 { &rule.explicit } else { &rule.oldest_first };
            let (size, power) = sweep::<S, B, T, L, A, N>(
                rule,
                matrix,
                orbit.constants.as_ref(),
                values,
                equation,
                span,
            );
            iterations += 1;
            // The explicit sweep is only a guess, so the change that it makes proves nothing.
            if iterations == 1 {
                continue;
            }
            if Orbit::<S, T, N>::FORCED {
                orbit.work_increment.update(pending.active, span.h * power);
            }
            let verdict = convergence.judge::<S, N>(size);
            if verdict.is_news() {
                if all_moments {
                    project::<T, A, STAGES>(
                        rule,
                        values,
                        length,
                        &mut equation.moments[..count],
                        pending.active,
                    );
                }
                // The increment needs only the two lowest.
                equation.frame.write_increment::<STAGES>(
                    &equation.change,
                    &mut orbit.increment,
                    pending,
                    reduced,
                );
                convergence.review(orbit, verdict);
                equation.frame.gauge(&orbit.gauge.weight, span.h, reduced);
            }
        }
        orbit.stats.count_sweeps(iterations, rule.count);
        (convergence.conclude(orbit), iterations)
    }
}

/// Leaves moments 0 and 1 in `equation.change`. Returns their change, and the mean of ∂H/∂t.
#[inline(always)]
fn sweep<
    S: Kernels<N>,
    B: Storage,
    T: Number,
    L: Layout,
    A: Spread<T, Cell = L::Cell<T>>,
    const N: usize,
>(
    rule: &NodalRule,
    matrix: &[[f64; MAX_NODAL]; MAX_NODAL],
    constants: &[T],
    values: &mut [T],
    equation: &mut Collocation<B, T, L, N>,
    span: Span<T>,
) -> (T, T) {
    let reduced = const { S::STRUCTURE.constant_mass };
    let (count, length, frame) = (unknowns::<N>(reduced), ring_length(reduced), &equation.frame);
    let mut local = Cells::local();
    let [a, b, c, d, e] = &mut local.as_mut().unwrap_or(&mut equation.cells).0;
    let (state, out, mean, moment) = (A::view(a), A::view(b), A::view(c), A::view(d));
    let next_sum = A::view(e);
    let (mut power, newest) = (A::Real::zero(), rule.count - 1);
    for i in 0..count {
        (out[i], mean[i], moment[i]) =
            (A::load(values, i * length + newest), A::Real::zero(), A::Real::zero());
    }
    // Nodes go in twos, which halves the loads of the older unknowns.
    for pair in 0..rule.count / 2 {
        for side in 0..2 {
            let node = 2 * pair + side;
            let (effect, x) = (&matrix[node], A::coefficients(&rule.x, node));
            for i in 0..count {
                let mut sum = next_sum[i];
                if side == 0 {
                    // The oldest unknowns come first, so that they need not wait for the newest.
                    let (window, next_effect) =
                        (&values[i * length + node..][..newest], &matrix[node + 1]);
                    sum = A::load(window, 0) * A::coefficients(effect, 0);
                    let mut next = A::Real::zero();
                    for age in 1..newest {
                        let value = A::load(window, age);
                        sum = A::mul_add(value, A::coefficients(effect, age), sum);
                        next = A::mul_add(value, A::coefficients(next_effect, age - 1), next);
                    }
                    next_sum[i] =
                        A::mul_add(out[i], A::coefficients(next_effect, newest - 1), next);
                }
                sum = A::mul_add(out[i], A::coefficients(effect, newest), sum);
                let origin = A::lift(frame.origin[i]);
                let free =
                    if reduced { A::mul_add(x, A::lift(frame.drift[i]), origin) } else { origin };
                state[driven::<N>(i, reduced)] = A::mul_add(A::lift(frame.gain[i]), sum, free);
            }
            let t = A::lift(span.t + span.h.times(rule.c[node]));
            let (weight, lever) =
                (A::coefficients(&rule.weight, node), A::coefficients(&rule.lever, node));
            power =
                A::mul_add(weight, gradient::<S, A, N>(reduced, constants, t, state, out), power);
            for i in 0..count {
                (mean[i], moment[i]) =
                    (A::mul_add(weight, out[i], mean[i]), A::mul_add(lever, out[i], moment[i]));
                A::store(values, i * length + node, T::Mask::ALL, out[i]);
                A::store(values, i * length + node + rule.count, T::Mask::ALL, out[i]);
            }
        }
    }
    let mut size = T::zero();
    for i in 0..count {
        let (before, now) = (&mut equation.change[i], [A::total(mean[i]), A::total(moment[i])]);
        size = (((now[0] - before[0]).abs() + (now[1] - before[1]).abs()) * frame.sensitivity[i])
            .larger(size);
        (before[0], before[1]) = (now[0], now[1]);
    }
    (size, A::total(power))
}

//! The equation of M_k, and its solution.
//!
//! With d₀ = y₁ − y₀ known and d₁ = y₂ − y₁ unknown, the curve through the three states is
//! γ(x) = y₁ + d₀ (x − x²)/2 + d₁ (x + x²)/2 on [−1, 1]. With a = mean of ∇H(γ) and
//! b = mean of x ∇H(γ), a step solves
//!
//! ```text
//! d₀ + d₁ = 2h J a + δ W a,        (d₀ + d₁)ᵀ a = r = −2 (d₁ − d₀)ᵀ b
//! ```
//!
//! for d₁ and δ. The second equation says H(y₂) = H(y₀), and gives δ = r / (aᵀ W a).

use super::{Memory, Mk, Variant};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::method::hbvm::gradient;
use crate::number::{Isa, Mask, Number, On};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::Storage;
use crate::vector::{Vector, largest, sum, zeros};

const MAX_ITERATIONS: usize = 200;
/// A solve that needs more iterations than this may be near the stability limit.
const BRISK_ITERATIONS: usize = 4;
/// M_k is stable for (hω)² below this.
const STABILITY_LIMIT: f64 = 3.0;
/// Terms after the first of the series for (I − h J ∇²H / 3)⁻¹. More would be lost in the
/// variation of the Hessian along the curve.
const SERIES_TERMS: usize = 2;

/// The vectors of one solve.
#[derive(Clone)]
pub struct Workspace<B: Storage, T: Number, const N: usize> {
    /// The iterate d₁.
    increment: Vector<B, T, N>,
    /// The parts of a and b from the nodes that do not move.
    fixed_mean: Vector<B, T, N>,
    fixed_moment: Vector<B, T, N>,
    /// a.
    pub mean: Vector<B, T, N>,
    /// b.
    pub moment: Vector<B, T, N>,
    /// A point of γ and the gradient there; after a sweep, y₂.
    pub node: Vector<B, T, N>,
    gradient: Vector<B, T, N>,
    /// W a.
    direction: Vector<B, T, N>,
    /// The change of d₁ for a unit change of δ.
    response: Vector<B, T, N>,
    /// What the first equation lacks, and the correction of d₁ that follows from it.
    shortfall: Vector<B, T, N>,
    correction: Vector<B, T, N>,
    product: Vector<B, T, N>,
}

/// What stays the same through a solve.
#[derive(Clone, Copy)]
struct Given<'a, T: Number, const N: usize> {
    constants: &'a [T],
    /// y₁ and d₀.
    middle: &'a [T; N],
    last: &'a [T; N],
    inverse_mass: &'a [T; N],
    span: Span<T>,
}

impl<'a, T: Number, const N: usize> Given<'a, T, N> {
    #[inline(always)]
    fn new<S: Kernels<N>>(orbit: &'a Orbit<S, T, N>, last: &'a [T; N], span: Span<T>) -> Self {
        let constants = orbit.constants.as_ref();
        Self { constants, middle: orbit.y(), last, inverse_mass: &orbit.inverse_mass, span }
    }
}

impl<B: Storage, T: Number, const N: usize> Workspace<B, T, N> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            increment: zeros(),
            fixed_mean: zeros(),
            fixed_moment: zeros(),
            mean: zeros(),
            moment: zeros(),
            node: zeros(),
            gradient: zeros(),
            direction: zeros(),
            response: zeros(),
            shortfall: zeros(),
            correction: zeros(),
            product: zeros(),
        }
    }

    /// Sums over the nodes at y₀ and, if k is odd, at y₁. Returns their part of the mean ∂H/∂t.
    #[inline(always)]
    fn sum_fixed_nodes<S: Kernels<N>, I: Isa>(&mut self, given: Given<'_, T, N>) -> T {
        let Given { constants, middle, last, span, .. } = given;
        let rule = const { S::STRUCTURE.lobatto };
        let (end_weight, middle_weight) = (rule[0].1, rule[rule.len() / 2].1);
        for i in 0..N {
            self.node[i] = middle[i] - last[i];
        }
        let mut power = S::gradient_kernel::<On<T, I>>(
            constants,
            span.t - span.h,
            &self.node,
            &mut self.gradient,
        )
        .times(end_weight);
        for i in 0..moving::<S, N>() {
            self.fixed_mean[i] = self.gradient[i].times(end_weight);
            self.fixed_moment[i] = -self.fixed_mean[i];
        }
        // The velocities are linear in p, so all their sums follow from the velocity at y₁.
        for p in moving::<S, N>()..N {
            self.fixed_mean[p] = given.inverse_mass[p].fma::<I>(last[p], self.gradient[p]);
        }
        if const { S::STRUCTURE.lobatto.len() % 2 == 1 } {
            power = power
                + gradient::<S, On<T, I>, N>(true, constants, span.t, middle, &mut self.gradient)
                    .times(middle_weight);
            for i in 0..moving::<S, N>() {
                self.fixed_mean[i] =
                    T::constant(middle_weight).fma::<I>(self.gradient[i], self.fixed_mean[i]);
            }
        }
        power
    }

    /// Completes a and b at the present iterate. Returns these nodes' part of the mean ∂H/∂t.
    #[inline(always)]
    fn sweep<S: Kernels<N>, I: Isa>(&mut self, given: Given<'_, T, N>) -> T {
        let Given { constants, middle, last, span, .. } = given;
        let mut power = T::zero();
        for i in 0..moving::<S, N>() {
            (self.mean[i], self.moment[i]) = (self.fixed_mean[i], self.fixed_moment[i]);
        }
        let rule = const { S::STRUCTURE.lobatto };
        for index in 1..rule.len() {
            let (x, weight) = rule[index];
            if x == 0.0 {
                continue;
            }
            let (behind, ahead) =
                (T::constant(x * (1.0 - x) / 2.0), T::constant(x * (1.0 + x) / 2.0));
            for i in 0..moving::<S, N>() {
                let known = if x == 1.0 { middle[i] } else { behind.fma::<I>(last[i], middle[i]) };
                self.node[i] = ahead.fma::<I>(self.increment[i], known);
            }
            let t = span.t + span.h.times(x);
            power = power
                + gradient::<S, On<T, I>, N>(true, constants, t, &self.node, &mut self.gradient)
                    .times(weight);
            for i in 0..moving::<S, N>() {
                self.mean[i] = T::constant(weight).fma::<I>(self.gradient[i], self.mean[i]);
                self.moment[i] = T::constant(weight * x).fma::<I>(self.gradient[i], self.moment[i]);
            }
        }
        for p in moving::<S, N>()..N {
            let (velocity, sixth) = (self.fixed_mean[p], given.inverse_mass[p].times(1.0 / 6.0));
            self.mean[p] = sixth.fma::<I>(self.increment[p] - last[p], velocity);
            self.moment[p] = sixth * (self.increment[p] + last[p]);
            self.gradient[p] = given.inverse_mass[p].fma::<I>(self.increment[p], velocity);
            self.node[p] = middle[p] + self.increment[p];
        }
        power
    }
}

/// The components that have to be evaluated at each node.
const fn moving<S: Kernels<N>, const N: usize>() -> usize {
    if S::STRUCTURE.constant_mass { N / 2 } else { N }
}

/// `out ← (I − h J ∇²H(y₂) / 3)⁻¹ v` by its series, or `out ← v` without `newton`.
///
/// ∂a/∂y₂ is a weighted mean of the Hessian whose centroid is y₂, and the series converges
/// wherever the method is stable.
#[inline(always)]
fn precondition<S: Kernels<N>, T: Number, I: Isa, const N: usize>(
    given: Given<'_, T, N>,
    newton: bool,
    end: &[T; N],
    v: &[T; N],
    product: &mut [T; N],
    out: &mut [T; N],
) {
    *out = *v;
    if !newton {
        return;
    }
    let (t, third) = (given.span.t + given.span.h, given.span.h.times(1.0 / 3.0));
    for _ in 0..SERIES_TERMS {
        S::hessian_vector_kernel::<On<T, I>>(given.constants, t, end, out, product);
        for q in 0..N / 2 {
            let p = q + N / 2;
            out[q] = third.fma::<I>(product[p], v[q]);
            out[p] = (-third).fma::<I>(product[q], v[p]);
        }
    }
}

/// Solves for `orbit.increment`. Returns the solved lanes and those that have failed for good;
/// the rest are left to the starter. A `cautious` solve is the paper's, from the last increment.
#[inline(always)]
pub fn solve<S: Kernels<N>, T: Number, I: Isa, const N: usize>(
    method: &Mk,
    memory: &mut Memory<S::Storage, T, N>,
    orbit: &mut Orbit<S, T, N>,
    span: Span<T>,
    cautious: bool,
) -> (T::Mask, T::Mask) {
    // A local workspace lives in registers.
    let mut local;
    let w = if const { <S::Storage as Storage>::SMALL } {
        local = Workspace::new();
        &mut local
    } else {
        &mut memory.workspace
    };
    let newton = method.uses_newton::<S, N>() && !cautious;
    let last = memory.history.recent(orbit.stats.steps)[0];
    memory.history.predict::<I>(orbit.stats.steps, span.active, cautious, &mut w.increment);
    let fixed_power = w.sum_fixed_nodes::<S, I>(Given::new(orbit, last, span));

    let metric = &*memory.history.metric;
    let twice = span.h + span.h;
    let (mut delta, mut inverse_slope, mut power) = (T::zero(), T::zero(), T::zero());
    let mut convergence = Convergence::new(span, memory.contraction);
    let (mut iterations, mut slow, mut repeated) = (0, T::Mask::NONE, T::Mask::NONE);
    while convergence.pending.any() && iterations < MAX_ITERATIONS {
        let (given, pending) = (Given::new(orbit, last, span), convergence.pending);
        power.update(pending, w.sweep::<S, I>(given));
        let residual = sum!(i in N => (last[i] - w.increment[i]) * w.moment[i]).times(2.0);
        let imbalance = sum!(i in N => (last[i] + w.increment[i]) * w.mean[i]) - residual;
        memory.residual.update(pending, residual);

        for i in 0..N {
            w.direction[i] =
                if method.guarded() { metric[i] * (metric[i] * w.mean[i]) } else { w.mean[i] };
        }
        for q in 0..N / 2 {
            for (i, rate) in [(q, w.mean[q + N / 2]), (q + N / 2, -w.mean[q])] {
                let shortfall = twice.fma::<I>(rate, -(last[i] + w.increment[i]));
                w.shortfall[i] = delta.fma::<I>(w.direction[i], shortfall);
            }
        }
        // The imbalance is H(y₂) − H(y₀), with gradient ∇H(y₂). Taking a for it instead, and no
        // Hessian, is the paper's fixed-point iteration.
        if !newton {
            *w.gradient = *w.mean;
        }
        precondition::<S, T, I, N>(
            given,
            newton,
            &w.node,
            &w.shortfall,
            &mut w.product,
            &mut w.correction,
        );
        if iterations == 0 || iterations >= BRISK_ITERATIONS || !newton {
            precondition::<S, T, I, N>(
                given,
                newton,
                &w.node,
                &w.direction,
                &mut w.product,
                &mut w.response,
            );
            // At an equilibrium this is 0/0, and no correction is needed.
            inverse_slope = (T::one() / sum!(i in N => w.gradient[i] * w.response[i])).or_zero();
            inverse_slope.update(T::Mask::when(method.variant == Variant::Linear), T::zero());
            orbit.stats.hessian_evaluations += if newton { SERIES_TERMS as u64 } else { 0 };
        }
        let shift = -(imbalance + sum!(i in N => w.gradient[i] * w.correction[i])) * inverse_slope;
        delta.update(pending, delta + shift);
        for i in 0..N {
            w.correction[i] = shift.fma::<I>(w.response[i], w.correction[i]);
            let corrected = w.increment[i] + w.correction[i];
            w.increment[i].update(pending, corrected);
        }

        iterations += 1;
        let verdict = convergence.judge::<S, N>(orbit.gauge.norm(&w.correction));
        if verdict.is_news() {
            for i in 0..N {
                orbit.increment[i].update(span.active, w.increment[i]);
            }
            convergence.review(orbit, verdict);
        }
        repeated |= convergence.pending;
        if iterations == BRISK_ITERATIONS {
            slow = convergence.pending;
        }
    }
    let nodes = const { S::STRUCTURE.lobatto.len() as u64 };
    orbit.stats.iterations += iterations as u64;
    orbit.stats.gradient_evaluations += 1 + nodes % 2 + iterations as u64 * (nodes - 1 - nodes % 2);
    orbit.stats.hessian_evaluations += if newton { (iterations * SERIES_TERMS) as u64 } else { 0 };
    if Orbit::<S, T, N>::FORCED {
        orbit
            .work_increment
            .update(span.active, twice * (fixed_power + power) - memory.history.work);
    }
    // A rate that was not measured again is trusted less with each step.
    let measured =
        convergence.ratio.larger(memory.contraction.times(0.25)).larger(T::constant(1e-6));
    let aged = memory.contraction.times(1.25).smaller(T::one());
    memory.contraction.update(span.active, T::select(repeated, measured, aged));

    let solved = convergence.conclude(orbit);
    if !method.guarded() {
        return (solved, span.active & !solved);
    }
    // Near a zero of a the correction is ill-conditioned: it is missing, or as large as the step.
    let share =
        largest!(i in N => (metric[i] * w.mean[i]).abs()) * memory.history.unit * delta.abs();
    let missing = inverse_slope.equals(T::zero()) & !memory.residual.equals(T::zero());
    let sound = solved & share.at_most(T::constant(0.5)) & !missing;
    let doubtful = span.active & (slow | !sound);
    let unstable =
        if doubtful.any() { unstable(orbit, span.only(doubtful), sound) } else { T::Mask::NONE };
    (sound & !unstable, unstable)
}

/// The lanes in which the step is beyond the stability limit.
#[cold]
fn unstable<S: Kernels<N>, T: Number, const N: usize>(
    orbit: &mut Orbit<S, T, N>,
    span: Span<T>,
    sound: T::Mask,
) -> T::Mask {
    if (span.active & !sound).any() {
        orbit.regauge_at_rest(span.only(span.active & !sound));
    }
    let stiffness = orbit.stiffness(span, STABILITY_LIMIT / 4.0);
    let unstable = span.active & T::constant(STABILITY_LIMIT).at_most(stiffness.abs());
    orbit.fail(unstable, ErrorKind::Unstable);
    unstable
}

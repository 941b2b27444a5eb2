//! Solves a step of M_k, and decides whether to trust it.

use super::equation::{Given, Recipe, SERIES_TERMS, Workspace};
use super::history::History;
use super::{Memory, Mk, Variant};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::number::{Isa, Mask, Number};
use crate::orbit::{Convergence, Gauge, Orbit, Span};
use crate::storage::Storage;
use crate::vector::sum;

const MAX_ITERATIONS: usize = 200;
/// A solve that needs more iterations than this may be near the stability limit.
const BRISK_ITERATIONS: usize = 4;
/// M_k is stable for (hω)² below this.
const STABILITY_LIMIT: f64 = 3.0;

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
    let history = &memory.history;
    let last = history.recent(orbit.stats.steps)[0];
    history.predict::<I>(orbit.stats.steps, span.active, cautious, &mut w.increment);
    w.delta = T::zero();
    let fixed_power = w.sum_fixed_nodes::<S, I>(Given::new(orbit, last, span));

    let newton = method.uses_newton::<S, N>() && !cautious;
    let (metric, conserve) =
        (method.guarded().then_some(&*history.metric), method.variant != Variant::Linear);
    let mut convergence = Convergence::new(span, memory.contraction);
    let (mut iterations, mut power) = (0, T::zero());
    let (mut slow, mut repeated) = (T::Mask::NONE, T::Mask::NONE);
    let (mut lost, mut unsound) = (T::Mask::NONE, T::Mask::NONE);
    while convergence.pending.any() && iterations < MAX_ITERATIONS {
        let (given, pending) = (Given::new(orbit, last, span), convergence.pending);
        power.update(pending, w.sweep::<S, I>(given));
        let relinearise = iterations == 0 || iterations >= BRISK_ITERATIONS || !newton;
        let residual =
            w.improve::<S, I>(given, Recipe { metric, conserve, newton, relinearise }, pending);
        memory.residual.update(pending, residual);
        for i in 0..N {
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
            // Judged now, since other lanes may go on and overwrite the workspace.
            let ended = pending & !convergence.pending;
            if (ended & slow).any() {
                lost |= ended & slow & astray(w, &orbit.gauge, newton);
            }
            if method.guarded() {
                unsound |= ended & ill_conditioned(w, history, residual);
            }
        }
        repeated |= convergence.pending;
        if iterations == BRISK_ITERATIONS {
            slow = convergence.pending;
        }
    }
    count_work(orbit, iterations, newton);
    if Orbit::<S, T, N>::FORCED {
        let both_steps = (span.h + span.h) * (fixed_power + power);
        orbit.work_increment.update(span.active, both_steps - history.work);
    }
    // A rate that was not measured again is trusted less with each step.
    let measured =
        convergence.ratio.larger(memory.contraction.times(0.25)).larger(T::constant(1e-6));
    let aged = memory.contraction.times(1.1).smaller(T::one());
    memory.contraction.update(span.active, T::select(repeated, measured, aged));

    convergence.pending |= lost;
    let solved = convergence.conclude(orbit);
    if !method.guarded() {
        return (solved, span.active & !solved);
    }
    let sound = solved & !unsound;
    let doubtful = span.active & (slow | !sound);
    let unstable =
        if doubtful.any() { unstable(orbit, span.only(doubtful), sound) } else { T::Mask::NONE };
    (sound & !unstable, unstable)
}

#[inline(always)]
fn count_work<S: Kernels<N>, T: Number, const N: usize>(
    orbit: &mut Orbit<S, T, N>,
    iterations: usize,
    newton: bool,
) {
    let nodes = const { S::STRUCTURE.lobatto.len() };
    let fixed_nodes = 1 + nodes % 2;
    let series = iterations + 1 + iterations.saturating_sub(BRISK_ITERATIONS);
    orbit.stats.count_sweeps(iterations, nodes - fixed_nodes);
    orbit.stats.gradient_evaluations += fixed_nodes as u64;
    orbit.stats.hessian_evaluations += if newton { (series * SERIES_TERMS) as u64 } else { 0 };
}

/// The lanes in which a long iteration has ended somewhere else than at the step.
#[inline(always)]
fn astray<B: Storage, T: Number, const N: usize>(
    w: &Workspace<B, T, N>,
    gauge: &Gauge<B, T, N>,
    newton: bool,
) -> T::Mask {
    // Far out, huge terms of a correction can cancel exactly, which looks like convergence.
    let unsolved = !gauge.norm(&w.shortfall).at_most(T::constant(0.01));
    // The line along W a meets the energy level twice, and Newton's method can find either.
    let far_root =
        gauge.norm(&w.increment).times(0.1).below(w.delta.abs() * gauge.norm(&w.direction));
    unsolved | (far_root & T::Mask::when(newton))
}

/// The lanes in which δ W a = r W a / (aᵀ W a) cannot be trusted to be O(h⁵).
#[inline(always)]
fn ill_conditioned<B: Storage, T: Number, const N: usize>(
    w: &Workspace<B, T, N>,
    history: &History<B, T, N>,
    residual: T,
) -> T::Mask {
    // |a| and |b|, in units in which a is about 1 at its largest.
    let mean = sum!(i in N => (history.metric[i] * w.mean[i]).abs()) * history.unit;
    let as_large_as_the_step = !(mean * w.delta.abs()).at_most(T::one());
    let mut near_a_zero = mean.below(T::constant(0.1));
    if near_a_zero.any() {
        let moment = sum!(i in N => (history.metric[i] * w.moment[i]).abs()) * history.unit;
        let missing = w.inverse_slope.equals(T::zero()) & !residual.equals(T::zero());
        near_a_zero &= mean.times(0.1).below(moment) | missing;
    }
    as_large_as_the_step | near_a_zero
}

/// The lanes in which the step is beyond the stability limit.
#[cold]
pub fn unstable<S: Kernels<N>, T: Number, const N: usize>(
    orbit: &mut Orbit<S, T, N>,
    span: Span<T>,
    sound: T::Mask,
) -> T::Mask {
    if (span.active & !sound).any() {
        orbit.regauge_at_rest(span.only(span.active & !sound));
    }
    let stiffness = orbit.stiffness(span, STABILITY_LIMIT / 4.0, false);
    let unstable = span.active & T::constant(STABILITY_LIMIT).at_most(stiffness.abs());
    orbit.fail(unstable, ErrorKind::Unstable);
    unstable
}

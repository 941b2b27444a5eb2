//! Solves a step of M_k, and says how far to trust it.

use core::slice::from_mut;

use super::equation::{Equation, Given, Recipe, SERIES_TERMS};
use super::history::History;
use super::{Mk, Variant};
use crate::kernels::{Kernels, Structure};
use crate::method::Iteration;
use crate::model::Model;
use crate::number::{Isa, Mask, Number};
use crate::orbit::{Convergence, Orbit, Scales, Solution, Span};
use crate::record::Record;
use crate::storage::{Reserve, Storage};
use crate::vector::{sum, zeros};

const MAX_ITERATIONS: usize = 200;
/// A solve that needs more iterations than this may be near the stability limit.
const BRISK_ITERATIONS: usize = 4;

/// The solution of a step, and what that says about the next.
#[derive(Clone)]
pub struct Solver<T: Number, B: Storage> {
    equation: B::Reserve<Equation<T, B>>,
    increment: B::Vector<T>,
    work: T,
    noise: T,
    /// By how much an iteration has lately shrunk the error.
    contraction: T,
    /// The paper's r.
    residual: T,
}

/// What has become of a solve in each lane.
pub struct Outcome<T: Number> {
    /// Solved, and with the guards also well conditioned.
    pub solved: T::Mask,
    /// It took so many iterations that the step may be unstable.
    pub slow: T::Mask,
}

/// Whether to precondition with the Hessian. A product with it gains as much as a sweep of the
/// nodes does, so it pays if it costs less.
#[inline(always)]
fn uses_newton(iteration: Iteration, structure: &Structure, n: usize) -> bool {
    let sweep = (structure.rule.len() - 1) * (structure.gradient_cost + 3 * n);
    match iteration {
        Iteration::Automatic => 2 * (structure.hessian_vector_cost + n) < sweep + 4 * n,
        Iteration::FixedPoint => false,
        Iteration::Newton => true,
    }
}

impl<T: Number, B: Storage> Solver<T, B> {
    pub fn new(len: usize) -> Self {
        let (zero, equation) = (T::zero(), Reserve::new(|| Equation::new(len)));
        let (increment, contraction) = (zeros(len), T::one());
        Self { equation, increment, work: zero, noise: zero, contraction, residual: zero }
    }

    /// The change of state in the solved step.
    #[inline(always)]
    pub fn increment(&self) -> &[T] {
        &self.increment
    }

    /// The paper's r in the solved step.
    pub fn residual(&self) -> T {
        self.residual
    }

    /// The solved step, to be committed.
    #[inline(always)]
    pub fn solution(&mut self) -> Solution<'_, T> {
        Solution { increment: &mut self.increment, work: self.work, noise: self.noise }
    }

    /// Notes that another method has taken a step.
    pub fn forget(&mut self) {
        (self.residual, self.contraction) = (T::zero(), T::one());
    }

    /// Takes the solution of a starting step for its own in `lanes`.
    #[inline(always)]
    pub fn adopt(&mut self, lanes: T::Mask, start: &Solution<'_, T>) {
        for (own, &given) in self.increment.iter_mut().zip(start.increment.iter()) {
            own.update(lanes, given);
        }
        self.work.update(lanes, start.work);
        self.noise.update(lanes, start.noise);
        self.residual.update(lanes, T::zero());
        self.contraction.update(lanes, T::one());
    }

    /// Solves the step after `history`. A `cautious` solve is the paper's, from the last increment.
    #[inline(always)]
    pub fn solve<K: Kernels, I: Isa>(
        &mut self,
        (method, history): (&Mk, &History<T, B>),
        model: &mut Model<K, T>,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        cautious: bool,
    ) -> Outcome<T> {
        let (n, structure, last) = (orbit.y().len(), const { &K::STRUCTURE }, history.increment(0));
        let newton = uses_newton(method.iteration, structure, n) && !cautious;
        let metric = method.guarded().then_some(history.metric());
        let conserve = method.variant != Variant::Linear;
        let mut convergence = Convergence::new(span, self.contraction, structure.time.is_some());
        let (mut iterations, mut fixed_power, mut power) = (0, T::zero(), T::zero());
        let [mut slow, mut repeated, mut lost, mut unsound] = [T::Mask::NONE; 4];
        self.equation.with(
            #[inline(always)]
            || Equation::new(n),
            #[inline(always)]
            |w| {
                history.predict::<I>(span.active, cautious, &mut w.increment);
                w.delta = T::zero();
                fixed_power =
                    w.sweep::<K, I>(&Given { model, middle: orbit.y(), last, span }, true);
                while convergence.pending().any() && iterations < MAX_ITERATIONS {
                    let given = Given { model, middle: orbit.y(), last, span };
                    let pending = convergence.pending();
                    power.update(pending, w.sweep::<K, I>(&given, false));
                    let relinearise = iterations == 0 || iterations >= BRISK_ITERATIONS || !newton;
                    let recipe = Recipe { metric, conserve, newton, relinearise };
                    let residual = w.improve::<K, I>(&given, recipe, pending);
                    self.residual.update(pending, residual);
                    for i in 0..n {
                        let corrected = w.increment[i] + w.correction[i];
                        w.increment[i].update(pending, corrected);
                    }

                    iterations += 1;
                    let verdict = convergence.judge(orbit.scales().norm(&w.correction));
                    if verdict.is_news() {
                        for i in 0..n {
                            self.increment[i].update(span.active, w.increment[i]);
                        }
                        convergence.review(model, orbit, &self.increment, verdict);
                        // Judged now, since other lanes may go on and overwrite the equation.
                        let ended = pending & !convergence.pending();
                        if (ended & slow).any() {
                            lost |= ended & slow & astray(w, orbit.scales(), newton);
                        }
                        if method.guarded() {
                            unsound |= ended & ill_conditioned(w, history, residual);
                        }
                    }
                    repeated |= convergence.pending();
                    if iterations == BRISK_ITERATIONS {
                        slow = convergence.pending();
                    }
                }
            },
        );
        let fixed = structure.rule.iter().filter(|&&(x, _)| x == 0.0 || x == -1.0).count();
        let series = iterations + 1 + iterations.saturating_sub(BRISK_ITERATIONS);
        let counters = orbit.counters();
        counters.count_sweeps(iterations, structure.rule.len() - fixed);
        counters.gradient_evaluations += fixed as u64;
        counters.hessian_evaluations += if newton { (series * SERIES_TERMS) as u64 } else { 0 };
        if structure.time.is_some() {
            let both_steps = (span.h + span.h) * (fixed_power + power);
            self.work.update(span.active, both_steps - history.work());
        }
        // A rate that was not measured again is trusted less with each step.
        let measured =
            convergence.ratio().larger(self.contraction.times(0.25)).larger(T::constant(1e-6));
        let aged = self.contraction.times(1.1).smaller(T::one());
        self.contraction.update(span.active, T::select(repeated, measured, aged));
        self.noise.update(span.active, convergence.noise());

        convergence.reopen(lost);
        Outcome { solved: convergence.conclude(model, orbit, &self.increment) & !unsound, slow }
    }

    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        record.cache("mk.contraction", from_mut(&mut self.contraction));
        record.defining("mk.residual", from_mut(&mut self.residual));
    }
}

/// The lanes in which a long iteration has ended somewhere else than at the step.
#[inline(always)]
fn astray<T: Number, B: Storage>(
    w: &Equation<T, B>,
    scales: &Scales<T, B>,
    newton: bool,
) -> T::Mask {
    // Far out, huge terms of a correction can cancel exactly, which looks like convergence.
    let unsolved = !scales.norm(&w.shortfall).at_most(T::constant(0.01));
    // The line along W a meets the energy level twice, and Newton's method can find either.
    let far_root =
        scales.norm(&w.increment).times(0.1).below(w.delta.abs() * scales.norm(&w.direction));
    unsolved | (far_root & T::Mask::when(newton))
}

/// The lanes in which δ W a = r W a / (aᵀ W a) cannot be trusted to be O(h⁵).
#[inline(always)]
fn ill_conditioned<T: Number, B: Storage>(
    w: &Equation<T, B>,
    history: &History<T, B>,
    residual: T,
) -> T::Mask {
    // |a| and |b|, in units in which a is about 1 at its largest.
    let (metric, n) = (history.metric(), w.mean.len());
    let mean = sum!(i in n => (metric[i] * w.mean[i]).abs()) * history.unit();
    let as_large_as_the_step = !(mean * w.delta.abs()).at_most(T::one());
    let mut near_a_zero = mean.below(T::constant(0.1));
    if near_a_zero.any() {
        let moment = sum!(i in n => (metric[i] * w.moment[i]).abs()) * history.unit();
        let missing = w.inverse_slope.equals(T::zero()) & !residual.equals(T::zero());
        near_a_zero &= mean.times(0.1).below(moment) | missing;
    }
    as_large_as_the_step | near_a_zero
}

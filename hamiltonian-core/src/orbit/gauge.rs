//! The size of each component, learnt from the trajectory, so that no test depends on units.

use super::{Orbit, Span};
use crate::kernels::Kernels;
use crate::number::{Float, Isa, Mask, Number, Tracked};
use crate::storage::Storage;
use crate::vector::{Vector, conjugate, largest, sum, zeros};

/// Noise grows by about hω over half a step, which is far below this wherever a solve converges.
const MAX_NOISE_GROWTH: f64 = 1e3;

/// The scales of a trajectory, each in its component's own units.
#[derive(Clone)]
pub struct Gauge<B: Storage, T: Number, const N: usize> {
    /// The largest value so far, to within a factor of 2.
    pub peak: Vector<B, T, N>,
    /// The largest increment so far.
    pub reach: Vector<B, T, N>,
    /// 1 / resolution, where ε × resolution is the least change that a step can tell from noise.
    pub weight: Vector<B, T, N>,
    /// The step for which `weight` was measured, or 0 while it is provisional.
    pub step: T,
}

impl<B: Storage, T: Number, const N: usize> Gauge<B, T, N> {
    pub(super) fn new() -> Self {
        Self { peak: zeros(), reach: zeros(), weight: zeros(), step: T::zero() }
    }

    pub(super) fn clear(&mut self) {
        self.peak.fill(T::zero());
        self.reach.fill(T::zero());
        self.weight.fill(T::zero());
        self.step = T::zero();
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.peak.copy_from_slice(&other.peak[..]);
        self.reach.copy_from_slice(&other.reach[..]);
        self.weight.copy_from_slice(&other.weight[..]);
        self.step = other.step;
    }

    /// The largest component of `v`, relative to its resolution.
    #[inline(always)]
    pub fn norm(&self, v: &[T; N]) -> T {
        largest!(i in N => v[i].abs() * self.weight[i])
    }

    /// Σ Δq Δp over the largest increments: h times the most energy that a step has moved.
    #[inline(always)]
    pub fn action(&self) -> T {
        sum!(q in N / 2 => self.reach[q] * self.reach[q + N / 2])
    }

    /// The lanes in which the step `h` from `y` by `increment` has outgrown the weights.
    #[inline(always)]
    pub fn outgrown(&self, y: &[T; N], increment: &[T; N], h: T) -> T::Mask {
        let excess =
            largest!(i in N => (y[i].abs() + increment[i].abs()).times(0.5) - self.peak[i]);
        let similar_step =
            h.abs().at_most(self.step.times(4.0)) & self.step.at_most(h.abs().times(4.0));
        T::zero().below(excess) | !similar_step
    }
}

impl<S: Kernels<N>, T: Number, const N: usize> Orbit<S, T, N> {
    /// Measures the weights for a step by `increment`. Noise in a force builds up for `horizon`.
    ///
    /// A component's own size is not enough: one that is zero by symmetry is still driven by the
    /// rounding of the terms that cancel in its force. In the `stuck` lanes that has not
    /// explained the noise.
    #[cold]
    pub(super) fn regauge(&mut self, span: Span<T>, horizon: T, stuck: T::Mask) {
        self.measure(span, horizon, T::Mask::NONE, stuck);
    }

    /// `trusted` has the lanes whose increment cannot come from a diverging iteration.
    #[cold]
    fn measure(&mut self, span: Span<T>, horizon: T, trusted: T::Mask, stuck: T::Mask) {
        T::Isa::run(
            #[inline(always)]
            || {
                let y = &self.state[0].data.0[0];
                let constants = self.constants.as_ref();
                let [point, gradient] = &mut self.scratch.tracked;
                for i in 0..N {
                    let increment = self.increment[i].or_zero();
                    point[i] = Tracked {
                        value: y[i] + increment.times(0.5),
                        noise: y[i].abs() + increment.abs(),
                    };
                }
                let t = Tracked::exact(span.t + span.h.times(0.5));
                // Noise reaches a momentum through its force, then the coordinate through its velocity.
                let (weight, mut before, mut after) =
                    (&mut *self.scratch.plain[0], T::zero(), T::zero());
                for pass in 0..3 {
                    before = after;
                    for i in 0..N {
                        weight[i] = point[i].noise;
                    }
                    S::gradient_kernel::<Tracked<T>>(constants, t, point, gradient);
                    for i in 0..N {
                        point[i].noise =
                            (horizon * gradient[conjugate::<N>(i)].noise).larger(point[i].noise);
                    }
                    if pass > 0 {
                        after = largest!(q in N / 2 => point[q].noise.sqrt() * point[q + N / 2].noise.sqrt());
                    }
                }
                // The third pass only tests the first two. Where a diverging iterate has gone, noise grows
                // so fast that anything would pass for converged.
                let credible =
                    trusted | (after.finite() & after.at_most(before.times(MAX_NOISE_GROWTH)));
                for i in 0..N {
                    let own = y[i].abs() + self.increment[i].or_zero().abs();
                    let resolution = T::select(credible & weight[i].finite(), weight[i], own)
                        .larger(self.gauge.peak[i]);
                    weight[i] =
                        T::one() / resolution.larger(T::constant(<T::Scalar as Float>::TINY));
                }
                if const { !<S::Storage as Storage>::SMALL } || stuck.any() {
                    excuse_faint(weight, !<S::Storage as Storage>::SMALL, stuck);
                }
                for i in 0..N {
                    self.gauge.weight[i].update(span.active, weight[i]);
                }
                self.gauge.step.update(span.active, T::zero());
            },
        );
    }

    /// Discards the iterate of a failed solve, and the weights that it may have spoilt.
    #[cold]
    pub fn regauge_at_rest(&mut self, span: Span<T>) {
        for increment in self.increment.iter_mut() {
            increment.update(span.active, T::zero());
        }
        self.measure(span, span.h.abs(), T::Mask::ALL, T::Mask::NONE);
    }

    /// Makes the scales of the solved step permanent, in the lanes whose weights are provisional.
    ///
    /// This waits until the step is known to be real: a far, spurious root would loosen every
    /// later test.
    #[inline(always)]
    pub fn adopt_gauge(&mut self, span: Span<T>) {
        let lanes = span.active & self.gauge.step.equals(T::zero());
        if lanes.any() {
            self.adopt(span.only(lanes));
        }
    }

    #[cold]
    fn adopt(&mut self, span: Span<T>) {
        let noise = self.energy_noise(span).noise;
        T::Isa::run(
            #[inline(always)]
            || {
                for i in 0..N {
                    let peak =
                        (self.y()[i].abs() + self.increment[i].abs()).larger(self.gauge.peak[i]);
                    self.gauge.peak[i].update(span.active, peak);
                }
                self.gauge.step.update(span.active, span.h.abs());
                self.ledger.noise.update(span.active, noise.or_zero().larger(self.ledger.noise));
            },
        );
    }
}

/// The lanes in which a component has a scale: until it moves, its `weight` is 1 / `TINY`.
#[inline(always)]
pub(super) fn has_moved<T: Number>(weight: T) -> T::Mask {
    weight.below(T::constant(0.5 / <T::Scalar as Float>::TINY))
}

/// Relaxes the degrees of freedom whose amplitude √(q p) is far below the largest.
///
/// Ahead of a pulse in a `long` chain, each iteration wakes one more site from zero, so no number
/// of iterations would settle every site to its own precision: those below ε of the largest are
/// excused. Rounding also travels down a chain, and fades more slowly than the pulse does: in the
/// `stuck` lanes, a faint site is held only to the largest one's rounding, or to half its digits.
#[inline(always)]
fn excuse_faint<T: Number, const N: usize>(weight: &mut [T; N], long: bool, stuck: T::Mask) {
    let amplitude =
        largest!(q in N / 2 => T::one() / (weight[q].sqrt() * weight[q + N / 2].sqrt()));
    for q in 0..N / 2 {
        let p = q + N / 2;
        let share = T::one() / (weight[q].sqrt() * weight[p].sqrt()) / amplitude;
        let mut relief = T::select(stuck, share.larger(T::ulps(1.0).sqrt()), T::one());
        if long {
            let awake = has_moved(weight[q]) & has_moved(weight[p]);
            relief = T::select(awake, relief * (share / T::ulps(1.0)).smaller(T::one()), T::zero());
        }
        (weight[q], weight[p]) = (weight[q] * relief, weight[p] * relief);
    }
}

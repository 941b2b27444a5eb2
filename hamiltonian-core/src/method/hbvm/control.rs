//! Step-size control, from the highest moment.

use super::collocation::Collocation;
use super::frame::signed_step;
use crate::kernels::Kernels;
use crate::number::{Isa, Number, On, Parallel};
use crate::orbit::{Orbit, Span};
use crate::vector::{conjugate, largest, rotate};

/// Moments within this many ulps of a component's resolution are noise.
const NOISE_ULPS: f64 = 4.0;
/// Covers a highest moment that mixes several frequencies.
const MARGIN: f64 = 4.0;
/// The error that a step aims at, as a share of the tolerance.
const AIM: f64 = 1.0 / 8.0;
/// The bounds on the ratio of successive steps.
const SHRINK_LIMIT: f64 = 0.1;
const GROWTH_LIMIT: f64 = 3.0;

/// The local error of a solved step, relative to the largest value of each component so far.
///
/// It is the residual, about as large as the highest moment c, times the same moment of the
/// linearised flow. For motion with one time scale that is about c². A faint, fast oscillation
/// leaves more, so the frequency of the highest moment is measured too.
#[inline(always)]
pub fn local_error<S: Kernels<N>, T: Number, I: Isa, const N: usize, const STAGES: usize>(
    orbit: &mut Orbit<S, T, N>,
    equation: &mut Collocation<S::Storage, T, Parallel, N>,
    span: Span<T>,
) -> T {
    let [highest, image, middle, per_peak] = orbit.scratch.plain.each_mut();
    let (y, gauge) = (&orbit.state[0].data.0[0], &orbit.gauge);
    for i in 0..N {
        let (moment, weight) = (equation.moments[conjugate::<N>(i)][STAGES - 1], gauge.weight[i]);
        let change = signed_step::<T, N>(conjugate::<N>(i), span.h) * moment;
        let resolved = T::ulps(NOISE_ULPS).below(change.abs() * weight);
        highest[i] = T::select(resolved, change, T::zero());
        middle[i] = y[i] + orbit.increment[i].times(0.5);
        let peak = (y[i].abs() + orbit.increment[i].abs()).larger(gauge.peak[i]);
        // A component that is all noise is measured against that noise.
        per_peak[i] = (weight / (peak * weight + T::ulps(1.0).sqrt())).or_zero();
    }
    let size = largest!(i in N => highest[i].abs() * per_peak[i]);
    let (constants, t) = (orbit.constants.as_ref(), span.t + span.h.times(0.5));
    for _ in 0..2 {
        S::hessian_vector_kernel::<On<T, I>>(constants, t, middle, highest, image);
        rotate(image, span.h);
        highest.copy_from_slice(&image[..]);
    }
    orbit.stats.hessian_evaluations += 2;
    let angle = (largest!(i in N => highest[i].abs() * per_peak[i]) / size).sqrt().or_zero();
    // The error of a harmonic oscillation over its highest moment is
    // (hω)ˢ⁺¹ s! / (2 (2s + 1)!), but never much above 1.
    let mut share = T::constant(0.5 * MARGIN);
    for factor in STAGES + 1..2 * STAGES + 2 {
        share = share * angle.times(1.0 / factor as f64);
    }
    size * share.smaller(T::one()).larger(size)
}

/// Chooses steps from the errors of the last ones.
#[derive(Clone)]
pub struct Controller<T> {
    /// The step that would have been best last time, or 0 if that is unknown.
    pub ideal: T,
    /// 1 if the last attempt was rejected, else 0.
    pub rejected: T,
}

impl<T: Number> Controller<T> {
    pub fn new() -> Self {
        Self { ideal: T::zero(), rejected: T::zero() }
    }

    /// The step to try after an attempt at `h`. `excess` is its error over the tolerance, in the
    /// lanes where that `decided` the attempt.
    #[inline(always)]
    pub fn propose(
        &mut self,
        h: T,
        excess: T,
        decided: T::Mask,
        accepted: T::Mask,
        stages: usize,
    ) -> T {
        let growth = (T::constant(AIM) / excess).powf(T::constant(1.0 / (2 * stages + 1) as f64));
        let growth = growth.smaller(T::constant(GROWTH_LIMIT));
        let ideal = h.abs() * growth;
        // Where the ideal step is shrinking, as before a close encounter, expect it to go on.
        let trend = (ideal / self.ideal).smaller(T::one()).larger(T::constant(0.5));
        let limited = T::constant(GROWTH_LIMIT).at_most(growth);
        let after_success = T::select(limited, growth, growth * trend);
        let after_success = T::select(
            T::zero().below(self.rejected),
            after_success.smaller(T::one()),
            after_success,
        );
        let after_failure = T::select(decided, growth.smaller(T::constant(0.8)), T::constant(0.4));
        self.ideal.update(accepted, T::select(limited, T::zero(), ideal));
        self.rejected = T::select(accepted, T::zero(), T::one());
        h * T::select(accepted, after_success, after_failure).larger(T::constant(SHRINK_LIMIT))
    }
}

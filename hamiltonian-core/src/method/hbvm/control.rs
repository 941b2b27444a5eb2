//! Step-size control, from the decay of the moments.

use super::moments::Moments;
use crate::kernels::Kernels;
use crate::number::{Float, Number};
use crate::orbit::Orbit;
use crate::vector::conjugate;

/// Moments within this many ulps of a component's resolution are noise.
const NOISE_ULPS: f64 = 4.0;
/// The error that a step aims at, as a share of the tolerance.
const AIM: f64 = 1.0 / 8.0;
/// The bounds on the ratio of successive steps.
const SHRINK_LIMIT: f64 = 0.1;
const GROWTH_LIMIT: f64 = 3.0;

/// The local error of a solved step, relative to the largest value of each component so far.
///
/// Moment j is O(hʲ⁺¹) and the local error is O(h²ˢ⁺¹), so the decay of the last moments is
/// continued as far as j = 2s. If they do not decay, the error is taken to be as large as they are.
#[inline(always)]
pub fn local_error<S: Kernels<N>, T: Number, const N: usize, const STAGES: usize>(
    orbit: &Orbit<S, T, N>,
    moments: &[Moments<T>; N],
    h: T,
) -> T {
    // Neighbours are taken together, since symmetry can remove all moments of one parity.
    let (top, middle) = (STAGES - 1, (STAGES - 1) / 2);
    let watched = [top, top.saturating_sub(1), middle, middle.saturating_sub(1)];
    let mut sizes = [T::zero(); 4];
    for i in 0..N {
        let (weight, peak) =
            (orbit.gauge.weight[conjugate::<N>(i)], orbit.gauge.peak[conjugate::<N>(i)]);
        let per_peak = (T::one() / (peak * weight)).or_zero();
        for slot in 0..4 {
            let resolved = (moments[i][watched[slot]] * h).abs() * weight - T::ulps(NOISE_ULPS);
            sizes[slot] = (resolved * per_peak).larger(sizes[slot]);
        }
    }
    let order = (2 * STAGES + 1) as f64;
    if STAGES < 4 {
        // Too few moments to show a decay of their own: measure it from the state itself.
        let last = sizes[0].powf(T::constant(order / STAGES as f64));
        let before = sizes[1].powf(T::constant(order / top.max(1) as f64));
        return last.larger(before.times(1.0 / (1u64 << (4 * STAGES.min(3) + 2)) as f64));
    }
    let (high, low) = (sizes[0] + sizes[1], sizes[2] + sizes[3]);
    let decay = (high / low.larger(T::constant(<T::Scalar as Float>::TINY))).smaller(T::one());
    high * decay.powf(T::constant((STAGES + 2) as f64 / (top - middle) as f64))
}

/// Chooses steps from the errors of the last ones.
#[derive(Clone)]
pub struct Controller<T> {
    /// The step that would have been best last time, or 0 if that is unknown.
    pub ideal: T,
    /// How many attempts in a row have been rejected.
    pub rejections: T,
}

impl<T: Number> Controller<T> {
    pub fn new() -> Self {
        Self { ideal: T::zero(), rejections: T::zero() }
    }

    /// The step to try after an attempt at `h`. `excess` is its error over the tolerance, in the
    /// lanes that were `solved`.
    #[inline(always)]
    pub fn propose(
        &mut self,
        h: T,
        excess: T,
        solved: T::Mask,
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
            T::zero().below(self.rejections),
            after_success.smaller(T::one()),
            after_success,
        );
        let after_failure = T::select(solved, growth.smaller(T::constant(0.8)), T::constant(0.25));
        self.ideal.update(accepted, T::select(limited, T::zero(), ideal));
        self.rejections = T::select(accepted, T::zero(), self.rejections + T::one());
        h * T::select(accepted, after_success, after_failure).larger(T::constant(SHRINK_LIMIT))
    }
}

//! The judge of every iteration: it stops at round-off, and not before.

use super::{Orbit, Span};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::number::{Mask, Number};
use crate::vector::all_finite;

/// The error that may be left, in ulps. It may have a steady sign, so it stays below rounding.
const REMAINDER_ULPS: f64 = 0.25;
/// A correction of at most this many ulps ends the iteration at any rate.
const NEGLIGIBLE_ULPS: f64 = 0.5;
/// A correction of at most this many ulps that no longer shrinks is noise.
const NOISE_ULPS: f64 = 32.0;

/// An iteration that does not shrink steadily has stalled after so many rounds without progress.
const PATIENCE: f64 = 6.0;

/// The progress of one solve. Sizes are in the norm of the [`Gauge`](super::Gauge).
pub struct Convergence<T: Number> {
    span: Span<T>,
    /// The lanes that still iterate.
    pub pending: T::Mask,
    /// The latest ratio of successive corrections, or the one expected before there is any.
    pub ratio: T,
    /// For how long noise in a force builds up.
    horizon: T,
    noise: T,
    /// The last correction, or NaN if it was measured with other weights.
    previous: T,
    regauged: T::Mask,
    moved_since_regauge: T::Mask,
    diverging: T::Mask,
    /// If corrections need not shrink steadily: the least so far, and the iterations since.
    record: Option<(T, T)>,
}

impl<T: Number> Convergence<T> {
    /// A solve in which each iteration is expected to shrink the error by `ratio`.
    #[inline(always)]
    pub fn new(span: Span<T>, ratio: T) -> Self {
        Self {
            span,
            pending: span.active,
            ratio,
            horizon: span.h.abs().times(0.5),
            noise: T::ulps(NOISE_ULPS),
            previous: T::constant(f64::NAN),
            regauged: T::Mask::NONE,
            moved_since_regauge: T::Mask::NONE,
            diverging: T::Mask::NONE,
            record: None,
        }
    }

    /// A Newton-type solve at `stiffness` = hω, which magnifies rounding by `gain`.
    #[inline(always)]
    pub fn stiff(span: Span<T>, stiffness: T, gain: f64) -> Self {
        let stiffness = stiffness.larger(T::constant(2.0));
        Self {
            horizon: span.h.abs() / stiffness,
            noise: (T::ulps(NOISE_ULPS * gain) * stiffness).smaller(T::ulps(1.0).sqrt()),
            record: Some((T::constant(f64::INFINITY), T::zero())),
            ..Self::new(span, T::one())
        }
    }

    /// The step, for the lanes that still iterate.
    #[inline(always)]
    pub fn pending_span(&self) -> Span<T> {
        self.span.only(self.pending)
    }

    /// Notes whether iterations go unjudged, in which case a NaN may come from divergence.
    #[inline(always)]
    pub fn starts_late(&mut self, late: bool) {
        self.diverging = T::Mask::when(late);
    }

    /// Judges a correction of `size`.
    #[inline(always)]
    pub fn judge<S: Kernels<N>, const N: usize>(&mut self, size: T) -> Verdict<T> {
        let ratio = size / self.previous;
        // The work integral lags the state by an iteration, so a forced system cannot stop early.
        let rate = if Orbit::<S, T, N>::FORCED { T::one() } else { ratio.larger(self.ratio) };
        let mut stalled = T::constant(0.9).below(ratio);
        if let Some((least, wait)) = &mut self.record {
            let progress = size.below(least.times(0.9)) | !self.previous.finite();
            least.update(progress, size);
            *wait = T::select(progress, T::zero(), *wait + T::one());
            stalled = T::constant(PATIENCE).at_most(*wait);
        }
        let settled = (size * rate).at_most(T::ulps(REMAINDER_ULPS))
            | size.at_most(T::ulps(NEGLIGIBLE_ULPS))
            | (stalled & size.at_most(self.noise));
        self.ratio.update(
            self.pending & ratio.at_most(T::constant(f64::INFINITY)),
            ratio.smaller(T::one()),
        );
        self.previous = size;
        self.moved_since_regauge |= T::constant(1e-3).below(size);
        Verdict {
            settled: self.pending & settled,
            stuck: stalled & size.below(T::constant(1e-3)),
            troubled: self.pending & !settled & (stalled | !size.at_most(T::constant(2.0))),
        }
    }

    /// Closes the lanes that have settled with valid weights, and measures new weights for
    /// those that need them. `orbit.increment` must hold the present iterate.
    #[inline(always)]
    pub fn review<S: Kernels<N>, const N: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        verdict: Verdict<T>,
    ) {
        let outgrown = orbit.gauge.outgrown(orbit.y(), &orbit.increment, self.span.h);
        let suspect = (self.regauged & self.moved_since_regauge) | (!self.regauged & outgrown);
        let again = verdict.troubled | (verdict.settled & suspect);
        self.pending &= !verdict.settled | suspect;
        if again.any() {
            self.pending &= !again | all_finite(&orbit.increment);
            orbit.regauge(self.span.only(again), self.horizon, verdict.stuck & self.regauged);
            self.diverging |= verdict.troubled & self.regauged;
            self.regauged |= again;
            self.moved_since_regauge &= !again;
            self.previous.update(again, T::constant(f64::NAN));
            self.ratio.update(again, T::one());
        }
    }

    /// Ends the solve: returns the solved lanes and records why the others failed.
    #[inline(always)]
    pub fn conclude<S: Kernels<N>, const N: usize>(&self, orbit: &mut Orbit<S, T, N>) -> T::Mask {
        let finite = all_finite(&orbit.increment);
        let solved = self.span.active & finite & !self.pending;
        let failed = self.span.active & !solved;
        if failed.any() {
            orbit.fail(failed, ErrorKind::NoConvergence);
            if const { S::STRUCTURE.exact_degree.is_none() } {
                orbit.fail(failed & !finite & !self.diverging, ErrorKind::OutsideDomain);
            }
            orbit.fail(failed & orbit.near_overflow(), ErrorKind::BlowUp);
        }
        solved
    }
}

/// What a correction says about each lane.
#[derive(Clone, Copy)]
pub struct Verdict<T: Number> {
    /// At round-off, if the weights are valid.
    settled: T::Mask,
    /// Small, but not shrinking.
    stuck: T::Mask,
    /// Not shrinking, or larger than the weights allow for.
    troubled: T::Mask,
}

impl<T: Number> Verdict<T> {
    /// Whether there is anything to review.
    #[inline(always)]
    pub fn is_news(self) -> bool {
        (self.settled | self.troubled).any()
    }
}

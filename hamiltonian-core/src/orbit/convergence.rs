//! The judge of every iteration: it stops at round-off, or at a target that the caller sets.

use super::{Orbit, Span};
use crate::error::ErrorKind;
use crate::limits::STALL;
use crate::model::Field;
use crate::number::{Isa, Mask, Number};
use crate::storage::Storage;
use crate::strip::strips;
use crate::vector::all_finite;

/// The error that may be left, in ulps. It may have a steady sign, so it stays below rounding.
const REMAINDER_ULPS: f64 = 0.25;
/// The same where no correction stops it from adding up.
const LASTING_ULPS: f64 = REMAINDER_ULPS / 64.0;
/// A correction of at most this many ulps that no longer shrinks is noise.
const NOISE_ULPS: f64 = 32.0;
/// A correction below this is too small to change the scales.
const SLIGHT: f64 = 1e-3;

/// The progress of one solve. Sizes are in the norm of the [`Scales`](super::Scales).
pub struct Convergence<T: Number> {
    span: Span<T>,
    pending: T::Mask,
    /// The latest ratio of successive corrections, or the one expected before there is any.
    ratio: T,
    /// The error that may be left.
    target: T,
    /// The least that the target can be.
    floor: T,
    /// Whether the last correction has to be within the target too, not only what it leaves.
    lagging: bool,
    /// For how long noise in a rate builds up.
    horizon: T,
    noise: T,
    /// The last correction, or NaN if it was measured with other weights.
    previous: T,
    rescaled: T::Mask,
    moved_since_rescaling: T::Mask,
    diverging: T::Mask,
}

impl<T: Number> Convergence<T> {
    /// A solve to round-off, in which each iteration is expected to shrink the error by `ratio`.
    ///
    /// The integral of the work is `lagging` an iteration behind the state, if there is one.
    #[inline(always)]
    pub fn new(span: Span<T>, ratio: T, lagging: bool) -> Self {
        Self {
            span,
            pending: span.active,
            ratio,
            target: T::ulps(REMAINDER_ULPS),
            floor: T::ulps(REMAINDER_ULPS),
            lagging,
            horizon: span.h.abs().times(0.5),
            noise: T::ulps(NOISE_ULPS),
            previous: T::constant(f64::NAN),
            rescaled: T::Mask::NONE,
            moved_since_rescaling: T::Mask::NONE,
            diverging: T::Mask::NONE,
        }
    }

    /// Newton's method at `stiffness` = hω. Noise builds up only for 1/ω, but an increment is a sum
    /// of `stages` rates that are each up to hω times as large as it.
    #[inline(always)]
    pub fn stiff(span: Span<T>, stiffness: T, stages: usize) -> Self {
        let stiffness = stiffness.larger(T::constant(2.0));
        Self {
            horizon: span.h.abs() / stiffness,
            noise: (T::ulps(NOISE_ULPS * stages as f64) * stiffness).smaller(T::ulps(1.0).sqrt()),
            ..Self::new(span, T::one(), true)
        }
    }

    /// Solves further if the error is `lasting`: if it adds up in a quantity that should be kept.
    #[inline(always)]
    pub fn lasting(self, lasting: bool) -> Self {
        let floor = if lasting { T::ulps(LASTING_ULPS) } else { self.floor };
        Self { target: floor, floor, ..self }
    }

    /// Goes on in `lanes`, perhaps with another equation, until the error is below `target` or is
    /// round-off. Only the latter waits for the work.
    #[inline(always)]
    pub fn aim(&mut self, lanes: T::Mask, target: T, lagging: bool) {
        (self.pending, self.lagging) = (lanes, lagging);
        self.target = target.larger(self.floor);
        self.previous = T::constant(f64::NAN);
    }

    /// The lanes that still iterate.
    #[inline(always)]
    pub fn pending(&self) -> T::Mask {
        self.pending
    }

    /// The latest ratio of successive corrections.
    #[inline(always)]
    pub fn ratio(&self) -> T {
        self.ratio
    }

    /// The largest error that a solved lane may have.
    #[inline(always)]
    pub fn noise(&self) -> T {
        self.noise
    }

    /// The error that may be left.
    #[inline(always)]
    pub fn target(&self) -> T {
        self.target
    }

    /// For how long noise in a rate builds up.
    #[inline(always)]
    pub fn horizon(&self) -> T {
        self.horizon
    }

    /// Gives up on `lanes`.
    #[inline(always)]
    pub fn reopen(&mut self, lanes: T::Mask) {
        self.pending |= lanes;
    }

    /// Judges a correction of `size`.
    #[inline(always)]
    pub fn judge(&mut self, size: T) -> Verdict<T> {
        let per_previous = T::one() / self.previous;
        let ratio = size * per_previous;
        let rate = if self.lagging { T::one() } else { ratio.larger(self.ratio) };
        let stalled = T::constant(STALL).below(ratio);
        let settled = (size * rate.smaller(T::constant(0.5))).at_most(self.target)
            | (stalled
                & size.at_most(self.noise.larger(self.target.times(NOISE_ULPS / REMAINDER_ULPS))));
        // A correction that has vanished in the rounding says nothing about a larger one.
        let credible =
            (self.floor * per_previous).times(1.0 / 16.0).larger(ratio).smaller(T::one());
        self.ratio.update(self.pending & ratio.at_most(T::constant(f64::INFINITY)), credible);
        self.previous = size;
        self.moved_since_rescaling |= self.pending & T::constant(SLIGHT).below(size);
        Verdict {
            settled: self.pending & settled,
            stuck: stalled & size.below(T::constant(SLIGHT)),
            troubled: self.pending & !settled & (stalled | !size.at_most(T::constant(2.0))),
        }
    }

    /// Ends an iteration that is only a guess, in the lanes that have settled or stalled.
    #[inline(always)]
    pub fn close(&mut self, verdict: Verdict<T>) {
        self.pending &= !(verdict.settled | verdict.troubled);
    }

    /// Closes the lanes that have settled with valid weights, and measures new weights for those
    /// that need them, from the present iterate's `increment`. Returns whether it has.
    #[inline(always)]
    pub fn review<B: Storage>(
        &mut self,
        field: &mut dyn Field<T>,
        orbit: &mut Orbit<T, B>,
        increment: &[T],
        verdict: Verdict<T>,
    ) -> bool {
        let stale = orbit.scales.stale(&orbit.state, increment, self.span);
        let suspect = (self.rescaled & self.moved_since_rescaling) | (!self.rescaled & stale);
        let again = verdict.troubled | (verdict.settled & suspect);
        self.pending &= !verdict.settled | suspect;
        if again.any() {
            let finite = T::Isa::run(
                #[inline(always)]
                || all_finite(increment),
            );
            self.pending &= !again | finite;
            let stuck = verdict.stuck & self.rescaled;
            let near = self.previous.below(self.noise.times(16.0));
            orbit.scales.expect_more_noise(again & stuck & near);
            orbit.rescale(field, self.span.only(again), Some(increment), self.horizon, stuck);
            self.diverging |= verdict.troubled & self.rescaled;
            self.rescaled |= again;
            // Weights from an iterate that is still far off are measured once more at the end.
            self.moved_since_rescaling &= !again | (verdict.troubled & !verdict.stuck);
            self.previous.update(again, T::constant(f64::NAN));
            self.ratio.update(again, T::one());
        }
        again.any()
    }

    /// Ends the solve: returns the solved lanes and records why the others failed.
    #[inline(always)]
    pub fn conclude<I: Isa, B: Storage>(
        &self,
        field: &mut dyn Field<T>,
        orbit: &mut Orbit<T, B>,
        increment: &[T],
    ) -> T::Mask {
        strips!(at in increment.len(); increment = increment; sums(poison) => {
            poison = at.of(increment).fma::<I>(at.each(T::zero()), poison);
        });
        let finite = poison.finite();
        let solved = self.span.active & finite & !self.pending;
        let failed = self.span.active & !solved;
        if failed.any() {
            orbit.fail(failed, ErrorKind::NoConvergence);
            if field.structure().exact_degree.is_none() {
                orbit.fail(failed & !finite & !self.diverging, ErrorKind::OutsideDomain);
            }
            let noise = field.energy_noise(self.span.t, &orbit.state, &orbit.carry);
            orbit.fail(failed & super::balance::near_overflow(noise), ErrorKind::BlowUp);
        }
        solved
    }
}

/// What a correction says about each lane.
#[derive(Clone, Copy)]
pub struct Verdict<T: Number> {
    /// Within the target, if the weights are valid.
    settled: T::Mask,
    /// Small, but not shrinking.
    stuck: T::Mask,
    /// Not shrinking, or larger than the weights allow for.
    troubled: T::Mask,
}

impl<T: Number> Verdict<T> {
    /// Whether a correction that is far above noise has not shrunk.
    #[inline(always)]
    pub fn is_astray(self) -> bool {
        (self.troubled & !self.stuck).any()
    }

    /// Whether any correction has not shrunk.
    #[inline(always)]
    pub fn is_troubled(self) -> bool {
        self.troubled.any()
    }

    /// Whether there is anything to review.
    #[inline(always)]
    pub fn is_news(self) -> bool {
        (self.settled | self.troubled).any()
    }
}

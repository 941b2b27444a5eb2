//! Time: a grid that does not drift, and the way from it to a target.

use crate::error::{Error, ErrorKind};
use crate::vector::two_sum;

/// The next move towards a target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leg {
    /// None is needed: the target is within rounding.
    Arrived,
    /// A whole step of this size.
    Whole(f64),
    /// A shorter step of this size, which ends on the target.
    Short(f64),
}

impl Leg {
    /// The size of the move.
    #[inline(always)]
    pub fn size(self) -> f64 {
        match self {
            Self::Arrived => 0.0,
            Self::Whole(h) | Self::Short(h) => h,
        }
    }
}

/// The time, as `origin + count |step| + offset`: a product, so rounding does not add up.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    time: f64,
    origin: f64,
    count: f64,
    /// With a fixed step, how far parts of a step have come from the last grid point. With
    /// adaptive steps, what rounding has dropped from `origin`, so a late start costs no digits.
    offset: f64,
    /// The step, with the sign that `Stepper::step` follows.
    step: f64,
    /// The largest |origin| so far, whose rounding the caller's times may still carry.
    extent: f64,
}

impl Clock {
    pub fn new(time: f64, step: f64) -> Self {
        Self { time, origin: time, count: 0.0, offset: 0.0, step, extent: time.abs() }
    }

    #[inline(always)]
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The step; for an adaptive method, the next one to be tried.
    #[inline(always)]
    pub fn step(&self) -> f64 {
        self.step
    }

    pub fn error(&self, kind: ErrorKind) -> Error {
        Error::new(kind, self.time)
    }

    /// Changes the step, and with it the grid.
    pub fn set_step(&mut self, h: f64) {
        if h.abs() != self.step.abs() {
            self.anchor(self.time);
        }
        self.step = h;
    }

    /// Starts a new grid at `time`.
    #[inline]
    pub fn anchor(&mut self, time: f64) {
        *self = Self { extent: self.extent.max(time.abs()), ..Self::new(time, self.step) };
    }

    /// Ends a run on `target`, which is within rounding of the time.
    #[inline]
    pub fn arrive(&mut self, target: f64) {
        // With no step since the last anchor, a new one would let time creep without the state.
        if self.count == 0.0 { self.time = target } else { self.anchor(target) }
    }

    /// Refuses a target that is not finite, or too far out for a fixed step to be felt there.
    pub fn check_target(&self, target: f64, adaptive: bool) -> Result<(), Error> {
        if !target.is_finite() {
            Err(self.error(ErrorKind::InvalidTime))
        } else if !adaptive && target + self.step.abs().copysign(target) == target {
            Err(self.error(ErrorKind::StepTooSmall))
        } else {
            Ok(())
        }
    }

    /// The move to the next grid point in the direction of `sign`, or by the next adaptive step.
    #[inline]
    pub fn whole(&self, sign: f64, adaptive: bool) -> f64 {
        let step = self.step.copysign(sign);
        match (adaptive, self.offset * sign < 0.0) {
            (true, _) => step,
            (false, true) => -self.offset,
            (false, false) => step - self.offset,
        }
    }

    /// The next move towards `target`.
    #[inline]
    pub fn leg(&self, target: f64, adaptive: bool) -> Leg {
        let step = self.step.abs();
        let remaining = ((target - self.origin) - self.count * step) - self.offset;
        let whole = self.whole(remaining, adaptive);
        if remaining.abs() > 2.0 * step {
            return Leg::Whole(whole);
        }
        // The target's own rounding, and that of `step` over the steps since the origin. Adaptive
        // steps have no grid to keep to, and go all the way.
        let rounding = target.abs().max(self.extent) + 2.0 * (target - self.origin).abs();
        let slack = if adaptive { 0.0 } else { (f64::EPSILON * rounding).min(step / 4.0) };
        if remaining.abs() <= slack {
            Leg::Arrived
        } else if remaining.abs() >= whole.abs() - slack {
            Leg::Whole(whole)
        } else {
            Leg::Short(remaining)
        }
    }

    /// Refuses a move that overflows, or a fixed step that the time cannot show.
    #[inline]
    pub fn check(&self, leg: Leg, adaptive: bool) -> Result<(), Error> {
        match leg {
            _ if !(self.time + leg.size()).is_finite() => Err(self.error(ErrorKind::InvalidTime)),
            Leg::Whole(h) if !adaptive && self.time + self.step.copysign(h) == self.time => {
                Err(self.error(ErrorKind::StepTooSmall))
            }
            _ => Ok(()),
        }
    }

    /// The shortest step that the time, with its offset, holds to a few digits.
    #[inline]
    pub fn resolution(&self) -> f64 {
        1024.0 * f64::EPSILON * f64::EPSILON * self.time.abs()
    }

    /// Records that `h` of `leg` was taken. An adaptive method has a size for its `next` step.
    #[inline]
    pub fn record(&mut self, leg: Leg, h: f64, target: f64, next: Option<f64>) {
        let complete = h == leg.size();
        if let Some(next) = next {
            // A step that the target cut short says nothing against the size that was planned.
            let keep = leg == Leg::Short(h) && next >= h.abs();
            let size = next.max(if keep { self.step.abs() } else { 0.0 });
            self.step = if size.is_finite() { size } else { h.abs() }.copysign(self.step);
        }
        if leg == Leg::Short(h) {
            return self.anchor(target);
        } else if next.is_some() {
            (self.origin, self.offset) = two_sum(self.origin, h + self.offset);
        } else if !complete {
            self.offset += h;
        } else if core::mem::take(&mut self.offset) * h >= 0.0 {
            self.count += 1f64.copysign(h);
        }
        self.time = self.origin + (self.count * self.step.abs() + self.offset);
    }

    /// Whether the time agrees with the grid, as in a restored clock it has to.
    #[cfg(feature = "serde")]
    pub fn is_sound(&self) -> bool {
        let (step, slack) = (self.step.abs(), 4.0 * f64::EPSILON * self.time.abs());
        let gap = self.time - (self.origin + (self.count * step + self.offset));
        let finite = self.time.is_finite() && self.extent.is_finite();
        finite
            && gap.abs().max(self.offset.abs()) <= step + slack
            && self.count + 1.0 != self.count
            && !gap.is_nan()
    }

    #[cfg(feature = "serde")]
    pub fn visit(&mut self, record: &mut dyn crate::record::Record<f64>) {
        let Self { time, origin, count, offset, step, extent } = self;
        for (name, value) in [
            ("clock.time", time),
            ("clock.origin", origin),
            ("clock.count", count),
            ("clock.offset", offset),
            ("clock.step", step),
            ("clock.extent", extent),
        ] {
            record.defining(name, core::slice::from_mut(value));
        }
    }
}

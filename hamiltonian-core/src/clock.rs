//! Time: a grid that does not drift, and the way from it to a target.

use crate::error::{Error, ErrorKind};
use crate::number::Float;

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

/// The time, as `origin + count |step|`: a product, so rounding does not add up.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub time: f64,
    pub origin: f64,
    pub count: f64,
    /// The step, with the sign that `Stepper::step` follows.
    pub step: f64,
    /// The largest |origin| so far, whose rounding the caller's times may still carry.
    pub extent: f64,
}

impl Clock {
    pub fn new(time: f64, step: f64) -> Self {
        Self { time, origin: time, count: 0.0, step, extent: time.abs() }
    }

    pub fn error(&self, kind: ErrorKind) -> Error {
        Error::new(kind, self.time)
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

    /// Ends a run on `target` if that is within rounding of the time, and says whether it was.
    #[inline]
    pub fn arrive_if_near(&mut self, target: f64) -> bool {
        let near = self.leg(target) == Leg::Arrived;
        if near {
            self.arrive(target);
        }
        near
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

    /// The next move towards `target`.
    #[inline]
    pub fn leg(&self, target: f64) -> Leg {
        let step = self.step.abs();
        let remaining = (target - self.origin) - self.count * step;
        // The target's own rounding, and that of `step` over the steps since the origin.
        let rounding = target.abs().max(self.extent) + 2.0 * (target - self.origin).abs();
        let slack = (f64::EPSILON * rounding).min(step / 4.0);
        if remaining.abs() >= step - slack {
            Leg::Whole(step.copysign(remaining))
        } else if remaining.abs() <= slack {
            Leg::Arrived
        } else {
            Leg::Short(remaining)
        }
    }

    /// The size of the step that `leg` names, if time and the number type `F` can resolve it.
    /// `last_failure` is why an adaptive method last shortened its step.
    #[inline]
    pub fn size_of<F: Float>(
        &mut self,
        leg: Leg,
        adaptive: bool,
        last_failure: ErrorKind,
    ) -> Result<f64, Error> {
        let h = match leg {
            Leg::Arrived => 0.0,
            // Steps that vary are added up, so each is made a difference of two times.
            Leg::Whole(h) if adaptive => (self.time + h) - self.time,
            Leg::Whole(h) | Leg::Short(h) => h,
        };
        // An adaptive step within a few ulps of the time could round back up for ever.
        let least = if adaptive && leg != Leg::Short(h) { h / 8.0 } else { h };
        let felt = self.time + least != self.time || leg == Leg::Short(h);
        if felt && F::constant(least) != F::zero() && (self.time + h).is_finite() {
            return Ok(h);
        }
        if adaptive {
            // A later call, perhaps away from the trouble, starts from a step that can be felt.
            let usable = 1024.0 * (f64::EPSILON * self.time.abs()).max(F::TINY);
            self.step = usable.copysign(self.step);
        }
        Err(self.error(match last_failure {
            _ if !(self.time + h).is_finite() => ErrorKind::InvalidTime,
            ErrorKind::OutsideDomain | ErrorKind::BlowUp if adaptive => last_failure,
            _ => ErrorKind::StepTooSmall,
        }))
    }

    /// Records an attempt at `leg`, of size `h`. An adaptive method has a `proposal` for the next.
    #[inline]
    pub fn record(&mut self, leg: Leg, h: f64, target: f64, accepted: bool, proposal: Option<f64>) {
        let short = leg == Leg::Short(h);
        if let Some(proposal) = proposal {
            // A step that the target cut short says nothing against the size that was planned.
            let keep = accepted && short && proposal.abs() >= h.abs();
            let size = proposal.abs().max(if keep { self.step.abs() } else { 0.0 });
            self.step = if size.is_finite() { size } else { h.abs() }.copysign(self.step);
        }
        if !accepted {
            return;
        }
        if short {
            self.anchor(target);
        } else if proposal.is_some() {
            self.anchor(self.time + h);
        } else {
            self.count += 1f64.copysign(h);
            self.time = self.origin + self.count * self.step.abs();
        }
    }
}

//! The moves that the public calls and the drivers are made of.

use super::Stepper;
use crate::clock::{Clock, Leg};
use crate::drivers::crossings::Bookmark;
use crate::error::{Error, ErrorKind};
use crate::kernels::Kernels;
use crate::method::{Method, Outcome, Path};
use crate::number::{Isa, Number, Real, Task, Tier};
use crate::orbit::{Orbit, RESTING_GROWTH, Span};

impl<S: Kernels<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// A stepper whose state and constants are zero and unchecked.
    pub(crate) fn blank(system: S, method: M, clock: Clock) -> Self {
        let (orbit, memory) = (Orbit::new(), M::memory());
        Self {
            system,
            method,
            clock,
            orbit,
            memory,
            bookmark: Bookmark::NONE,
            tier: Tier::detect(),
        }
    }

    /// Starts afresh from the present state at time `t`.
    pub(crate) fn begin(&mut self, t: f64) -> Result<(), Error> {
        M::forget(&mut self.memory);
        if self.orbit.begin(Real::constant(t)) { Ok(()) } else { Err(self.failure()) }
    }

    pub(super) fn failure(&self) -> Error {
        self.clock.error(self.orbit.failures[0])
    }

    /// Tries the step that `leg` names, and returns its size if it was taken. An adaptive method
    /// may shorten its step instead.
    #[inline]
    pub(crate) fn attempt(&mut self, leg: Leg, target: f64) -> Result<Option<f64>, Error> {
        let adaptive = self.method.tolerance().is_some();
        let h = self.clock.size_of::<S::Scalar>(leg, adaptive, self.orbit.failures[0])?;
        let Outcome { accepted, proposal } = self.dispatch(h);
        if !accepted && !adaptive {
            return Err(self.failure());
        }
        self.orbit.stats.rejected_steps += u64::from(!accepted);
        self.clock.record(leg, h, target, accepted, adaptive.then_some(proposal.into()));
        Ok(accepted.then_some(h))
    }

    #[inline]
    fn dispatch(&mut self, h: f64) -> Outcome<S::Scalar> {
        if self.orbit.resting {
            self.orbit.stats.steps += 1;
            return Outcome { accepted: true, proposal: Real::constant(RESTING_GROWTH * h) };
        }
        self.tier.dispatch(Attempt { stepper: self, h })
    }

    /// Takes one step towards `target`, and returns its size, or `None` if the time is `target`
    /// to within rounding.
    #[inline]
    pub(crate) fn step_towards(&mut self, target: f64) -> Result<Option<f64>, Error> {
        loop {
            let leg = self.clock.leg(target);
            if leg == Leg::Arrived {
                return Ok(None);
            }
            if let Some(h) = self.attempt(leg, target)? {
                return Ok(Some(h));
            }
        }
    }

    /// Steps to `target`, which has been checked.
    pub(crate) fn run_to(&mut self, target: f64) -> Result<(), Error> {
        while self.step_towards(target)?.is_some() {}
        self.clock.arrive(target);
        Ok(())
    }

    pub(crate) fn check_target(&self, target: f64) -> Result<(), Error> {
        self.clock.check_target(target, self.method.tolerance().is_some())
    }

    /// Goes to the time and state of another stepper of the same system, with no history.
    pub(crate) fn jump_to(&mut self, orbit: &Orbit<S, S::Scalar, N>, clock: Clock) {
        self.orbit.clone_from(orbit);
        self.clock = clock;
        M::forget(&mut self.memory);
    }

    /// Jumps, then takes a step of exactly `h`, however finely the time can show it. An adaptive
    /// method does not check it: `h` is part of a step that it has accepted.
    pub(crate) fn branch(
        &mut self,
        orbit: &Orbit<S, S::Scalar, N>,
        clock: Clock,
        h: f64,
    ) -> Result<(), Error> {
        self.jump_to(orbit, clock);
        let method = self.method;
        self.method = method.with_fixed_step();
        let accepted = S::Scalar::constant(h) == Number::zero() || self.dispatch(h).accepted;
        self.method = method;
        if !accepted {
            return Err(self.failure());
        }
        self.clock.anchor(clock.time + h);
        Ok(())
    }

    /// Writes the path of the step of size `h` from time `t`, just taken.
    pub(crate) fn trace(&mut self, t: f64, h: f64, path: &mut Path<S, N>) {
        if self.orbit.resting {
            path.hold(self.orbit.y());
        } else {
            M::trace(&mut self.memory, &self.orbit, Span::at(t, h), path);
        }
    }
}

/// One attempt at a step, to be compiled for each instruction set. Two fields pass in registers.
struct Attempt<'a, S: Kernels<N>, M: Method, const N: usize> {
    stepper: &'a mut Stepper<S, M, N>,
    h: f64,
}

impl<S: Kernels<N>, M: Method, const N: usize> Task for Attempt<'_, S, M, N> {
    type Output = Outcome<S::Scalar>;
    const WIDE: bool = M::WIDE;
    #[inline(always)]
    fn perform<I: Isa>(self) -> Self::Output {
        let Stepper { method, memory, orbit, clock, .. } = self.stepper;
        method.attempt::<S, S::Scalar, I, N>(memory, orbit, Span::at(clock.time, self.h))
    }
}

/// The step to start with, or an error if no run can use `h` or the method's options.
pub(crate) fn check_settings<F: Number>(
    method: &impl Method,
    h: f64,
    time: f64,
) -> Result<f64, Error> {
    let rounded: f64 = F::constant(h).lane(0).into();
    if rounded == 0.0 || !rounded.is_finite() {
        return Err(Error::new(ErrorKind::InvalidStep, time));
    }
    method.admit(h).map_err(|kind| Error::new(kind, time))
}

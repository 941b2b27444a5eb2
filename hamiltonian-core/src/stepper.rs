//! A system, a method and a state, advanced together.

use core::fmt;

use nalgebra::SVector;

use crate::clock::{Clock, Leg};
use crate::drivers::crossings::Bookmark;
use crate::error::{Error, ErrorKind};
use crate::kernels::Kernels;
use crate::method::{Method, Mk, Outcome, Path};
use crate::number::{Isa, Number, Real, Task, Tier};
use crate::orbit::{Orbit, Span};
use crate::stats::Stats;
use crate::system::Hamiltonian;

/// A trajectory of the system `S`, with `N` components, under the method `M`.
///
/// Build one with [`Hamiltonian::stepper`] or [`Hamiltonian::stepper_with`]. It owns a copy of the
/// system and never allocates while it steps. After an error it holds its last good state, and
/// can go on, for instance after [`set_step`](Self::set_step).
pub struct Stepper<S: Kernels<N>, M: Method, const N: usize> {
    pub(crate) system: S,
    pub(crate) method: M,
    pub(crate) clock: Clock,
    pub(crate) orbit: Orbit<S, S::Scalar, N>,
    pub(crate) memory: M::Memory<S, S::Scalar, N>,
    pub(crate) bookmark: Bookmark,
    tier: Tier,
}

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

    fn failure(&self) -> Error {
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
            return Outcome { accepted: true, proposal: Real::constant(h) };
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
    /// method does not check it: `h` is part of a step that it has planned or accepted.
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

/// Refuses a step or options that no run can use.
pub(crate) fn check_settings<F: Number>(
    method: &impl Method,
    h: f64,
    time: f64,
) -> Result<(), Error> {
    let rounded: f64 = F::constant(h).lane(0).into();
    if rounded == 0.0 || !rounded.is_finite() {
        return Err(Error::new(ErrorKind::InvalidStep, time));
    }
    method.check_options().map_err(|kind| Error::new(kind, time))
}

impl<S: Hamiltonian<N>, M: Method, const N: usize> Stepper<S, M, N> {
    pub(crate) fn new(
        system: &S,
        method: M,
        y0: &SVector<S::Scalar, N>,
        h: f64,
    ) -> Result<Self, Error> {
        check_settings::<S::Scalar>(&method, h, 0.0)?;
        let mut stepper = Self::blank(system.duplicate(), method, Clock::new(0.0, h));
        system.prepare(stepper.orbit.constants.as_mut());
        stepper.orbit.y_mut().copy_from_slice(y0.as_slice());
        stepper.begin(0.0)?;
        Ok(stepper)
    }

    /// Takes one step, in the direction of the step size's sign.
    ///
    /// # Errors
    /// If the step cannot be solved, is unstable, or leaves the formula's domain.
    #[inline]
    pub fn step(&mut self) -> Result<(), Error> {
        while self.attempt(Leg::Whole(self.clock.step), f64::NAN)?.is_none() {}
        Ok(())
    }

    /// Steps to exactly the time `t`, forward or backward.
    ///
    /// A target off the grid is reached by one shorter step, and the grid then starts from it.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if `t` is not finite. The steps before the failure are kept.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        self.check_target(t)?;
        self.run_to(t)
    }

    /// The time.
    #[inline]
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The coordinates in the order written, then the momenta.
    #[inline]
    pub fn state(&self) -> &SVector<S::Scalar, N> {
        self.orbit.vector()
    }

    /// The step size; for an adaptive method, the next one to be tried.
    pub fn step_size(&self) -> f64 {
        self.clock.step
    }

    /// The system, with its present parameters.
    pub fn system(&self) -> &S {
        &self.system
    }

    /// H(y) − H(y₀), less the [`work`](Self::work) of a time-dependent H.
    ///
    /// y₀ is the state at the start, or when the state, the system or the time was last set.
    pub fn energy_error(&self) -> S::Scalar {
        self.orbit.energy(Real::constant(self.clock.time)) - self.orbit.ledger.initial - self.work()
    }

    /// ∫ ∂H/∂t dt since y₀: the energy that the forcing has put in.
    pub fn work(&self) -> S::Scalar {
        self.orbit.ledger.work
    }

    /// The work counters.
    pub fn stats(&self) -> Stats {
        Stats { max_energy_defect: self.orbit.ledger.largest_defect.into(), ..self.orbit.stats }
    }

    /// Changes the step size. The reference energy stays.
    ///
    /// # Errors
    /// If `h` is zero or not finite.
    pub fn set_step(&mut self, h: f64) -> Result<(), Error> {
        check_settings::<S::Scalar>(&self.method, h, self.clock.time)?;
        if h.abs() != self.clock.step.abs() {
            self.clock.anchor(self.clock.time);
        }
        self.clock.step = h;
        Ok(())
    }

    /// Replaces the state, and takes its energy as the reference.
    ///
    /// # Errors
    /// If the state is not finite or is outside the formula's domain. Nothing changes then.
    pub fn set_state(&mut self, y: impl Into<SVector<S::Scalar, N>>) -> Result<(), Error> {
        let y = y.into();
        self.vet(Some(&y.data.0[0]), self.clock.time)?;
        self.orbit.y_mut().copy_from_slice(y.as_slice());
        self.begin(self.clock.time)
    }

    /// Replaces the parameters, and takes the energy that the state then has as the reference.
    ///
    /// # Errors
    /// If a parameter is not finite or puts the state outside the domain. Nothing changes then.
    pub fn set_system(&mut self, system: S) -> Result<(), Error> {
        system.prepare(self.orbit.constants.as_mut());
        if let Err(error) = self.vet(None, self.clock.time) {
            self.system.prepare(self.orbit.constants.as_mut());
            return Err(error);
        }
        self.system = system;
        self.begin(self.clock.time)
    }

    /// Sets the clock without moving the state, as for a start time other than 0.
    ///
    /// # Errors
    /// If `t` is not finite, or H is not defined there. Nothing changes then.
    pub fn set_time(&mut self, t: f64) -> Result<(), Error> {
        if !t.is_finite() {
            return Err(self.clock.error(ErrorKind::InvalidTime));
        }
        self.vet(None, t)?;
        self.clock = Clock::new(t, self.clock.step);
        self.begin(t)
    }

    fn vet(&mut self, y: Option<&[S::Scalar; N]>, t: f64) -> Result<(), Error> {
        if self.orbit.vet(y, Real::constant(t)) { Ok(()) } else { Err(self.failure()) }
    }
}

impl<S: Hamiltonian<N>, const N: usize> Stepper<S, Mk, N> {
    /// The paper's residual r in the last step, which is O(h⁵). It is 0 after a starting step.
    pub fn residual(&self) -> S::Scalar {
        self.memory.residual
    }
}

impl<S: Hamiltonian<N>, M: Method, const N: usize> Clone for Stepper<S, M, N> {
    fn clone(&self) -> Self {
        let (orbit, memory) = (self.orbit.clone(), self.memory.clone());
        Self { system: self.system.duplicate(), orbit, memory, ..*self }
    }
}

impl<S: Hamiltonian<N>, M: Method, const N: usize> fmt::Debug for Stepper<S, M, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("method", &self.method)
            .field("time", &self.clock.time)
            .field("step_size", &self.clock.step)
            .field("state", self.orbit.y())
            .finish_non_exhaustive()
    }
}

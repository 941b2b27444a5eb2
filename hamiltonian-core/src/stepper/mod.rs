//! A system, a method and a state, advanced together.

mod engine;

use core::fmt;

use nalgebra::SVector;

use crate::clock::{Clock, Leg};
use crate::drivers::crossings::Bookmark;
use crate::error::{Error, ErrorKind};
use crate::kernels::Kernels;
use crate::method::{Method, Mk};
use crate::number::{Real, Tier};
use crate::orbit::Orbit;
use crate::stats::Stats;
use crate::system::Hamiltonian;

pub(crate) use engine::check_settings;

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

impl<S: Hamiltonian<N>, M: Method, const N: usize> Stepper<S, M, N> {
    pub(crate) fn new(
        system: &S,
        method: M,
        y0: &SVector<S::Scalar, N>,
        h: f64,
    ) -> Result<Self, Error> {
        let h = check_settings::<S::Scalar>(&method, h, 0.0)?;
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
        let h = check_settings::<S::Scalar>(&self.method, h, self.clock.time)?;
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

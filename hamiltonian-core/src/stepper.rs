//! A run together with the user's system: the public face of stepping.

use core::fmt;

use crate::error::Error;
use crate::kernels::{Formula, Parameters};
use crate::method::{Method, Mk};
use crate::run::Run;
use crate::state::{IntoState, State};
use crate::stats::Stats;
use crate::stop::Stop;

/// A trajectory of the system `S`, with `N` components, under the method `M`. For a size that is
/// known only at run time, leave `N` out.
///
/// Build one with [`adaptive`](crate::Hamiltonian::adaptive),
/// [`stepper`](crate::Hamiltonian::stepper) or [`stepper_with`](crate::Hamiltonian::stepper_with).
/// It owns a copy of the system and never allocates while it steps. After an error it holds its
/// last good state, and can go on, for instance after [`set_step`](Self::set_step).
///
/// Its state, `S::__State`, is an `SVector<S::Scalar, N>`, or a `DVector` for a run-time size.
pub struct Stepper<S: Formula<N>, M: Method, const N: usize = 0> {
    system: S,
    run: Run<S::__Code, M>,
    stop: Stop,
}

impl<S: Formula<N>, M: Method, const N: usize> Stepper<S, M, N> {
    pub(crate) fn new(
        system: &S,
        method: M,
        y0: &S::__State,
        h: Option<f64>,
    ) -> Result<Self, Error> {
        let run = Run::new(system, method, 0.0, y0.components(), h)?;
        Ok(Self::of(S::__Code::duplicate(system), run))
    }

    /// The stepper of a `run` that has been loaded with `system`.
    pub(crate) fn of(system: S, run: Run<S::__Code, M>) -> Self {
        Self { system, run, stop: Stop::NONE }
    }

    pub(crate) fn run(&self) -> &Run<S::__Code, M> {
        &self.run
    }

    pub(crate) fn run_mut(&mut self) -> &mut Run<S::__Code, M> {
        &mut self.run
    }

    pub(crate) fn stop_mut(&mut self) -> &mut Stop {
        &mut self.stop
    }

    /// Takes one step, in the direction of the step size's sign.
    ///
    /// # Errors
    /// If the step cannot be solved, is unstable, or leaves the formula's domain.
    #[inline]
    pub fn step(&mut self) -> Result<(), Error> {
        self.run.step()
    }

    /// Steps to exactly the time `t`, forward or backward.
    ///
    /// A target off the grid is reached by one shorter step, and the grid then starts from it.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if `t` is not finite. The steps before the failure are kept.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        self.run.advance_to(t)
    }

    /// The time.
    #[inline]
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The coordinates in the order written, then the momenta.
    #[inline]
    pub fn state(&self) -> &S::__State {
        State::view(self.run.state())
    }

    /// The step size; for an adaptive method, the next one to be tried.
    pub fn step_size(&self) -> f64 {
        self.run.clock().step()
    }

    /// The system, with its present parameters.
    pub fn system(&self) -> &S {
        &self.system
    }

    /// H(y) − H(y₀), less the [`work`](Self::work).
    ///
    /// y₀ is the state at the start, or when the state, the system or the time was last set.
    pub fn energy_error(&self) -> S::Scalar {
        self.run.energy_error()
    }

    /// The energy put in since y₀: by forces and sources, and ∫ ∂H/∂t dt.
    pub fn work(&self) -> S::Scalar {
        self.run.work()
    }

    /// The work counters.
    pub fn stats(&self) -> Stats {
        self.run.stats()
    }

    /// Changes the step size. The reference energy stays.
    ///
    /// # Errors
    /// If `h` is zero or not finite.
    pub fn set_step(&mut self, h: f64) -> Result<(), Error> {
        self.run.set_step(h)
    }

    /// Replaces the state, and takes its energy as the reference.
    ///
    /// # Errors
    /// If the state is not finite, has the wrong length, or is outside the formula's domain.
    /// Nothing changes then.
    pub fn set_state(&mut self, y: impl IntoState<S::__State>) -> Result<(), Error> {
        self.run.set_state(y.into_state().components())
    }

    /// Replaces the parameters, and takes the energy that the state then has as the reference.
    /// It allocates only if a table has changed its length.
    ///
    /// # Errors
    /// If a parameter is not finite, a table does not fit, or the state is then outside the
    /// domain or has the wrong length. Nothing changes then.
    pub fn set_system(&mut self, system: S) -> Result<(), Error> {
        self.run.replace_system(&self.system, &system, None)?;
        self.system = system;
        Ok(())
    }

    /// Replaces both at once, as when bodies are added or removed. Time and counters go on.
    ///
    /// # Errors
    /// As for [`set_system`](Self::set_system) and [`set_state`](Self::set_state).
    pub fn set_system_and_state(
        &mut self,
        system: S,
        y: impl IntoState<S::__State>,
    ) -> Result<(), Error> {
        self.run.replace_system(&self.system, &system, Some(y.into_state().components()))?;
        self.system = system;
        Ok(())
    }

    /// Sets the clock without moving the state, as for a start time other than 0.
    ///
    /// # Errors
    /// If `t` is not finite, or H is not defined there. Nothing changes then.
    pub fn set_time(&mut self, t: f64) -> Result<(), Error> {
        self.run.set_time(t)
    }
}

impl<S: Formula<N>, const N: usize> Stepper<S, Mk, N> {
    /// The paper's residual r in the last step, which is O(h⁵). It is 0 after a step of HBVM.
    pub fn residual(&self) -> S::Scalar {
        self.run.memory().residual()
    }
}

impl<S: Formula<N>, M: Method, const N: usize> Clone for Stepper<S, M, N> {
    fn clone(&self) -> Self {
        Self { system: S::__Code::duplicate(&self.system), run: self.run.clone(), ..*self }
    }
}

impl<S: Formula<N>, M: Method, const N: usize> fmt::Debug for Stepper<S, M, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("method", self.run.method())
            .field("time", &self.time())
            .field("step_size", &self.step_size())
            .field("state", &self.state().components())
            .finish_non_exhaustive()
    }
}

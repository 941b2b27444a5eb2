//! The two-step method M_k of Brugnano, Iavernaro and Trigiante.

mod equation;
mod general;
mod history;
mod separable;
mod single;
mod solver;
mod two_step;

#[cfg(feature = "alloc")]
pub use history::DEPTH as PERIOD;
pub use two_step::{STARTER_STAGES, TwoStep};

use super::{Iteration, Method};
use crate::orbit::Correction;

/// The two-step, fourth-order method M_k: the default, for a small fixed step.
///
/// It starts, and restarts, with an energy-conserving [`Hbvm`](super::Hbvm) step of order 6, which
/// also takes it across each change of piece. M_k is unstable under damping and keeps no other
/// invariant, so a system with forces, brackets, constraints or invariants, or a Lagrangian, gets
/// HBVM of order 4 in every step.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// let pendulum = hamiltonian!(H(q; p) = p^2/2 + q^2/2 - q^3/6);
/// let method = Mk::new().correction(false).iteration(Iteration::FixedPoint);
/// let mut stepper = pendulum.stepper_with(method, [0.0, 1.0], 0.1)?;
/// stepper.advance_to(10.0)?;
/// assert!(stepper.energy_error().abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mk {
    variant: Variant,
    iteration: Iteration,
    correction: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Variant {
    Guarded,
    Plain,
    Linear,
}

impl Mk {
    /// M_k with its guards: restarts against the parasitic mode, weights that make it free of
    /// units, a stability check and the round-off correction.
    pub const fn new() -> Self {
        Self { variant: Variant::Guarded, iteration: Iteration::Automatic, correction: true }
    }

    /// M_k as the paper prints it, with no guards. A long run can go wrong while its energy
    /// stays exact, so use this only to study the method.
    pub const fn plain() -> Self {
        Self { variant: Variant::Plain, correction: false, ..Self::new() }
    }

    /// The paper's M′_k: the linear part of M_k, with no guards. It does not conserve energy.
    pub const fn linear() -> Self {
        Self { variant: Variant::Linear, ..Self::plain() }
    }

    /// Chooses how each step is solved.
    #[must_use]
    pub const fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// Turns the round-off correction of the energy on or off.
    #[must_use]
    pub const fn correction(self, on: bool) -> Self {
        Self { correction: on, ..self }
    }

    #[inline(always)]
    pub(super) fn guarded(&self) -> bool {
        self.variant == Variant::Guarded
    }

    #[inline(always)]
    fn audited(&self) -> Correction {
        match (self.correction, self.guarded()) {
            (true, _) => Correction::On,
            (false, true) => Correction::Off,
            (false, false) => Correction::Blind,
        }
    }
}

impl Default for Mk {
    fn default() -> Self {
        Self::new()
    }
}

impl Method for Mk {
    const ORDER: usize = 4;
}

//! Hamiltonian boundary value methods, HBVM(k, s).

mod blended;
mod collocation;
mod control;
mod double;
mod frame;
mod moments;
mod nodal;
mod resolvent;
mod rule;
mod scheme;
mod substitution;
mod tuner;

use super::Iteration;
use crate::orbit::Audit;

pub use frame::gradient;
pub use substitution::Substitution;

/// The one-step method HBVM of order 2`S`, for `S` from 1 to 16: for high accuracy, adaptive
/// steps and stiff systems.
///
/// It uses `K` Gauss nodes, rounded up to an available rule. Leave `K` out: a polynomial of
/// degree ν then gets the νS/2 nodes that conserve it exactly, and an `#[approximate]` system
/// gets `S + NODES − 1`.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// let kepler = hamiltonian!(#[approximate] H(x, y; u, v) = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2));
/// let mut stepper = kepler.stepper_with(Hbvm::<8>::adaptive(1e-13), [0.4, 0.0, 0.0, 2.0], 0.1)?;
/// stepper.advance_to(std::f64::consts::TAU)?;
/// assert!((stepper.state()[0] - 0.4).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
///
/// Too few nodes for a polynomial do not compile:
///
/// ```compile_fail,E0080
/// # use hamiltonian_core::prelude::*;
/// let quartic = hamiltonian!(H(q; p) = p^2/2 + q^4);
/// quartic.stepper_with(Hbvm::<4, 6>::new(), [1.0, 0.0], 0.1).unwrap().step().unwrap();
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hbvm<const S: usize, const K: usize = 0> {
    tolerance: Option<f64>,
    max_step: f64,
    iteration: Iteration,
    audit: Audit,
}

impl<const S: usize, const K: usize> Hbvm<S, K> {
    /// The method with a fixed step.
    pub const fn new() -> Self {
        Self {
            tolerance: None,
            max_step: f64::INFINITY,
            iteration: Iteration::Automatic,
            audit: Audit::Correct,
        }
    }

    /// The method with steps chosen to keep the error of each below `tolerance`, relative to the
    /// largest value that each component has had. The stepper's `h` is the first step tried.
    pub const fn adaptive(tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..Self::new() }
    }

    /// Limits the size of every step, which matters to an adaptive method.
    ///
    /// Error control sees H only at the nodes. After a long quiet stretch, a step can be so long
    /// that a narrow barrier or a short pulse falls between them.
    #[must_use]
    pub const fn max_step(self, h: f64) -> Self {
        Self { max_step: h.abs(), ..self }
    }

    /// Chooses how each step is solved.
    #[must_use]
    pub const fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// Turns the round-off correction of the energy on or off.
    #[must_use]
    pub const fn correction(self, on: bool) -> Self {
        Self { audit: if on { Audit::Correct } else { Audit::Watch }, ..self }
    }
}

impl<const S: usize, const K: usize> Default for Hbvm<S, K> {
    fn default() -> Self {
        Self::new()
    }
}

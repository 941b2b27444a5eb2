//! HBVM with every choice made for the user.

use super::tableau::FEWEST;
use super::{Options, TableauOf, Variant};
use crate::kernels::Kernels;
use crate::method::Method;

/// Eight stages fill one group of lanes. Fewer cost a sweep no less, and more cost it twice as much.
const STAGES: usize = 8;

/// The method with nothing to tune: it chooses the order, the nodes, the solver and every step.
///
/// Each step's error stays below the tolerance, relative to the largest value that each component
/// has had, and the energy stays at round-off. A polynomial gets the nodes that conserve it
/// exactly. An `#[approximate]` system gets fewer, and a move within the tolerance puts each step
/// on its level; [`Stats::max_correction`](crate::Stats::max_correction) is the largest.
///
/// [`Hamiltonian::adaptive`](crate::Hamiltonian::adaptive) builds a stepper with it. Elsewhere,
/// the step that is given is only the first one tried.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// let kepler = hamiltonian!(#[approximate] H(x, y; u, v) = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2));
/// let mut stepper = kepler.adaptive([0.4, 0.0, 0.0, 2.0], 1e-13)?;
/// stepper.advance_to(std::f64::consts::TAU)?;
/// assert!((stepper.state()[0] - 0.4).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adaptive(Options);

impl Adaptive {
    /// The method with this `tolerance`, between 0 and 1.
    pub const fn new(tolerance: f64) -> Self {
        Self(Options { tolerance: Some(tolerance), inexact: true, ..Options::FIXED })
    }
}

impl Method for Adaptive {
    const ORDER: usize = 2 * STAGES;
}

impl Variant for Adaptive {
    const COLLOCATION: &'static super::Tableau = super::Stages::<STAGES>::COLLOCATION;
    type Tableau<K: Kernels> = TableauOf<K, STAGES, FEWEST>;

    fn options(method: &Self) -> &Options {
        &method.0
    }

    #[cfg(feature = "serde")]
    fn name(method: &Self) -> alloc::string::String {
        alloc::format!("adaptive tolerance={:x}", method.0.tolerance.map_or(0, f64::to_bits))
    }
}

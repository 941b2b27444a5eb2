//! Write a Hamiltonian as a formula and get a fast, energy-conserving integrator.
//!
//! ```
//! use hamiltonian_core::prelude::*;
//!
//! let system = hamiltonian!(H(q; p) = p^2/2 + q^4/4);
//! let mut stepper = system.adaptive([1.0, 0.0], 1e-12)?;
//! stepper.advance_to(1000.0)?;
//! assert!(stepper.energy_error().abs() < 2e-15);
//! # Ok::<(), Error>(())
//! ```
//!
//! - [`hamiltonian!`] defines a system, which implements [`Hamiltonian`].
//! - [`adaptive`](Hamiltonian::adaptive) is the call to start with, and
//!   [`stepper`](Hamiltonian::stepper) the one for a fixed step in a simulator's loop.
//! - [`Stepper`] advances it, and gives samples, events, tangents and checkpoints.
//! - The [`manual`] has the rest.
//!
//! The features are `std` (on by default), `alloc`, `rayon` for ensembles on all cores, and
//! `serde` for checkpoints.
#![cfg_attr(docsrs, feature(doc_cfg))]
#![no_std]
// Several arrays share each index, and counted loops unroll and vectorise most reliably.
#![allow(clippy::needless_range_loop)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod clock;
mod drivers;
#[cfg(feature = "alloc")]
mod dynamic;
mod error;
mod evaluate;
mod flow;
mod formula;
mod kernels;
mod layout;
mod limits;
// The workspace's support crate compiles the manual's code as tests.
#[cfg(all(doc, not(doctest)))]
pub mod manual;
mod method;
mod model;
mod number;
mod orbit;
mod path;
mod record;
mod run;
mod state;
mod stats;
mod stepper;
mod stop;
mod storage;
mod strip;
mod system;
mod threads;
mod vector;

#[cfg(feature = "serde")]
pub use drivers::checkpoint::Checkpoint;
#[cfg(feature = "alloc")]
pub use drivers::ensemble::Ensemble;
pub use drivers::events::{Crossings, Direction, Event, Events};
pub use drivers::samples::{Sample, Samples};
#[cfg(feature = "alloc")]
pub use dynamic::DynamicHamiltonian;
pub use error::{Error, ErrorKind};
pub use method::{Adaptive, Hbvm, Iteration, Method, Mk};
pub use nalgebra;
pub use number::Float;
pub use state::IntoState;
pub use stats::Stats;
pub use stepper::Stepper;
pub use system::{Hamiltonian, Polynomial};

/// Everything that a typical program needs.
pub mod prelude {
    #[cfg(feature = "serde")]
    pub use crate::Checkpoint;
    pub use crate::{Adaptive, Error, ErrorKind, Hbvm, Iteration, Method, Mk, Stats, Stepper};
    pub use crate::{Direction, Sample};
    #[cfg(feature = "alloc")]
    pub use crate::{DynamicHamiltonian, Ensemble};
    pub use crate::{Hamiltonian, Polynomial, hamiltonian};
    #[cfg(feature = "alloc")]
    pub use nalgebra::{DMatrix, DVector};
    pub use nalgebra::{SMatrix, SVector};

    // These give `S::Scalar` its methods.
    pub use crate::number::{Float as _, Methods as _};
}

/// What generated code needs. Not part of the public interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::error::Fault;
    pub use crate::kernels::*;
    pub use crate::number::{Arithmetic, Plain, Real, spline_slopes};
    #[cfg(feature = "alloc")]
    pub use crate::storage::{Boxed, Heap};
    pub use crate::storage::{Buffer, Inline, Large, Small, Spilled};
    pub use hamiltonian_macros::compile;
}

//! Write a Hamiltonian as a formula and get a fast, energy-conserving integrator.
#![no_std]
// Several arrays share each index, and counted loops unroll and vectorise most reliably.
#![allow(clippy::needless_range_loop)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod clock;
mod drivers;
mod error;
mod formula;
mod kernels;
mod method;
mod number;
mod orbit;
mod stats;
mod stepper;
mod storage;
mod system;
mod vector;

#[cfg(feature = "serde")]
pub use drivers::checkpoint::Checkpoint;
pub use drivers::crossings::{Crossings, Direction};
#[cfg(feature = "alloc")]
pub use drivers::ensemble::Ensemble;
pub use drivers::samples::{Sample, Samples};
pub use error::{Error, ErrorKind};
pub use method::{Hbvm, Iteration, Method, Mk};
pub use nalgebra;
pub use number::Float;
pub use stats::Stats;
pub use stepper::Stepper;
pub use system::{Hamiltonian, Polynomial};

/// Everything that a typical program needs.
pub mod prelude {
    #[cfg(feature = "serde")]
    pub use crate::Checkpoint;
    #[cfg(feature = "alloc")]
    pub use crate::Ensemble;
    pub use crate::{
        Direction, Error, ErrorKind, Hbvm, Iteration, Method, Mk, Sample, Stats, Stepper,
    };
    pub use crate::{Hamiltonian, Polynomial, hamiltonian};
    pub use nalgebra::{SMatrix, SVector};
}

/// What generated code needs. Not part of the public interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::kernels::{Kernels, Parameters, Structure, Variable};
    pub use crate::number::{Arithmetic, Plain, Real};
    pub use crate::storage::{Large, Small, Spilled};
    pub use hamiltonian_macros::{compile, gauss_rules};
}

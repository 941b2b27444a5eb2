//! Write a Hamiltonian as a formula and get a fast, energy-conserving integrator.
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod formula;
mod kernels;
mod number;
mod storage;
mod system;

pub use nalgebra;
pub use number::Float;
pub use system::{Hamiltonian, Polynomial};

/// Everything that a typical program needs.
pub mod prelude {
    pub use crate::{Hamiltonian, Polynomial, hamiltonian};
    pub use nalgebra::{SMatrix, SVector};
}

/// What generated code needs. Not part of the public interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::kernels::{Kernels, Structure, Variable};
    pub use crate::number::{Arithmetic, Plain, Real};
    pub use crate::storage::{Large, Small, Spilled};
    pub use hamiltonian_macros::*;
}

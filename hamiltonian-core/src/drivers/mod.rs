//! What is built on steps, once for all methods.

#[cfg(feature = "serde")]
pub mod checkpoint;
pub mod crossings;
#[cfg(feature = "std")]
mod csv;
#[cfg(feature = "alloc")]
pub mod ensemble;
#[cfg(feature = "alloc")]
mod lockstep;
pub mod samples;
mod scan;
#[cfg(feature = "alloc")]
mod tangent;
#[cfg(feature = "alloc")]
mod variational;

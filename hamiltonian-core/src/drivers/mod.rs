//! What is built on steps, once for all methods.

#[cfg(feature = "serde")]
pub mod checkpoint;
mod components;
#[cfg(feature = "std")]
mod csv;
#[cfg(feature = "alloc")]
pub mod ensemble;
pub mod events;
#[cfg(feature = "alloc")]
mod lockstep;
pub mod samples;
#[cfg(feature = "alloc")]
mod tangents;

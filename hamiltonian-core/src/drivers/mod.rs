//! What is built on steps, once for all methods.

#[cfg(feature = "alloc")]
pub mod ensemble;
#[cfg(feature = "alloc")]
mod lockstep;

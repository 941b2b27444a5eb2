//! What the examples, integration tests and benchmarks of `hamiltonian-core` share.

pub mod problems;
pub mod timing;

//! What the examples, integration tests and benchmarks of `hamiltonian-core` share.

pub mod checks;
mod manual;
pub mod problems;
pub mod record;
pub mod reference;
pub mod soak;
pub mod suite;
pub mod timing;

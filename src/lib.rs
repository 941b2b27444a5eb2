//! The examples, integration tests and benchmarks of `hamiltonian-core`.

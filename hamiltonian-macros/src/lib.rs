//! The formula compiler behind `hamiltonian-core`. Depend on that crate, which re-exports the macro.

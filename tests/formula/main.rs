//! `hamiltonian!` as rustc compiles it: values, derivatives, and the places where it can be used.

mod arrays;
#[path = "../../hamiltonian-macros/src/tests/comparison.rs"]
mod comparison;
mod forms;
mod harness;
mod interface;
#[path = "../../hamiltonian-macros/src/tests/reference.rs"]
mod reference;
mod scalars;
mod small_inputs;

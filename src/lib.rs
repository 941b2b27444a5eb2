//! What the examples, integration tests and benchmarks of `hamiltonian-core` share.

pub mod checks;
pub mod problems;
pub mod record;
pub mod soak;
pub mod timing;

/// Makes each Rust block of the manual a doctest.
macro_rules! manual {
    ($($name:ident: $path:literal),*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}
manual! {
    readme: "../README.md",
    architecture: "../docs/architecture.md",
    benchmarks: "../docs/benchmarks.md",
    embedding: "../docs/embedding.md",
    formulas: "../docs/formulas.md",
    guarantee: "../docs/guarantee.md",
    methods: "../docs/methods.md",
    trajectories: "../docs/trajectories.md"
}

//! The `hamiltonian!` macro: a wrapper that tells the formula compiler where this crate is.

/// Defines a Hamiltonian system from its formula.
#[macro_export]
macro_rules! hamiltonian {
    ($($formula:tt)*) => {
        $crate::__private::compile! { [$crate] $($formula)* }
    };
}

use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Spring;
    H(q; p) = p^2/2 + q**2;
}

fn main() {}

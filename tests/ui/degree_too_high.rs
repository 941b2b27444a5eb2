use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Steep;
    H(q; p) = p^2/2 + q^34;
}

fn main() {}

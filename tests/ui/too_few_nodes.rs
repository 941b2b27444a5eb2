use hamiltonian_core::prelude::*;

hamiltonian! {
    #[nodes(3)]
    pub struct Cubic;
    H(q; p) = p^2/2 - q^3/6;
}

fn main() {}

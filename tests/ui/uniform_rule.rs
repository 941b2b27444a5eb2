use hamiltonian_core::prelude::*;

hamiltonian! {
    #[rule(uniform)]
    pub struct Steep;
    H(q; p) = p^2/2 + q^12;
}

fn main() {}

use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Free;
    const M = 1;
    H(q; p) = p^2/(M - 1);
}

fn main() {}

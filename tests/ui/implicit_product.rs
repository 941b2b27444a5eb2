use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Linear;
    H(q; p) = p^2/2 + 2q;
}

fn main() {}

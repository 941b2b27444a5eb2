use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Chain;
    H(q[5000]; p[5000]) = dot(p, p)/2;
}

fn main() {}

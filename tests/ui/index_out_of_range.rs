use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Chain;
    const N = 8;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2 + (q[i + 1] - q[i])^2);
}

fn main() {}

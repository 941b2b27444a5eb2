use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Spring { pub lambda: f64 }
    H(q; p) = p^2/2 + lamda*q^2;
}

fn main() {}

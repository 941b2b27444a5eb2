use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Spring { pub k: f32, pub m: f64 }
    H(q; p) = p^2/m + k*q^2;
}

fn main() {}

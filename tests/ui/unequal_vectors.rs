use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Charge { pub field: [f64; 2] }
    H(x[3]; p[3]) = dot(p, p)/2 - dot(field, x);
}

fn main() {}

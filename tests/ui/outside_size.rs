use hamiltonian_core::prelude::*;

const SITES: usize = 8;

hamiltonian! {
    pub struct Chain { pub mass: [f64; SITES] }
    H(q[SITES]; p[SITES]) = sum(i in 0..SITES, p[i]^2/mass[i]);
}

fn main() {
    let _ = Chain { mass: [1.0; SITES] };
}

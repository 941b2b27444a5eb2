use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Bowl { pub k: f64 }
    H(x, y; u, v) = (u^2 + v^2)/2 + x^2 + k*y^2;
    invariant x*v - y*u;
}

fn main() {}

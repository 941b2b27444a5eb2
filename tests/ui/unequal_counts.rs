use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Plane;
    H(x, y; p) = p^2/2 + x*y;
}

fn main() {}

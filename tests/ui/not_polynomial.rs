use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Kepler;
    let r = sqrt(x^2 + y^2);
    H(x, y; px, py) = (px^2 + py^2)/2 - 1/r;
}

fn main() {}

use hamiltonian_core::prelude::*;

fn main() {
    let pendulum = hamiltonian!(H(q; p) = p^2/2 - cos(q));
    let _ = pendulum.energy(&SVector::from([0.0; 2]));
}

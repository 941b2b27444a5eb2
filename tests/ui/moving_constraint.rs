use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Winch;
    H(x[2]; p[2]; t) = dot(p, p)/2 + x[1];
    constraint dot(x, x) = 1 + t;
}

fn main() {}

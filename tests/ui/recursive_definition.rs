use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Loop;
    let f(x) = x*g(x);
    let g(x) = 1 + f(x);
    H(q; p) = p^2/2 + f(q);
}

fn main() {}

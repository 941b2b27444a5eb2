use hamiltonian_core::prelude::*;

hamiltonian! {
    #[approximate]
    pub struct Floor;
    H(q; p) = p^2/2 + if q < 0 { q^2 };
}

fn main() {}

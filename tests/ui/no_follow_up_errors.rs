use hamiltonian_core::prelude::*;

hamiltonian! {
    #[derive(Clone, Debug)]
    pub struct Chain { pub mass: [f64; N] }
    const N = 2;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/mass[i] + q[i]^2 +);
}

const _: () = assert!(Chain::NODES == 3 && Chain::DEGREE.is_some());

fn exact(_: &(impl Polynomial + Hamiltonian<4>)) {}

fn main() {
    let system = Chain { mass: [1.0, 2.0] };
    exact(&system.clone());
    let _: f64 = system.energy(&SVector::from([0.0; 4]));
}

//! What the macro tells the steppers: constants, structure and the table of parameters.

use hamiltonian_core::__private::{Formula, Input, Kernels, Parameters, Plain};
use hamiltonian_core::prelude::*;

hamiltonian! {
    struct Chain { beta: f64, mass: [f64; N], unused: f64 }
    const N = 6;
    let spring(d) = d^2/2 + beta*d^4/4;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/(2*mass[i]) + spring(q[(i + 1) % N] - q[i]));
}

type Code = <Chain as Formula<12>>::__Code;

/// The degree, the nodes, and the degree if the rule is exact.
fn promise<S: Hamiltonian<2>>(_: S) -> (Option<usize>, usize, Option<usize>) {
    (S::DEGREE, S::NODES, S::__Code::STRUCTURE.exact_degree)
}

#[test]
fn the_degree_and_the_attributes_set_the_nodes() {
    assert_eq!(promise(hamiltonian!(H(q; p) = 1)), (Some(0), 2, Some(0)));
    assert_eq!(promise(hamiltonian!(H(q; p) = (q + 1)^3 - q^3)), (Some(2), 3, Some(2)));
    assert_eq!(promise(hamiltonian!(H(q; p; t) = q*t)), (Some(2), 3, Some(2)));
    assert_eq!(promise(hamiltonian!(#[nodes(7)] H(q; p) = q^3)), (Some(3), 7, Some(3)));
    assert_eq!(promise(hamiltonian!(#[approximate] H(q; p) = q^3)), (Some(3), 4, None));
    assert_eq!(promise(hamiltonian!(#[approximate] H(q; p) = q^40)), (Some(40), 9, None));
    assert_eq!(promise(hamiltonian!(#[approximate(nodes = 3)] H(q; p) = q^3)), (Some(3), 3, None));
    assert_eq!(promise(hamiltonian!(#[approximate] H(q; p; t) = q*cos(t))), (None, 9, None));
}

#[test]
fn parameters_lead_the_table_and_can_be_read_back() {
    let system = Chain { beta: 0.5, mass: [1.0, 2.0, 3.0, 4.0, 5.0, 6.0], unused: 7.0 };
    let mut other = Chain { beta: 0.0, mass: [0.0; 6], unused: 0.0 };
    let check = |constants: &[f64], indices: &[usize]| {
        let parameters = &constants[..Code::sizes(&system).unwrap().parameters];
        assert_eq!(parameters, [0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        assert_eq!(constants.len(), size_of::<<Code as Kernels>::Constants<u8>>());
        assert!(!Code::assign(&mut other, &parameters[1..], indices));
        assert!(Code::assign(&mut other, parameters, indices));
    };
    Code::with_tables(&Code::duplicate(&system), check).unwrap();
    assert_eq!((other.beta, other.mass, other.unused), (system.beta, system.mass, system.unused));
}

#[test]
fn a_constant_term_stays_out_of_the_energy_kernel() {
    fn parts<S: Hamiltonian<10, Scalar = f64>>(system: S) -> [f64; 2] {
        let parts = S::__Code::with_tables(&system, |constants, indices| {
            let at = Input::<Plain<f64>> { constants, indices, t: 0.0, y: &[1.0; 10] };
            [S::__Code::energy(at), S::__Code::energy_offset(constants, indices)]
        });
        parts.unwrap()
    }
    let (k, huge) = (2.0, 2f64.powi(100));
    let system = hamiltonian!(H(q[5]; p[5]) = huge + k*sum(i in 0..5, (q[i]^2 - huge)/2));
    assert_eq!(parts(system), [5.0, -4.0 * huge]);
}

/// Stored checkpoints hold fingerprints, so this value must never change.
#[test]
fn the_fingerprint_is_stable() {
    assert_eq!(Code::STRUCTURE.fingerprint, 3_167_791_184_291_814_817);
}

#[test]
fn invisible_groups_leave_the_fingerprint_alone() {
    fn fingerprint<S: Formula<2>>(_: S) -> u64 {
        S::__Code::STRUCTURE.fingerprint
    }
    macro_rules! plus_p {
        ($q:ident, $term:expr) => {
            hamiltonian!(H($q; p) = $term + p)
        };
    }
    assert_eq!(fingerprint(plus_p!(q, q - 1)), fingerprint(hamiltonian!(H(q; p) = q - 1 + p)));
}

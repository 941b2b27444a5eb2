//! Every form of the released language, against the same expression in Rust.

use std::f64::consts::PI;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;

const Q: f64 = 0.3;
const P: f64 = 0.7;

#[track_caller]
pub fn check<S: Hamiltonian<2, Scalar = f64>>(system: S, expected: f64) {
    assert_near(system.energy(&[Q, P].into()), expected, 1e-14 * expected.abs());
}

#[test]
fn operators_and_literals() {
    check(hamiltonian!(H(q; p) = -2^2*q + 2^3^2*p + 1/2 - -q), -3.0 * Q + 512.0 * P + 0.5);
    check(hamiltonian!(H(q; p) = 1e-3*q + 1_000*p + 2.5E1 + 3.0;), 1e-3 * Q + 1e3 * P + 28.0);
    check(hamiltonian!(H(q; p) = pi*q + π*p), PI);
    check(
        hamiltonian!(#[approximate] H(q; p) = q^-2 + p^1.5 + q^p + q^(1/3)),
        Q.powi(-2) + P.powf(1.5) + Q.powf(P) + Q.cbrt(),
    );
}

#[test]
fn functions_and_methods() {
    let trigonometric = Q.sin() + 2.0 * Q.cos() + 3.0 * Q.tan() + Q.atan2(P);
    let inverse = P.asin() + 2.0 * P.acos() + 3.0 * P.atan();
    let others = Q.sinh() + 2.0 * Q.cosh() + 3.0 * Q.tanh() + P.sqrt() * P.exp() * P.ln() + 0.4;
    check(
        hamiltonian!(#[approximate] H(q; p) = sin(q) + 2*cos(q) + 3*tan(q) + atan2(q, p)
            + asin(p) + 2*acos(p) + 3*atan(p)
            + sinh(q) + 2*cosh(q) + 3*tanh(q) + sqrt(p)*exp(p)*ln(p) + abs(q - p)),
        trigonometric + inverse + others,
    );
    check(
        hamiltonian!(#[approximate] H(q; p) = q.sin().powi(2) + p.atan2(q) + (q + p).powf(p).abs()),
        Q.sin().powi(2) + P.atan2(Q) + 1.0,
    );
}

hamiltonian! {
    /// Documented, with derives and every kind of definition, out of order.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct Lattice {
        /// A field's comment.
        pub(crate) mass: [f64; N],
        c: [f64; 3],
        λ: f64,
    }
    let spring(i, d) = d^2/2 + λ*i*d^4;
    const N = 2*HALF;
    const HALF = 3;
    let total = sum(i in 0..N, q[i]);
    H(q[N], x; p[N], u; t) = sum(i in 0..N, p[i]^2/(2*mass[i]) + spring(i, q[(i - 1) % N] - q[i/2])
            + sum(j in 0..i, q[i]*q[j]))
        + sum(k in 0..=2, c[k]*x^k) + total^2*t + u^2 + sum(i in 3..3, q[i]);
}

#[test]
fn definitions_arrays_sums_and_time() {
    let system = Lattice { mass: [1.0, 2.0, 3.0, 4.0, 5.0, 6.0], c: [1.0, 2.0, 3.0], λ: 0.5 };
    let y = SVector::<f64, 14>::from_fn(|i, _| (i as f64).sin());
    let (q, x, p, u) = (&y.as_slice()[..6], y[6], &y.as_slice()[7..13], y[13]);
    let mut expected = 1.0 + 2.0 * x + 3.0 * x * x + q.iter().sum::<f64>().powi(2) * 2.0 + u * u;
    for i in 0..6 {
        let d = q[(i + 5) % 6] - q[i / 2];
        expected += p[i] * p[i] / (2.0 * system.mass[i]) + d * d / 2.0 + 0.5 * i as f64 * d.powi(4);
        expected += q[i] * q[..i].iter().sum::<f64>();
    }
    assert_near(system.energy_at(2.0, &y), expected, 1e-13);
    assert_ne!(system, Lattice::default());
    assert_eq!((Lattice::DEGREE, Lattice::NODES), (Some(4), 5));
}

#[test]
fn attributes() {
    fn nodes<S: Hamiltonian<2>>(_: S) -> (Option<usize>, usize) {
        (S::DEGREE, S::NODES)
    }
    fn polynomial<S: Polynomial>(system: S) -> S {
        system
    }
    hamiltonian! {
        #[scalar(f32)]
        #[approximate(nodes = 5)]
        struct Unit;
        H(q; p) = p^2 - cos(q);
    }
    assert_eq!(Unit.energy(&[0.0, 2.0].into()), 3.0_f32);
    assert_eq!(nodes(Unit), (None, 5));
    assert_eq!(nodes(polynomial(hamiltonian!(#[nodes(7)] H(q; p) = q^3))), (Some(3), 7));
    assert_eq!(nodes(polynomial(hamiltonian!(H(q; p) = (q + 1)^3 - q^3))), (Some(2), 3));
    assert_eq!(nodes(hamiltonian!(#[approximate] H(q; p) = q^3)), (Some(3), 4));
    assert_eq!(nodes(hamiltonian!(#[approximate] H(q; p) = sin(q))), (None, 9));
}

#[test]
fn captures_are_public_fields_of_a_value() {
    const SCALE: f64 = 2.0;
    let (k, array, list) = (3.0, [1.0, 2.0, 9.0], vec![4.0, 5.0]);
    let slice = &list[..];
    let system = hamiltonian!(H(q; p) = SCALE*k*q + array[1]*list[0]*slice[1]*p);
    let mut copy = system;
    copy.k = 1.0;
    check(system, 6.0 * Q + 40.0 * P);
    check(copy, 2.0 * Q + 40.0 * P);
    assert_eq!((copy.array, copy.list), ([1.0, 2.0], [4.0]));
    assert!(format!("{system:?}").contains("k: 3.0"));
}

#[test]
fn declared_names_match_by_text_through_a_wrapper() {
    macro_rules! with_potential {
        ($($potential:tt)*) => {
            hamiltonian!(let half = 1/2; H(q; p) = half*p^2 + $($potential)*)
        };
    }
    check(with_potential!(half * q ^ 4), P * P / 2.0 + Q.powi(4) / 2.0);
}

//! Small formulas of kinds that have broken other differentiators.

use hamiltonian_core::prelude::*;

/// H, ∂H/∂q and ∂²H/∂q² at `q`, with p = 0.
fn at(system: impl Hamiltonian<2, Scalar = f64>, q: f64) -> [f64; 3] {
    let y = [q, 0.0].into();
    [system.energy(&y), system.gradient(&y)[0], system.hessian(&y)[(0, 0)]]
}

fn degree<S: Hamiltonian<N> + Polynomial, const N: usize>(_: S) -> Option<usize> {
    S::DEGREE
}

#[test]
fn division_of_whole_numbers_is_real() {
    let m = 1000.0;
    let system = hamiltonian!(H(q; p) = 1/2*p^2/m + 1/2*q^2);
    assert_eq!(system.gradient(&[1.0, 1.0].into()), SVector::from([1.0, 0.001]));
    assert_eq!(at(hamiltonian!(H(q; p) = -(2*(3/2)) + (1/2 + 1/2)*10), 0.0)[0], 7.0);
}

#[test]
fn a_rational_exponent() {
    let [value, slope, _] = at(hamiltonian!(#[approximate] H(q; p) = (1 + q^2)^(3/2)), 1.0);
    assert_eq!([value, slope], [2.0 * 2f64.sqrt(), 3.0 * 2f64.sqrt()]);
}

#[test]
fn precedence() {
    let c = 4.0;
    assert_eq!(at(hamiltonian!(H(q; p) = -q^2), 3.0)[0], -9.0);
    assert_eq!(at(hamiltonian!(H(q; p) = -2^2), 3.0)[0], -4.0);
    assert_eq!(at(hamiltonian!(H(q; p) = 2^3^2), 3.0)[0], 512.0);
    assert_eq!(at(hamiltonian!(H(q; p) = q^2/2/c^2), 3.0)[0], 9.0 / 32.0);
    assert_eq!(at(hamiltonian!(#[approximate] H(q; p) = q^-2), 4.0)[0], 1.0 / 16.0);
    assert_eq!(at(hamiltonian!(H(q; p) = 1 - q - 2*-q), 3.0)[0], 4.0);
}

#[test]
fn a_whole_exponent_written_as_a_float() {
    let system = hamiltonian!(H(q; p) = q^2.0);
    assert_eq!((degree(system), at(system, 0.0)[1], at(system, -2.0)[1]), (Some(2), 0.0, -4.0));
}

#[test]
fn methods_are_functions() {
    let methods = hamiltonian!(#[approximate] H(q; p) = -q.powi(3) + (q + 1.0).sqrt().sin() + q.powf(1.5) + q.atan2(2));
    let functions =
        hamiltonian!(#[approximate] H(q; p) = -q^3 + sin(sqrt(q + 1)) + q^1.5 + atan2(q, 2));
    assert_eq!(at(methods, 0.7), at(functions, 0.7));
}

#[test]
fn tanh_neither_overflows_nor_cancels() {
    let system = hamiltonian!(#[approximate] H(q; p) = tanh(q));
    assert_eq!(at(system, 800.0), [1.0, 0.0, 0.0]);
    assert!((at(system, 30.0)[1] / (4.0 * (-60f64).exp()) - 1.0).abs() < 1e-15);
}

#[test]
fn the_slope_of_abs_is_the_sign() {
    let system = hamiltonian!(#[approximate] H(q; p) = abs(q));
    assert_eq!([-2.0, 0.0, 2.0].map(|q| at(system, q)[1]), [-1.0, 0.0, 1.0]);
}

#[test]
fn a_variable_that_h_lacks() {
    let system = hamiltonian!(H(q; p) = p^2/20);
    assert_eq!(system.gradient(&[5.0, 1.0].into()), SVector::from([0.0, 0.1]));
}

#[test]
fn a_ring_of_one_has_no_force() {
    let ring = hamiltonian!(H(q[1]; p[1]) = sum(i in 0..1, exp(q[i] - q[(i + 1) % 1])));
    assert_eq!(at(ring, 3.0), [1.0, 0.0, 0.0]);
}

#[test]
fn the_factored_form_is_kept() {
    let system = hamiltonian!(H(q; p) = (q - 1e9)^4);
    assert_eq!(at(system, 1e9 + 2.0), [16.0, 32.0, 48.0]);
}

#[test]
fn factors_that_bring_a_value_into_range_stay_with_it() {
    let system = hamiltonian!(#[scalar(f32)] H(q; p) = (q/1e15)^4 + (1e-15*q)*(1e-15*p)*(1e-15*p));
    let y = [2e15, 1e15].into();
    assert!((system.energy(&y) - 18.0).abs() < 1e-4);
    assert!((system.gradient(&y) * 1e15 - SVector::from([33.0, 4.0])).amax() < 1e-4);
}

#[test]
fn literals_are_rounded_as_rust_rounds_them() {
    assert_eq!(
        at(hamiltonian!(H(q; p) = 0.123_456_789_012_345_68), 0.0)[0],
        0.123_456_789_012_345_68
    );
    assert_eq!(at(hamiltonian!(H(q; p) = 6.626_070_15e-34), 0.0)[0], 6.626_070_15e-34);
    assert_eq!(at(hamiltonian!(H(q; p) = 0.1 + 0.2), 0.0)[0], 0.3);
}

#[test]
fn shared_subexpressions_are_not_written_out() {
    let system = hamiltonian! {
        #[approximate]
        let a0 = q;
        let a1 = a0*a0 + q; let a2 = a1*a1 + q; let a3 = a2*a2 + q;
        let a4 = a3*a3 + q; let a5 = a4*a4 + q; let a6 = a5*a5 + q;
        let a7 = a6*a6 + q; let a8 = a7*a7 + q; let a9 = a8*a8 + q;
        let a10 = a9*a9 + q; let a11 = a10*a10 + q; let a12 = a11*a11 + q;
        let a13 = a12*a12 + q; let a14 = a13*a13 + q; let a15 = a14*a14 + q;
        let a16 = a15*a15 + q; let a17 = a16*a16 + q; let a18 = a17*a17 + q;
        let a19 = a18*a18 + q; let a20 = a19*a19 + q; let a21 = a20*a20 + q;
        let a22 = a21*a21 + q; let a23 = a22*a22 + q; let a24 = a23*a23 + q;
        let a25 = a24*a24 + q; let a26 = a25*a25 + q; let a27 = a26*a26 + q;
        let a28 = a27*a27 + q; let a29 = a28*a28 + q; let a30 = a29*a29 + q;
        H(q; p) = a30
    };
    // The iteration converges to the root of a = a² + q, whose slope is 1/√(1 − 4q).
    let [value, slope, _] = at(system, 0.09);
    assert!((value - 0.1).abs() < 1e-15 && (slope - 1.25).abs() < 1e-14);
}

//! Formulas with arrays and sums, against dual numbers.

use hamiltonian_core::nalgebra::DMatrix;
use hamiltonian_core::prelude::*;

use crate::harness::check;

fn masses<const N: usize>() -> [f64; N] {
    std::array::from_fn(|i| 1.0 + (i * i % 7) as f64 / 4.0)
}

#[test]
fn chains() {
    let (beta, m) = (0.8, masses::<32>());
    check!([beta; m] const N = 32; let spring(d) = d^2/2 + beta*d^4/4;
        H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/(2*m[i]) + spring(q[(i + 1) % N] - q[i])));
    check!([beta] const N = 9; let spring(d) = d^2/2 + beta*d^3/3;
        H(q[N]; p[N]) = sum(i in 0..N, p[i]^2)/2 + spring(q[0]) + spring(-q[N - 1])
            + sum(i in 1..=N - 1, spring(q[i] - q[i - 1])));
    check!([; m] const N = 12;
        H(q[N]; p[N]) = sum(i in 0..N, p[i]^2 + m[i]*m[i + 1]*(q[(i - 1) % N] - 2*q[i] + q[(i + 2) % N])^2));
    check!([] const N = 6;
        H(q[2*N]; p[2*N]) = sum(i in 0..N, (q[2*i + 1] - q[2*i])^2 + (q[(2*i + 2) % (2*N)] - q[2*i + 1])^4));
}

#[test]
fn toda_rings() {
    check!([] H(q[1]; p[1]) = sum(i in 0..1, p[i]^2/2 + exp(q[i] - q[(i + 1) % 1])));
    check!([] H(q[2]; p[2]) = sum(i in 0..2, p[i]^2/2 + exp(q[i] - q[(i + 1) % 2])));
    check!([] H(q[8]; p[8]) = sum(i in 0..8, p[i]^2/2 + exp(q[i] - q[(i + 1) % 8])));
}

#[test]
fn fields() {
    let m = masses::<36>();
    check!([; m] const L = 6; let f(i, j) = q[(i % L)*L + j % L];
        H(q[L*L]; p[L*L]) = sum(i in 0..L, sum(j in 0..L, p[i*L + j]^2/(2*m[i*L + j])
            + (f(i + 1, j) - f(i, j))^2/2 + (f(i, j - 1) - f(i, j))^2/2 + (f(i, j)^2 - 1)^2/4)));
    check!([] const L = 5; const N = L^2;
        H(q[N]; p[N]) = sum(k in 0..N, (q[(k + L) % N] - q[k])^2 + (q[k/L*L + (k + 1) % L] - q[k])^4));
}

#[test]
fn bodies() {
    let (g, m) = (0.3, masses::<7>());
    check!([g; m] const N = 7; let r(i, j) = sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2);
        H(x[N], y[N]; u[N], w[N]) = sum(i in 0..N, (u[i]^2 + w[i]^2)/(2*m[i]) - sum(j in 0..i, g*m[i]*m[j]/r(i, j))));
    check!([; m] const N = 6; const D = 5;
        H(q[N*D]; p[N*D]) = sum(i in 0..N, sum(j in i + 1..N,
            m[j]/sqrt(sum(k in 0..D, (q[i*D + k] - q[j*D + k])^2)))));
}

#[test]
fn functions_of_sums() {
    let m = masses::<8>();
    check!([] H(q[8]; p[8]) = sum(i in 0..8, q[i]^2)^2 + sum(i in 0..8, q[i]*p[i])*sum(i in 1..7, p[i]));
    check!([; m] let centre = sum(i in 0..8, m[i]*q[i])/sum(i in 0..8, m[i]);
        H(q[8]; p[8]; t) = sum(i in 0..8, (q[i] - centre)^4*cos(t)));
    check!([] H(q[8]; p[8]) = sum(i in 0..8, p[i]*sin(sum(j in 0..=i, q[j]*sum(k in 0..j, q[k]*q[i])))));
}

#[test]
fn indices_as_numbers_and_empty_sums() {
    let c = masses::<6>();
    check!([] H(q[9]; p[9]) = sum(i in -4..=4, i/2*q[i + 4]^2 + sin(pi*i/9)*p[4 - i] + (-1)^i*(i % 3)*q[i % 9]));
    check!([] H(q[9]; p[9]) = q[0] + sum(i in 3..3, q[i + 100]) + sum(i in 5..2, p[i]));
    // At i = 0 the inner sum is empty, so neither q[-1] nor 1/0 may be touched.
    check!([] H(q[9]; p[9]) = sum(i in 0..9, sum(j in 0..i, q[i - 1]*q[j]*p[i]/i)));
    check!([; c] H(q; p) = p^2 + sum(k in 0..6, c[k]*(q + 2)^k));
}

hamiltonian! {
    struct LongChain { mass: [f64; N] }
    /// The number of sites.
    const N = 1000;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/(2*mass[i]) + (q[(i + 1) % N] - q[i])^2/2);
}

#[test]
fn a_long_chain_runs_on_a_small_stack() {
    let run = || {
        let (system, y) =
            (LongChain { mass: [4.0; 1000] }, SVector::from_fn(|i, _| (i % 2) as f64));
        assert_eq!(system.energy(&y), 500.0 + 62.5);
        assert_eq!(system.gradient(&y), system.hessian_vector(&y, &y));
        let mut hessian = DMatrix::zeros(2000, 2000);
        system.hessian_into(&y, &mut hessian).unwrap();
        assert_eq!(
            [(0, 0), (0, 999), (0, 2), (1999, 1999)].map(|at| hessian[at]),
            [2.0, -1.0, 0.0, 0.25]
        );
    };
    std::thread::Builder::new().stack_size(512 * 1024).spawn(run).unwrap().join().unwrap();
}

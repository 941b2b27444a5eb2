//! The systems that wrote the checkpoints. Their tokens are hashed, so they must not change.

use hamiltonian_core::prelude::*;

hamiltonian! {
    #[approximate]
    pub struct Forced { pub k: f64, pub mass: [f64; 2] }
    H(q[2]; p[2]; t) = sum(i in 0..2, p[i]^2/(2*mass[i]) + q[i]^4/4) + k*q[0]*q[1]*cos(t);
}

hamiltonian! {
    pub struct Single { pub k: f32, pub mass: [f32; 2] }
    H(x, y; u, v; t) = u^2/(2*mass[0]) + v^2/(2*mass[1]) + (x^2 + y^2)/2 + k*x^2*y^2 + x*t/50;
}

hamiltonian! {
    /// Without a constant mass, and stiff if `k` is large.
    #[nodes(6)]
    pub struct Coupled { pub k: f64 }
    H(x, y; u, v) = (u^2 + v^2 + x^2 + k*y^2)/2 + x^2*u^2/4 + x^2*y^2/2;
}

hamiltonian! {
    /// More than 64 components, and more than 64 parameters.
    pub struct Chain { pub mass: [f64; N], pub beta: [f64; N] }
    const N = 33;
    let spring(i, d) = d^2/2 + beta[i]*d^4/4;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/(2*mass[i]) + spring(i, q[(i + 1) % N] - q[i]));
}

/// Captures that are first used out of alphabetical order, one of them an array with a spare entry.
pub fn captures(z: f64, a: [f64; 3], m: f64) -> impl Hamiltonian<4, Scalar = f64> {
    hamiltonian!(H(x, y; u, v) = z*x^2/2 + a[1]*y^2/2 + (u^2 + v^2)/(2*m) + z*a[0]*x^2*y^2)
}

/// Two variables named `k`. Release 0.1.0 takes both to be the first, and saves one number.
pub fn captured_twice(inner: f64, m: f64, outer: f64) -> impl Hamiltonian<4, Scalar = f64> {
    let k = inner;
    macro_rules! springs {
        ($second:ident) => {
            hamiltonian!(H(x, y; u, v) = k*x^2/2 + $second*y^2/2 + (u^2 + v^2)/(2*m))
        };
    }
    #[allow(unused_variables)] // By release 0.1.0.
    let k = outer;
    springs!(k)
}

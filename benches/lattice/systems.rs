//! Three large systems, each as a formula and as the forces that a user would write by hand.

use std::f64::consts::TAU;

use hamiltonian_core::prelude::*;

/// Writes the forces at the coordinates `q`.
pub type Forces = fn(q: &[f64], out: &mut [f64]);

pub const SITES: usize = 1024;
/// Sites along an edge of the field, and masses along an edge of the network.
pub const SIDE: usize = 32;
pub const EDGE: usize = 7;
pub const MASSES: usize = EDGE * EDGE * EDGE;

/// A periodic FPUT chain.
#[macro_export]
macro_rules! chain {
    ($sites:literal) => {
        hamiltonian! {
            const N = $sites;
            let spring(d) = d^2/2 + d^4/4;
            H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2 + spring(q[(i + 1) % N] - q[i]))
        }
    };
}

pub fn chain_forces(q: &[f64], out: &mut [f64]) {
    let (n, tension) = (q.len(), |d: f64| d + d * d * d);
    for (force, q) in out[1..].iter_mut().zip(q.windows(3)) {
        *force = tension(q[2] - q[1]) - tension(q[1] - q[0]);
    }
    out[0] = tension(q[1] - q[0]) - tension(q[0] - q[n - 1]);
    out[n - 1] = tension(q[0] - q[n - 1]) - tension(q[n - 1] - q[n - 2]);
}

hamiltonian! {
    /// A φ⁴ field on a periodic square.
    pub struct Field;
    const L = 32;
    H(q[1024]; p[1024]) = sum(i in 0..L, sum(j in 0..L,
        p[L*i + j]^2/2 + q[L*i + j]^2/2 + q[L*i + j]^4/4
        + (q[L*i + (j + 1) % L] - q[L*i + j])^2/2 + (q[L*((i + 1) % L) + j] - q[L*i + j])^2/2));
}

pub fn field_forces(q: &[f64], out: &mut [f64]) {
    let row = |i: usize| &q[i % SIDE * SIDE..][..SIDE];
    for (i, out) in out.chunks_exact_mut(SIDE).enumerate() {
        let (up, own, down) = (row(i + SIDE - 1), row(i), row(i + 1));
        let force =
            |j: usize, beside: f64| up[j] + down[j] + beside - own[j] * (5.0 + own[j] * own[j]);
        for j in 1..SIDE - 1 {
            out[j] = force(j, own[j - 1] + own[j + 1]);
        }
        out[0] = force(0, own[SIDE - 1] + own[1]);
        out[SIDE - 1] = force(SIDE - 1, own[SIDE - 2] + own[0]);
    }
}

/// A start at rest, in which each coordinate is moved by up to `size`: by itself, or in a wave.
pub fn start<const N: usize>(
    rough: bool,
    size: f64,
    rest: impl Fn(usize) -> f64,
) -> SVector<f64, N> {
    let phase = |i: f64| if rough { i * i } else { TAU * i / 32.0 };
    SVector::from_fn(|i, _| if i < N / 2 { rest(i) + size * phase(i as f64).sin() } else { 0.0 })
}

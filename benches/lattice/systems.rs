//! Three large systems, each as a formula and as the forces that a user would write by hand.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use hamiltonian_core::prelude::*;

/// Writes the forces at the coordinates `q`.
pub type Forces = fn(q: &[f64], out: &mut [f64]);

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

hamiltonian! {
    /// Masses on a cubic grid in space, with quartic springs of length 1 along its edges.
    pub struct Network { pub bonds: [[usize; 2]; 882] }
    let spring(d) = (dot(d, d) - 1)^2/8;
    H(x[343][3]; p[343][3]) = sum(i in 0..343, dot(p[i], p[i])/2)
        + sum(b in 0..882, spring(x[bonds[b][1]] - x[bonds[b][0]]));
}

pub static BONDS: LazyLock<[[usize; 2]; 882]> = LazyLock::new(|| {
    let ends = (0..MASSES).flat_map(|i| [1, EDGE, EDGE * EDGE].map(|stride| (i, stride)));
    let mut bonds = ends.filter(|(i, stride)| i / stride % EDGE + 1 < EDGE);
    std::array::from_fn(|_| bonds.next().map(|(i, stride)| [i, i + stride]).expect("a bond"))
});

/// The place of coordinate `i` on the grid.
pub fn grid(i: usize) -> f64 {
    (i / 3 / EDGE.pow(i as u32 % 3) % EDGE) as f64
}

pub fn network_forces(q: &[f64], out: &mut [f64]) {
    let ((x, _), (forces, _)) = (q.as_chunks::<3>(), out.as_chunks_mut::<3>());
    forces.fill([0.0; 3]);
    for &[i, j] in &*BONDS {
        let d = [x[j][0] - x[i][0], x[j][1] - x[i][1], x[j][2] - x[i][2]];
        let tension = (d[0] * d[0] + d[1] * d[1] + d[2] * d[2] - 1.0) / 2.0;
        for k in 0..3 {
            forces[i][k] += tension * d[k];
            forces[j][k] -= tension * d[k];
        }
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

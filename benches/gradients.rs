//! Generated gradients against hand-written ones: `cargo bench --bench gradients`.

use std::hint::black_box;
use std::time::Instant;

use hamiltonian_core::__private::{Formula, Input, Kernels, Parameters, Plain};
use hamiltonian_core::prelude::*;

hamiltonian! {
    struct HenonHeiles { lambda: f64 }
    H(x, y; px, py) = (px^2 + py^2 + x^2 + y^2)/2 + lambda*(x^2*y - y^3/3);
}

fn henon_heiles(system: &HenonHeiles, &[x, y, px, py]: &[f64; 4], out: &mut [f64; 4]) {
    *out = [x + 2.0 * system.lambda * x * y, y + system.lambda * (x * x - y * y), px, py];
}

macro_rules! chain {
    ($name:ident, $sites:literal) => {
        hamiltonian! {
            struct $name { beta: f64 }
            const N = $sites;
            let spring(d) = d^2/2 + beta*d^4/4;
            H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2 + spring(q[(i + 1) % N] - q[i]));
        }
    };
}
chain!(ShortChain, 32);
chain!(LongChain, 1000);

/// Each bond once, in a loop that vectorises.
fn chain<const N: usize>(beta: f64, y: &[f64; N], out: &mut [f64; N]) {
    let sites = N / 2;
    let tension = |d: f64| d + beta * d * d * d;
    let closing = tension(y[0] - y[sites - 1]);
    let mut left = closing;
    for i in 0..sites - 1 {
        let right = tension(y[i + 1] - y[i]);
        out[i] = left - right;
        left = right;
    }
    out[sites - 1] = left - closing;
    out[sites..].copy_from_slice(&y[sites..]);
}

hamiltonian! {
    #[approximate]
    struct Bodies { g: f64, mass: [f64; N] }
    const N = 32;
    let r(i, j) = sqrt(sum(k in 0..3, (q[3*i + k] - q[3*j + k])^2));
    H(q[3*N]; p[3*N]) = sum(i in 0..N, sum(k in 0..3, p[3*i + k]^2)/(2*mass[i])
        - sum(j in 0..i, g*mass[i]*mass[j]/r(i, j)));
}

/// Each pair once, with one root and one division.
fn bodies(system: &Bodies, y: &[f64; 192], out: &mut [f64; 192]) {
    for i in 0..32 {
        let (weight, inverse) = (system.g * system.mass[i], system.mass[i].recip());
        let mut total = [0.0; 3];
        for j in 0..i {
            let d = [0, 1, 2].map(|k| y[3 * i + k] - y[3 * j + k]);
            let square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
            let strength = weight * system.mass[j] / (square * square.sqrt());
            for k in 0..3 {
                total[k] += strength * d[k];
                out[3 * j + k] -= strength * d[k];
            }
        }
        for k in 0..3 {
            out[3 * i + k] = total[k];
            out[96 + 3 * i + k] = y[96 + 3 * i + k] * inverse;
        }
    }
}

hamiltonian! {
    struct Web { bonds: Vec<[usize; 2]> }
    let spring(d) = d^2/2 + d^4/4;
    H(q[500]; p[500]) = dot(p, p)/2 + sum(b in 0..bonds.len(), spring(q[bonds[b][1]] - q[bonds[b][0]]));
}

fn web(system: &Web, y: &[f64; 1000], out: &mut [f64; 1000]) {
    out[..500].fill(0.0);
    for &[i, j] in &system.bonds {
        let d = y[j] - y[i];
        out[i] -= d + d * d * d;
        out[j] += d + d * d * d;
    }
    out[500..].copy_from_slice(&y[500..]);
}

/// A vector on a cache line of its own, so that no contestant is luckier than another.
#[repr(align(64))]
struct Aligned<const N: usize>([f64; N]);

/// Nanoseconds for one call of `f`, averaged over `calls`.
#[inline(never)]
fn time<const N: usize>(
    calls: usize,
    y: &[f64; N],
    out: &mut [f64; N],
    f: impl Fn(&[f64; N], &mut [f64; N]),
) -> f64 {
    /// A function of its own tells the compiler that `y` and `out` do not overlap.
    #[inline(never)]
    fn call<T>(f: &impl Fn(&T, &mut T), y: &T, out: &mut T) {
        f(y, out);
    }
    let start = Instant::now();
    for _ in 0..calls {
        call(&f, black_box(y), black_box(out));
    }
    start.elapsed().as_secs_f64() * 1e9 / calls as f64
}

fn compare<S, const N: usize>(name: &str, system: S, by_hand: impl Fn(&S, &[f64; N], &mut [f64; N]))
where
    S: Hamiltonian<N, Scalar = f64>,
{
    let mut rng = fastrand::Rng::with_seed(1);
    let [Aligned(y), Aligned(v), Aligned(out)] =
        &mut [(); 3].map(|()| Aligned([(); N].map(|()| rng.f64())));
    by_hand(&system, y, out);
    let generated = system.gradient(&(*y).into());
    assert!((generated - SVector::from(*out)).amax() <= 1e-12 * generated.amax());

    type Code<S, const N: usize> = <S as Formula<N>>::__Code;
    let (system, calls) = (black_box(&system), 1 + 30_000 / N);
    let tables = Code::<S, N>::with_tables(system, |c, n| (c.to_vec(), n.to_vec()));
    let (constants, indices) = &black_box(tables.expect("the system is valid"));
    let mut best = [f64::INFINITY; 6];
    for _ in 0..1000 {
        macro_rules! kernel {
            ($name:ident($y:ident $(, $argument:expr)*)) => {
                Code::<S, N>::$name(Input::<Plain<f64>> { constants, indices, t: 0.0, y: $y } $(, $argument)*)
            };
        }
        let times = [
            time(calls, y, out, |y, out| by_hand(system, y, out)),
            time(calls, y, out, |y, out| _ = kernel!(gradient(y, out))),
            time(calls, y, out, |y, out| {
                let mut returned = [0.0; N];
                by_hand(system, y, &mut returned);
                *out = returned;
            }),
            time(calls, y, out, |y, out| *out = system.gradient(&(*y).into()).into()),
            time(calls, y, out, |y, out| out[0] = kernel!(energy(y))),
            time(calls, y, out, |y, out| kernel!(hessian_vector(y, v, out))),
        ];
        best = std::array::from_fn(|k| best[k].min(times[k]));
    }
    let [hand, kernel, hand_returning, once, energy, product] = best;
    let ratios = [kernel / hand, once / hand_returning, kernel / energy, product / energy];
    println!(
        "| {name} | {kernel:.1} | {} |",
        ratios.map(|ratio| format!("{ratio:.2}")).join(" | ")
    );
}

fn main() {
    println!("| System | ∇H, ns | ∇H / by hand | `gradient()` / by hand | ∇H / H | ∇²H v / H |");
    println!("|---|---|---|---|---|---|");
    compare("Hénon-Heiles", HenonHeiles { lambda: 1.0 }, henon_heiles);
    compare("FPUT, 32 sites", ShortChain { beta: 1.0 }, |s, y, out| chain(s.beta, y, out));
    compare("FPUT, 1,000 sites", LongChain { beta: 1.0 }, |s, y, out| chain(s.beta, y, out));
    let mut rng = fastrand::Rng::with_seed(2);
    let bonds = (0..2000).map(|b| [b / 4, rng.usize(..500)]).collect();
    compare("2,000 bonds in a table", Web { bonds }, web);
    compare("32 bodies", Bodies { g: 1.0, mass: std::array::from_fn(|i| 1.0 + i as f64) }, bodies);
}

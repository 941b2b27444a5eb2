//! Sizes known at run time: the time and memory of a site, and the gain from a second core.

use hamiltonian_core::prelude::*;
use hamiltonian_support::timing::time;
use rayon::ThreadPool;

hamiltonian! {
    struct Chain { sites: usize }
    let spring(d) = d^2/2 + d^4/4;
    H(q[sites]; p[sites]) = sum(i in 0..sites, p[i]^2/2 + spring(q[(i + 1) % sites] - q[i]));
}

hamiltonian! {
    struct FixedChain;
    let spring(d) = d^2/2 + d^4/4;
    H(q[1000]; p[1000]) = sum(i in 0..1000, p[i]^2/2 + spring(q[(i + 1) % 1000] - q[i]));
}

hamiltonian! {
    #[approximate]
    struct Cluster { mass: Vec<f64> }
    let n = mass.len();
    H(x[n][3]; p[n][3]) = sum(i in 0..n, dot(p[i], p[i])/(2*mass[i])
        - sum(j in 0..i, mass[i]*mass[j]/sqrt(norm(x[i] - x[j])^2 + 0.01)));
}

const STEP: f64 = 0.05;
/// Enough steps to fill M_k's history.
const WARM_UP: usize = 12;

/// A rough start at rest.
fn start(len: usize) -> Vec<f64> {
    (0..len).map(|i| if i < len / 2 { 0.3 * (i as f64).powi(2).sin() } else { 0.0 }).collect()
}

/// The seconds that a step takes in each of the `pools`, on the same stretch of a run.
fn seconds<R: Clone + Send, const K: usize>(
    pools: [&ThreadPool; K],
    (mut run, steps): (R, usize),
    step: fn(&mut R) -> Result<(), Error>,
) -> [f64; K] {
    let advance = |run: &mut R, steps| (0..steps).for_each(|_| step(run).expect("a stable step"));
    advance(&mut run, WARM_UP);
    let mut best = [f64::INFINITY; K];
    for (k, pool) in (0..4).flat_map(|_| pools.iter().enumerate()) {
        let mut copy = run.clone();
        advance(&mut copy, 1);
        best[k] = best[k].min(pool.install(|| time(|| advance(&mut copy, steps))).0);
    }
    best.map(|time| time / steps as f64)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [one, two] = [1, 2].map(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build());
    let pools = [&one?, &two?];
    println!("| System | Components | ns a site a step | Bytes a site | Speed on two cores |");
    println!("|---|---|---|---|---|");
    let fixed = FixedChain.stepper(SVector::from_column_slice(&start(2000)), STEP)?;
    let [time] = seconds([pools[0]], (fixed, 400), Stepper::step);
    println!("| Chain of a fixed size | 2000 | {:.1} | | |", time * 1e6);
    for len in [2_000, 30_000, 300_000, 3_000_000] {
        let (y, sites, mut built) = (start(len), len / 2, None);
        let build = || built = Some(Chain { sites }.stepper(y.as_slice(), STEP));
        let bytes = allocation_counter::measure(build).bytes_current as usize / sites;
        let stepper = built.expect("the closure has run")?;
        let [alone, shared] = seconds(pools, (stepper, 4 * (200_000 / len).max(1)), Stepper::step);
        let time = alone * 1e9 / sites as f64;
        println!("| Chain | {len} | {time:.1} | {bytes} | {:.2} |", alone / shared);
    }
    let cluster = Cluster { mass: vec![1e-3; 1000] };
    let fixed = cluster.stepper(start(6000), 0.001)?;
    let adaptive = cluster.adaptive(start(6000), 1e-9)?;
    for (name, [alone, shared]) in [
        ("`stepper`", seconds(pools, (fixed, 12), Stepper::step)),
        ("`adaptive`", seconds(pools, (adaptive, 6), Stepper::step)),
    ] {
        println!("| 1,000 bodies, {name} | 6000 | {:.0} | | {:.2} |", alone * 1e6, alone / shared);
    }
    Ok(())
}

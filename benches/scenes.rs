//! Sizes known at run time: the time and memory of a site, and the gain from a second core.

#[allow(dead_code, reason = "the surface is for the example's picture")]
#[path = "../examples/elastic_solid/mesh.rs"]
mod mesh;
#[path = "../examples/elastic_solid/solid.rs"]
mod solid;

use hamiltonian_core::prelude::*;
use hamiltonian_support::timing::time;
use mesh::Mesh;
use rayon::ThreadPool;
use solid::Solid;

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
const ROUNDS: usize = 7;

/// A rough start at rest.
fn start(len: usize) -> Vec<f64> {
    (0..len).map(|i| if i < len / 2 { 0.3 * (i as f64).powi(2).sin() } else { 0.0 }).collect()
}

/// How long a step takes, and how much faster it is on two cores.
struct Timing {
    seconds: f64,
    speed: f64,
    /// What two cores gain on two separate runs, which share no data.
    ceiling: f64,
}

/// The least time and the median speeds of several rounds, each on the same stretch of a run.
fn timing<R: Clone + Send>(
    [one, two]: [&ThreadPool; 2],
    (mut run, steps): (R, usize),
    step: fn(&mut R) -> Result<(), Error>,
) -> Timing {
    let advance = |run: &mut R, steps| (0..steps).for_each(|_| step(run).expect("a stable step"));
    advance(&mut run, WARM_UP);
    let other = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread");
    let ready = || {
        let mut copy = run.clone();
        advance(&mut copy, 1);
        copy
    };
    let seconds =
        |pool: &ThreadPool, mut copy: R| pool.install(|| time(|| advance(&mut copy, steps)).0);
    let rounds = [(); ROUNDS].map(|()| {
        let (alone, shared) = (seconds(one, ready()), seconds(two, ready()));
        let (first, second) = (ready(), ready());
        let beside = std::thread::scope(|scope| {
            let thread = scope.spawn(|| seconds(&other, second));
            seconds(one, first).max(thread.join().expect("the run ends"))
        });
        [alone / steps as f64, alone / shared, 2.0 * alone / beside]
    });
    let seconds = rounds.iter().map(|round| round[0]).fold(f64::INFINITY, f64::min);
    let [speed, ceiling] = [1, 2].map(|k| {
        let mut values = rounds.map(|round| round[k]);
        values.sort_by(f64::total_cmp);
        values[ROUNDS / 2]
    });
    Timing { seconds, speed, ceiling }
}

fn row(name: &str, components: usize, units: usize, bytes: &str, timing: Timing) {
    let Timing { seconds, speed, ceiling } = timing;
    let time = seconds * 1e9 / units as f64;
    println!("| {name} | {components} | {time:.0} | {bytes} | {speed:.2} | {ceiling:.2} |");
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [one, two] = [1, 2].map(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build());
    let pools = [&one?, &two?];
    println!(
        "| System | Components | ns a step for a site, body or cell | Bytes a site | Speed on two cores | Of separate runs |"
    );
    println!("|---|---|---|---|---|---|");
    let fixed = FixedChain.stepper(SVector::from_column_slice(&start(2000)), STEP)?;
    row("Chain of a fixed size", 2000, 1000, "", timing(pools, (fixed, 400), Stepper::step));
    for len in [2_000, 30_000, 300_000, 3_000_000] {
        let (y, sites, mut built) = (start(len), len / 2, None);
        let build = || built = Some(Chain { sites }.stepper(y.as_slice(), STEP));
        let bytes = allocation_counter::measure(build).bytes_current as usize / sites;
        let run = (built.expect("the closure has run")?, 4 * (200_000 / len).max(1));
        row("Chain", len, sites, &bytes.to_string(), timing(pools, run, Stepper::step));
    }
    for (n, steps) in [(1000, 12), (3000, 3)] {
        let (cluster, y) = (Cluster { mass: vec![1.0 / n as f64; n] }, start(6 * n));
        let (fixed, adaptive) = (cluster.stepper(&y, 0.001)?, cluster.adaptive(&y, 1e-9)?);
        let fixed = timing(pools, (fixed, steps), Stepper::step);
        row(&format!("{n} bodies, `stepper`"), 6 * n, n, "", fixed);
        let adaptive = timing(pools, (adaptive, steps / 2), Stepper::step);
        row(&format!("{n} bodies, `adaptive`"), 6 * n, n, "", adaptive);
    }

    let mesh = Mesh::bar([40, 20, 20], 0.25);
    let (solid, len, cells) =
        (Solid::new(&mesh, 1.0, 1.5), 6 * mesh.points.len(), mesh.cells.len());
    let bent = mesh
        .points
        .iter()
        .flat_map(|x| [0, 1, 2].map(|k| x[k] + 0.02 * (2.0 * x[(k + 1) % 3]).sin()));
    let y: Vec<f64> = bent.chain(std::iter::repeat_n(0.0, len / 2)).collect();
    let (fixed, adaptive) = (solid.stepper(&y, 0.025)?, solid.adaptive(&y, 1e-9)?);
    row("96,000 tetrahedra, `stepper`", len, cells, "", timing(pools, (fixed, 4), Stepper::step));
    row(
        "96,000 tetrahedra, `adaptive`",
        len,
        cells,
        "",
        timing(pools, (adaptive, 3), Stepper::step),
    );
    Ok(())
}

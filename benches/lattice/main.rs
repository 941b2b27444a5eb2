//! Large systems: M_k against Yoshida's method by hand and when disturbed, and both methods by size.
//!
//! An argument of `yoshida`, `restarts` or `sizes` selects one table.

mod systems;

use std::hint::black_box;

use hamiltonian_core::prelude::*;
use hamiltonian_support::timing::{race, time};
use systems::*;

const STEP: f64 = 0.05;
const STEPS: usize = 200;
const END: f64 = STEP * STEPS as f64;
const ROUNDS: usize = 9;

/// Yoshida's triple jump of order 4, for unit masses.
fn yoshida(forces: Forces, start: &[f64], steps: usize) -> Vec<f64> {
    let (h, outer) = (END / steps as f64, 1.0 / (2.0 - 2f64.cbrt()));
    let inner = 1.0 - 2.0 * outer;
    let (mut y, mut force) = (start.to_vec(), vec![0.0; start.len() / 2]);
    let (q, p) = y.split_at_mut(force.len());
    let drift =
        |q: &mut [f64], p: &[f64], by: f64| q.iter_mut().zip(p).for_each(|(q, p)| *q += by * p);
    drift(q, p, h * outer / 2.0);
    for _ in 0..steps {
        for (kick, next) in [(outer, inner), (inner, outer), (outer, outer)] {
            forces(q, &mut force);
            for ((q, p), force) in q.iter_mut().zip(p.iter_mut()).zip(&force) {
                *p += h * kick * force;
                *q += h * (kick + next) / 2.0 * *p;
            }
        }
    }
    drift(q, p, -h * outer / 2.0);
    y
}

/// A row for M_k against Yoshida's method, whose step is chosen to give the same error.
fn contest<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    name: &str,
    (system, forces): (&S, Forces),
    start: SVector<f64, N>,
) -> Result<(), Error> {
    let exact = yoshida(forces, start.as_slice(), 40 * STEPS);
    let error = |y: &[f64]| y.iter().zip(&exact).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
    let ours = || {
        let mut stepper = system.stepper(black_box(start), STEP)?;
        stepper.advance_to(END).map(|()| stepper)
    };
    let stepper = ours()?;
    let (own_error, stats) = (error(stepper.state().as_slice()), stepper.stats());
    let excess = error(&yoshida(forces, start.as_slice(), STEPS)) / own_error;
    let steps = (STEPS as f64 * excess.powf(0.25)).round() as usize;
    let theirs = || yoshida(forces, black_box(start.as_slice()), steps);
    let seconds = race(ROUNDS, [&mut || _ = black_box(ours()), &mut || _ = black_box(theirs())]);
    let [mk, by_hand] = seconds.map(|time| time * 1e9 / (STEPS * N / 2) as f64);
    let iterations = stats.iterations as f64 / STEPS as f64;
    let errors = format!("{own_error:.1e} | {:.1e}", error(&theirs()));
    println!(
        "| {name} | {mk:.1} | {iterations:.1} | {by_hand:.1} | {errors} | {:.1} |",
        mk / by_hand
    );
    Ok(())
}

/// Rows for a step that follows each kind of disturbance.
fn restarts<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    name: &str,
    system: impl Fn() -> S,
    start: SVector<f64, N>,
) -> Result<(), Error> {
    const FRAMES: usize = 3000;
    let kinds = ["undisturbed", "`set_state`", "`set_system`", "uneven frames"];
    // The least of three runs for each frame leaves out what the machine adds.
    let mut times = [[f64::INFINITY; FRAMES]; 4];
    for (kind, _) in (0..3).flat_map(|round| (0..4).map(move |kind| (kind, round))) {
        let mut stepper = system().stepper(start, STEP)?;
        for (frame, least) in times[kind].iter_mut().enumerate() {
            let (mut state, uneven) = (*stepper.state(), STEP * (0.9 + 0.1 * (frame as f64).sin()));
            // A push on one momentum, as from a player.
            state[N - 1] += 1e-3 * (frame as f64).cos();
            let (seconds, stepped) = time(|| {
                match kind {
                    1 => stepper.set_state(state)?,
                    2 => stepper.set_system(system())?,
                    3 => return stepper.advance_to(stepper.time() + uneven),
                    _ => {}
                }
                stepper.step()
            });
            *least = stepped.map(|()| least.min(seconds * 1e6))?;
        }
    }
    let undisturbed = times[0].iter().sum::<f64>() / FRAMES as f64;
    for (kind, mut times) in kinds.into_iter().zip(times) {
        times.sort_by(f64::total_cmp);
        let (mean, worst) =
            (times.iter().sum::<f64>() / FRAMES as f64, times[FRAMES - 1 - FRAMES / 1000]);
        println!("| {name} | {kind} | {mean:.2} | {:.1} | {worst:.2} |", mean / undisturbed);
    }
    Ok(())
}

/// Nanoseconds a step and bytes, each for one site.
fn size<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    chain: &S,
    method: M,
    h: f64,
) -> Result<String, Error> {
    // The same wavelength at every length, so that the work of a site is the same.
    let (start, mut built) = (start(false, 1.0, |_| 0.0), None);
    let heap = allocation_counter::measure(|| built = Some(chain.stepper_with(method, start, h)));
    let mut stepper = built.expect("the closure has run")?;
    let sites = N as f64 / 2.0;
    let [seconds] = race(
        ROUNDS,
        [&mut || (0..STEPS).for_each(|_| stepper.step().expect("the step is stable"))],
    );
    let bytes = heap.bytes_current as f64 + size_of_val(&stepper) as f64;
    Ok(format!("{:.1} | {:.0}", seconds * 1e9 / STEPS as f64 / sites, bytes / sites))
}

/// A row for M_k, and for HBVM at the long step that suits it.
fn sizes<S: Hamiltonian<N, Scalar = f64>, const N: usize>(chain: &S) -> Result<(), Error> {
    let (mk, hbvm) = (size(chain, Mk::new(), STEP)?, size(chain, Hbvm::<8>::new(), 2.0)?);
    println!("| {} | {mk} | {hbvm} |", N / 2);
    Ok(())
}

fn main() -> Result<(), Error> {
    let chosen = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let wanted = |table| chosen.as_ref().is_none_or(|chosen| chosen == table);
    let chain = || chain!(1024);
    if wanted("yoshida") {
        println!(
            "| System | M_k, ns a coordinate a step | Iterations | Yoshida, ns for that time | Error | Yoshida's | Ratio |"
        );
        println!("|---|---|---|---|---|---|---|");
        for (kind, rough) in [("rough", true), ("smooth", false)] {
            contest(
                &format!("Chain, {kind}"),
                (&chain(), chain_forces),
                start(rough, 0.3, |_| 0.0),
            )?;
            contest(&format!("Field, {kind}"), (&Field, field_forces), start(rough, 0.3, |_| 0.0))?;
            let network = (&Network { bonds: *BONDS }, network_forces as Forces);
            contest(&format!("Network, {kind}"), network, start(rough, 0.1, grid))?;
        }
    }
    if wanted("restarts") {
        println!(
            "\n| System | Each step is | Mean, µs | Ratio | 99.9th percentile, µs |\n|---|---|---|---|---|"
        );
        restarts("Chain, rough", chain, start(true, 0.3, |_| 0.0))?;
        restarts(
            "Hénon-Heiles",
            || hamiltonian_support::problems::HenonHeiles,
            [0.0, 0.1, 0.4, 0.0].into(),
        )?;
    }
    if wanted("sizes") {
        println!("\n| Sites | M_k, ns a site | Bytes a site | HBVM, ns a site | Bytes a site |");
        println!("|---|---|---|---|---|");
        sizes(&chain!(32))?;
        sizes(&chain!(320))?;
        sizes(&chain!(3200))?;
    }
    Ok(())
}

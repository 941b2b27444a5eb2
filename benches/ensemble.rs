//! An ensemble of 4,096 Hénon-Heiles orbits against one stepper at a time, and on two cores.

use std::hint::black_box;

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::{HenonHeiles, regular_starts};
use hamiltonian_support::timing::race;

const END: f64 = 100.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let starts = regular_starts(4096);
    let [one, two] =
        [1, 2].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
    let (one, two) = (one?, two?);
    println!(
        "| h | Steppers, ms | Ensemble, ms | Speed-up | On two cores, ms | Further speed-up |\n|---|---|---|---|---|---|"
    );
    for h in [0.1, 0.05] {
        let alone =
            |start| HenonHeiles.stepper(start, h).and_then(|mut stepper| stepper.advance_to(END));
        let steppers = || assert!(starts.iter().all(|&start| black_box(alone(start)).is_ok()));
        let ensemble = || {
            assert!(
                HenonHeiles
                    .ensemble(starts.iter().copied(), h)
                    .final_states(END)
                    .all(|end| end.is_ok())
            )
        };
        let seconds = race(
            9,
            [&mut { steppers }, &mut || one.install(ensemble), &mut || two.install(ensemble)],
        );
        let [scalar, lanes, cores] = seconds.map(|time| time * 1e3);
        println!(
            "| {h} | {scalar:.0} | {lanes:.0} | {:.1} | {cores:.0} | {:.2} |",
            scalar / lanes,
            lanes / cores
        );
    }
    Ok(())
}

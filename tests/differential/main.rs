//! Random systems in random units, against an independent method. A run has to be right or say
//! that it is not, and a well-posed one has to finish.
//!
//! `HAMILTONIAN_CASES` is a count, or a range of seeds such as `17..18`:
//!
//! ```sh
//! HAMILTONIAN_CASES=10000 cargo test --test differential -- --nocapture
//! ```

mod case;
mod draw;
mod events;
mod families;
mod states;
mod subject;
mod tangents;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::catch_unwind;

use rayon::prelude::*;

use case::{Fault, Report};

fn seeds() -> Range<u64> {
    let text = std::env::var("HAMILTONIAN_CASES").unwrap_or("440".into());
    let (first, last) = text.split_once("..").unwrap_or(("0", &text));
    let [first, last] = [first, last]
        .map(|seed| seed.parse().expect("HAMILTONIAN_CASES is a count or a range such as 17..18"));
    first..last
}

fn run(seed: u64) -> Report {
    catch_unwind(|| families::run(seed)).unwrap_or_else(|_| Report {
        case: String::new(),
        checks: vec![Err(Fault("panic", "see above".into()))],
    })
}

#[test]
fn every_run_is_right_or_says_that_it_is_not() {
    check(seeds());
}

/// Without the least stride of a correction, two events in nearly free flight miss their zeros.
/// Without the margin of the error estimate, a step with several frequencies is too long.
#[test]
fn the_cases_that_need_a_safeguard_are_right() {
    [1248, 3019, 4614].into_iter().for_each(|seed| check(seed..seed + 1));
}

fn check(seeds: Range<u64>) {
    let reports: Vec<_> = seeds.clone().into_par_iter().map(run).collect();
    let (mut counts, mut faults) = (BTreeMap::<String, usize>::new(), 0);
    for (seed, Report { case, checks }) in seeds.zip(&reports) {
        for check in checks {
            let outcome = match check {
                Ok(outcome) => (*outcome).into(),
                Err(Fault(kind, details)) => {
                    faults += 1;
                    println!(
                        "HAMILTONIAN_CASES={seed}..{} {kind}: {details}\n    {case}",
                        seed + 1
                    );
                    format!("FAULT, {kind}")
                }
            };
            *counts.entry(outcome).or_default() += 1;
        }
    }
    println!("{} cases", reports.len());
    for (outcome, count) in counts {
        println!("{count:>7}  {outcome}");
    }
    assert!(!reports.is_empty() && faults == 0, "{faults} faults in {} cases", reports.len());
}

//! Times contestants at each decade of tolerance, in turns.

use std::time::{Duration, Instant};

use hamiltonian_support::suite::{ACCURACIES, Rung, fastest_within};
use peers::Run;

/// How long the runs of one problem are repeated for.
const REPEATS: Duration = Duration::from_secs(2);

/// An integrator on one problem.
pub struct Contestant<'a> {
    run: Box<dyn Fn(f64) -> Run + 'a>,
    pub ladder: Vec<Rung>,
}

impl<'a> Contestant<'a> {
    /// Runs at each tolerance once.
    pub fn new(
        tolerances: impl Iterator<Item = f64>,
        error: impl Fn(&[f64]) -> f64,
        run: impl Fn(f64) -> Run + 'a,
    ) -> Self {
        let rung = |tolerance| {
            let (seconds, state) = run(tolerance);
            Rung { tolerance, seconds, error: error(&state) }
        };
        Self { ladder: tolerances.map(rung).collect(), run: Box::new(run) }
    }

    /// Drops the runs that cannot be the fastest at an accuracy, even if their first time is off.
    pub fn finalists(mut self) -> Self {
        let best = ACCURACIES.map(|accuracy| (accuracy, fastest_within(&self.ladder, accuracy)));
        self.ladder.retain(|rung| {
            best.iter().any(|(accuracy, best)| {
                rung.error <= *accuracy
                    && best.is_some_and(|best| rung.seconds < 2.0 * best.seconds)
            })
        });
        self
    }
}

/// Repeats all runs in turns, so a slow spell of the machine falls on all alike.
pub fn race(contestants: &mut [Contestant]) {
    let start = Instant::now();
    for round in 0.. {
        if round >= 3 && start.elapsed() > REPEATS {
            break;
        }
        for Contestant { run, ladder } in &mut *contestants {
            for rung in ladder {
                // The second run finds the caches warm, whichever process ran before.
                rung.seconds = rung.seconds.min(run(rung.tolerance).0).min(run(rung.tolerance).0);
            }
        }
    }
}

/// The least milliseconds in which any of `contestants` reaches each accuracy; NaN if none does.
pub fn best_times(contestants: &[Contestant]) -> [f64; 2] {
    ACCURACIES.map(|accuracy| {
        let best = contestants.iter().filter_map(|one| fastest_within(&one.ladder, accuracy));
        best.map(|rung| rung.seconds * 1e3).fold(f64::NAN, f64::min)
    })
}

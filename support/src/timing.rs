//! Timing for benchmarks, whose results are ratios from one run.

use std::hint::black_box;
use std::time::Instant;

/// The seconds that `job` takes, and its result.
pub fn time<R>(job: impl FnOnce() -> R) -> (f64, R) {
    let start = Instant::now();
    let result = black_box(job());
    (start.elapsed().as_secs_f64(), result)
}

/// The shortest time of each job, in seconds. The jobs take turns, so a slow spell of the
/// machine falls on all alike.
pub fn race<const K: usize>(rounds: usize, mut jobs: [&mut dyn FnMut(); K]) -> [f64; K] {
    let mut best = [f64::INFINITY; K];
    for _ in 0..rounds {
        for (best, job) in best.iter_mut().zip(&mut jobs) {
            *best = best.min(time(job).0);
        }
    }
    best
}

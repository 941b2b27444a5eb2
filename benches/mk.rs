//! The default stepper against a hand-written version of the paper's fixed-point iteration.

use std::array::from_fn;
use std::hint::black_box;

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::{HENON_HEILES_10000 as ORBIT, HenonHeiles};
use hamiltonian_support::timing::race;

type State = [f64; 4];

fn gradient([x, y, px, py]: State) -> State {
    [x + 2.0 * x * y, y + x * x - y * y, px, py]
}

fn dot(a: State, b: State) -> f64 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
}

/// M_4 by formula (iteration) of the paper, with no guards: three new gradients an iteration,
/// a quadratic predictor, and a stop at round-off. Returns the last state and the iterations.
fn by_hand(mut y0: State, mut y1: State, h: f64, steps: usize) -> (State, usize) {
    let x = 0.2_f64.sqrt();
    let (mut guess, mut iterations): (State, _) = (from_fn(|i| 2.0 * y1[i] - y0[i]), 0);
    for _ in 1..steps {
        let first = gradient(y0);
        let (mut z, mut last_change) = (guess, f64::INFINITY);
        loop {
            let slope: State = from_fn(|i| (z[i] - y0[i]) * (x / 2.0));
            let bend: State = from_fn(|i| z[i] - 2.0 * y1[i] + y0[i]);
            let left = gradient(from_fn(|i| y1[i] + 0.1 * bend[i] - slope[i]));
            let right = gradient(from_fn(|i| y1[i] + 0.1 * bend[i] + slope[i]));
            let last = gradient(z);
            let a: State = from_fn(|i| {
                (first[i] + last[i]) * (1.0 / 12.0) + (left[i] + right[i]) * (5.0 / 12.0)
            });
            let b = from_fn(|i| {
                (last[i] - first[i]) * (1.0 / 12.0) + (right[i] - left[i]) * (5.0 * x / 12.0)
            });
            let delta = -2.0 * dot(bend, b) / dot(a, a);
            let flow = [a[2], a[3], -a[0], -a[1]];
            let next: State = from_fn(|i| y0[i] + (2.0 * h * flow[i] + delta * a[i]));
            let moved = from_fn(|i| next[i] - z[i]);
            let (change, size) = (dot(moved, moved), dot(next, next));
            z = next;
            iterations += 1;
            let tolerance = f64::EPSILON * f64::EPSILON * size;
            if change <= tolerance || (change >= last_change && change <= 1e4 * tolerance) {
                break;
            }
            last_change = change;
        }
        guess = from_fn(|i| 3.0 * (z[i] - y1[i]) + y0[i]);
        (y0, y1) = (y1, z);
    }
    (y1, iterations)
}

fn main() -> Result<(), Error> {
    println!("Regular Hénon-Heiles orbit to t = {}\n", ORBIT.time);
    println!(
        "| h | Stepper | ns a step | Iterations a step | Error | Speed-up |\n|---|---|---|---|---|---|"
    );
    for h in [0.1, 0.01] {
        let steps = (ORBIT.time / h).round();
        let mut starter = HenonHeiles.stepper(ORBIT.start, h)?;
        starter.step()?;
        let hand = || {
            by_hand(black_box(ORBIT.start), (*starter.state()).into(), black_box(h), steps as usize)
        };
        let ours = || ORBIT.run(&HenonHeiles, Mk::new(), black_box(h));
        let seconds = race(15, [&mut || _ = black_box(hand()), &mut || _ = black_box(ours())]);
        let ((end, iterations), stepper) = (hand(), ours()?);
        for (name, time, iterations, error) in [
            ("by hand", seconds[0], iterations as f64, ORBIT.error(&end)),
            (
                "`Mk::new()`",
                seconds[1],
                stepper.stats().iterations as f64,
                ORBIT.error(stepper.state().as_slice()),
            ),
        ] {
            let (nanoseconds, speed_up) = (time / steps * 1e9, seconds[0] / time);
            println!(
                "| {h} | {name} | {nanoseconds:.0} | {:.1} | {error:.1e} | {speed_up:.1} |",
                iterations / steps
            );
        }
    }
    Ok(())
}

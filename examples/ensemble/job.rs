//! The job: where and when stars leave the Hénon-Heiles potential, above its escape energy 1/6.

use std::ops::ControlFlow;

use hamiltonian_core::prelude::*;

hamiltonian! {
    struct Galaxy;
    H(x, y; px, py) = (px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3;
}

const ENERGY: f64 = 0.2;
const END: f64 = 300.0;
/// The fates of a star: three valleys lead out.
pub const FATES: [&str; 4] = ["leave upward", "leave to the left", "leave to the right", "stay"];

/// An index into [`FATES`], and the time at which it was met.
pub type Outcome = (usize, f64);

/// Stars on the axis x = 0, on a grid over y and py.
pub fn stars() -> Vec<[f64; 4]> {
    let grid = (0..200 * 180)
        .map(|k| (f64::from(k % 200) * 0.008 - 0.6, f64::from(k / 200) * 0.0072 - 0.6444));
    let star = |(y, py)| {
        [0.0, y, f64::sqrt(2.0 * (ENERGY - Galaxy.energy(&[0.0, y, 0.0, py].into()))), py]
    };
    grid.map(star).filter(|star| star[2] > 0.0).collect()
}

/// Follows each star until it is far out, or time is up.
pub fn run(stars: &[[f64; 4]], progress: impl FnMut(usize)) -> Result<Vec<Outcome>, Error> {
    let watch = |outcome: &mut Outcome, t, state: &SVector<f64, 4>| {
        let (x, y) = (state[0], state[1]);
        if x * x + y * y < 4.0 {
            return ControlFlow::Continue(());
        }
        *outcome = (
            if y > 0.0 {
                0
            } else if x < 0.0 {
                1
            } else {
                2
            },
            t,
        );
        ControlFlow::Break(())
    };
    Galaxy
        .ensemble(stars.iter().copied(), 0.02)
        .progress(progress)
        .reduce(END, |_| (3, END), watch)
        .collect()
}

pub fn print_summary(outcomes: &[Outcome]) {
    println!("{} stars at H = {ENERGY}, followed to t = {END}", outcomes.len());
    for (fate, name) in FATES.iter().enumerate() {
        let times: Vec<f64> =
            outcomes.iter().filter(|outcome| outcome.0 == fate).map(|outcome| outcome.1).collect();
        println!(
            "{:6} {name}, mean time {:.9}",
            times.len(),
            times.iter().sum::<f64>() / times.len() as f64
        );
    }
}

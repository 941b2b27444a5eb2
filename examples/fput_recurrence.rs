//! The recurrence of Fermi, Pasta, Ulam and Tsingou: energy leaves the longest wave of a
//! nonlinear chain, and instead of spreading evenly it comes back.

#[path = "support/plot.rs"]
mod plot;

use std::f64::consts::PI;

use hamiltonian_core::prelude::*;
use plot::Panel;

hamiltonian! {
    /// 31 masses between two walls.
    struct Chain { alpha: f64 }
    const N = 31;
    let spring(d) = d^2/2 + alpha*d^3/3;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2)
        + spring(q[0]) + sum(i in 1..N, spring(q[i] - q[i - 1])) + spring(-q[N - 1]);
}

fn wave(mode: usize, site: usize) -> f64 {
    (PI * (mode * (site + 1)) as f64 / 32.0).sin()
}

/// The energy of one normal mode of the linear chain.
fn mode_energy(mode: usize, y: &SVector<f64, 62>) -> f64 {
    let amplitude =
        |first: usize| (0..31).map(|site| y[first + site] * wave(mode, site)).sum::<f64>() / 4.0;
    let frequency = 2.0 * (PI * mode as f64 / 64.0).sin();
    (amplitude(31).powi(2) + (frequency * amplitude(0)).powi(2)) / 2.0
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = SVector::from_fn(|i, _| if i < 31 { wave(1, i) } else { 0.0 });
    let mut stepper = Chain { alpha: 0.25 }.stepper(start, 0.1)?;
    let samples: Vec<_> =
        stepper.sample((0..=600).map(|k| 20.0 * f64::from(k))).collect::<Result<_, _>>()?;
    let share =
        |mode, sample: &Sample<f64, 62>| mode_energy(mode, &sample.state) / mode_energy(1, &start);

    let back = samples[200..]
        .iter()
        .max_by(|a, b| share(1, a).total_cmp(&share(1, b)))
        .ok_or("no samples")?;
    println!(
        "At t = {}, {:.1}% of the energy is back in mode 1.",
        back.time,
        100.0 * share(1, back)
    );
    println!("The energy error is {:.1e}.", stepper.energy_error());

    let mut panel = Panel::new("The FPUT recurrence", "t", "share of the energy");
    for mode in 1..=4 {
        panel = panel.with(
            &format!("mode {mode}"),
            0,
            samples.iter().map(|sample| (sample.time, share(mode, sample))),
        );
    }
    plot::save("fput_recurrence", &[panel])
}

//! The picture of energy errors over a long run.

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::{CHAOTIC_START, HenonHeiles};
use peers::Server;

use crate::entrants::dop853_steps;
use crate::plot::Panel;

const END: f64 = 1e6;
const STEP: f64 = 0.1;

/// The largest relative energy error so far, at times that are evenly spaced on a log scale.
fn envelope(states: impl IntoIterator<Item = (f64, [f64; 4])>) -> Vec<(f64, f64)> {
    let energy = |y: [f64; 4]| HenonHeiles.energy(&y.into());
    let (mut worst, mut next, mut points) = (f64::EPSILON, 1.0, Vec::new());
    for (t, y) in states {
        worst = worst.max((energy(y) / energy(CHAOTIC_START) - 1.0).abs());
        if t >= next {
            points.push((t, worst));
            next = 1.1 * t;
        }
    }
    points
}

pub fn picture(odeint: &Server) -> Result<Panel, Error> {
    // Every step at first, and then one in a hundred.
    let times = || {
        (1..1000)
            .chain((1000..=(END / STEP) as u32).step_by(100))
            .map(|step| f64::from(step) * STEP)
    };
    let mut stepper = HenonHeiles.stepper(CHAOTIC_START, STEP)?;
    let ours: Vec<_> = stepper.sample(times()).collect::<Result<_, _>>()?;
    let symplectic = times().scan((0.0, CHAOTIC_START), |(t, y), next| {
        let steps = ((next - *t) / STEP).round();
        let (_, state) = odeint.ask(&format!("henon-heiles {} {steps}", steps * STEP), y);
        y.copy_from_slice(&state);
        *t = next;
        Some((next, *y))
    });
    Ok(Panel::new(
        "A chaotic Hénon-Heiles orbit",
        "log t",
        "log largest relative energy error so far",
    )
    .with(
        "this library, M_k with h = 0.1",
        0,
        envelope(ours.iter().map(|sample| (sample.time, sample.state.into()))),
    )
    .with(
        "Dop853, tolerance 1e-12",
        0,
        envelope(dop853_steps(&HenonHeiles, CHAOTIC_START, END, 1e-12)),
    )
    .with("symplectic, order 4, h = 0.1", 0, envelope(symplectic)))
}

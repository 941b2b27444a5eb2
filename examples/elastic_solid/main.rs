//! A twisted bar of rubber is let go. A mesh of St. Venant-Kirchhoff material has a quartic energy,
//! which is therefore kept exactly. Leapfrog gets the same number of force evaluations.

mod film;
mod mesh;
#[path = "../support/plot.rs"]
mod plot;
mod solid;

use std::time::Instant;

use hamiltonian_core::nalgebra::{Rotation3, Vector3};
use hamiltonian_core::prelude::*;
use mesh::Mesh;
use plot::Panel;
use solid::Solid;

const FRAMES: u32 = 48;
const FRAME_TIME: f64 = 0.5;

impl Solid {
    /// H after each frame of leapfrog with so many `steps` to a frame.
    fn leapfrog(&self, mut y: DVector<f64>, steps: u64) -> Result<Vec<f64>, Error> {
        let (n, h) = (y.len() / 2, FRAME_TIME / steps as f64);
        let drift = |y: &mut DVector<f64>| {
            (0..n).for_each(|i| y[i] += h / 2.0 * y[n + i] / self.mass[i / 3])
        };
        let frame = |_| {
            for _ in 0..steps {
                drift(&mut y);
                let gradient = self.gradient(&y)?;
                (0..n).for_each(|i| y[n + i] -= h * gradient[i]);
                drift(&mut y);
            }
            self.energy(&y)
        };
        (0..FRAMES).map(frame).collect()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mesh = Mesh::bar([24, 4, 4], 0.25);
    let solid = Solid::new(&mesh, 1.0, 1.5);
    let mut start = DVector::zeros(6 * mesh.points.len());
    for (i, point) in mesh.points.iter().enumerate() {
        let twisted = Rotation3::new(Vector3::x() * 0.4 * point.x) * point;
        start.rows_mut(3 * i, 3).copy_from(&twisted);
        // The ends are flicked up and the middle down.
        start[3 * (mesh.points.len() + i) + 2] = solid.mass[i] * 0.02 * (point.x * point.x - 3.0);
    }
    let initial = solid.energy(&start)?;

    let (mut stepper, clock) = (solid.stepper(start.clone(), FRAME_TIME / 20.0)?, Instant::now());
    let (mut frames, mut ours) = (Vec::new(), Vec::new());
    for frame in 1..=FRAMES {
        stepper.advance_to(FRAME_TIME * f64::from(frame))?;
        frames.push(stepper.state().clone());
        ours.push(stepper.energy_error() / initial);
    }
    let (our_time, evaluations) = (clock.elapsed(), stepper.stats().gradient_evaluations);
    let clock = Instant::now();
    let theirs = solid.leapfrog(start, evaluations / u64::from(FRAMES))?;
    let theirs: Vec<f64> = theirs.iter().map(|energy| energy / initial - 1.0).collect();

    println!("{} tetrahedra, {evaluations} force evaluations each", mesh.cells.len());
    let mut panel = Panel::new("The energy, at the same cost", "t", "log |H / H(0) − 1|");
    for (name, errors, time) in [("leapfrog", theirs, clock.elapsed()), ("stepper", ours, our_time)]
    {
        let worst = errors.iter().fold(0.0, |most, error| error.abs().max(most));
        println!("{name:8}  {time:.1?}  largest relative energy error {worst:.1e}");
        panel = panel.with(name, 3, (1..).map(|frame| FRAME_TIME * f64::from(frame)).zip(errors));
    }
    plot::save("elastic_solid_energy", &[panel])?;
    Ok(std::fs::write("target/pictures/elastic_solid.svg", film::svg(&mesh, &frames))?)
}

//! A chain of rigid rods falls from its hook, and cracks like a whip.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use plot::Panel;

const RODS: usize = 20;

hamiltonian! {
    /// Unit masses, joined by rods of one `length`.
    struct Chain { length: f64, gravity: f64 }
    const N = 20;
    let square(d) = dot(d, d);
    H(x[N][2]; p[N][2]) = sum(i in 0..N, square(p[i])/2 + gravity*x[i][1]);
    constraint square(x[0]) = length^2;
    for i in 1..N { constraint square(x[i] - x[i - 1]) = length^2; }
}

/// The hook and the masses.
fn joints(y: &SVector<f64, { 4 * RODS }>) -> Vec<(f64, f64)> {
    [(0.0, 0.0)].into_iter().chain((0..RODS).map(|i| (y[2 * i], y[2 * i + 1]))).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let chain = Chain { length: 0.05, gravity: 9.81 };
    // A sketch of the start will do: `constrain` gives each rod its length.
    let mut sketch = SVector::zeros();
    for i in 0..RODS {
        let x = 0.05 * (i + 1) as f64;
        (sketch[2 * i], sketch[2 * i + 1]) = (x, 0.1 * x * x);
    }
    let mut stepper = chain.adaptive(chain.constrain(sketch)?, 1e-10)?;

    let mut shapes = Panel::new("Every tenth of a second", "x", "y");
    let (mut pull, mut stretch, mut energy) = (Vec::new(), Vec::new(), Vec::new());
    for frame in 0..=1500 {
        let t = 0.002 * f64::from(frame);
        stepper.advance_to(t)?;
        let joints = joints(stepper.state());
        let lengths = joints.windows(2).map(|rod| (rod[1].0 - rod[0].0).hypot(rod[1].1 - rod[0].1));
        stretch.push((t, lengths.map(|l| (l - chain.length).abs()).fold(0.0, f64::max)));
        energy.push((t, stepper.energy_error()));

        // The forces between masses cancel in the sum, which leaves the hook's.
        let forces = chain.constraint_forces(stepper.state())?;
        let [x, y] = [0, 1].map(|k| (0..RODS).map(|i| forces[2 * (RODS + i) + k]).sum::<f64>());
        pull.push((t, x.hypot(y) / (RODS as f64 * chain.gravity)));
        if frame % 50 == 0 && frame <= 550 {
            shapes = shapes.with("", 0, joints);
        }
    }
    let largest = |curve: &[(f64, f64)]| curve.iter().map(|p| p.1.abs()).fold(0.0, f64::max);
    println!("the hook carries up to {:.1} times the weight", largest(&pull));
    println!(
        "largest errors: a rod's length {:.1e}, H {:.1e}",
        largest(&stretch),
        largest(&energy)
    );

    let hook = Panel::new("The force on the hook", "t", "force / weight").with("", 0, pull);
    let errors = Panel::new("What is kept", "t", "log error")
        .with("energy", 1, energy.into_iter().step_by(3))
        .with("rod lengths", 1, stretch.into_iter().step_by(3));
    plot::save("chain", &[shapes, hook, errors])
}

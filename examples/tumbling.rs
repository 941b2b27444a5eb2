//! A free body that spins about its middle axis flips over, again and again.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use plot::Panel;

hamiltonian! {
    /// Euler's equations, for the angular momentum `m` in the body's frame.
    struct Body { inertia: [f64; 3] }
    H(m[3]) = sum(i in 0..3, m[i]^2/(2*inertia[i]));
    for i in 0..3 { bracket(m[i], m[(i + 1) % 3]) = -m[(i + 2) % 3]; }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let body = Body { inertia: [1.0, 2.0, 4.0] };
    let start = SVector::from([1e-3, 1.0, 0.0]);
    let mut stepper = body.adaptive(start, 1e-12)?;
    let times = (0..=800).map(|i| 0.25 * f64::from(i));
    let samples = stepper.sample(times).collect::<Result<Vec<_>, _>>()?;
    let mut history = Panel::new("Spin about the middle axis", "t", "angular momentum");
    for (i, name) in ["least inertia", "middle", "most inertia"].into_iter().enumerate() {
        history = history.with(name, 0, samples.iter().map(|s| (s.time, s.state[i])));
    }

    // The time between flips grows with the logarithm of the distance from the separatrix, so it
    // shows any drift of H or of |m|.
    let flips = stepper.crossings(1e6, Direction::Any, |_, m| m[1]);
    let flips = flips.map(|flip| Ok(flip?.time)).collect::<Result<Vec<_>, Error>>()?;
    let [first, last] = [1, flips.len() - 1].map(|i| flips[i] - flips[i - 1]);
    println!("{} flips; the first take {first:.6} and the last {last:.6}", flips.len());
    let casimir = stepper.state().norm_squared() - start.norm_squared();
    println!("errors at t = 1e6: H {:.1e}, |m|² {casimir:.1e}", stepper.energy_error());

    let mut sphere = Panel::new("Paths on the sphere |m| = 1", "m[0]", "m[2]");
    for i in 1..24 {
        let (sin, cos) = (std::f64::consts::TAU * f64::from(i) / 24.0).sin_cos();
        let mut stepper = body.adaptive([cos, 0.0, sin], 1e-9)?;
        let path = stepper.sample((0..=120).map(|i| 0.25 * f64::from(i)));
        let path = path.collect::<Result<Vec<_>, _>>()?;
        sphere = sphere.with("", 0, path.iter().map(|s| (s.state[0], s.state[2])));
    }
    plot::save("tumbling", &[history, sphere])
}

//! A Lennard-Jones gas in a periodic box. Steps end where a pair crosses the cut-off, so the
//! energy stays at round-off through every crossing.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use plot::Panel;

const ATOMS: usize = 16;

hamiltonian! {
    #[approximate]
    struct Gas { side: f64, cutoff: f64 }
    const N = 16;
    let nearest(d) = d - side*round(d/side);
    let square(d) = nearest(d[0])^2 + nearest(d[1])^2;
    let well(r2) = 4/r2^6 - 4/r2^3;
    // Shifted, so that H is continuous at the cut-off.
    let pair(r2) = if r2 < cutoff^2 { well(r2) - well(cutoff^2) } else { 0 };
    H(x[N][2]; p[N][2]) = sum(i in 0..N, dot(p[i], p[i])/2 + sum(j in 0..i, pair(square(x[i] - x[j]))));
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gas = Gas { side: 8.0, cutoff: 2.5 };
    let mut start = SVector::zeros();
    for i in 0..ATOMS {
        // A square lattice, with equal speeds whose directions turn by the golden angle.
        let (sin, cos) = (2.399_963 * i as f64).sin_cos();
        (start[2 * i], start[2 * i + 1]) = (1.0 + 2.0 * (i % 4) as f64, 1.0 + 2.0 * (i / 4) as f64);
        (start[2 * (ATOMS + i)], start[2 * (ATOMS + i) + 1]) = (cos, sin);
    }
    let mut stepper = gas.adaptive(start, 1e-9)?;
    let (mut trails, mut temperature, mut errors) =
        (vec![Vec::new(); ATOMS], Vec::new(), Vec::new());
    for frame in 0..=400 {
        let t = 0.05 * f64::from(frame);
        stepper.advance_to(t)?;
        let y = stepper.state();
        temperature.push((t, y.rows(2 * ATOMS, 2 * ATOMS).norm_squared() / (2 * ATOMS) as f64));
        errors.push((t, stepper.energy_error()));
        for (i, trail) in trails.iter_mut().enumerate().filter(|_| frame > 360) {
            trail.push((y[2 * i].rem_euclid(gas.side), y[2 * i + 1].rem_euclid(gas.side)));
        }
    }
    let worst = errors.iter().fold(0.0, |most, (_, error)| error.abs().max(most));
    println!("{} steps; the largest energy error is {worst:.1e}", stepper.stats().steps);

    let paths = Panel::new("The last two units of time", "x", "y");
    let paths = trails.into_iter().fold(paths, |panel, trail| panel.with("", 2, trail));
    let heat =
        Panel::new("Atoms that stick warm the gas", "t", "temperature").with("", 0, temperature);
    let energy = Panel::new("The energy", "t", "log |H − H(0)|").with("", 1, errors);
    plot::save("gas", &[paths, heat, energy])
}

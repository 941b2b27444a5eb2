//! Three equal masses chase each other round a figure of eight, an orbit that Moore found.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use plot::Panel;

const PERIOD: f64 = 6.325_913_98;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bodies = hamiltonian!(#[approximate]
        H(x[3][2]; p[3][2]) = sum(i in 0..3, dot(p[i], p[i])/2 - sum(j in 0..i, 1/norm(x[i] - x[j]))));
    let ([x, y], [u, v]) = ([0.970_004_36, -0.243_087_53], [0.466_203_685, 0.432_365_73]);
    let start = [x, y, -x, -y, 0.0, 0.0, u, v, u, v, -2.0 * u, -2.0 * v];
    let mut stepper = bodies.adaptive(start, 1e-13)?;
    stepper.advance_to(1000.0 * PERIOD)?;
    let distance = (stepper.state() - SVector::from(start)).norm();
    println!("after 1,000 periods the state is {distance:.0e} from its start");
    println!("the energy error is {:.1e}", stepper.energy_error());

    let times = (0..=60).map(|i| PERIOD * (1000.0 + f64::from(i) / 200.0));
    let samples = stepper.sample(times).collect::<Result<Vec<_>, _>>()?;
    let mut panel = Panel::new("Three bodies, after 1,000 periods", "x", "y");
    for body in 0..3 {
        panel =
            panel.with("", 0, samples.iter().map(|s| (s.state[2 * body], s.state[2 * body + 1])));
    }
    plot::save("orbit", &[panel])
}

//! The paper's third problem, which is not a polynomial: the node study, the round-off
//! correction, and what happens to the method as printed after the paper's plot ends.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::angular_momentum;
use hamiltonian_support::record::{Mark, trail, worst_energy_error};
use plot::Panel;

/// An orbit of eccentricity 0.6, with h = 0.05.
macro_rules! orbit {
    ($nodes:literal, $method:expr, $end:expr) => {{
        let kepler = hamiltonian!(#[approximate(nodes = $nodes)] H(x, y; px, py) = (px^2 + py^2)/2 - 1/sqrt(x^2 + y^2));
        trail(kepler.stepper_with($method, [0.4, 0.0, 0.0, 2.0], 0.05)?, $end)?
    }};
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let energy = |mark: &Mark<4>| (mark.t, mark.energy_error);
    let mut nodes = Panel::new("Lobatto nodes", "t", "log |H − H(0)|");
    println!("k  largest energy error to t = 50");
    let plain = Mk::plain();
    for (k, marks) in [
        (3, orbit!(3, plain, 50.0)),
        (5, orbit!(5, plain, 50.0)),
        (7, orbit!(7, plain, 50.0)),
        (9, orbit!(9, plain, 50.0)),
    ] {
        println!("{k}  {:.1e}", worst_energy_error(&marks));
        nodes = nodes.with(&format!("k = {k}"), 1, marks.iter().map(energy));
    }

    let [off, on] = [orbit!(9, Mk::new().correction(false), 2e4), orbit!(9, Mk::new(), 2e4)];
    let correction = Panel::new("The round-off correction", "t", "log |H − H(0)|")
        .with("off", 1, off.iter().step_by(199).map(energy))
        .with("on", 1, on.iter().step_by(199).map(energy));

    let momentum = |mark: &Mark<4>| (mark.t, angular_momentum(&mark.y) - 0.8);
    let parasite = Panel::new("The parasitic mode", "t", "log error of angular momentum")
        .with("Mk::plain()", 1, orbit!(9, plain, 75.0).iter().map(momentum))
        .with("Mk::new()", 1, on[..3000].iter().map(momentum));
    plot::save("kepler", &[nodes, correction, parasite])
}

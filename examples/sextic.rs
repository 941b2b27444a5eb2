//! The paper's second problem, on which a symmetric method drifts: its table and its figure.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::SEXTIC_250;
use hamiltonian_support::record::{Mark, order, trail};
use plot::Panel;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let system = hamiltonian!(H(q; p) = p^3/3 - p/2 + q^6/30 + q^4/4 - q^3/3 + 1/6);
    let start = [0.2, 0.5];

    println!("h          error   order    energy   residual   order");
    let mut previous = [f64::NAN; 2];
    for halvings in 1..=8 {
        let mut stepper = system.stepper_with(Mk::plain(), start, 0.5f64.powi(halvings))?;
        stepper.advance_to(250.0)?;
        let (error, residual) = (SEXTIC_250.error(stepper.state().as_slice()), stepper.residual());
        let (orders, energy) = (
            [order(previous[0], error), order(previous[1], residual)],
            stepper.energy_error().abs(),
        );
        println!(
            "2^-{halvings}{error:12.2e}{:>8}{energy:10.1e}{residual:11.2e}{:>8}",
            orders[0], orders[1]
        );
        previous = [error, residual];
    }

    let linear = trail(system.stepper_with(Mk::linear(), start, 0.1)?, 1000.0)?;
    let plain = trail(system.stepper_with(Mk::plain(), start, 0.1)?, 1000.0)?;
    let phase = |mark: &Mark<2>| (mark.y[0], mark.y[1]);
    let energy = |mark: &Mark<2>| (mark.t, mark.energy_error);
    plot::save(
        "sextic",
        &[
            Panel::new("M′_7 with h = 0.1", "q", "p").with("", 1, linear.iter().map(phase)),
            Panel::new("M_7 with h = 0.1", "q", "p").with("", 1, plain.iter().map(phase)),
            Panel::new("Energy error", "t", "log |H − H(0)|")
                .with("M′_7", 1, linear.iter().step_by(3).map(energy))
                .with("M_7", 1, plain.iter().step_by(3).map(energy)),
        ],
    )
}

//! The paper's first problem: its convergence table and its two figures.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::CUBIC_10;
use hamiltonian_support::record::{order, trail, worst_energy_error};
use plot::Panel;

hamiltonian! {
    /// A pendulum whose cosine is cut off after the cubic term.
    struct CubicPendulum;
    H(q; p) = p^2/2 + q^2/2 - q^3/6;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = [0.0, 1.0];
    let mut stepper = CubicPendulum.stepper(start, 0.01)?;
    stepper.advance_to(10.0)?;
    println!(
        "H = p^2/2 + q^2/2 - q^3/6 has degree 3, so the method is M_{}.",
        CubicPendulum::NODES
    );
    println!(
        "At t = 10, (q, p) = {:.9?}; the energy error is {:.1e}.\n",
        stepper.state().as_slice(),
        stepper.energy_error()
    );

    println!("{:8}{:^28}{:^28}", "", "M_k", "M'_k");
    println!("{:8}{}", "h", "    error   order     energy".repeat(2));
    let mut previous = [f64::NAN; 2];
    for halvings in 0..=8 {
        print!("2^-{halvings:<5}");
        for (method, previous) in [Mk::plain(), Mk::linear()].into_iter().zip(&mut previous) {
            let marks =
                trail(CubicPendulum.stepper_with(method, start, 0.5f64.powi(halvings))?, 10.0)?;
            let error = CUBIC_10.error(marks[marks.len() - 1].y.as_slice());
            print!(
                "{error:9.1e}{:>8}{:11.2e}",
                order(*previous, error),
                worst_energy_error(&marks)
            );
            *previous = error;
        }
        println!();
    }

    let end = 200.0 * std::f64::consts::PI;
    let plain = trail(CubicPendulum.stepper_with(Mk::plain(), start, 0.5)?, end)?;
    let linear = trail(CubicPendulum.stepper_with(Mk::linear(), start, 0.5)?, end)?;
    plot::save(
        "cubic_pendulum",
        &[
            Panel::new("M_k with h = 0.5: the first periods", "t", "state")
                .with("q", 0, plain[..80].iter().map(|mark| (mark.t, mark.y[0])))
                .with("p", 0, plain[..80].iter().map(|mark| (mark.t, mark.y[1]))),
            Panel::new("Phase plane, to t = 200π", "q", "p").with(
                "",
                1,
                plain.iter().map(|mark| (mark.y[0], mark.y[1])),
            ),
            Panel::new("Energy", "t", "H − H(0)")
                .with("M′_k", 1, linear.iter().map(|mark| (mark.t, mark.energy_error)))
                .with("M_k", 0, plain.iter().map(|mark| (mark.t, mark.energy_error))),
        ],
    )
}

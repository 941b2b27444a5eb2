//! A Poincaré section of the Hénon-Heiles system at the energy 1/8.

#[path = "support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use plot::Panel;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let galaxy = hamiltonian!(H(x, y; px, py) = (px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3);
    let mut panel = Panel::new("Hénon-Heiles at H = 1/8: x = 0, rising", "y", "py");
    let starts = [
        (-0.25, 0.0),
        (0.1, 0.0),
        (0.2, 0.0),
        (0.26, 0.0),
        (0.55, 0.0),
        (-0.18, 0.0),
        (0.0, 0.15),
        (0.0, -0.15),
        (0.0, 0.22),
        (0.0, -0.22),
    ];
    for (y, py) in starts {
        let px = f64::sqrt(2.0 * (0.125 - galaxy.energy(&[0.0, y, 0.0, py].into())));
        let mut stepper = galaxy.stepper_with(Hbvm::<8>::new(), [0.0, y, px, py], 1.0)?;
        let end = if y == -0.25 { 30_000.0 } else { 4000.0 };
        let section: Vec<_> = stepper
            .crossings(end, Direction::Rising, |_, state| state[0])
            .collect::<Result<_, _>>()?;
        println!(
            "y = {y:5}, py = {py:5}: {:4} crossings, energy error {:.0e}",
            section.len(),
            stepper.energy_error()
        );
        panel = panel.with(
            "",
            1,
            section.iter().map(|crossing| (crossing.state[1], crossing.state[3])),
        );
    }
    plot::save("poincare", &[panel])
}

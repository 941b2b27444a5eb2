//! Runs that are too long for the tests: 10⁸ steps of the default stepper, and 10⁹ of its clock.

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::*;
use hamiltonian_support::soak::soak;

const STEPS: u64 = 100_000_000;

fn row<S: Hamiltonian<4, Scalar = f64>>(
    name: &str,
    system: &S,
    start: [f64; 4],
    h: f64,
    invariant: Option<fn(&SVector<f64, 4>) -> f64>,
) -> Result<(), Error> {
    let mut stepper = system.stepper(start, h)?;
    let worst = soak(&mut stepper, STEPS, invariant.unwrap_or(|_| 0.0))?;
    let momentum = invariant.map_or(String::new(), |_| format!("{:.1e}", worst.invariant_error));
    let (energy, restarts) = (worst.relative_energy_error, stepper.stats().restarts);
    println!("| {name} | {h} | {energy:.1e} | {:.1e} | {momentum} | {restarts} |", worst.zigzag);
    Ok(())
}

fn main() -> Result<(), Error> {
    println!(
        "| Orbit | h | Relative energy error | Zigzag | Angular momentum error | Restarts |\n|---|---|---|---|---|---|"
    );
    row("Hénon-Heiles, chaotic", &HenonHeiles, CHAOTIC_START, 0.1, None)?;
    row("Kepler, e = 0.6", &Kepler, KEPLER_50.start, 0.02, Some(angular_momentum))?;

    let mut stepper = Oscillator.stepper([1.0, 0.0], 0.001)?;
    (0..10 * STEPS).try_for_each(|_| stepper.step())?;
    let error = (stepper.state()[0] - 1e6f64.cos()).abs();
    println!(
        "\nAfter 10⁹ steps of 0.001 the time is {:?}, and q is {error:.1e} from its cosine.",
        stepper.time()
    );
    Ok(())
}

//! Long runs, watched at every step.

use hamiltonian_core::prelude::*;

/// The worst values seen in a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extremes {
    /// |Δ⁸y| / 256: the amplitude of the part of the state that alternates from step to step.
    pub zigzag: f64,
    /// |H(y) − H(y₀)| / |H(y₀)|.
    pub relative_energy_error: f64,
    /// The change of the caller's invariant.
    pub invariant_error: f64,
}

/// Takes `steps` steps and watches them.
///
/// # Errors
/// If a step fails.
pub fn soak<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    stepper: &mut Stepper<S, M, N>,
    steps: u64,
    invariant: impl Fn(&SVector<f64, N>) -> f64,
) -> Result<Extremes, Error> {
    let (energy, conserved) =
        (stepper.system().energy(stepper.state()), invariant(stepper.state()));
    let mut differences = [SVector::<f64, N>::zeros(); 8];
    let mut worst = Extremes::default();
    for step in 0..steps {
        stepper.step()?;
        let y = stepper.state();
        let eighth = differences.iter_mut().fold(*y, |new, old| new - std::mem::replace(old, new));
        if step >= 8 {
            worst.zigzag = worst.zigzag.max(eighth.amax() / 256.0);
        }
        let energy_error = (stepper.system().energy(y) / energy - 1.0).abs();
        worst.relative_energy_error = worst.relative_energy_error.max(energy_error);
        worst.invariant_error = worst.invariant_error.max((invariant(y) - conserved).abs());
    }
    Ok(worst)
}

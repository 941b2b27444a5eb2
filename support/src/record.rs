//! Runs kept step by step, for tables and pictures.

use hamiltonian_core::prelude::*;

/// A state on a [`trail`], with its time and energy error.
#[derive(Clone, Copy, Debug)]
pub struct Mark<const N: usize> {
    /// The time.
    pub t: f64,
    /// The state.
    pub y: SVector<f64, N>,
    /// H(y) − H(y₀).
    pub energy_error: f64,
}

/// Every step of a run to time `end`.
///
/// # Errors
/// If a step fails.
pub fn trail<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    mut stepper: Stepper<S, M, N>,
    end: f64,
) -> Result<Vec<Mark<N>>, Error> {
    let mut marks = Vec::new();
    stepper.advance_while(end, |now| {
        marks.push(Mark { t: now.time(), y: *now.state(), energy_error: now.energy_error() });
        true
    })?;
    Ok(marks)
}

/// The largest |energy error| among `marks`.
pub fn worst_energy_error<const N: usize>(marks: &[Mark<N>]) -> f64 {
    marks.iter().map(|mark| mark.energy_error.abs()).fold(0.0, f64::max)
}

/// The order that an error which falls from `before` to `after` with half the step shows, as text.
pub fn order(before: f64, after: f64) -> String {
    if before.is_nan() { String::new() } else { format!("{:.3}", (before / after).log2()) }
}

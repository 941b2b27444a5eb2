//! Forces, brackets, constraints, invariants and Lagrangians.

mod brackets;
mod chains;
mod constraints;
mod damping;
mod drivers;
mod invariants;
mod lagrangians;
mod references;
mod systems;

use hamiltonian_core::prelude::*;

/// Takes `steps`, and returns the largest size that `quantity` has after any of them.
fn largest<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    stepper: &mut Stepper<S, M, N>,
    steps: usize,
    quantity: impl Fn(&Stepper<S, M, N>) -> f64,
) -> f64 {
    let after_a_step = |_| {
        stepper.step().unwrap();
        quantity(stepper)
    };
    largest_of((0..steps).map(after_a_step))
}

/// The largest size among `values`, none of which may be NaN.
fn largest_of(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().inspect(|value| assert!(!value.is_nan())).map(f64::abs).fold(0.0, f64::max)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest_of(a.iter().zip(b).map(|(a, b)| a - b))
}

#[track_caller]
fn assert_below(value: f64, bound: f64) {
    assert!(value <= bound, "{value:.2e} is not within {bound:.2e}");
}

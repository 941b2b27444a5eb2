//! Runs of one problem at each decade of tolerance.

/// The final errors at which speeds are compared.
pub const ACCURACIES: [f64; 2] = [1e-6, 1e-10];

/// The decades from 1e-4 to 1e-16.
pub fn tolerances() -> impl Iterator<Item = f64> {
    (4..=16).map(|digits| 1.0 / 10f64.powi(digits))
}

/// A run at one tolerance.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    /// What was asked of each step.
    pub tolerance: f64,
    /// The shortest time that the run took.
    pub seconds: f64,
    /// The error of the final state; infinite if the run failed.
    pub error: f64,
}

/// The fastest run that ends within `accuracy`.
pub fn fastest_within(ladder: &[Rung], accuracy: f64) -> Option<Rung> {
    let accurate = ladder.iter().filter(|rung| rung.error <= accuracy);
    accurate.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).copied()
}

/// The largest factor by which a run is slower than one at a tighter tolerance; at least 1.
pub fn looser_is_slower(ladder: &[Rung]) -> f64 {
    let factors = ladder.iter().flat_map(|loose| {
        let tighter = ladder.iter().filter(|tight| tight.tolerance < loose.tolerance);
        tighter.map(|tight| loose.seconds / tight.seconds)
    });
    factors.fold(1.0, f64::max)
}

/// The geometric mean, which is NaN if any of the values is.
pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

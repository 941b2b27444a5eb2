//! Work counters.

/// What a stepper has done since it was built.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Steps taken.
    pub steps: u64,
    /// Adaptive steps that were tried and not taken.
    pub rejected_steps: u64,
    /// Steps at which M_k restarted to shed its parasitic mode, or where its own equation failed.
    pub restarts: u64,
    /// Iterations of the equation solvers.
    pub iterations: u64,
    /// Points at which the solvers evaluated the gradient.
    pub gradient_evaluations: u64,
    /// Hessian-vector products and dense Hessians.
    pub hessian_evaluations: u64,
    /// The largest departure from the energy level that a step ended with, before the correction.
    ///
    /// The correction removes it if it has the size of round-off; see also `max_correction`.
    pub max_energy_defect: f64,
    /// Fixed steps that were too long for the formula: their energy defect was larger than
    /// round-off and stays in the energy error, or part of the force lay between their nodes.
    ///
    /// An `#[approximate]` system that counts any needs more nodes or a smaller step.
    pub uncorrected_steps: u64,
    /// The largest move that put a state back on its energy level, relative to the largest value
    /// of each component. It is round-off, or under [`Adaptive`](crate::Adaptive) within the tolerance.
    /// Constraints and invariants that are not quadratic need moves of the size of a step's error.
    pub max_correction: f64,
}

impl Stats {
    /// Counts iterations that each evaluate the gradient at so many `nodes`.
    #[inline(always)]
    pub(crate) fn count_sweeps(&mut self, iterations: usize, nodes: usize) {
        self.iterations += iterations as u64;
        self.gradient_evaluations += (iterations * nodes) as u64;
    }

    #[cfg(feature = "serde")]
    fn counts(&mut self) -> [(&'static str, &mut u64); 7] {
        [
            ("stats.steps", &mut self.steps),
            ("stats.rejected_steps", &mut self.rejected_steps),
            ("stats.restarts", &mut self.restarts),
            ("stats.iterations", &mut self.iterations),
            ("stats.gradient_evaluations", &mut self.gradient_evaluations),
            ("stats.hessian_evaluations", &mut self.hessian_evaluations),
            ("stats.uncorrected_steps", &mut self.uncorrected_steps),
        ]
    }

    /// Whether every count has room to go on.
    #[cfg(feature = "serde")]
    pub(crate) fn is_sound(mut self) -> bool {
        self.counts().iter().all(|(_, count)| **count < u64::MAX / 2)
    }

    #[cfg(feature = "serde")]
    pub(crate) fn visit(&mut self, record: &mut dyn crate::record::Record<u64>) {
        for (name, count) in self.counts() {
            record.defining(name, core::slice::from_mut(count));
        }
    }
}

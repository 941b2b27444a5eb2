//! The bounds that all iterations, and all choices of a step, have in common.

/// A correction that is more than this share of the last one has stalled.
pub const STALL: f64 = 0.9;
/// The rounds of an iteration that has nothing to fall back on. They reach round-off at the slowest
/// rate that is no stall, since 0.9⁴⁰⁰ < ε.
pub const MAX_ITERATIONS: usize = 400;
/// The rounds of one that has: another solver, or a shorter step. They reach round-off if each
/// halves the error, since 2⁻⁶⁰ < ε, and a slower iteration costs more than half the step would.
pub const PATIENT_ITERATIONS: usize = 60;
/// After r rounds on an even spectrum the power iteration is short by 1/2r: here by 2%.
pub const POWER_ROUNDS: usize = 24;

/// The bounds on the ratio of successive steps, for an estimate that is infinite or zero. At order
/// 16 they span a change of the error by 10⁻¹⁷ and by 10⁸, past which an estimate says nothing.
pub const SHRINK_LIMIT: f64 = 0.1;
pub const GROWTH_LIMIT: f64 = 3.0;
/// The share of a step that is tried after a failure that gives no better hint. Substitution has
/// failed near a contraction of 1, and costs least for the time it covers near 1/e.
pub const RETRY: f64 = 0.4;

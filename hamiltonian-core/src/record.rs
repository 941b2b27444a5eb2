//! How the parts of a run show a checkpoint what they keep between steps.

/// Reads or replaces named runs of numbers. A name that is shown again continues its run.
#[cfg_attr(not(feature = "serde"), allow(dead_code))]
pub trait Record<T> {
    /// Numbers that define the run. Every later release has to read them.
    fn defining(&mut self, name: &str, values: &mut [T]);

    /// Numbers that only help a solver. A run goes on without them, if not bit for bit.
    fn cache(&mut self, name: &str, values: &mut [T]);
}

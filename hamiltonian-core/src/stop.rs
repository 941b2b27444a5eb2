//! The note that a search for events leaves for the next, so that none is repeated or lost.

/// Where a search has stopped, and which of its functions are zero there.
///
/// Function k has bit k mod 64 of a set. Sharing a bit matters only to a function that is itself
/// within rounding of a zero.
#[derive(Clone, Copy, Debug)]
pub struct Stop {
    time: f64,
    /// How many functions the search had.
    functions: u64,
    /// Those whose zero here has been dealt with.
    spent: u64,
    /// Those whose zero here has still to be reported, and the largest of their values.
    pending: u64,
    residual: f64,
}

fn bit(k: usize) -> u64 {
    1 << (k % 64)
}

impl Stop {
    /// There has been no search.
    pub const NONE: Self =
        Self { time: f64::NAN, functions: 0, spent: 0, pending: 0, residual: 0.0 };

    /// A stop at `time`, where the functions have these `values`.
    pub fn new(time: f64, values: &[f64], spent: &[bool], pending: &[bool]) -> Self {
        let mut stop = Self { time, functions: values.len() as u64, ..Self::NONE };
        for (k, value) in values.iter().enumerate() {
            if pending[k] {
                (stop.pending, stop.residual) =
                    (stop.pending | bit(k), stop.residual.max(value.abs()));
            } else if spent[k] {
                stop.spent |= bit(k);
            }
        }
        stop
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// Whether a zero of function `k` of `count` may be an old one. With another count, any may be.
    pub fn is_spent(&self, (k, count): (usize, usize)) -> bool {
        let candidates = if count as u64 == self.functions { bit(k) } else { u64::MAX };
        (self.spent | self.pending) & candidates != 0
    }

    /// Whether function `k` of `count`, now at `distance` from zero, has an event left to report.
    pub fn is_pending(&self, (k, count): (usize, usize), distance: f64) -> bool {
        count as u64 == self.functions && self.pending & bit(k) != 0 && distance <= self.residual
    }

    #[cfg(feature = "serde")]
    pub fn visit<R>(&mut self, record: &mut R)
    where
        R: crate::record::Record<f64> + crate::record::Record<u64>,
    {
        use core::slice::from_mut;
        record.defining("stop.time", from_mut(&mut self.time));
        record.defining("stop.functions", from_mut(&mut self.functions));
        record.defining("stop.spent", from_mut(&mut self.spent));
        record.defining("stop.pending", from_mut(&mut self.pending));
        record.defining("stop.residual", from_mut(&mut self.residual));
    }
}

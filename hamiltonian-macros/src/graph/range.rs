//! The range of a loop.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::{Counter, Index, Levels};

/// The length that estimates of cost assume where only run time tells.
const TYPICAL_LENGTH: i64 = 1000;

/// `counter` runs over `start..end`, which may depend on the counters of outer loops.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub counter: Counter,
    pub start: Index,
    pub end: Index,
}

impl Range {
    /// The range for a counter at `level`, or `None` if it is plainly always empty.
    pub fn new(level: usize, start: Index, end: Index) -> Option<Self> {
        let span = (start.is_run_time() || end.is_run_time())
            .then(|| BuildHasherDefault::<DefaultHasher>::new().hash_one((&start, &end)));
        let (min, max) = (start.bounds().0, end.bounds().1.saturating_sub(1));
        let counter = Counter { level, min, max, span };
        let range = Self { counter, start, end };
        (counter.min <= counter.max && range.length().bounds().1 > 0).then_some(range)
    }

    /// The range over every value that `counter` can take.
    pub fn spanning(counter: Counter) -> Self {
        Self { counter, start: counter.min.into(), end: (counter.max + 1).into() }
    }

    /// The same range with its counter at another level.
    pub fn at_level(&self, level: usize) -> Self {
        Self { counter: Counter { level, ..self.counter }, ..self.clone() }
    }

    /// `end − start`, which is negative for some empty ranges.
    pub fn length(&self) -> Index {
        self.end.plus(-1, &self.start)
    }

    /// Whether the bounds depend on a system's fields.
    pub fn is_run_time(&self) -> bool {
        self.counter.span.is_some()
    }

    /// The bounds, if they are constants.
    pub fn fixed(&self) -> Option<std::ops::Range<i64>> {
        Some(self.start.constant()?..self.end.constant()?)
    }

    /// The values of the counter, given those of the outer ones.
    pub fn at(&self, point: &[i64]) -> std::ops::Range<i64> {
        self.start.at(point)..self.end.at(point)
    }

    /// The counters that the bounds depend on.
    pub fn levels(&self) -> Levels {
        self.start.levels() | self.end.levels()
    }

    /// Whether some values of the outer counters might leave nothing to do.
    pub fn may_be_empty(&self) -> bool {
        self.length().bounds().0 <= 0
    }

    /// The mean of the shortest and the longest length, for estimates of cost.
    pub fn typical_length(&self) -> usize {
        let (min, max) = self.length().bounds();
        if self.is_run_time() {
            return max.min(TYPICAL_LENGTH) as usize;
        }
        (min.max(0) + max + 1) as usize / 2
    }
}

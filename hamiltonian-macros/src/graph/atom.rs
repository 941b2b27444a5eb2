//! The parts of an index that are not linear.

use super::{Index, Levels};

/// The largest size or table entry that generated code accepts.
pub const LARGEST_SIZE: i64 = i32::MAX as i64;

/// The index of a loop. It carries its own bounds, so that no pass has to track the loops around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Counter {
    /// The number of loops around this one.
    pub level: usize,
    pub min: i64,
    pub max: i64,
    /// A hash of the loop's range if that is known only at run time, where `min` and `max` say little.
    pub span: Option<u64>,
}

/// A part of an index that is not a linear combination of others.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    Counter(Counter),
    /// Euclidean, by a positive divisor.
    Remainder(Index, Index),
    /// Rounded down, by a positive divisor.
    Quotient(Index, Index),
    Product(Index, Index),
    /// Zero, but dependent on its operand: what holds it cannot be moved out of that loop.
    Anchor(Index),
    /// The length of the `Vec` field with this number, or the value of a `usize` field.
    Size(usize),
    /// A number in the integer table with this number.
    Entry(usize, Index),
    /// The larger of the operand and zero.
    Positive(Index),
}

impl Atom {
    /// The indices that it is made of.
    pub fn operands(&self) -> impl Iterator<Item = &Index> {
        let operands = match self {
            Self::Counter(_) | Self::Size(_) => [None, None],
            Self::Anchor(a) | Self::Entry(_, a) | Self::Positive(a) => [Some(a), None],
            Self::Remainder(a, b) | Self::Quotient(a, b) | Self::Product(a, b) => {
                [Some(a), Some(b)]
            }
        };
        operands.into_iter().flatten()
    }

    /// The same operation on other operands, simplified.
    pub(super) fn map_operands(&self, map: impl Fn(&Index) -> Index) -> Index {
        match self {
            Self::Counter(_) | Self::Size(_) => self.clone().into(),
            Self::Remainder(a, b) => map(a).modulo(&map(b)),
            Self::Quotient(a, b) => map(a).divided(&map(b)),
            Self::Product(a, b) => map(a).times(&map(b)),
            Self::Anchor(a) => map(a).anchor(),
            Self::Entry(table, a) => Index::entry(*table, map(a)),
            Self::Positive(a) => map(a).positive(),
        }
    }

    /// The counters that it depends on.
    pub fn levels(&self) -> Levels {
        match self {
            Self::Counter(counter) => 1 << counter.level,
            _ => self.operands().fold(0, |levels, operand| levels | operand.levels()),
        }
    }

    pub(super) fn is_run_time(&self) -> bool {
        match self {
            Self::Counter(counter) => counter.span.is_some(),
            Self::Size(_) | Self::Entry(..) => true,
            _ => self.operands().any(Index::is_run_time),
        }
    }

    pub(super) fn bounds(&self) -> (i64, i64) {
        match self {
            Self::Counter(counter) => (counter.min, counter.max),
            Self::Remainder(_, divisor) => (0, divisor.bounds().1.max(1) - 1),
            Self::Quotient(a, divisor) => match (a.bounds(), divisor.constant()) {
                ((min, max), Some(divisor @ 1..)) => {
                    (min.div_euclid(divisor), max.div_euclid(divisor))
                }
                ((min, max), _) => (min.min(0), max.max(0)),
            },
            Self::Product(a, b) => {
                let ((a, b), (c, d)) = (a.bounds(), b.bounds());
                let corners = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| x.saturating_mul(y));
                corners
                    .into_iter()
                    .fold((i64::MAX, i64::MIN), |(min, max), x| (min.min(x), max.max(x)))
            }
            Self::Anchor(_) => (0, 0),
            Self::Size(_) | Self::Entry(..) => (0, LARGEST_SIZE),
            Self::Positive(a) => {
                let (min, max) = a.bounds();
                (min.max(0), max.max(0))
            }
        }
    }
}

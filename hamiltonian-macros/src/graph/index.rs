//! Integer expressions in the indices of sums.

use crate::limits;

/// A set of loop variables, one bit for each level.
pub type Levels = u32;

/// How many loops must be open for all of `levels` to have values.
pub fn depth_of(levels: Levels) -> usize {
    (Levels::BITS - levels.leading_zeros()) as usize
}

/// The index of a loop. It carries its own bounds, so that no pass has to track the loops around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Counter {
    /// The number of loops around this one.
    pub level: usize,
    pub min: i64,
    pub max: i64,
}

/// A part of an index that is not a linear combination of others.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    Counter(Counter),
    /// Euclidean, by a positive constant.
    Remainder(Index, i64),
    /// Rounded down, by a positive constant.
    Quotient(Index, i64),
    Product(Index, Index),
    /// Zero, but dependent on its operand: what holds it cannot be moved out of that loop.
    Anchor(Index),
}

/// A constant plus whole multiples of atoms, in a canonical order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Index {
    pub terms: Vec<(Atom, i64)>,
    pub offset: i64,
}

impl From<i64> for Index {
    fn from(offset: i64) -> Self {
        Self { terms: Vec::new(), offset }
    }
}

impl From<Atom> for Index {
    fn from(atom: Atom) -> Self {
        Self { terms: vec![(atom, 1)], offset: 0 }
    }
}

impl From<Counter> for Index {
    fn from(counter: Counter) -> Self {
        Atom::Counter(counter).into()
    }
}

impl Index {
    /// The value, if it depends on no counter.
    pub fn constant(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.offset)
    }

    /// `self + factor * other`
    pub fn plus(&self, factor: i64, other: &Self) -> Self {
        let mut terms = self.terms.clone();
        for (atom, multiple) in &other.terms {
            match terms.binary_search_by(|(known, _)| known.cmp(atom)) {
                Ok(place) => terms[place].1 += factor * multiple,
                Err(place) => terms.insert(place, (atom.clone(), factor * multiple)),
            }
        }
        terms.retain(|&(_, multiple)| multiple != 0);
        Self { terms, offset: self.offset + factor * other.offset }
    }

    /// `self + shift`
    pub fn shifted(&self, shift: i64) -> Self {
        Self { terms: self.terms.clone(), offset: self.offset + shift }
    }

    /// `self * other`
    pub fn times(&self, other: &Self) -> Self {
        match (self.constant(), other.constant()) {
            (Some(factor), _) => Self::default().plus(factor, other),
            (_, Some(factor)) => Self::default().plus(factor, self),
            _ => Atom::Product(self.min(other).clone(), self.max(other).clone()).into(),
        }
    }

    /// `self / divisor`, rounded down.
    pub fn quotient(&self, divisor: i64) -> Self {
        match self.fixed_quotient(divisor) {
            Some(quotient) => quotient.into(),
            None => Atom::Quotient(self.clone(), divisor).into(),
        }
    }

    /// `self % divisor`, which is a mere shift if `self` never wraps.
    pub fn remainder(&self, divisor: i64) -> Self {
        match self.fixed_quotient(divisor) {
            Some(quotient) => self.shifted(-quotient * divisor),
            None => Atom::Remainder(self.clone(), divisor).into(),
        }
    }

    fn fixed_quotient(&self, divisor: i64) -> Option<i64> {
        let (min, max) = self.bounds();
        Some(min.div_euclid(divisor)).filter(|&quotient| quotient == max.div_euclid(divisor))
    }

    /// A zero that depends on the same counters.
    pub fn anchor(&self) -> Self {
        if self.terms.is_empty() { 0.into() } else { Atom::Anchor(self.clone()).into() }
    }

    /// The counters that the index depends on.
    pub fn levels(&self) -> Levels {
        self.terms.iter().fold(0, |levels, (atom, _)| levels | atom.levels())
    }

    /// The multiple of the counter at `level`, if the index is linear in it.
    pub fn stride(&self, level: usize) -> Option<i64> {
        let mut users = self.terms.iter().filter(|(atom, _)| atom.levels() & 1 << level != 0);
        match (users.next(), users.next()) {
            (None, _) => Some(0),
            (Some(&(Atom::Counter(_), stride)), None) => Some(stride),
            _ => None,
        }
    }

    /// Inclusive bounds, by interval arithmetic: safe, but not always attained.
    pub fn bounds(&self) -> (i64, i64) {
        self.terms.iter().fold((self.offset, self.offset), |(min, max), (atom, multiple)| {
            let (low, high) = atom.bounds();
            let (a, b) = (low.saturating_mul(*multiple), high.saturating_mul(*multiple));
            (min.saturating_add(a.min(b)), max.saturating_add(a.max(b)))
        })
    }

    /// Whether the index is within the limits on size and on every partial sum.
    pub fn is_tractable(&self) -> bool {
        let reach =
            self.terms.iter().fold(self.offset.saturating_abs(), |reach, (atom, multiple)| {
                let (low, high) = atom.bounds();
                reach
                    .saturating_add(low.abs().max(high.abs()).max(1).saturating_mul(multiple.abs()))
            });
        let mut size = 0;
        self.visit_atoms(&mut |_| size += 1);
        reach <= limits::INDEX_MAGNITUDE && size <= limits::INDEX_SIZE
    }

    /// Calls `visit` on every atom, nested ones included.
    pub fn visit_atoms(&self, visit: &mut impl FnMut(&Atom)) {
        for (atom, _) in &self.terms {
            visit(atom);
            atom.operands().for_each(|operand| operand.visit_atoms(visit));
        }
    }

    /// The value when the counter at each level has the value in that place of `point`.
    pub fn at(&self, point: &[i64]) -> i64 {
        let mut value = self.offset;
        for (atom, multiple) in &self.terms {
            value += multiple
                * match atom {
                    Atom::Counter(counter) => point[counter.level],
                    Atom::Remainder(a, divisor) => a.at(point).rem_euclid(*divisor),
                    Atom::Quotient(a, divisor) => a.at(point).div_euclid(*divisor),
                    Atom::Product(a, b) => a.at(point) * b.at(point),
                    Atom::Anchor(_) => 0,
                };
        }
        value
    }

    /// Replaces the counter at each level that has a value in `values`.
    pub fn substitute(&self, values: &[Option<Index>]) -> Self {
        self.terms.iter().fold(self.offset.into(), |total: Self, (atom, multiple)| {
            let replaced = match atom {
                Atom::Counter(counter) => values
                    .get(counter.level)
                    .cloned()
                    .flatten()
                    .unwrap_or_else(|| (*counter).into()),
                Atom::Remainder(a, divisor) => a.substitute(values).remainder(*divisor),
                Atom::Quotient(a, divisor) => a.substitute(values).quotient(*divisor),
                Atom::Product(a, b) => a.substitute(values).times(&b.substitute(values)),
                Atom::Anchor(a) => a.substitute(values).anchor(),
            };
            total.plus(*multiple, &replaced)
        })
    }
}

impl Atom {
    fn operands(&self) -> impl Iterator<Item = &Index> {
        let operands = match self {
            Self::Counter(_) => [None, None],
            Self::Remainder(a, _) | Self::Quotient(a, _) | Self::Anchor(a) => [Some(a), None],
            Self::Product(a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }

    fn levels(&self) -> Levels {
        match self {
            Self::Counter(counter) => 1 << counter.level,
            _ => self.operands().fold(0, |levels, operand| levels | operand.levels()),
        }
    }

    fn bounds(&self) -> (i64, i64) {
        match self {
            Self::Counter(counter) => (counter.min, counter.max),
            Self::Remainder(_, divisor) => (0, divisor - 1),
            Self::Quotient(a, divisor) => {
                let (min, max) = a.bounds();
                (min.div_euclid(*divisor), max.div_euclid(*divisor))
            }
            Self::Product(a, b) => {
                let ((a, b), (c, d)) = (a.bounds(), b.bounds());
                ((a * c).min(a * d).min(b * c).min(b * d), (a * c).max(a * d).max(b * c).max(b * d))
            }
            Self::Anchor(_) => (0, 0),
        }
    }
}

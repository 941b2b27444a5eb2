//! Integer expressions in the indices of sums.

use super::{Atom, Counter};
use crate::limits;

/// A set of loop variables, one bit for each level.
pub type Levels = u32;

/// How many loops must be open for all of `levels` to have values.
pub fn depth_of(levels: Levels) -> usize {
    (Levels::BITS - levels.leading_zeros()) as usize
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
    /// The length of the `Vec` field with this number, or the value of a `usize` field.
    pub fn size(field: usize) -> Self {
        Atom::Size(field).into()
    }

    /// The number at `place` of the integer table with this number, row by row.
    pub fn entry(field: usize, place: Self) -> Self {
        Atom::Entry(field, place).into()
    }

    /// Whether the values that it takes depend on a system's fields.
    pub fn is_run_time(&self) -> bool {
        self.terms.iter().any(|(atom, _)| atom.is_run_time())
    }

    /// The value, if it is a constant.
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
            None => Atom::Quotient(self.clone(), divisor.into()).into(),
        }
    }

    /// `self % divisor`, which is a mere shift if `self` never wraps.
    pub fn remainder(&self, divisor: i64) -> Self {
        match self.fixed_quotient(divisor) {
            Some(quotient) => self.shifted(-quotient * divisor),
            None => Atom::Remainder(self.clone(), divisor.into()).into(),
        }
    }

    /// `self / divisor`, rounded down, for any positive divisor.
    pub fn divided(&self, divisor: &Self) -> Self {
        match divisor.constant() {
            Some(divisor @ 1..) => self.quotient(divisor),
            _ => Atom::Quotient(self.clone(), divisor.clone()).into(),
        }
    }

    /// `self % divisor`, for any positive divisor.
    pub fn modulo(&self, divisor: &Self) -> Self {
        match divisor.constant() {
            Some(divisor @ 1..) => self.remainder(divisor),
            _ => Atom::Remainder(self.clone(), divisor.clone()).into(),
        }
    }

    /// The larger of `self` and zero.
    pub fn positive(&self) -> Self {
        match self.bounds() {
            (0.., _) => self.clone(),
            (_, ..=0) => 0.into(),
            _ => Atom::Positive(self.clone()).into(),
        }
    }

    /// The smaller of `self` and `other`, with bounds that are never above those of `self`.
    pub fn lesser(&self, other: &Self) -> Self {
        self.plus(-1, &self.plus(-1, other).positive())
    }

    /// The larger of `self` and `other`, with bounds that are never below those of `self`.
    pub fn greater(&self, other: &Self) -> Self {
        self.plus(1, &other.plus(-1, self).positive())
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
                // What is known only at run time is checked then.
                let (low, high) = if atom.is_run_time() { (0, 0) } else { atom.bounds() };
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

    /// The value when the counter at each level has the value in that place of `point`. The index
    /// must be known at compile time.
    pub fn at(&self, point: &[i64]) -> i64 {
        let mut value = self.offset;
        for (atom, multiple) in &self.terms {
            value += multiple
                * match atom {
                    Atom::Counter(counter) => point[counter.level],
                    Atom::Remainder(a, divisor) => a.at(point).rem_euclid(divisor.at(point)),
                    Atom::Quotient(a, divisor) => a.at(point).div_euclid(divisor.at(point)),
                    Atom::Product(a, b) => a.at(point) * b.at(point),
                    Atom::Anchor(_) => 0,
                    Atom::Positive(a) => a.at(point).max(0),
                    Atom::Size(_) | Atom::Entry(..) => unreachable!("known only at run time"),
                };
        }
        value
    }

    /// Replaces the counter at each level that has a value in `values`.
    pub fn substitute(&self, values: &[Option<Index>]) -> Self {
        self.replace(&|atom| match atom {
            Atom::Counter(counter) => values.get(counter.level).cloned().flatten(),
            _ => None,
        })
    }

    /// Replaces each atom for which `rule` has a value, outermost first.
    pub fn replace(&self, rule: &dyn Fn(&Atom) -> Option<Index>) -> Self {
        self.terms.iter().fold(self.offset.into(), |total: Self, (atom, multiple)| {
            let replaced = rule(atom).unwrap_or_else(|| atom.map_operands(|a| a.replace(rule)));
            total.plus(*multiple, &replaced)
        })
    }
}

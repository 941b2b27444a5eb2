//! Pseudo-random states, parameters, sizes and tables that fit a formula.

use crate::graph::{Atom, Check, Demand, Index, Range};
use crate::model::Model;

/// The sizes of states, in turn. The extreme ones reach the features of formulas in SI units.
const SCALES: [f64; 12] = [1.0, 1.0, 0.3, 3.0, 0.1, 10.0, 1.0, 100.0, 1e-3, 2.0, 1e-10, 1e8];

/// SplitMix64, so that every build checks the same points.
#[derive(Default)]
pub struct Random(u64);

impl Random {
    /// A number in [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    fn below(&mut self, bound: i64) -> i64 {
        (self.uniform() * bound as f64) as i64
    }
}

/// A value for everything that a formula reads.
#[derive(Default)]
pub struct Sample {
    pub random: Random,
    pub time: f64,
    pub state: Vec<f64>,
    /// The numbers in each real field.
    pub reals: Vec<Vec<f64>>,
    sizes: Vec<i64>,
    tables: Vec<Vec<i64>>,
}

impl Sample {
    /// The point with this number, unless its sizes and tables fail the formula's checks.
    pub fn new(model: &Model, attempt: u64) -> Option<Self> {
        let mut sample = Self { random: Random(attempt << 32), ..Self::default() };
        (attempt as usize % 2..100).find(|&draw| {
            sample.draw_integers(model, draw).is_some()
                && model
                    .checks
                    .0
                    .iter()
                    .all(|check| sample.meets(check, &mut Vec::new()) == Some(true))
        })?;

        // Parameters are positive, as masses and lengths must be.
        for field in &model.symbols.parameters.0 {
            let count = sample.index(&field.size(), &[])?;
            let decades =
                if attempt.is_multiple_of(2) { 0.0 } else { 2.0 * sample.random.uniform() - 1.0 };
            let numbers = (0..count).map(|_| 10f64.powf(decades) * (0.5 + sample.random.uniform()));
            sample.reals.push(numbers.collect());
        }
        // So is every fifth state, which then lies in the domain of logarithms and roots.
        let (scale, positive) = (SCALES[attempt as usize % SCALES.len()], attempt % 5 == 1);
        let count = sample.index(&model.symbols.state.size(), &[]).filter(|&count| count > 0)?;
        let mut draw = || {
            let number = scale * (2.0 * sample.random.uniform() - 1.0);
            if positive { number.abs() } else { number }
        };
        (sample.time, sample.state) = (draw(), (0..count).map(|_| draw()).collect());
        Some(sample)
    }

    /// Tries one size for everything first, then sizes that are related as those of a mesh may be.
    fn draw_integers(&mut self, model: &Model, draw: usize) -> Option<()> {
        let fields = &model.symbols.parameters.0;
        let common = 3 + self.random.below(4);
        let mut size = || match self.random.below(if draw == 0 { 1 } else { 6 }) {
            0..=2 => common,
            3 => common + 2 * self.random.below(2) - 1,
            4 => common * [2, 3, common][self.random.below(3) as usize],
            _ => self.random.below(common),
        };
        self.sizes = fields.iter().map(|_| size()).collect();
        self.tables.clear();
        for field in fields {
            let is_table = field.integer && !field.extents.is_empty();
            let count = if is_table { self.index(&field.size(), &[])? } else { 0 };
            // Neighbouring entries differ, so that no bond joins a body to itself.
            let bound = if draw.is_multiple_of(2) { common } else { 1 + self.random.below(common) };
            let (width, mut entry) = (field.extents.get(1).map_or(1, |width| width.offset), 0);
            let entries = (0..count).map(|place| {
                entry =
                    if place % width == 0 { self.random.below(bound) } else { (entry + 1) % bound };
                entry
            });
            let entries = entries.collect();
            self.tables.push(entries);
        }
        Some(())
    }

    fn meets(&self, check: &Check, counters: &mut Vec<i64>) -> Option<bool> {
        if let Some(range) = check.loops.get(counters.len()) {
            for value in self.range(range, counters)? {
                counters.push(value);
                self.meets(check, counters).filter(|&met| met)?;
                counters.pop();
            }
            return Some(true);
        }
        let value = self.index(&check.index, counters)?;
        Some(match &check.demand {
            Demand::Within { bound, .. } => (0..self.index(bound, counters)?).contains(&value),
            Demand::Equal(needed) => value == self.index(needed, counters)?,
            Demand::Evaluable => true,
        })
    }

    /// The values of the counter of `range`.
    pub fn range(&self, range: &Range, counters: &[i64]) -> Option<std::ops::Range<i64>> {
        Some(self.index(&range.start, counters)?..self.index(&range.end, counters)?)
    }

    /// The value of `index`, if it has one.
    pub fn index(&self, index: &Index, counters: &[i64]) -> Option<i64> {
        let of = |operand| self.index(operand, counters);
        let mut total = index.offset;
        for (atom, multiple) in &index.terms {
            let value = match atom {
                Atom::Counter(counter) => counters[counter.level],
                Atom::Remainder(a, b) => of(a)?.checked_rem_euclid(of(b)?)?,
                Atom::Quotient(a, b) => of(a)?.checked_div_euclid(of(b)?)?,
                Atom::Product(a, b) => of(a)?.checked_mul(of(b)?)?,
                Atom::Anchor(_) => 0,
                Atom::Size(field) => self.sizes[*field],
                Atom::Entry(table, place) => {
                    *self.tables[*table].get(usize::try_from(of(place)?).ok()?)?
                }
                Atom::Positive(a) => of(a)?.max(0),
            };
            total = total.checked_add(value.checked_mul(*multiple)?)?;
        }
        Some(total)
    }
}

//! Lowers sums, and runs through the values that their indices take.

use super::lower::{Lowering, OpenSum, Value};
use crate::error::{Extent, Result, fail};
use crate::graph::{Id, Index, Levels, Range};
use crate::limits;
use crate::syntax::Sum;

/// Sums this short, such as those over the axes of space, are written out to share their terms.
const SHORT: i64 = 4;
/// The longest sum that is written out because its index is an exponent, as in Σ c[k] q^k.
const LONGEST_SERIES: i64 = 65;

/// Receives `(first, step, count, point)`: an index takes the values `first + k*step` for `k` in
/// `0..count`, and `point(k)` gives the counters at each.
pub type RunVisitor<'v> = dyn FnMut(i64, i64, i64, &dyn Fn(i64) -> Vec<i64>) + 'v;

impl<'a> Lowering<'a> {
    /// Lowers `sum(index in start..end, term)`.
    pub fn sum(&mut self, sum: &'a Sum, extent: Extent) -> Result<Value> {
        let start = self.integer(&sum.start)?;
        let end = self.integer(&sum.end)?.shifted(sum.inclusive.into());
        let Some(range) = Range::new(self.loops.len(), start, end) else {
            return Ok(self.whole(0.into()));
        };
        self.check_size(&range, extent)?;
        let length = range.length().constant().unwrap_or(i64::MAX);
        if length <= SHORT {
            return self.written_out(sum, &range.start, length, extent);
        }

        self.loops.push(range.clone());
        let term = self.term(sum, range.counter.into())?;
        self.loops.pop();
        let own = 1 << range.counter.level;
        if self.exponent_levels & own != 0 {
            self.exponent_levels = self.exponent_levels & !own | range.levels();
            if range.levels() == 0 && length <= LONGEST_SERIES {
                return self.written_out(sum, &range.start, length, extent);
            }
        }
        let real = self.graph.sum(&range, term.real);
        self.checked(real, &[term], extent, "")
    }

    fn written_out(
        &mut self,
        sum: &'a Sum,
        start: &Index,
        length: i64,
        extent: Extent,
    ) -> Result<Value> {
        let terms =
            (0..length).map(|k| self.term(sum, start.shifted(k))).collect::<Result<Vec<_>>>()?;
        let real = terms.iter().fold(Id::ZERO, |total, term| self.graph.add(total, term.real));
        self.checked(real, &terms, extent, "")
    }

    fn term(&mut self, sum: &'a Sum, index: Index) -> Result<Value> {
        let value = self.whole(index.clone());
        self.locals.push((&sum.index, value));
        self.sums.push(OpenSum { name: &sum.index, index });
        let term = self.value(&sum.term)?;
        self.sums.pop();
        self.locals.pop();
        Ok(term)
    }

    fn check_size(&self, range: &Range, extent: Extent) -> Result<()> {
        if self.sums.len() >= limits::SUM_NESTING {
            return fail(
                extent,
                format!("sums may be nested at most {} deep", limits::SUM_NESTING),
            );
        }
        let lengths = self.loops.iter().chain([range]).map(|range| range.length().bounds().1);
        if lengths.fold(1, i64::saturating_mul) > limits::SUM_TERMS {
            let limit = limits::SUM_TERMS;
            return fail(
                extent,
                format!(
                    "with the sums around it, this has more than {limit} terms, which is the limit"
                ),
            );
        }
        Ok(())
    }

    /// A zero that depends on the counters of the open loops that `choose` picks.
    pub fn anchor(&self, choose: impl Fn(&Range) -> bool) -> Index {
        let chosen = self.loops.iter().filter(|range| choose(range));
        chosen.fold(Index::default(), |total, range| total.plus(1, &range.counter.into())).anchor()
    }

    /// " when i = 3, j = 0" for the counters in `point`.
    pub fn describe(&self, point: &[i64]) -> String {
        let values: Vec<_> =
            self.sums.iter().map(|sum| format!("{} = {}", sum.name, sum.index.at(point))).collect();
        if values.is_empty() { String::new() } else { format!(" when {}", values.join(", ")) }
    }

    /// Visits the values of `index` over the loops at `levels`, and those that their bounds need.
    pub fn visit_values(
        &mut self,
        index: &Index,
        levels: Levels,
        extent: Extent,
        visit: &mut RunVisitor,
    ) -> Result<()> {
        let mut ranges = Vec::new();
        for range in self.loops.iter().rev() {
            // A loop that the index ignores matters only if it can be empty.
            let own = 1 << range.counter.level;
            let needed = ranges
                .iter()
                .fold(index.levels(), |needed, inner: &&Range| needed | inner.levels());
            if needed & own != 0 || levels & own != 0 && range.may_be_empty() {
                ranges.insert(0, range);
            }
        }
        let mut point: Vec<_> = self.loops.iter().map(|range| range.counter.min).collect();
        if walk(index, &ranges, &mut point, &mut self.index_checks, visit) {
            return Ok(());
        }
        let limit = limits::INDEX_CHECKS;
        fail(
            extent,
            format!(
                "checking this index takes more than {limit} steps, which is the limit; make it linear in the innermost index"
            ),
        )
    }
}

/// Runs through `ranges`, the innermost in one step if `index` is linear in it. False if out of steps.
fn walk(
    index: &Index,
    ranges: &[&Range],
    point: &mut [i64],
    steps: &mut usize,
    visit: &mut RunVisitor,
) -> bool {
    *steps += 1;
    let Some((range, inner)) = ranges.split_first() else {
        visit(index.at(point), 0, 1, &|_| point.to_vec());
        return *steps <= limits::INDEX_CHECKS;
    };
    let (level, mut values) = (range.counter.level, range.at(point));
    let Some(stride) = inner.is_empty().then(|| index.stride(level)).flatten() else {
        return values.all(|value| {
            point[level] = value;
            walk(index, inner, point, steps, visit)
        }) && *steps <= limits::INDEX_CHECKS;
    };
    if !values.is_empty() {
        point[level] = values.start;
        visit(index.at(point), stride, values.end - values.start, &|k| {
            let mut point = point.to_vec();
            point[level] += k;
            point
        });
    }
    *steps <= limits::INDEX_CHECKS
}

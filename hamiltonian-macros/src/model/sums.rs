//! Lowers sums and other loops, and runs through the values that their indices take.

use super::lower::{Lowering, OpenSum};
use super::vectors::{Term, Vector};
use crate::error::{Extent, Result, fail};
use crate::graph::{Index, Levels, Range};
use crate::limits;
use crate::syntax::{Counting, Expr, Operator};

/// Loops this short, such as those over the axes of space, are written out to share their terms.
pub const SHORT: i64 = 4;
/// The longest sum that is written out because its index is an exponent, as in Σ c[k] q^k.
const LONGEST_SERIES: i64 = 65;

/// Receives `(first, step, count, point)`: an index takes the values `first + k*step` for `k` in
/// `0..count`, and `point(k)` gives the counters at each.
pub type RunVisitor<'v> = dyn FnMut(i64, i64, i64, &dyn Fn(i64) -> Vec<i64>) + 'v;

/// What the body of a loop has given.
pub enum Turns<T> {
    /// One result for each value of the index.
    WrittenOut(Vec<T>),
    /// One result in terms of the range's counter.
    Looped(Range, T),
}

impl<'a> Lowering<'a> {
    /// Lowers `sum(index in start..end, term)`.
    pub fn sum(&mut self, counting: &'a Counting, term: &'a Expr, extent: Extent) -> Result<Term> {
        let body = |this: &mut Self| match this.term(term)? {
            Term::Vector(vector) => Ok(Vector::list(this.components(&vector, term.extent)?)),
            number => Ok(number),
        };
        match self.repeat(counting, extent, body, |_, _| false)? {
            Turns::WrittenOut(terms) => terms.into_iter().try_fold(self.zero(), |total, term| {
                self.combine(Operator::Add, [total, term], [extent; 2])
            }),
            Turns::Looped(range, term) => self.map(term, extent, |this, value| {
                let real = this.graph.sum(&range, value.real);
                this.checked(real, &[value], extent, "")
            }),
        }
    }

    /// Lowers `body` for the values of an index. A loop stays one, unless it is short or has fixed
    /// bounds and `is_uneven` of what its body gives.
    pub fn repeat<T>(
        &mut self,
        counting: &'a Counting,
        extent: Extent,
        body: impl Fn(&mut Self) -> Result<T>,
        is_uneven: impl Fn(&Range, &T) -> bool,
    ) -> Result<Turns<T>> {
        let start = self.bound(&counting.start)?;
        let end = self.bound(&counting.end)?.shifted(counting.inclusive.into());
        let Some(range) = Range::new(self.loops.len(), start, end) else {
            return Ok(Turns::WrittenOut(Vec::new()));
        };
        self.check_size(&range, extent)?;
        let turn = |this: &mut Self, index: Index| {
            let value = this.whole(index.clone());
            this.locals.push((&counting.index, value.into()));
            this.sums.push(OpenSum { name: &counting.index, index });
            let result = body(this)?;
            this.sums.pop();
            this.locals.pop();
            Ok(result)
        };

        let length = range.length().constant().unwrap_or(i64::MAX);
        if length > SHORT {
            self.loops.push(range.clone());
            let result = turn(self, range.counter.into())?;
            self.loops.pop();
            let own = 1 << range.counter.level;
            let asked = self.levels_to_write_out & own != 0;
            if asked {
                self.levels_to_write_out = self.levels_to_write_out & !own | range.levels();
            }
            let series = asked && range.levels() == 0 && length <= LONGEST_SERIES;
            if !(series || length < i64::MAX && is_uneven(&range, &result)) {
                return Ok(Turns::Looped(range, result));
            }
        }
        let results = (0..length).map(|k| turn(self, range.start.shifted(k)));
        results.collect::<Result<_>>().map(Turns::WrittenOut)
    }

    /// Lowers a bound or a size.
    pub fn bound(&mut self, expr: &'a Expr) -> Result<Index> {
        let index = self.integer(expr)?;
        if !index.is_run_time() {
            return Ok(index);
        }
        Ok(self.checks.evaluable(&self.loops, index, &expr.to_string()))
    }

    /// Whether the values that `index` takes here are known only at run time.
    pub fn is_run_time(&self, index: &Index) -> bool {
        index.is_run_time() || self.loops.iter().any(Range::is_run_time)
    }

    /// Fails if a loop over `range` here would pass a limit.
    pub fn check_size(&self, range: &Range, extent: Extent) -> Result<()> {
        if self.sums.len() >= limits::SUM_NESTING {
            return fail(
                extent,
                format!("sums may be nested at most {} deep", limits::SUM_NESTING),
            );
        }
        let fixed = self.loops.iter().chain([range]).filter(|range| !range.is_run_time());
        let lengths = fixed.map(|range| range.length().bounds().1);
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
    /// It leaves out those at which an `if` on indices does not take the current branch.
    pub fn visit_values(
        &mut self,
        index: &Index,
        levels: Levels,
        extent: Extent,
        visit: &mut RunVisitor,
    ) -> Result<()> {
        // An anchor on their counters makes the walk visit each value at which conditions differ.
        let branches: Vec<_> =
            self.branches.iter().filter(|(test, _)| !test.is_run_time()).collect();
        let tested = branches.iter().fold(0, |levels, (test, _)| levels | test.levels());
        let index = &index.plus(1, &self.anchor(|range| tested & 1 << range.counter.level != 0));
        let visit: &mut RunVisitor = &mut |first, step, count, point| {
            if branches.iter().all(|(test, taken)| test.holds_at(&point(0)) == *taken) {
                visit(first, step, count, point);
            }
        };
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

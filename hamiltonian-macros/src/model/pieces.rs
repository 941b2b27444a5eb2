//! `if`, `min`, `max` and `clamp`, which all become picks on the sign of a difference.

use super::builtin::Builtin;
use super::lower::{Lowering, Value};
use super::vectors::Term;
use crate::error::{Extent, Result, fail};
use crate::graph::{Graph, Id, Index, Levels, input};
use crate::syntax::{Condition, Expr, Operator, Relation};

const SWITCHES: &str = "changes its form with a variable";

/// A condition on the signs of some values.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Test<T> {
    Positive(T),
    Not(Box<Test<T>>),
    /// True if it is empty.
    All(Vec<Test<T>>),
}

/// A condition on indices.
pub type IndexTest = Test<Index>;

impl<T> Test<T> {
    fn known(truth: bool) -> Self {
        Self::All(Vec::new()).is(truth)
    }

    /// The test that this one gives `truth`.
    fn is(self, truth: bool) -> Self {
        if truth { self } else { Self::Not(self.into()) }
    }

    /// The answer, if it does not depend on any value.
    fn truth(&self) -> Option<bool> {
        match self {
            Self::Positive(_) => None,
            Self::Not(inner) => inner.truth().map(|truth| !truth),
            Self::All(parts) => parts.is_empty().then_some(true),
        }
    }
}

impl IndexTest {
    /// The counters that it reads.
    pub fn levels(&self) -> Levels {
        match self {
            Self::Positive(index) => index.levels(),
            Self::Not(inner) => inner.levels(),
            Self::All(parts) => parts.iter().fold(0, |levels, part| levels | part.levels()),
        }
    }

    /// Whether it reads sizes or tables.
    pub fn is_run_time(&self) -> bool {
        match self {
            Self::Positive(index) => index.is_run_time(),
            Self::Not(inner) => inner.is_run_time(),
            Self::All(parts) => parts.iter().any(Self::is_run_time),
        }
    }

    /// The answer for the counters in `point`.
    pub fn holds_at(&self, point: &[i64]) -> bool {
        match self {
            Self::Positive(index) => index.at(point) > 0,
            Self::Not(inner) => !inner.holds_at(point),
            Self::All(parts) => parts.iter().all(|part| part.holds_at(point)),
        }
    }
}

impl Test<Id> {
    fn select(&self, graph: &mut Graph, yes: Id, no: Id) -> Id {
        match self {
            Self::Positive(value) => graph.pick(*value, yes, no),
            Self::Not(inner) => inner.select(graph, no, yes),
            Self::All(parts) => parts.iter().rfold(yes, |yes, part| part.select(graph, yes, no)),
        }
    }
}

impl<'a> Lowering<'a> {
    /// Lowers `if condition { branches[0] } else { branches[1] }`.
    pub fn choice(
        &mut self,
        condition: &'a Condition,
        branches: &'a [Expr; 2],
        extent: Extent,
    ) -> Result<Term> {
        let test = self.test(condition)?;
        if let Some(truth) = test.truth() {
            return self.term(&branches[usize::from(!truth)]);
        }
        let open = self.branches.len();
        let mut terms = Vec::new();
        for (branch, taken) in branches.iter().zip([true, false]) {
            self.assume(&test, taken);
            terms.push(self.term(branch)?);
            self.branches.truncate(open);
        }
        let select = move |this: &mut Lowering, parts: Vec<Value>| {
            let real = test.select(&mut this.graph, parts[0].real, parts[1].real);
            this.checked(real, &parts, extent, SWITCHES)
        };
        if let [Term::Number(yes), Term::Number(no)] = &terms[..] {
            return select(self, vec![yes.clone(), no.clone()]).map(Term::from);
        }
        let length = self.common_length(&[&terms[0], &terms[1]], extent)?.unwrap_or_default();
        self.derive(length, terms, extent, select)
    }

    fn test(&mut self, condition: &'a Condition) -> Result<Test<Id>> {
        let (parts, all) = match condition {
            Condition::Compare(relation, sides) => return self.comparison(*relation, sides),
            Condition::Not(inner) => return Ok(self.test(inner)?.is(false)),
            Condition::All(parts) => (parts, true),
            Condition::Any(parts) => (parts, false),
        };
        // a || b is !(!a && !b). A part is reached only if those before it leave the answer open.
        let (open, mut tests) = (self.branches.len(), Vec::new());
        for part in parts {
            let test = self.test(part)?.is(all);
            match test.truth() {
                Some(true) => {}
                Some(false) => {
                    self.branches.truncate(open);
                    return Ok(Test::known(!all));
                }
                None => {
                    self.assume(&test, true);
                    tests.push(test);
                }
            }
        }
        self.branches.truncate(open);
        Ok(if tests.len() == 1 { tests.remove(0) } else { Test::All(tests) }.is(all))
    }

    fn comparison(&mut self, relation: Relation, sides: &'a [Expr; 2]) -> Result<Test<Id>> {
        let extents = [sides[0].extent, sides[1].extent];
        let [a, b] = [self.value(&sides[0])?, self.value(&sides[1])?];
        let above = self.binary(Operator::Subtract, [a, b], extents)?;
        let below = self.negative(above.clone());
        let [is_above, is_below] = [&above, &below].map(|value| self.positive(value.real));
        Ok(match relation {
            Relation::Above => is_above,
            Relation::Below => is_below,
            Relation::AtMost => is_above.is(false),
            Relation::AtLeast => is_below.is(false),
            _ if self.graph.reads(above.real, input::VARYING) => {
                let message =
                    "what varies is equal only for an instant; compare it with `<` or `>`";
                return fail(extents[0].to(extents[1]), message);
            }
            Relation::Equal | Relation::Unequal => {
                let equal = match (is_above.truth(), is_below.truth()) {
                    (Some(true), _) | (_, Some(true)) => Test::known(false),
                    (Some(false), _) => is_below.is(false),
                    (_, Some(false)) => is_above.is(false),
                    _ => Test::All(vec![is_above.is(false), is_below.is(false)]),
                };
                equal.is(matches!(relation, Relation::Equal))
            }
        })
    }

    fn positive(&self, value: Id) -> Test<Id> {
        match (self.graph.number(value), self.exact_index(value).map(|index| index.bounds())) {
            (Some(number), _) => Test::known(number.value() > 0.0),
            (_, Some((min, max))) if min > 0 || max <= 0 => Test::known(min > 0),
            _ => Test::Positive(value),
        }
    }

    /// Notes what follows for the counters if `test` gives `truth`.
    fn assume(&mut self, test: &Test<Id>, truth: bool) {
        match test {
            Test::Not(inner) => self.assume(inner, !truth),
            Test::All(parts) if truth => parts.iter().for_each(|part| self.assume(part, true)),
            _ => self.branches.extend(self.on_indices(test).map(|test| (test, truth))),
        }
    }

    /// An index that is `index` in the current branch, and outside it stops at the ends of an array
    /// of `length`. In `if i > 0 { q[i - 1] }` it is max(i − 1, 0), which passes a check at run time.
    pub fn stopped_at_branches(&self, index: &Index, length: &Index) -> Index {
        let mut stopped = index.clone();
        for (test, taken) in &self.branches {
            let Test::Positive(tested) = test else { continue };
            // `outside` is at most 0 in the branch, so there `index` lies between these.
            let outside = if *taken { Index::from(1).plus(-1, tested) } else { tested.clone() };
            let (least, most) = (index.plus(1, &outside), index.plus(-1, &outside));
            match (least.levels(), most.levels()) {
                (0, 1..) => stopped = stopped.greater(&least.lesser(&0.into())),
                (1.., 0) => stopped = stopped.lesser(&most.greater(&length.shifted(-1))),
                _ => {}
            }
            if !stopped.is_tractable() {
                return index.clone();
            }
        }
        stopped
    }

    fn on_indices(&self, test: &Test<Id>) -> Option<IndexTest> {
        Some(match test {
            Test::Positive(value) => Test::Positive(self.exact_index(*value)?),
            Test::Not(inner) => self.on_indices(inner)?.is(false),
            Test::All(parts) => {
                Test::All(parts.iter().map(|part| self.on_indices(part)).collect::<Option<_>>()?)
            }
        })
    }

    /// `min(a, b)`, `max(a, b)` or `clamp(x, low, high)`.
    pub fn bounded(&mut self, builtin: Builtin, values: &[Value], extent: Extent) -> Result<Value> {
        let indices: Option<Vec<_>> = values.iter().map(|value| value.index.as_ref()).collect();
        let index = indices.map(|indices| match builtin {
            Builtin::Min => indices[0].lesser(indices[1]),
            Builtin::Max => indices[0].greater(indices[1]),
            _ => indices[0].lesser(indices[2]).greater(indices[1]),
        });
        let graph = &mut self.graph;
        let mut if_above = |a, b, yes, no| {
            let difference = graph.subtract(a, b);
            graph.pick(difference, yes, no)
        };
        let (a, b) = (values[0].real, values[1].real);
        let real = match builtin {
            Builtin::Min => if_above(b, a, a, b),
            Builtin::Max => if_above(a, b, a, b),
            _ => {
                let high = values[2].real;
                if b != high && if_above(b, high, Id::ONE, Id::ZERO) == Id::ONE {
                    return fail(extent, "the lower bound of this `clamp` is above the upper one");
                }
                let capped = if_above(high, a, a, high);
                if_above(a, b, capped, b)
            }
        };
        let value = self.checked(real, values, extent, SWITCHES)?;
        Ok(Value { index: index.filter(Index::is_tractable).or(value.index), ..value })
    }

    /// The one of `components` at an `index` that is in range.
    pub fn pick_from(
        &mut self,
        components: &[Value],
        index: &Index,
        extent: Extent,
    ) -> Result<Value> {
        if let Some(place) = index.constant() {
            return Ok(components[place as usize].clone());
        }
        self.levels_to_write_out |= index.levels();
        let mut real = Id::ZERO;
        for (place, component) in (0..).zip(components) {
            let reached =
                if place == 0 { Id::ONE } else { self.graph.whole(index.shifted(1 - place)) };
            real = self.graph.pick(reached, component.real, real);
        }
        self.checked(real, components, extent, SWITCHES)
    }
}

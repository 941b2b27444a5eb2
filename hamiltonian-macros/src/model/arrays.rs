//! Elements of arrays, and the check that every index stays inside them.

use super::Quantity;
use super::lower::{Lowering, Value};
use super::vectors::{Term, Vector};
use crate::error::{Extent, Result, fail};
use crate::graph::{Index, Levels, Node};
use crate::syntax::{Expr, Kind};

/// A value of an index, and the values of the counters that give it.
type Witness = (i64, Vec<i64>);

/// A variable or a parameter, by its number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Variable(usize),
    Parameter(usize),
}

/// An array, or one row of it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct View {
    pub owner: Owner,
    /// How many indices have been given.
    pub level: usize,
    /// Their place in row-major order.
    row: Index,
}

/// What a capture has to be, since the macro cannot see its type.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    Number,
    Indexed,
    /// A vector of this length.
    Whole(i64),
}

impl<'a> Lowering<'a> {
    /// The whole of the variable with this number.
    pub fn variable(&mut self, number: usize) -> Term {
        self.viewed(View { owner: Owner::Variable(number), level: 0, row: 0.into() })
    }

    /// The whole of the parameter with this number.
    pub fn parameter(&mut self, number: usize) -> Term {
        self.viewed(View { owner: Owner::Parameter(number), level: 0, row: 0.into() })
    }

    /// The quantity that `view` is part of.
    pub fn quantity_of(&self, view: &View) -> &Quantity {
        match view.owner {
            Owner::Variable(number) => &self.symbols.state.0[number],
            Owner::Parameter(number) => &self.symbols.parameters.0[number],
        }
    }

    /// The row or the element of `view` at an `index` that is in range.
    pub fn inside(&mut self, view: &View, index: &Index) -> Term {
        let row = view.row.times(&self.quantity_of(view).extents[view.level]).plus(1, index);
        self.viewed(View { owner: view.owner, level: view.level + 1, row })
    }

    fn viewed(&mut self, view: View) -> Term {
        let Quantity { extents, integer, .. } = self.quantity_of(&view);
        let node = match view.owner {
            _ if view.level < extents.len() => return Term::Vector(Vector::View(view)),
            Owner::Parameter(number) if *integer && view.level == 0 => {
                return self.whole(Index::size(number)).into();
            }
            Owner::Parameter(number) if *integer => {
                return self.whole(Index::entry(number, view.row)).into();
            }
            Owner::Parameter(number) => Node::Parameter(number, view.row),
            Owner::Variable(number) => Node::State(self.symbols.component(number, &view.row)),
        };
        Value::from(self.graph.insert(node)).into()
    }

    /// The number of the capture that `term` is the whole of, unless its length is known.
    pub fn open_capture(&self, term: &Term) -> Option<usize> {
        let (number, usage) = match term {
            Term::Vector(Vector::View(View { owner: Owner::Parameter(number), .. })) => {
                (*number, Usage::Indexed)
            }
            Term::Number(value) => match self.graph[value.real] {
                Node::Parameter(number, _) => (number, Usage::Number),
                _ => return None,
            },
            Term::Vector(_) => return None,
        };
        (self.usages.get(number) == Some(&usage)).then_some(number)
    }

    /// Notes how a capture is used, and ends this walk so that the next can start with that.
    pub fn start_again<T>(&mut self, capture: usize, usage: Usage) -> Result<T> {
        self.usages[capture] = usage;
        fail(&self.names.captures[capture].name, "the use of this capture is not settled")
    }

    /// Lowers `array[index]`.
    pub fn element(&mut self, array: &'a Expr, index: &'a Expr, extent: Extent) -> Result<Term> {
        let term = self.term(array)?;
        let capture = self.open_capture(&term);
        let vector = match (term, capture) {
            (Term::Vector(vector), _) => vector,
            (_, Some(capture)) => return self.start_again(capture, Usage::Indexed),
            (term, _) if term.is_zero() => return Ok(term),
            _ => {
                let captured = !self.usages.is_empty() && matches!(array.kind, Kind::Element(..));
                let advice =
                    if captured { "; only a field or a variable can have two levels" } else { "" };
                let message = format!("`{array}` is a single number, so it takes no index{advice}");
                return fail(array.extent, message);
            }
        };
        let (written, index) = (index, self.integer(index)?);
        let length = match capture {
            Some(number) => {
                let needed = self.extremes(&index, !0, extent)?.map_or(0, |[_, max]| max.0 + 1);
                // The first capture of a text is as long as any, since fingerprints have that length.
                let captures = &mut self.symbols.parameters.0;
                let first =
                    captures[number].namesake().filter(|&k| self.usages[k] == Usage::Indexed);
                for grown in first.into_iter().chain([number]) {
                    let length = &mut captures[grown].extents[0].offset;
                    *length = needed.max(*length);
                }
                captures[number].size()
            }
            None => self.length(&vector, array.extent)?,
        };
        let name = match &vector {
            Vector::View(view) if view.level == 0 => self.quantity_of(view).name.text.clone(),
            _ => array.to_string(),
        };
        let index = match length.constant() {
            Some(length) if !self.is_run_time(&index) => {
                self.confine(index, length, &name, extent)?
            }
            Some(length) if index.constant().is_some() => {
                self.check_value((index.offset, Vec::new()), length, &name, extent)?;
                Some(index)
            }
            _ => {
                let (index, written) =
                    (self.stopped_at_branches(&index, &length), written.to_string());
                Some(self.checks.within(&self.loops, index, &length, &name, &written))
            }
        };
        match (index, &vector) {
            (Some(index), Vector::View(view)) => Ok(self.inside(view, &index)),
            (Some(index), _) => self.component(&vector, &index, extent).map(Term::from),
            (None, _) => Ok(self.zero()),
        }
    }

    /// `index` in a form that is below `length` wherever it is computed, or `None` if it never is.
    fn confine(
        &mut self,
        index: Index,
        length: i64,
        name: &str,
        extent: Extent,
    ) -> Result<Option<Index>> {
        let inside = |value: i64| (0..length).contains(&value);
        let all_inside = |ends: [Witness; 2]| ends.iter().all(|(value, _)| inside(*value));
        let (min, max) = index.bounds();
        if inside(min) && inside(max) {
            return Ok(Some(index));
        }
        let branches = std::mem::take(&mut self.branches);
        let own = self.extremes(&index, index.levels(), extent);
        self.branches = branches;
        if own?.is_none_or(all_inside) {
            return Ok(Some(index));
        }
        let Some(ends) = self.extremes(&index, !0, extent)? else { return Ok(None) };
        ends.into_iter().try_for_each(|end| self.check_value(end, length, name, extent))?;
        // Both branches of an `if` are computed, so the index wraps in the one that is not taken.
        if !self.branches.is_empty() {
            return Ok(Some(index.remainder(length)));
        }
        // The index is out of range only where an inner sum is empty, so it must stay inside that.
        Ok(Some(index.plus(1, &self.anchor(|_| true))))
    }

    fn check_value(&self, witness: Witness, length: i64, name: &str, extent: Extent) -> Result<()> {
        let (value, point) = witness;
        if (0..length).contains(&value) {
            return Ok(());
        }
        let place = if self.is_run_time(&0.into()) { String::new() } else { self.describe(&point) };
        let message = if value < 0 {
            format!("index {value} is negative{place}")
        } else {
            format!("index {value} is out of range{place}: `{name}` has length {length}")
        };
        let advice =
            if place.is_empty() { "" } else { "; shorten the range, or wrap around with `%`" };
        fail(extent, message + advice)
    }

    /// Whether the loops and branches around the current expression are known never to reach it.
    pub fn is_unreachable(&mut self, extent: Extent) -> Result<bool> {
        Ok(!self.is_run_time(&0.into()) && self.extremes(&0.into(), !0, extent)?.is_none())
    }

    /// The least and the greatest value of `index` over the loops at `levels`, unless those are empty.
    fn extremes(
        &mut self,
        index: &Index,
        levels: Levels,
        extent: Extent,
    ) -> Result<Option<[Witness; 2]>> {
        let mut found: Option<[Witness; 2]> = None;
        self.visit_values(index, levels, extent, &mut |first, step, count, point| {
            let [min, max] = found.get_or_insert_with(|| [(first, point(0)), (first, point(0))]);
            for k in [0, count - 1] {
                let value = first + k * step;
                if value < min.0 {
                    *min = (value, point(k));
                } else if value > max.0 {
                    *max = (value, point(k));
                }
            }
        })?;
        Ok(found)
    }
}

//! Passes terms for neighbouring outputs from one iteration to the next in locals.
//!
//! A bond adds to `out[i]` and `out[i + 1]`. Done in memory, each iteration would wait for the last
//! one's store. Carrying the second term leaves one store for each site, and a loop that vectorises.

use std::collections::BTreeMap;

use super::{Local, Place, Statement};
use crate::calculus::Target;
use crate::graph::{Graph, Id, Index, Range};

/// The most iterations that a term is carried for.
const MAX_DELAY: i64 = 4;

/// The writes of a loop body, with what has to run before and after the loop.
#[derive(Default)]
pub struct Carries {
    pub before: Vec<Statement>,
    pub writes: Vec<Statement>,
    pub after: Vec<Statement>,
}

impl Carries {
    /// Plans the writes of `terms` in a loop over `range`. `count` numbers the carries of a kernel.
    pub fn new<'a>(
        graph: &Graph,
        terms: impl Iterator<Item = (&'a Target, &'a Id)>,
        range: Option<&Range>,
        count: &mut usize,
    ) -> Self {
        let mut plan = Self::default();
        let fixed = range.filter(|range| range.levels() == 0);
        // Outputs that run along the same line, by how many iterations they are ahead on it.
        let mut lines: BTreeMap<(usize, Index, i64), BTreeMap<i64, Id>> = BTreeMap::new();
        for (target, &value) in terms {
            let place = match target {
                Target::Component(component) => {
                    let index = &component.index;
                    let stride = fixed.and_then(|range| index.stride(range.counter.level));
                    if let Some(stride) = stride.filter(|&stride| stride != 0) {
                        let lead = index.offset.div_euclid(stride);
                        let line = (component.variable, index.shifted(-lead * stride), stride);
                        lines.entry(line).or_default().insert(lead, value);
                        continue;
                    }
                    output(component.variable, index.clone())
                }
                Target::Entry(row, column) => Place::Entry(row.clone(), column.clone()),
                Target::Row(row) => Place::Row(row.clone()),
                Target::Underflow(term) => Place::Underflow(*term),
                Target::Slot(index) => Place::Slot(index.clone()),
                Target::Feature(_, feature) => Place::Feature(*feature),
                Target::Result => continue,
            };
            plan.writes.push(Statement::Write { place, addend: None, value: Some(value) });
        }
        let Some(range) = fixed else { return plan };
        for ((variable, origin, stride), mut values) in lines {
            while let Some((&first, _)) = values.first_key_value() {
                let rest = values.split_off(&(first + MAX_DELAY + 1));
                let window = std::mem::replace(&mut values, rest);
                let index = |lead| origin.shifted(lead * stride);
                plan.carry(graph, &window, (variable, index), range, count);
            }
        }
        if range.may_be_empty() && !plan.after.is_empty() {
            plan.after = vec![Statement::Unless(range.clone(), plan.after)];
        }
        plan
    }

    /// Writes the first output of `window`, and moves the others one place along a row of carries.
    fn carry(
        &mut self,
        graph: &Graph,
        window: &BTreeMap<i64, Id>,
        (variable, index): (usize, impl Fn(i64) -> Index),
        range: &Range,
        count: &mut usize,
    ) {
        let (Some(&first), Some(&last)) = (window.keys().next(), window.keys().next_back()) else {
            return;
        };
        let mut at_end = vec![None; range.counter.level];
        at_end.push(Some(range.end.clone()));
        // The carries take the sign of the term that enters them, which saves negating it.
        let negated = graph.unsigned(window[&last]).1;
        let mut place = output(variable, index(first));
        for lead in first..last {
            let carry = Local::Carry { number: *count, negated };
            *count += 1;
            self.before.push(Statement::Declare(carry));
            self.writes.push(Statement::Write {
                place,
                addend: Some(carry),
                value: window.get(&lead).copied(),
            });
            let end = output(variable, index(lead).substitute(&at_end));
            self.after.push(Statement::Write { place: end, addend: Some(carry), value: None });
            place = Place::Local(carry);
        }
        self.writes.push(Statement::Write { place, addend: None, value: Some(window[&last]) });
    }
}

fn output(variable: usize, index: Index) -> Place {
    Place::Output { variable, index, overwrite: false }
}

//! Decides which writes may overwrite their output, where sizes or indices are known only at run time.
//!
//! If the first loop that writes to a variable sweeps a stretch of it once, that loop overwrites, and
//! only the rest of the variable is zeroed.

use super::{Place, Statement};
use crate::graph::{Index, Range};
use crate::layout::Array;

/// Marks the writes that overwrite, and puts in front the zeroing that `outputs` need.
pub fn plan(statements: &mut Vec<Statement>, outputs: &[Array]) {
    let mut fills = Vec::new();
    for (number, variable) in outputs.iter().enumerate() {
        let (start, end) = (&variable.start, variable.end());
        let first = statements.iter_mut().find(|statement| statement.writes_to(number));
        let stretches = match first.and_then(|first| overwrite(first, number)) {
            Some((from, to)) => vec![(start.clone(), from.lesser(&end)), (to.greater(start), end)],
            None => vec![(start.clone(), end)],
        };
        let ranges = stretches.into_iter().filter_map(|(start, end)| Range::new(0, start, end));
        fills.extend(ranges.map(Statement::zero_fill));
    }
    statements.splice(0..0, fills);
}

/// Lets `statement` overwrite, if it writes each place of a stretch of `variable` once and no other.
fn overwrite(statement: &mut Statement, variable: usize) -> Option<(Index, Index)> {
    let Statement::Loop(range, body) = statement else { return None };
    let mut writes = Vec::new();
    for statement in body.iter_mut().filter(|statement| statement.writes_to(variable)) {
        let Statement::Write { place: Place::Output { index, overwrite, .. }, .. } = statement
        else {
            return None;
        };
        writes.push((index, overwrite));
    }
    writes.sort();
    let first = writes[0].0.clone();
    let adjacent = writes.iter().zip(0..).all(|((index, _), k)| **index == first.shifted(k));
    if !adjacent || first.stride(0) != Some(writes.len() as i64) {
        return None;
    }
    writes.into_iter().for_each(|(_, overwrite)| *overwrite = true);
    let at = |counter: &Index| first.substitute(&[Some(counter.clone())]);
    Some((at(&range.start), at(&range.end)))
}

//! Decides which writes may overwrite their output, so that as little as possible is zeroed first.
//!
//! The loops are run here, on indices alone. A write that is always the first to reach its component
//! overwrites it; a component that any other write reaches first is zeroed at the start.

use super::{Place, Statement};
use crate::graph::Range;

/// A nest with more writes than this is not run: it adds to all that it might reach.
const MAX_WRITES: usize = 100_000;

/// Marks the writes that overwrite, and puts in front the zeroing that `outputs` components need.
pub fn plan(statements: &mut Vec<Statement>, outputs: usize) {
    let mut run = Run { first_writer: vec![None; outputs], adds: Vec::new(), point: Vec::new() };
    for statement in statements.iter() {
        let first = run.adds.len();
        let (count, executed) = count_writes(statement);
        run.adds.resize(first + count, false);
        if executed <= MAX_WRITES {
            run.execute(statement, &mut { first });
        } else {
            run.assume(statement, &mut { first });
        }
    }
    mark(statements, &mut run.adds.iter());

    let zeroed: Vec<_> = run
        .first_writer
        .iter()
        .map(|writer| writer.is_none_or(|writer| run.adds[writer]))
        .collect();
    let (mut start, mut fills) = (0, Vec::new());
    for stretch in zeroed.chunk_by(|a, b| a == b) {
        let end = start + stretch.len() as i64;
        fills.extend(Range::new(0, start.into(), end.into()).filter(|_| stretch[0]));
        start = end;
    }
    // Many short stretches take more code than one long one.
    if fills.len() > 16 {
        fills = Vec::from_iter(Range::new(0, 0.into(), start.into()));
    }
    statements.splice(0..0, fills.into_iter().map(Statement::zero_fill));
}

/// The number of writes to the output in `statement`, and a bound on the steps of running it.
fn count_writes(statement: &Statement) -> (usize, usize) {
    match statement {
        Statement::Write { place: Place::Output { .. }, .. } => (1, 1),
        Statement::Loop(range, body) => {
            let (count, steps) = body
                .iter()
                .map(count_writes)
                .fold((0, 0_usize), |a, b| (a.0 + b.0, a.1.saturating_add(b.1)));
            (count, steps.saturating_mul(range.length().bounds().1 as usize))
        }
        _ => (0, 0),
    }
}

/// Writes to the output are numbered in the order in which they are listed.
struct Run {
    first_writer: Vec<Option<usize>>,
    /// Whether each write ever finds its component written already.
    adds: Vec<bool>,
    point: Vec<i64>,
}

impl Run {
    fn execute(&mut self, statement: &Statement, next: &mut usize) {
        match statement {
            Statement::Write { place: Place::Output { index, .. }, .. } => {
                let writer = &mut self.first_writer[index.at(&self.point) as usize];
                self.adds[*next] |= writer.is_some();
                writer.get_or_insert(*next);
                *next += 1;
            }
            Statement::Loop(range, body) => {
                let (first, count) = (*next, count_writes(statement).0);
                for value in range.at(&self.point).take_while(|_| count > 0) {
                    self.point.push(value);
                    *next = first;
                    body.iter().for_each(|statement| self.execute(statement, next));
                    self.point.pop();
                }
                *next = first + count;
            }
            _ => {}
        }
    }

    fn assume(&mut self, statement: &Statement, next: &mut usize) {
        match statement {
            Statement::Write { place: Place::Output { index, .. }, .. } => {
                let (min, max) = index.bounds();
                for writer in
                    self.first_writer.iter_mut().take(max as usize + 1).skip(min.max(0) as usize)
                {
                    writer.get_or_insert(*next);
                }
                self.adds[*next] = true;
                *next += 1;
            }
            Statement::Loop(_, body) => {
                body.iter().for_each(|statement| self.assume(statement, next))
            }
            _ => {}
        }
    }
}

fn mark<'a>(statements: &mut [Statement], adds: &mut impl Iterator<Item = &'a bool>) {
    for statement in statements {
        match statement {
            Statement::Write { place: Place::Output { overwrite, .. }, .. } => {
                *overwrite = adds.next() == Some(&false)
            }
            Statement::Loop(_, body) => mark(body, adds),
            _ => {}
        }
    }
}

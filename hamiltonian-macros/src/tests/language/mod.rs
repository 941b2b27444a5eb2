//! Vectors, pieces and statements, held against the reference interpreter.

mod invariants;
mod mistakes;
mod pieces;
mod statements;
mod vectors;

use super::Subject;

/// Panics unless the kernels of `text` are those of `written_out`, as the reference reads that.
fn assert_same(text: &str, written_out: &str, seed: u64) -> Subject {
    let mut subject = Subject::new(text, seed);
    subject.text = written_out.into();
    subject.check();
    subject
}

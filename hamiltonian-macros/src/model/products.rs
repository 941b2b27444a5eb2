//! The products of two vectors.

use super::lower::{Lowering, Value};
use super::vectors::{Term, Vector, is_written_out};
use crate::error::{Extent, Result, fail};
use crate::graph::{Index, Range};
use crate::syntax::Operator;

impl Lowering<'_> {
    /// `dot(a, b)`
    pub fn dot(&mut self, operands: &[Term; 2], extent: Extent) -> Result<Value> {
        let length = self.common_length(&[&operands[0], &operands[1]], extent)?.unwrap_or_default();
        let product = |this: &mut Self, index: Index| {
            let parts = this.across(operands, &index, extent)?;
            this.binary(Operator::Multiply, [parts[0].clone(), parts[1].clone()], [extent; 2])
        };
        let Some(range) = Range::new(self.loops.len(), 0.into(), length.clone()) else {
            return Ok(self.whole(0.into()));
        };
        if is_written_out(&length, operands) {
            return (0..length.offset).try_fold(self.whole(0.into()), |total, k| {
                let term = product(self, k.into())?;
                self.binary(Operator::Add, [total, term], [extent; 2])
            });
        }
        self.check_size(&range, extent)?;
        self.loops.push(range.clone());
        let term = product(self, range.counter.into())?;
        self.loops.pop();
        let real = self.graph.sum(&range, term.real);
        self.checked(real, &[term], extent, "")
    }

    /// `cross(a, b)`: a vector in space, and a number in the plane.
    pub fn cross(&mut self, operands: &[Term; 2], extent: Extent) -> Result<Term> {
        let length = self.common_length(&[&operands[0], &operands[1]], extent)?;
        // aᵢ bⱼ − aⱼ bᵢ
        let area = |this: &mut Self, i: i64, j: i64| {
            let first = this.across(operands, &i.into(), extent)?;
            let second = this.across(operands, &j.into(), extent)?;
            let [plus, minus] = [(&first, &second), (&second, &first)].map(|(a, b)| {
                this.binary(Operator::Multiply, [a[0].clone(), b[1].clone()], [extent; 2])
            });
            this.binary(Operator::Subtract, [plus?, minus?], [extent; 2])
        };
        match length.map(|length| length.constant()) {
            None => Ok(self.zero()),
            Some(Some(2)) => area(self, 0, 1).map(Term::from),
            Some(Some(3)) => {
                let components = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| area(self, i, j));
                components.into_iter().collect::<Result<_>>().map(Vector::list)
            }
            _ => fail(extent, "`cross` takes vectors of 3 components, or of 2"),
        }
    }
}

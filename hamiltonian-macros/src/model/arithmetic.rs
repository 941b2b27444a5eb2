//! Operators on lowered numbers, with the errors that constants can reveal.

use super::Offence;
use super::lower::{Lowering, Value};
use crate::error::{Extent, Result, fail};
use crate::graph::{Function, Id, Index, Node, Number, input};
use crate::syntax::Operator;

impl Lowering<'_> {
    /// The index that has exactly the value of `real`.
    pub fn exact_index(&self, real: Id) -> Option<Index> {
        match &self.graph[real] {
            Node::Whole(index) => Some(index.clone()),
            Node::Constant(number) => number.integer().map(Index::from).filter(Index::is_tractable),
            _ => None,
        }
    }

    /// Whether `value` is the same as an index and as a real number, which `2*(3/2)` is not.
    pub fn is_whole(&self, value: &Value) -> bool {
        value.index.is_some() && value.index == self.exact_index(value.real)
    }

    /// An index as a number.
    pub fn whole(&mut self, index: Index) -> Value {
        Value { real: self.graph.whole(index.clone()), index: Some(index), offence: None }
    }

    /// The value of an operation on `operands`, which is to blame for `reason` if they are
    /// polynomials and it is not.
    pub fn checked(
        &self,
        real: Id,
        operands: &[Value],
        extent: Extent,
        reason: &'static str,
    ) -> Result<Value> {
        let coefficient = self.graph.split(real).0;
        if coefficient.value().is_nan() {
            return fail(extent, "this constant is not a real number");
        }
        if !self.graph.scalar.holds(coefficient) {
            let side = if coefficient.value().abs() > 1.0 { "large" } else { "small" };
            let scalar = self.graph.scalar.name();
            return fail(
                extent,
                format!("this constant is too {side} for `{scalar}`; choose other units"),
            );
        }
        let inherited = operands.iter().find_map(|operand| operand.offence);
        let offence = self
            .graph
            .degree_bound(real)
            .is_none()
            .then(|| inherited.unwrap_or(Offence { extent, reason }));
        Ok(Value { real, index: self.exact_index(real), offence })
    }

    /// `-operand`
    pub fn negative(&mut self, operand: Value) -> Value {
        let index = operand.index.as_ref().map(|index| index.times(&(-1).into()));
        match (self.is_whole(&operand), index) {
            (true, Some(index)) => self.whole(index),
            (_, index) => Value { real: self.graph.negate(operand.real), index, ..operand },
        }
    }

    /// `operands[0] operator operands[1]`, where the operands start at `extents`.
    pub fn binary(
        &mut self,
        operator: Operator,
        operands: [Value; 2],
        extents: [Extent; 2],
    ) -> Result<Value> {
        let extent = extents[0].to(extents[1]);
        let [a, b] = [operands[0].real, operands[1].real];
        if matches!(operator, Operator::Divide | Operator::Remainder) {
            self.check_divisor(b, extents[1])?;
        }
        let index = index_operation(operator, &operands).filter(Index::is_tractable);
        let exact = operands.iter().all(|operand| self.is_whole(operand));
        let real = match (operator, &index) {
            (Operator::Divide, _) => self.quotient(a, b),
            (Operator::Remainder, None) => self.remainder(a, b, exact),
            (Operator::Remainder, Some(index)) if index.is_run_time() => {
                let index = self.checks.evaluable(&self.loops, index.clone(), "a remainder");
                self.graph.whole(index)
            }
            // As whole numbers, sizes and entries could overflow where no check looks.
            (Operator::Multiply, Some(index)) if index.is_run_time() => self.graph.multiply(a, b),
            (_, Some(index)) if exact || operator == Operator::Remainder => {
                self.graph.whole(index.clone())
            }
            (Operator::Add, _) => self.graph.add(a, b),
            (Operator::Subtract, _) => self.graph.subtract(a, b),
            _ => self.graph.multiply(a, b),
        };
        let reason = match operator {
            Operator::Remainder => "takes the remainder of a variable",
            _ => "divides by a variable",
        };
        let value = self.checked(real, &operands, extent, reason)?;
        Ok(Value { index: index.or(value.index), ..value })
    }

    fn quotient(&mut self, a: Id, b: Id) -> Id {
        let divisor = self.anchored(b);
        let reciprocal = self.graph.half_power(divisor, -2);
        self.graph.multiply(a, reciprocal)
    }

    /// a − b ⌊a/b⌋, which has the sign of b.
    fn remainder(&mut self, a: Id, b: Id, whole: bool) -> Id {
        // 49 × (1/49) is below 1. Half a unit more keeps a whole quotient from that side.
        let margin = if whole {
            let sign = self.graph.call(Function::Sign, b);
            self.graph.scale(Number::ratio(1, 2), sign)
        } else {
            Id::ZERO
        };
        let dividend = self.graph.add(a, margin);
        let quotient = self.quotient(dividend, b);
        let turns = self.graph.call(Function::Floor, quotient);
        let taken = self.graph.multiply(b, turns);
        self.graph.subtract(a, taken)
    }

    /// `operands[0] ^ operands[1]`
    pub fn power(&mut self, operands: [Value; 2], extent: Extent) -> Result<Value> {
        let [mut base, exponent] = [operands[0].real, operands[1].real];
        let constant = self.graph.number(exponent);
        let natural = constant.and_then(Number::integer).filter(|&n| n >= 0);
        if let (Some(index), Some(count @ 1..=30)) = (self.exact_index(base), natural) {
            let times = |power: Index, _| Some(power.times(&index)).filter(Index::is_tractable);
            if let Some(power) = (0..count).try_fold(1.into(), times) {
                if !power.is_run_time() {
                    return Ok(self.whole(power));
                }
                let real = self.graph.power(base, exponent);
                return Ok(Value { real, index: Some(power), offence: None });
            }
        }
        if constant.is_some_and(Number::is_negative) {
            self.check_divisor(base, extent)?;
        }
        let degree = self.graph.degree_bound(base).unwrap_or(0) as f64;
        if let Some(power) = constant.map(Number::value)
            && power.fract() == 0.0
            && power * degree > f64::from(u32::MAX)
        {
            return fail(extent, format!("the degree of H is past the limit of {}", u32::MAX));
        }
        if natural.is_none() {
            base = self.anchored(base);
        }
        let unknown = self.graph.reads(exponent, input::VARYING | input::PARAMETERS);
        if self.graph.reads(base, input::VARYING) && !unknown {
            self.levels_to_write_out |= self.graph.levels(exponent);
        }
        let reason = match constant {
            None => "has an exponent that is not a constant",
            Some(_) if natural.is_some() => "has too large an exponent",
            Some(_) => "raises a variable to a negative or fractional power",
        };
        let real = self.graph.power(base, exponent);
        self.checked(real, &operands, extent, reason)
    }

    fn check_divisor(&mut self, divisor: Id, extent: Extent) -> Result<()> {
        let Some(index) = self.exact_index(divisor) else { return Ok(()) };
        let (min, max) = index.bounds();
        if index.constant() == Some(0) && self.is_run_time(&index) {
            return fail(extent, "division by zero");
        }
        if min > 0 || max < 0 || self.is_run_time(&index) {
            return Ok(());
        }
        let mut zero = None;
        self.visit_values(&index, !0, extent, &mut |first, step, count, point| {
            // Solves first + k step = 0 for k in 0..count.
            let k = if step == 0 { 0 } else { -first / step };
            if zero.is_none() && (0..count).contains(&k) && first + k * step == 0 {
                zero = Some(point(k));
            }
        })?;
        match zero {
            Some(point) => fail(extent, format!("division by zero{}", self.describe(&point))),
            None => Ok(()),
        }
    }

    /// `operand`, tied to the loops that may be empty. An operation that can be infinite must not
    /// move out of those: in `sum(j in 0..i, q[j]/i)`, 1/0 is never to be computed.
    pub fn anchored(&mut self, operand: Id) -> Id {
        let levels = self.graph.levels(operand);
        if levels == 0 {
            return operand;
        }
        let zero =
            self.anchor(|range| range.may_be_empty() && levels & 1 << range.counter.level == 0);
        let zero = self.graph.whole(zero);
        self.graph.add(operand, zero)
    }
}

fn index_operation(operator: Operator, [a, b]: &[Value; 2]) -> Option<Index> {
    let (a, b) = (a.index.as_ref()?, b.index.as_ref()?);
    let divisor = b.constant().filter(|&divisor| divisor > 0);
    // A size or an entry of a table, which is checked to be positive.
    let stored = b.is_run_time() && b.levels() == 0;
    Some(match operator {
        Operator::Add => a.plus(1, b),
        Operator::Subtract => a.plus(-1, b),
        Operator::Multiply => a.times(b),
        Operator::Divide if stored => a.divided(b),
        Operator::Remainder if stored => a.modulo(b),
        Operator::Divide => a.quotient(divisor?),
        Operator::Remainder => a.remainder(divisor?),
    })
}

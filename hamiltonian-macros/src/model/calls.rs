//! Calls of built-in functions and of definitions.

use super::arrays::{Owner, View};
use super::builtin::Builtin;
use super::lower::{Lowering, Value};
use super::names::Global;
use super::vectors::{Term, Vector};
use crate::error::{Extent, Result, fail};
use crate::graph::{Function, Id, Index, Node, Number};
use crate::syntax::{Expr, Name};

const APPLIES: &str = "applies a function to a variable";

impl<'a> Lowering<'a> {
    /// Lowers a call with the right number of arguments.
    pub fn call(&mut self, name: &Name, written: &'a [Expr], extent: Extent) -> Result<Term> {
        let terms = written.iter().map(|argument| self.term(argument));
        let terms = terms.collect::<Result<Vec<_>>>()?;
        match (self.names.builtin(name), self.names.get(name)) {
            (Some(builtin), _) => self.builtin(builtin, terms, written, extent),
            (_, Some(Global::Definition(number))) => self.definition(number, terms),
            _ => unreachable!("names are resolved"),
        }
    }

    fn builtin(
        &mut self,
        builtin: Builtin,
        terms: Vec<Term>,
        written: &[Expr],
        extent: Extent,
    ) -> Result<Term> {
        let (first, last) = (terms[0].clone(), terms[terms.len() - 1].clone());
        let value = match (builtin, &first) {
            (Builtin::Cross, _) => return self.cross(&[first, last], extent),
            (Builtin::Rate | Builtin::Effort, _) => return self.flow(builtin, first, extent),
            (Builtin::Dot, _) => self.dot(&[first, last], extent)?,
            (Builtin::Norm, _) => {
                let square = self.dot(&[first, last], extent)?;
                self.of_numbers(Builtin::Sqrt, &[square], extent)?
            }
            (Builtin::Len, Term::Vector(vector)) => {
                let length = self.length(vector, extent)?;
                self.whole(length)
            }
            (Builtin::Len, _) => {
                return fail(extent, "`len` takes a vector, or an array that the formula declares");
            }
            (Builtin::Spline, _) => self.spline(&terms, written, extent)?,
            // Component by component, as the nearest image in a periodic box needs.
            (Builtin::Unary(Function::Floor | Function::Round), Term::Vector(vector)) => {
                let length = self.length(vector, extent)?;
                return self.derive(length, terms, extent, move |this, parts| {
                    this.of_numbers(builtin, &parts, extent)
                });
            }
            _ => {
                let values = terms.into_iter().zip(written).map(|(term, expr)| term.number(expr));
                self.of_numbers(builtin, &values.collect::<Result<Vec<_>>>()?, extent)?
            }
        };
        Ok(value.into())
    }

    fn of_numbers(&mut self, builtin: Builtin, values: &[Value], extent: Extent) -> Result<Value> {
        let (first, last) = (values[0].real, values[values.len() - 1].real);
        let node = match builtin {
            Builtin::Min | Builtin::Max | Builtin::Clamp => {
                return self.bounded(builtin, values, extent);
            }
            Builtin::Sqrt => Node::HalfPower(self.anchored(first), 1),
            Builtin::Atan2 => Node::Atan2(self.anchored(first), last),
            Builtin::Hypot => Node::Hypot(first, last),
            Builtin::Unary(Function::Floor) => {
                self.exact_floor(first).map_or(Node::Call(Function::Floor, first), Node::Whole)
            }
            Builtin::Unary(function) if function.is_singular() => {
                Node::Call(function, self.anchored(first))
            }
            Builtin::Unary(function) => Node::Call(function, first),
            _ => unreachable!("the other functions take vectors"),
        };
        let real = self.graph.build(node);
        if self.graph.number(first) == Some(Number::ZERO)
            && self.graph.split(real).0.value().is_infinite()
        {
            return fail(extent, "this constant is infinite");
        }
        self.checked(real, values, extent, APPLIES)
    }

    /// ⌊`real`⌋ if that is a fraction of an index, which rounding could put on the wrong side.
    fn exact_floor(&self, real: Id) -> Option<Index> {
        let (Number::Ratio(numerator, denominator), rest) = self.graph.split(real) else {
            return None;
        };
        let [numerator, denominator] = [numerator, denominator].map(|n| i32::try_from(n).ok());
        let multiple = self.exact_index(rest)?.times(&i64::from(numerator?).into());
        multiple.is_tractable().then_some(multiple.quotient(denominator?.into()))
    }

    /// `spline(knots, values, x)`
    fn spline(&mut self, terms: &[Term], written: &[Expr], extent: Extent) -> Result<Value> {
        let table = |place: usize| {
            if let Term::Vector(Vector::View(View { owner: Owner::Parameter(number), .. })) =
                terms[place]
                && let field = &self.symbols.parameters.0[number]
                && let ([length], false, None) = (&field.extents[..], field.integer, &field.capture)
            {
                return Ok((number, length.constant()));
            }
            let message = "the knots and values of a spline are fields of the struct, such as `[f64; 25]` or `Vec<f64>`";
            fail(written[place].extent, message)
        };
        let ((knots, count), (values, other)) = (table(0)?, table(1)?);
        let tables = written[0].extent.to(written[1].extent);
        if let Some((count, other)) = count.zip(other).filter(|(count, other)| count != other) {
            return fail(tables, format!("this spline has {count} knots but {other} values"));
        }
        if count.or(other).is_some_and(|count| count < 2) {
            return fail(tables, "a spline needs at least 2 knots");
        }
        let x = terms[2].clone().number(&written[2])?;
        let argument = self.anchored(x.real);
        let real = self.graph.spline(knots, values, argument);
        self.checked(real, &[x], extent, APPLIES)
    }
}

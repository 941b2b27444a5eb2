//! Vectors. A short one is a list of numbers; a long one gives its components on demand, so that
//! `dot` can loop over them.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::arrays::{Usage, View};
use super::lower::{Lowering, Value};
use super::sums::SHORT;
use crate::error::{Extent, Result, fail};
use crate::graph::{Id, Index};
use crate::syntax::{Expr, Kind, Operator};

/// What an expression stands for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    /// A zero stands for the zero vector too, since an empty sum has no other type.
    Number(Value),
    Vector(Vector),
}

/// A vector, or an array of them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Vector {
    List(Rc<[Value]>),
    View(View),
    Derived(Derived),
}

/// Gives a component from those of some operands.
type Operation = dyn Fn(&mut Lowering, Vec<Value>) -> Result<Value>;

/// A long vector that is an operation on the components of others. It equals only itself.
#[derive(Clone)]
pub struct Derived {
    length: Index,
    operands: Rc<[Term]>,
    operation: Rc<Operation>,
}

impl PartialEq for Derived {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.operands, &other.operands)
    }
}

impl Eq for Derived {}

impl Hash for Derived {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Rc::as_ptr(&self.operands).hash(state);
    }
}

impl From<Value> for Term {
    fn from(value: Value) -> Self {
        Self::Number(value)
    }
}

impl Term {
    /// Whether this is the constant 0.
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Number(value) if value.real == Id::ZERO)
    }

    /// The number that `expr`, which gave this term, has to be.
    pub fn number(self, expr: &Expr) -> Result<Value> {
        let message = match (self, &expr.kind) {
            (Self::Number(value), _) => return Ok(value),
            (_, Kind::Name(name)) => format!(
                "`{name}` is an array; pick an element, as in `{name}[i]`, or use `dot` or `norm`"
            ),
            _ => {
                "expected a number, but this is a vector; pick a component, or use `dot` or `norm`"
                    .into()
            }
        };
        fail(expr.extent, message)
    }
}

impl Vector {
    /// The vector with these components.
    pub fn list(components: Vec<Value>) -> Term {
        Term::Vector(Self::List(components.into()))
    }
}

impl<'a> Lowering<'a> {
    /// The constant 0.
    pub fn zero(&mut self) -> Term {
        self.whole(0.into()).into()
    }

    /// The number of components or rows.
    pub fn length(&self, vector: &Vector, extent: Extent) -> Result<Index> {
        match vector {
            Vector::List(components) => Ok((components.len() as i64).into()),
            Vector::Derived(derived) => Ok(derived.length.clone()),
            Vector::View(view) => {
                let quantity = self.quantity_of(view);
                if self.open_capture(&Term::Vector(vector.clone())).is_some() {
                    return fail(extent, unknown_length(&quantity.name.text));
                }
                Ok(quantity.extents[view.level].clone())
            }
        }
    }

    /// The length of `terms`, which must be vectors of one length, or zero. `None` if all are zero.
    pub fn common_length(&mut self, terms: &[&Term], extent: Extent) -> Result<Option<Index>> {
        let mut common: Option<Index> = None;
        for term in terms {
            let (Term::Vector(vector), None) = (term, self.open_capture(term)) else { continue };
            let length = self.length(vector, extent)?;
            let first = common.get_or_insert(length.clone());
            match (first.constant(), length.constant()) {
                _ if *first == length => {}
                (Some(first), Some(second)) => {
                    let message = format!("these vectors have {first} and {second} components");
                    return fail(extent, message);
                }
                _ => {
                    let name = match vector {
                        Vector::View(view) => self.quantity_of(view).name.text.clone(),
                        _ => "a vector".into(),
                    };
                    self.checks.equal(length.clone(), first.clone(), &name);
                    if length.constant().is_some() {
                        *first = length;
                    }
                }
            }
        }
        for term in terms {
            match (self.open_capture(term), common.as_ref().and_then(Index::constant), term) {
                (Some(capture), Some(length), _) => {
                    return self.start_again(capture, Usage::Whole(length));
                }
                (Some(capture), None, _) => {
                    return fail(extent, unknown_length(&self.names.captures[capture].name.text));
                }
                (_, _, Term::Number(_)) if !term.is_zero() => {
                    let message = match common {
                        Some(_) => {
                            "this mixes a vector with a number; write a vector as `[a, b, c]`"
                        }
                        None => "expected a vector, such as `x[i]` of `x[N][3]`, or `[a, b, c]`",
                    };
                    return fail(extent, message);
                }
                _ => {}
            }
        }
        Ok(common)
    }

    /// The component at an `index` that is in range.
    pub fn component(&mut self, vector: &Vector, index: &Index, extent: Extent) -> Result<Value> {
        self.limited(extent, |this| match vector {
            Vector::List(components) => this.pick_from(components, index, extent),
            Vector::View(view) => match this.inside(view, index) {
                Term::Number(value) => Ok(value),
                Term::Vector(_) => {
                    let name = &this.quantity_of(view).name;
                    fail(
                        extent,
                        format!("`{name}` has two levels; pick a vector, as in `{name}[i]`"),
                    )
                }
            },
            Vector::Derived(Derived { operands, operation, .. }) => {
                let operands = this.across(operands, index, extent)?;
                operation(this, operands)
            }
        })
    }

    /// The component of each of `terms` at `index`. A number stands for all its components.
    pub fn across(&mut self, terms: &[Term], index: &Index, extent: Extent) -> Result<Vec<Value>> {
        let component = |term: &Term| match term {
            Term::Number(value) => Ok(value.clone()),
            Term::Vector(vector) => self.component(vector, index, extent),
        };
        terms.iter().map(component).collect()
    }

    /// All components, written out.
    pub fn components(&mut self, vector: &Vector, extent: Extent) -> Result<Vec<Value>> {
        let Some(length) = self.length(vector, extent)?.constant() else {
            let message = "this vector's length is given at run time, so it cannot be written out; use its components, as in `q[i]`";
            return fail(extent, message);
        };
        (0..length).map(|k| self.component(vector, &k.into(), extent)).collect()
    }

    /// `operation` on a number, or at once on each component of a vector.
    pub fn map(
        &mut self,
        term: Term,
        extent: Extent,
        operation: impl Fn(&mut Self, Value) -> Result<Value>,
    ) -> Result<Term> {
        match term {
            Term::Number(value) => operation(self, value).map(Term::from),
            Term::Vector(vector) => {
                let components = self.components(&vector, extent)?.into_iter();
                components
                    .map(|value| operation(self, value))
                    .collect::<Result<_>>()
                    .map(Vector::list)
            }
        }
    }

    /// The vector whose components are `operation` of those of `operands`.
    pub fn derive(
        &mut self,
        length: Index,
        operands: Vec<Term>,
        extent: Extent,
        operation: impl Fn(&mut Lowering, Vec<Value>) -> Result<Value> + 'static,
    ) -> Result<Term> {
        let written_out = is_written_out(&length, &operands);
        let (operands, operation) = (operands.into(), Rc::new(operation));
        let vector = Vector::Derived(Derived { length, operands, operation });
        if written_out {
            self.components(&vector, extent).map(Vector::list)
        } else {
            Ok(Term::Vector(vector))
        }
    }

    /// Lowers `-operand`.
    pub fn negated(&mut self, operand: &'a Expr) -> Result<Term> {
        match self.term(operand)? {
            Term::Number(value) => Ok(self.negative(value).into()),
            vector => {
                let operands = [self.whole((-1).into()).into(), vector];
                self.combine(Operator::Multiply, operands, [operand.extent; 2])
            }
        }
    }

    /// Lowers operators of one precedence, from the left.
    pub fn chain(&mut self, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Result<Term> {
        let mut total = self.term(first)?;
        for (operator, operand) in rest {
            let operands = [total, self.term(operand)?];
            total = self.combine(*operator, operands, [first.extent, operand.extent])?;
        }
        Ok(total)
    }

    /// `operands[0] operator operands[1]`, where the operands start at `extents`.
    pub fn combine(
        &mut self,
        operator: Operator,
        operands: [Term; 2],
        extents: [Extent; 2],
    ) -> Result<Term> {
        use Operator::*;
        let extent = extents[0].to(extents[1]);
        let length = match (operator, &operands) {
            (_, [Term::Number(a), Term::Number(b)]) => {
                return self.binary(operator, [a.clone(), b.clone()], extents).map(Term::from);
            }
            (Add | Subtract, [a, b]) => self.common_length(&[a, b], extent)?.unwrap_or_default(),
            (_, [Term::Vector(vector), Term::Number(_)])
            | (Multiply, [Term::Number(_), Term::Vector(vector)]) => self.length(vector, extent)?,
            (Multiply, _) => return fail(extent, "multiply two vectors with `dot` or `cross`"),
            _ => return fail(extents[1], "cannot divide by a vector; its length is `norm(…)`"),
        };
        self.derive(length, operands.into(), extent, move |this, parts| {
            this.binary(operator, [parts[0].clone(), parts[1].clone()], extents)
        })
    }
}

/// Whether an operation on `operands` of this `length` is done one component at a time.
pub fn is_written_out(length: &Index, operands: &[Term]) -> bool {
    let is_list = |term: &Term| matches!(term, Term::Vector(Vector::List(_)));
    length.constant().is_some_and(|length| length <= SHORT || operands.iter().any(is_list))
}

fn unknown_length(name: &str) -> String {
    format!(
        "a macro cannot see the length of the captured `{name}`; write out `[{name}[0], {name}[1], …]`, or make it a field of a struct"
    )
}

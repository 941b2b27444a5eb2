//! Tokens to syntax tree. Nothing here knows what a name means.

mod condition;
mod cursor;
mod expression;
mod fields;
mod formula;
mod header;
mod statement;

use std::fmt;

use proc_macro2::{Ident, Span};
use syn::ext::IdentExt;

use crate::error::Extent;
use crate::graph::Number;

pub use condition::{Condition, Relation};
pub use cursor::Cursor;
pub use fields::{ConditionalField, set_lengths};
pub use header::{Accuracy, Header, Settings};
pub use statement::Statement;

/// The definitions, the line that gives H, and the statements.
pub struct Formula {
    pub definitions: Vec<Definition>,
    pub coordinates: Vec<Declaration>,
    /// Empty if the variables have no canonical partners.
    pub momenta: Vec<Declaration>,
    pub time: Option<Name>,
    /// The parenthesised list of variables.
    pub signature: Extent,
    pub energy: Expr,
    pub statements: Vec<Statement>,
}

impl Formula {
    /// The coordinates, then the momenta.
    pub fn variables(&self) -> impl Iterator<Item = &Declaration> {
        self.coordinates.iter().chain(&self.momenta)
    }
}

/// `const name = body;`, `let name = body;` or `let name(arguments) = body;`
pub struct Definition {
    pub constant: bool,
    pub name: Name,
    pub arguments: Option<Vec<Name>>,
    pub body: Expr,
}

/// A variable or a field of the struct.
pub struct Declaration {
    pub name: Name,
    /// One for each level of an array, outermost first. That of a `Vec` is `None`.
    pub lengths: Vec<Option<Expr>>,
    /// Whether it holds `usize`.
    pub integer: bool,
}

/// An identifier, compared by its text alone.
#[derive(Clone)]
pub struct Name {
    pub ident: Ident,
    pub text: String,
}

impl Name {
    /// What tells this name from one with the same text that another `macro_rules!` wrote.
    ///
    /// Stable Rust shows hygiene only in the `Debug` form of a span. Should that stop, every
    /// occurrence counts as a name of its own, which is still right.
    pub fn hygiene(&self) -> String {
        let shown = |span: Span| format!("{:?}", span.located_at(Span::call_site()));
        if shown(Span::call_site()) == shown(Span::mixed_site()) {
            format!("{:?}", self.ident.span())
        } else {
            shown(self.ident.span())
        }
    }
}

impl From<Ident> for Name {
    fn from(ident: Ident) -> Self {
        Self { text: ident.unraw().to_string(), ident }
    }
}

impl From<&Name> for Extent {
    fn from(name: &Name) -> Extent {
        (&name.ident).into()
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// An expression and where it was written.
pub struct Expr {
    pub kind: Kind,
    pub extent: Extent,
}

/// Spells out the forms that an index can have, for messages at run time.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let inner = |expr: &Expr| match expr.kind {
            Kind::Chain(..) => format!("({expr})"),
            _ => expr.to_string(),
        };
        match &self.kind {
            Kind::Number(number) => write!(f, "{}", number.value()),
            Kind::Name(name) => write!(f, "{name}"),
            Kind::Element(array, index) => write!(f, "{}[{index}]", inner(array)),
            Kind::Call(name, arguments) => match &arguments[..] {
                [array] if name.text == "len" => write!(f, "{}.len()", inner(array)),
                _ => {
                    let arguments: Vec<_> = arguments.iter().map(Expr::to_string).collect();
                    write!(f, "{name}({})", arguments.join(", "))
                }
            },
            Kind::Negative(operand) => write!(f, "-{}", inner(operand)),
            Kind::Power(base, exponent) => write!(f, "{}^{}", inner(base), inner(exponent)),
            Kind::Chain(first, rest) => {
                f.write_str(&inner(first))?;
                rest.iter().try_for_each(|(op, expr)| write!(f, " {} {}", op.symbol(), inner(expr)))
            }
            Kind::Sum(..) | Kind::Vector(_) | Kind::If(..) => f.write_str("…"),
        }
    }
}

/// The forms of an expression.
pub enum Kind {
    Number(Number),
    Name(Name),
    /// An array and an index.
    Element(Box<Expr>, Box<Expr>),
    /// `[a, b, c]`
    Vector(Vec<Expr>),
    /// Also a method call, with the receiver first.
    Call(Name, Vec<Expr>),
    Negative(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    /// Operators of one precedence, applied from the left. A list keeps long formulas shallow.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// `sum(index in start..end, term)`
    Sum(Box<Counting>, Box<Expr>),
    /// `if condition { yes } else { no }`
    If(Box<Condition>, Box<[Expr; 2]>),
}

/// `index in start..end`
pub struct Counting {
    pub index: Name,
    pub start: Expr,
    pub end: Expr,
    pub inclusive: bool,
}

/// An operator that groups to the left.
#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    /// How the operator is written.
    pub fn symbol(self) -> char {
        match self {
            Self::Add => '+',
            Self::Subtract => '-',
            Self::Multiply => '*',
            Self::Divide => '/',
            Self::Remainder => '%',
        }
    }
}

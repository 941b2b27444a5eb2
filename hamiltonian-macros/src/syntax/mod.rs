//! Tokens to syntax tree. Nothing here knows what a name means.

mod cursor;
mod expression;
mod formula;
mod header;

use proc_macro2::Ident;
use syn::ext::IdentExt;

use crate::error::Extent;
use crate::graph::Number;

pub use cursor::Cursor;
pub use header::{Accuracy, Header, Settings};

/// The definitions and the line that gives H.
pub struct Formula {
    pub definitions: Vec<Definition>,
    pub coordinates: Vec<Declaration>,
    pub momenta: Vec<Declaration>,
    pub time: Option<Name>,
    /// The parenthesised list of variables.
    pub signature: Extent,
    pub energy: Expr,
}

/// `const name = body;`, `let name = body;` or `let name(arguments) = body;`
pub struct Definition {
    pub constant: bool,
    pub name: Name,
    pub arguments: Option<Vec<Name>>,
    pub body: Expr,
}

/// A variable or a field of the struct, with its length if it is an array.
pub struct Declaration {
    pub name: Name,
    pub length: Option<Expr>,
}

/// An identifier, compared by its text alone.
#[derive(Clone)]
pub struct Name {
    pub ident: Ident,
    pub text: String,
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

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

/// An expression and where it was written.
pub struct Expr {
    pub kind: Kind,
    pub extent: Extent,
}

/// The forms of an expression.
pub enum Kind {
    Number(Number),
    Name(Name),
    Element(Name, Box<Expr>),
    /// Also a method call, with the receiver first.
    Call(Name, Vec<Expr>),
    Negative(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    /// Operators of one precedence, applied from the left. A list keeps long formulas shallow.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Sum(Box<Sum>),
}

/// `sum(index in start..end, term)`
pub struct Sum {
    pub index: Name,
    pub start: Expr,
    pub end: Expr,
    pub inclusive: bool,
    pub term: Expr,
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

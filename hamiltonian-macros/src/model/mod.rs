//! Syntax tree to checked model: names, sizes and index ranges are settled here, and H becomes a graph.

mod arithmetic;
mod arrays;
mod builtin;
mod lower;
mod names;
mod sums;

use crate::error::{Extent, Result};
use crate::graph::{Graph, Id};
use crate::syntax::{Formula, Name, Settings};

/// A variable or a parameter: a scalar, or an array of `Some(length)` numbers.
#[derive(Clone)]
pub struct Quantity {
    pub name: Name,
    pub length: Option<usize>,
}

impl Quantity {
    /// How many numbers it holds.
    pub fn size(&self) -> usize {
        self.length.unwrap_or(1)
    }
}

/// Quantities laid end to end.
#[derive(Clone, Default)]
pub struct Layout(pub Vec<Quantity>);

impl Layout {
    /// Where the quantity with this number starts.
    pub fn start(&self, number: usize) -> usize {
        self.0[..number].iter().map(Quantity::size).sum()
    }

    /// Whether any quantity is an array.
    pub fn has_arrays(&self) -> bool {
        self.0.iter().any(|quantity| quantity.length.is_some())
    }

    /// How many numbers there are in all.
    pub fn size(&self) -> usize {
        self.start(self.0.len())
    }
}

/// The innermost term that keeps an expression from being a polynomial.
#[derive(Clone, Copy)]
pub struct Offence {
    pub extent: Extent,
    pub reason: &'static str,
}

/// The names of a formula, with their sizes.
#[derive(Default)]
pub struct Symbols {
    /// The coordinates, then the momenta.
    pub state: Layout,
    pub time: Option<Name>,
    /// The struct's fields, or the captured names in order of first use.
    pub parameters: Layout,
}

/// A formula that is known to make sense.
pub struct Model {
    pub graph: Graph,
    pub energy: Id,
    pub offence: Option<Offence>,
    pub symbols: Symbols,
}

impl Model {
    /// Checks `formula` and builds its graph.
    pub fn new(formula: &Formula, settings: &Settings) -> Result<Self> {
        let names = names::resolve(formula, settings.fields.as_deref())?;
        lower::lower(formula, settings, &names)
    }
}

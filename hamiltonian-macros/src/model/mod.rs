//! Syntax tree to checked model: names, sizes and index ranges are settled here, and H and the
//! statements become a graph in which vectors are written out.

mod arithmetic;
mod arrays;
mod builtin;
mod calls;
mod lower;
mod names;
mod order;
mod pieces;
mod products;
mod rates;
mod sizes;
mod statements;
mod sums;
mod symbols;
mod vectors;

use crate::error::{Extent, Result};
use crate::graph::{Checks, Graph, Id};
use crate::syntax::{Formula, Settings};

pub use statements::{Effect, Fact, Facts};
pub use sums::SHORT;
pub use symbols::{Quantity, Symbols};

/// The innermost term that keeps an expression from being a polynomial.
#[derive(Clone, Copy)]
pub struct Offence {
    pub extent: Extent,
    pub reason: &'static str,
}

/// H, a constraint or an invariant.
#[derive(Clone, Copy)]
pub struct Conserved {
    pub value: Id,
    /// What a message calls it.
    pub name: &'static str,
    pub extent: Extent,
    pub offence: Option<Offence>,
}

/// A formula that is known to make sense.
pub struct Model {
    pub graph: Graph,
    /// H, or L for a Lagrangian.
    pub energy: Conserved,
    pub facts: Facts,
    pub symbols: Symbols,
    /// What is left to check at run time.
    pub checks: Checks,
}

impl Model {
    /// Checks `formula` and builds its graph.
    pub fn new(formula: &Formula, settings: &Settings) -> Result<Self> {
        let names = names::resolve(formula, settings.fields.as_deref())?;
        lower::lower(formula, settings, &names)
    }
}

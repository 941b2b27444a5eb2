//! Turns a block into a list of statements: what is computed in which loop, and in what order.

mod carry;
mod order;
mod stages;
mod stores;

use crate::calculus::{Block, Target};
use crate::graph::{Feature, Graph, Id, Index, Range};

/// The number of partial totals in a `Reduction`.
pub const LANES: i64 = 4;

/// A local that a loop updates.
#[derive(Clone, Copy)]
pub enum Local {
    /// The value of a sum node.
    Total(Id),
    /// Terms of an output that a later iteration completes, held with either sign.
    Carry { number: usize, negated: bool },
}

impl Local {
    /// Whether the variable holds minus the value.
    pub fn is_negated(self) -> bool {
        matches!(self, Self::Carry { negated: true, .. })
    }
}

/// What a statement writes to.
#[derive(Clone)]
pub enum Place {
    Local(Local),
    Output { index: Index, overwrite: bool },
    Entry(Index, Index),
    Slot(Index),
    Feature(Feature),
}

/// One step of a kernel.
pub enum Statement {
    /// Names a node. All others are computed where they are used.
    Bind(Id),
    /// Declares a local with the value zero.
    Declare(Local),
    /// Writes `addend + value` to `place`.
    Write {
        place: Place,
        addend: Option<Local>,
        value: Option<Id>,
    },
    Loop(Range, Vec<Statement>),
    /// A loop with fixed bounds that only adds to these sums. It keeps `LANES` partial totals of
    /// each, since a single total is a chain of additions that the compiler may not reorder.
    Reduction(Range, Vec<Id>, Vec<Statement>),
}

/// A scheduled function body.
pub struct Kernel {
    pub statements: Vec<Statement>,
    /// The value that is returned after them.
    pub result: Id,
    /// Arithmetic operations in one call.
    pub cost: usize,
    /// Arithmetic operations in the code, with each loop counted once.
    pub size: usize,
}

impl Kernel {
    /// Schedules `block`, so that it overwrites the first `outputs` components of the output.
    pub fn new(graph: &Graph, block: &Block, outputs: usize) -> Self {
        let (mut statements, cost) = order::schedule(graph, block);
        stores::plan(&mut statements, outputs);
        let result = block.terms.get(&Target::Result).copied().unwrap_or(Id::ZERO);
        let nodes = graph.reachable(&block.roots(), |_| true);
        let size = nodes.into_iter().filter(|&id| order::is_operation(graph, id)).count();
        Self { statements, result, cost, size }
    }
}

//! Turns a block into a list of statements: what is computed in which loop, and in what order.

mod carry;
mod order;
mod stages;
mod stores;
mod sweeps;

use crate::calculus::Block;
use crate::graph::{Feature, Graph, Id, Index, Range};
use crate::layout::Array;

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
    Output { variable: usize, index: Index, overwrite: bool },
    Row(Index),
    Entry(Index, Index),
    Underflow(Id),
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
    /// Runs once, unless the range is empty.
    Unless(Range, Vec<Statement>),
    /// A long loop that only adds to these sums. It keeps `LANES` partial totals of
    /// each, since a single total is a chain of additions that the compiler may not reorder.
    Reduction(Range, Vec<Id>, Vec<Statement>),
}

impl Statement {
    /// Sets the components of the output in `range` to zero.
    fn zero_fill(range: Range) -> Self {
        // The variable matters only until the zeroing is planned.
        let write = |index| Self::Write {
            place: Place::Output { variable: 0, index, overwrite: true },
            addend: None,
            value: Some(Id::ZERO),
        };
        match range.length().constant() {
            Some(1) => write(range.start),
            _ => Self::Loop(range.clone(), vec![write(range.counter.into())]),
        }
    }

    /// Whether it writes to the part of the output that belongs to the variable with this number.
    fn writes_to(&self, number: usize) -> bool {
        match self {
            Self::Write { place: Place::Output { variable, .. }, .. } => *variable == number,
            Self::Loop(_, body) | Self::Unless(_, body) | Self::Reduction(_, _, body) => {
                body.iter().any(|statement| statement.writes_to(number))
            }
            _ => false,
        }
    }

    /// Whether the places that it writes to are known only at run time.
    fn is_run_time(&self) -> bool {
        match self {
            Self::Write { place: Place::Output { index, .. }, .. } => index.is_run_time(),
            Self::Loop(range, body) => range.is_run_time() || body.iter().any(Self::is_run_time),
            _ => false,
        }
    }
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
    /// Schedules `block`, so that it overwrites `outputs`, the first variables of the output.
    pub fn new(graph: &Graph, block: &Block, outputs: &[Array]) -> Self {
        let (mut statements, cost) = order::schedule(graph, block);
        match outputs.last().map_or(Some(0), |last| last.end().constant()) {
            Some(length) if !statements.iter().any(Statement::is_run_time) => {
                stores::plan(&mut statements, length as usize);
            }
            _ => sweeps::plan(&mut statements, outputs),
        }
        let nodes = graph.reachable(&block.roots(), |_| true);
        let size = nodes.into_iter().filter(|&id| order::is_operation(graph, id)).count();
        Self { statements, result: block.result(), cost, size }
    }
}

//! What the statements after a formula ask of the kernels.

use super::{Block, Target, reverse};
use crate::graph::{Graph, Index};

/// The fields of the core's `Mechanics` that the blocks do not tell.
#[derive(Clone, Copy)]
pub struct Mechanics {
    pub paired: bool,
    pub brackets: bool,
    pub driven: bool,
    pub lagrangian: bool,
}

impl Default for Mechanics {
    fn default() -> Self {
        Self { paired: true, brackets: false, driven: false, lagrangian: false }
    }
}

/// Functions of the state, as terms with the target `Row`.
#[derive(Clone)]
pub struct Rows {
    pub block: Block,
    /// How many constraints or invariants there are.
    pub count: Index,
}

/// The bodies of the kernels with the same names, before they are differentiated.
#[derive(Clone, Default)]
pub struct Statements {
    pub mechanics: Mechanics,
    /// `Node::Direction` stands for the effort.
    pub rate: Option<Block>,
    pub constraints: Option<Rows>,
    pub invariants: Option<Rows>,
}

impl Statements {
    /// Whether y′ = J ∇H.
    pub fn is_canonical(&self) -> bool {
        let Mechanics { paired, brackets, driven, lagrangian } = self.mechanics;
        paired && !(brackets || driven || lagrangian || self.constraints.is_some())
    }

    /// The blocks that are present.
    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let rows = self.constraints.iter_mut().chain(&mut self.invariants);
        self.rate.iter_mut().chain(rows.map(|rows| &mut rows.block))
    }
}

/// The rows of `block`, which lies inside `depth` loops, and the entries of their gradients.
pub fn with_slopes(graph: &mut Graph, block: &Block, depth: usize) -> Block {
    let mut result = Block { terms: block.terms.clone(), loops: Vec::new() };
    for (target, &value) in &block.terms {
        let Target::Row(row) = target else { continue };
        let slopes = reverse::gradient(graph, value, depth).retarget(&|target| match target {
            Target::Component(column) => vec![Target::Entry(row.clone(), column.index.clone())],
            _ => Vec::new(),
        });
        result.merge(graph, slopes);
    }
    for (range, body) in &block.loops {
        let body = with_slopes(graph, body, depth + 1);
        result.add_loop(graph, range.clone(), body);
    }
    result
}

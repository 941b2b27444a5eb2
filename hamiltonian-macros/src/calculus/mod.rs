//! Derivatives of the graph, as loops that add terms to their outputs.

mod adjoint;
mod block;
mod collect;
mod features;
mod forward;
mod partials;
mod reverse;
mod statements;

pub use block::{Block, Target};
pub use features::features;
pub use forward::directional;
pub use statements::{Mechanics, Rows, Statements, with_slopes};

use crate::graph::{Graph, Id};
use crate::limits;

/// ∇H, with ∂H/∂t as the result.
pub fn gradient(graph: &mut Graph, energy: Id) -> Block {
    reverse::gradient(graph, energy, 0)
}

/// The Jacobian of `gradient`, or `None` if the graph grows past its limit.
pub fn hessian(graph: &mut Graph, gradient: &Block) -> Option<Block> {
    // Without loops each entry is a single term, so one triangle gives the other.
    rows(graph, gradient, 0, gradient.loops.is_empty())
}

fn rows(graph: &mut Graph, gradient: &Block, depth: usize, mirror: bool) -> Option<Block> {
    let mut block = Block::default();
    for (target, &value) in &gradient.terms {
        let Target::Component(row) = target else { continue };
        let row_block = reverse::gradient(graph, value, depth);
        let entries = row_block.retarget(&|target| match target {
            Target::Component(column) => {
                let entry = Target::Entry(row.index.clone(), column.index.clone());
                match row.index.cmp(&column.index) {
                    std::cmp::Ordering::Less if mirror => {
                        vec![entry, Target::Entry(column.index.clone(), row.index.clone())]
                    }
                    std::cmp::Ordering::Greater if mirror => Vec::new(),
                    _ => vec![entry],
                }
            }
            _ => Vec::new(),
        });
        block.merge(graph, entries);
        if graph.size() > limits::DERIVED_OPERATIONS {
            return None;
        }
    }
    for (range, body) in &gradient.loops {
        let body = rows(graph, body, depth + 1, false)?;
        block.add_loop(graph, range.clone(), body);
    }
    Some(block)
}

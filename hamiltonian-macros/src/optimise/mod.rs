//! Rewrites that make a kernel faster or keep it in range, and leave its value alone.

mod coefficients;
mod composites;
mod forms;
mod hoist;
mod peel;
mod powers;
mod spread;
mod tails;
mod underflow;

use std::collections::HashMap;

pub use coefficients::place_coefficients;
pub use composites::expand_composites;
pub use forms::{clarify, flatten_origins};
pub use hoist::Table;
pub use peel::peel;
pub use powers::expand_powers;
pub use spread::spread_coefficients;
pub use tails::tame_tails;

use crate::graph::{Graph, Id};

/// How often each node is an operand or a root.
fn use_counts(graph: &Graph, roots: &[Id]) -> HashMap<Id, usize> {
    let operands = graph.reachable(roots, |_| true).into_iter().flat_map(|id| graph[id].operands());
    let mut counts = HashMap::new();
    for id in operands.chain(roots.iter().copied()) {
        *counts.entry(id).or_default() += 1;
    }
    counts
}

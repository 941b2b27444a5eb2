//! Finds the structure that solvers exploit. A `false` is always safe.

use crate::calculus::{Block, Target};
use crate::graph::{Graph, Node, input};

/// The fields of the core's `Structure` with the same names.
pub struct Structure {
    pub separable: bool,
    pub constant_mass: bool,
}

impl Structure {
    /// Reads the structure off the gradient and its product with a direction.
    pub fn new(graph: &Graph, gradient: &Block, hessian_vector: &Block) -> Self {
        let separable = gradient.all_terms().into_iter().all(|(target, value)| {
            let others = if target.is_momentum() {
                input::COORDINATES | input::TIME
            } else {
                input::MOMENTA
            };
            !graph.reads(value, others)
        });
        // Row k of the Hessian of T may read no variable, and of the direction only component k.
        let constant_row = |row, value| {
            let nodes = graph.reachable(&[value], |id| graph.reads(id, input::DIRECTION));
            !graph.reads(value, input::STATE)
                && nodes.into_iter().all(|id| match &graph[id] {
                    Node::Direction(column) => column == row,
                    // An inner counter could look like the row's own.
                    Node::Sum(..) => !graph.reads(id, input::DIRECTION),
                    _ => true,
                })
        };
        let constant_mass = separable
            && hessian_vector.all_terms().into_iter().all(|(target, value)| match target {
                Target::Component(row) if row.momentum => constant_row(row, value),
                _ => true,
            });
        Self { separable, constant_mass }
    }
}

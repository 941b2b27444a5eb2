//! Forward mode: the derivative along one direction. Applied to ∇H it gives ∇²H v.

use std::collections::HashMap;

use super::Block;
use super::partials::partials;
use crate::graph::{Graph, Id, Node, input};

/// The derivative of each term of `block` along the direction, at fixed time.
pub fn directional(graph: &mut Graph, block: &Block) -> Block {
    let mut rates: HashMap<Id, Id> = HashMap::new();
    for id in graph.reachable(&block.roots(), |id| graph.reads(id, input::STATE)) {
        let rate = match graph[id].clone() {
            _ if !graph.reads(id, input::STATE) => Id::ZERO,
            Node::State(component) => graph.insert(Node::Direction(component)),
            Node::Sum(range, term) => graph.sum(&range, rates[&term]),
            Node::Pick(condition, yes, no) => graph.pick(condition, rates[&yes], rates[&no]),
            _ => partials(graph, id, input::STATE).into_iter().fold(
                Id::ZERO,
                |total, (operand, slope)| {
                    let term = graph.multiply(slope, rates[&operand]);
                    graph.add(total, term)
                },
            ),
        };
        rates.insert(id, rate);
    }
    block.replace(&rates)
}

//! Forward mode: the derivative along one direction. Applied to ∇H it gives ∇²H v.
//!
//! A pole has a relative rate, d(aⁿ) = aⁿ (n da/a), which it hands on to the products that hold it.
//! Their factors thus come in before the power rises.

use std::collections::HashMap;

use super::Block;
use super::partials::{partials, pole};
use crate::graph::{Graph, Id, Node, input};

/// The derivative of each term of `block` along the direction, at fixed time.
pub fn directional(graph: &mut Graph, block: &Block) -> Block {
    let (mut rates, mut relative) = (HashMap::<Id, Id>::new(), HashMap::<Id, Id>::new());
    for id in graph.reachable(&block.roots(), |id| graph.reads(id, input::STATE)) {
        let rate = match graph[id].clone() {
            _ if !graph.reads(id, input::STATE) => Id::ZERO,
            Node::State(component) => graph.insert(Node::Direction(component)),
            Node::Sum(range, term) => graph.sum(&range, rates[&term]),
            Node::Pick(condition, yes, no) => graph.pick(condition, rates[&yes], rates[&no]),
            node => {
                let is_product = matches!(node, Node::Multiply(..) | Node::Scale(..));
                let (mut plain, mut share) = (Id::ZERO, Id::ZERO);
                for (operand, slope) in partials(graph, id, input::STATE) {
                    if let Some(exponent) = pole(graph, id) {
                        let ratio = relative.get(&operand).copied().unwrap_or_else(|| {
                            let reciprocal = graph.half_power(operand, -2);
                            graph.multiply(rates[&operand], reciprocal)
                        });
                        share = graph.scale(exponent, ratio);
                    } else if let Some(&ratio) = relative.get(&operand).filter(|_| is_product) {
                        share = graph.add(share, ratio);
                    } else {
                        let term = graph.multiply(slope, rates[&operand]);
                        plain = graph.add(plain, term);
                    }
                }
                if plain == Id::ZERO && share != Id::ZERO {
                    relative.insert(id, share);
                }
                let scaled = graph.multiply(id, share);
                graph.add(plain, scaled)
            }
        };
        rates.insert(id, rate);
    }
    block.replace(&rates)
}

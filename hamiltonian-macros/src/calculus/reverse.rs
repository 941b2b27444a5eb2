//! Reverse mode: all first derivatives for a small multiple of the cost of the value.
//!
//! The derivative of a sum is a loop over the same range. Inside it, the adjoint of an array element
//! is a term of the output, and that of anything computed outside the loop becomes a sum itself.

use std::collections::BTreeMap;

use super::collect::collect;
use super::partials::partials;
use super::{Block, Target};
use crate::graph::{Graph, Id, Node, input};

/// For each node, terms that add up to the derivative of the root by that node.
type Adjoints = BTreeMap<Id, Vec<Id>>;

/// The derivatives of `root` by the state and, as the result, by time, inside `depth` open loops.
pub fn gradient(graph: &mut Graph, root: Id, depth: usize) -> Block {
    sweep(graph, root, Id::ONE, depth, 0).0
}

/// Passes `seed` back from `root`. Nodes shallower than `floor` are returned for an outer sweep.
fn sweep(
    graph: &mut Graph,
    root: Id,
    seed: Id,
    depth: usize,
    floor: usize,
) -> (Block, Vec<(Id, Id)>) {
    const INPUTS: u8 = input::STATE | input::TIME;
    let (mut block, mut outer) = (Block::default(), Vec::new());
    let mut pending = Adjoints::from([(root, vec![seed])]);
    while let Some((id, terms)) = pending.pop_last() {
        let adjoint = collect(graph, terms);
        match graph[id].clone() {
            _ if adjoint == Id::ZERO || !graph.reads(id, INPUTS) => {}
            _ if graph.depth(id) < floor => outer.push((id, adjoint)),
            Node::State(component) => block.add_term(graph, Target::Component(component), adjoint),
            Node::Time => block.add_term(graph, Target::Result, adjoint),
            Node::Sum(range, term) => {
                // The adjoint may use every open counter, so this loop must go inside them all.
                let inner = range.at_level(depth);
                let term = if inner == range {
                    term
                } else {
                    graph.substitute(term, range.counter.level, inner.counter.into())
                };
                let (body, escaped) = sweep(graph, term, adjoint, depth + 1, depth + 1);
                for (operand, term) in escaped {
                    pending.entry(operand).or_default().push(graph.sum(&inner, term));
                }
                block.add_loop(graph, inner, body);
            }
            _ => {
                for (operand, slope) in partials(graph, id, INPUTS) {
                    pending.entry(operand).or_default().push(graph.multiply(adjoint, slope));
                }
            }
        }
    }
    (block, outer)
}

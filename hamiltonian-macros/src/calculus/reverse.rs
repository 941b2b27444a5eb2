//! Reverse mode: all first derivatives for a small multiple of the cost of the value.
//!
//! The derivative of a sum is a loop over the same range. Inside it, the adjoint of an array element
//! is a term of the output, and that of anything computed outside the loop becomes a sum itself.

use std::collections::BTreeMap;

use super::adjoint::Adjoint;
use super::partials::partials;
use super::{Block, Target};
use crate::graph::{Graph, Guard, Id, Node, Range, input};

/// The derivatives of `root` by the state and, as the result, by time, inside `depth` open loops.
pub fn gradient(graph: &mut Graph, root: Id, depth: usize) -> Block {
    sweep(graph, root, Adjoint::new(Guard::new(), Id::ONE), depth, 0).0
}

/// Passes `seed` back from `root`. Nodes shallower than `floor` are returned for an outer sweep.
fn sweep(
    graph: &mut Graph,
    root: Id,
    seed: Adjoint,
    depth: usize,
    floor: usize,
) -> (Block, Vec<(Id, Adjoint)>) {
    const INPUTS: u8 = input::STATE | input::TIME;
    let (mut block, mut outer) = (Block::default(), Vec::new());
    let mut pending = BTreeMap::from([(root, vec![seed])]);
    while let Some((id, terms)) = pending.pop_last() {
        let adjoint = Adjoint::total(graph, id, terms);
        let mut pass = |operand, term| pending.entry(operand).or_default().push(term);
        match graph[id].clone() {
            _ if adjoint.value == Id::ZERO || !graph.reads(id, INPUTS) => {}
            _ if graph.depth(id) < floor => outer.push((id, adjoint)),
            Node::State(component) => {
                block.add_term(graph, Target::Component(component), adjoint.value);
            }
            Node::Time => block.add_term(graph, Target::Result, adjoint.value),
            Node::Pick(condition, yes, no) => {
                for (branch, taken) in [(yes, true), (no, false)] {
                    let mut term = adjoint.clone();
                    term.guard.push((condition, taken));
                    pass(branch, term);
                }
            }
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
                    pass(operand, summed(graph, &inner, term));
                }
                block.add_loop(graph, inner, body);
            }
            _ => {
                for (operand, slope) in partials(graph, id, INPUTS) {
                    pass(operand, adjoint.passed(graph, id, operand, slope));
                }
            }
        }
    }
    (block, outer)
}

/// The sum of `term` over `range`, which counts if the term does in any turn.
fn summed(graph: &mut Graph, range: &Range, term: Adjoint) -> Adjoint {
    let (product, mut guard) = (term.product(graph), term.guard);
    let outside = guard.iter().take_while(|(id, _)| graph.depth(*id) <= range.counter.level);
    let inside = guard.split_off(outside.count());
    if !inside.is_empty() {
        let turn = graph.masked(&inside, Id::ONE, Id::ZERO);
        guard.push((graph.sum(range, turn), true));
    }
    let masked = graph.masked(&inside, product, Id::ZERO);
    Adjoint::new(guard, graph.sum(range, masked))
}

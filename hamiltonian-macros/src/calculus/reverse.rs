//! Reverse mode: all first derivatives for a small multiple of the cost of the value.
//!
//! The derivative of a sum is a loop over the same range. Inside it, the adjoint of an array element
//! is a term of the output, and that of anything computed outside the loop becomes a sum itself.
//!
//! An adjoint inside a branch carries its guard, and is masked where it leaves the branch. A mask on
//! the seed alone would let 0 × NaN through.

use std::collections::BTreeMap;

use super::collect::collect;
use super::partials::partials;
use super::{Block, Target};
use crate::graph::{Graph, Guard, Id, Node, input, shared_length};

/// A term of an adjoint, which counts only where its guard holds.
type Term = (Guard, Id);

/// The derivatives of `root` by the state and, as the result, by time, inside `depth` open loops.
pub fn gradient(graph: &mut Graph, root: Id, depth: usize) -> Block {
    sweep(graph, root, (Guard::new(), Id::ONE), depth, 0).0
}

/// Passes `seed` back from `root`. Nodes shallower than `floor` are returned for an outer sweep.
fn sweep(
    graph: &mut Graph,
    root: Id,
    seed: Term,
    depth: usize,
    floor: usize,
) -> (Block, Vec<(Id, Term)>) {
    const INPUTS: u8 = input::STATE | input::TIME;
    let (mut block, mut outer) = (Block::default(), Vec::new());
    let mut pending = BTreeMap::from([(root, vec![seed])]);
    while let Some((id, terms)) = pending.pop_last() {
        let (guard, adjoint) = total(graph, id, terms);
        let mut pass = |operand, term| pending.entry(operand).or_default().push(term);
        match graph[id].clone() {
            _ if adjoint == Id::ZERO || !graph.reads(id, INPUTS) => {}
            _ if graph.depth(id) < floor => outer.push((id, (guard, adjoint))),
            Node::State(component) => block.add_term(graph, Target::Component(component), adjoint),
            Node::Time => block.add_term(graph, Target::Result, adjoint),
            Node::Pick(condition, yes, no) => {
                for (branch, taken) in [(yes, true), (no, false)] {
                    pass(branch, ([&guard[..], &[(condition, taken)]].concat(), adjoint));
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
                let (body, escaped) = sweep(graph, term, (guard, adjoint), depth + 1, depth + 1);
                for (operand, (mut guard, term)) in escaped {
                    let outside = |&(condition, _): &_| graph.depth(condition) <= depth;
                    let inside = guard.split_off(guard.iter().take_while(|c| outside(c)).count());
                    let term = graph.masked(&inside, term, Id::ZERO);
                    // The operand is needed if any turn of the loop needs it.
                    if !inside.is_empty() {
                        let turn = graph.masked(&inside, Id::ONE, Id::ZERO);
                        guard.push((graph.sum(&inner, turn), true));
                    }
                    pass(operand, (guard, graph.sum(&inner, term)));
                }
                block.add_loop(graph, inner, body);
            }
            _ => {
                for (operand, slope) in partials(graph, id, INPUTS) {
                    pass(operand, (guard.clone(), graph.multiply(adjoint, slope)));
                }
            }
        }
    }
    (block, outer)
}

/// The adjoint of `id`, with the guard under which any of its `terms` counts.
fn total(graph: &mut Graph, id: Id, mut terms: Vec<Term>) -> Term {
    terms.retain(|&(_, term)| term != Id::ZERO);
    terms.sort_by(|a, b| a.0.cmp(&b.0));
    let groups: Vec<_> = terms.chunk_by(|a, b| a.0 == b.0).collect();
    // Below a node that is finite everywhere, a masked adjoint stays zero.
    let guard = match graph.is_total(id) {
        true => Guard::new(),
        false => graph.either(groups.iter().map(|group| group[0].0.clone()).collect()),
    };
    let masked = groups.iter().map(|group| {
        let sum = collect(graph, group.iter().map(|&(_, term)| term).collect());
        let own = &group[0].0;
        graph.masked(&own[shared_length(own, &guard)..], sum, Id::ZERO)
    });
    let masked = masked.collect();
    (guard, collect(graph, masked))
}

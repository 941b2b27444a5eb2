//! Adds up the terms of an adjoint. Their order is not the user's, so it is chosen for speed.

use crate::graph::{Graph, Id, Node, Number, input};

/// Up to this many terms a chain is best, since each product in it fuses with an addition.
const CHAIN: usize = 4;

/// The sum of `terms`, with like terms merged and the slowest added last.
pub fn collect(graph: &mut Graph, terms: Vec<Id>) -> Id {
    if let [only] = terms[..] {
        return only;
    }
    let terms = merge_like_terms(graph, terms);
    let mut terms = factor_out_parameters(graph, terms);
    terms.sort_by_key(|&term| graph.height(graph.split(term).1));
    while terms.len() > 1 {
        terms = terms.chunks(CHAIN).map(|chunk| chain(graph, chunk)).collect();
    }
    terms.pop().unwrap_or(Id::ZERO)
}

fn chain(graph: &mut Graph, terms: &[Id]) -> Id {
    terms.iter().fold(Id::ZERO, |sum, &term| graph.add(sum, term))
}

/// a x + b x = (a + b) x, for constants a and b.
fn merge_like_terms(graph: &mut Graph, terms: Vec<Id>) -> Vec<Id> {
    let mut keyed: Vec<_> = terms.into_iter().map(|term| (graph.split(term).1, term)).collect();
    keyed.sort();
    let groups = keyed.chunk_by(|a, b| a.0 == b.0);
    groups.map(|like| like.iter().fold(Id::ZERO, |sum, &(_, term)| graph.add(sum, term))).collect()
}

/// k x ± k y = k (x ± y) for a parameter k, which the chain rule has spread over the user's bracket.
fn factor_out_parameters(graph: &mut Graph, terms: Vec<Id>) -> Vec<Id> {
    let mut result = Vec::new();
    let mut groups: Vec<((Number, Id), Vec<Id>)> = Vec::new();
    for term in terms {
        let (coefficient, product) = graph.split(term);
        let fixed = |id| !graph.reads(id, input::VARYING);
        let (parameter, rest) = match graph[product] {
            Node::Multiply(a, b) if fixed(a) != fixed(b) => {
                if fixed(a) {
                    (a, b)
                } else {
                    (b, a)
                }
            }
            _ => {
                result.push(term);
                continue;
            }
        };
        let (key, rest) = ((coefficient.abs(), parameter), graph.scale(coefficient.sign(), rest));
        match groups.iter_mut().find(|(known, _)| *known == key) {
            Some((_, group)) => group.push(rest),
            None => groups.push((key, vec![rest])),
        }
    }
    for ((magnitude, parameter), group) in groups {
        let bracket = chain(graph, &group);
        let product = graph.multiply(parameter, bracket);
        result.push(graph.scale(magnitude, product));
    }
    result
}

//! Moves constant factors back into products, wherever that saves a multiplication.
//!
//! c (a b) = (c a) b. This pays if `a` depends on parameters alone, since c a is then hoisted, or if
//! several products share c a, as the components of a force do.

use std::collections::{HashMap, HashSet};

use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Number, input};

/// How far down a tree of products to look for a parameter.
const SEARCH_DEPTH: usize = 3;

/// `block` with its coefficients placed.
pub fn place_coefficients(graph: &mut Graph, block: &Block) -> Block {
    let roots = block.roots();
    let nodes = graph.reachable(&roots, |_| true);
    // The magnitudes that each node is wanted with, and the products that want each scaled factor.
    let mut wanted: HashMap<Id, HashSet<Number>> =
        roots.iter().map(|&id| (id, [Number::ONE].into())).collect();
    let mut sharers: HashMap<(Number, Id), HashSet<Id>> = HashMap::new();
    for &id in &nodes {
        let (factor, rest) = graph.split(id);
        for operand in graph[id].operands() {
            wanted.entry(operand).or_default().insert(factor.abs());
        }
        if let Node::Multiply(a, b) = graph[rest] {
            for operand in [a, b] {
                sharers.entry((factor.abs(), operand)).or_default().insert(rest);
            }
        }
    }

    let placed = graph.rewrite(nodes, |graph, id, node| {
        let (factor, old) = graph.split(id);
        let magnitude = factor.abs();
        let moved = match node {
            Node::Scale(_, product) if magnitude != Number::ONE && wanted[&old].len() == 1 => {
                into_parameter(graph, magnitude, product, SEARCH_DEPTH).or_else(|| {
                    let shared = graph[old].operands().position(|a| {
                        sharers.get(&(magnitude, a)).is_some_and(|users| users.len() > 1)
                    })?;
                    let Node::Multiply(a, b) = graph[product] else { return None };
                    let (shared, other) = if shared == 0 { (a, b) } else { (b, a) };
                    let scaled = graph.scale(magnitude, shared);
                    Some(graph.insert(Node::Multiply(scaled, other)))
                })
            }
            _ => None,
        };
        match moved {
            Some(product) => graph.scale(factor.sign(), product),
            None => graph.insert(node),
        }
    });
    block.replace(&placed)
}

/// `factor * product`, with the factor beside a parameter that will be hoisted, if there is one.
fn into_parameter(graph: &mut Graph, factor: Number, product: Id, depth: usize) -> Option<Id> {
    if !graph.reads(product, input::VARYING) && graph.levels(product).count_ones() <= 1 {
        return Some(graph.scale(factor, product));
    }
    let (Node::Multiply(a, b), 1..) = (graph[product].clone(), depth) else { return None };
    [(a, b), (b, a)].into_iter().find_map(|(chosen, other)| {
        let scaled = into_parameter(graph, factor, chosen, depth - 1)?;
        Some(graph.insert(Node::Multiply(scaled, other)))
    })
}

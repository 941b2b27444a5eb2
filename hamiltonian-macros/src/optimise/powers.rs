//! The last pass: turns powers into products, with at most one root and one division for each base.
//!
//! Afterwards every `Scale` is a negation and every `HalfPower` is a square root.

use std::collections::HashMap;

use super::use_counts;
use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Number};

/// `block` in the operations that a number type offers.
pub fn expand_powers(graph: &mut Graph, block: &Block) -> Block {
    let roots = block.roots();
    let (nodes, uses) = (graph.reachable(&roots, |_| true), use_counts(graph, &roots));
    let mut poles: HashMap<Id, Vec<i64>> = HashMap::new();
    for &id in &nodes {
        if let Node::HalfPower(base, halves @ ..0) = graph[id] {
            poles.entry(base).or_default().push(-halves);
        }
    }
    // A reciprocal becomes a division if nothing else needs it and it varies as often as its user.
    let divides = |graph: &Graph, user: Id, operand: Id| {
        matches!(graph[operand], Node::HalfPower(base, ..0) if poles[&base].len() == 1)
            && uses[&operand] == 1
            && graph.depth(operand) == graph.depth(user)
    };
    let expanded = graph.rewrite(nodes, |graph, id, node| match (node, graph[id].clone()) {
        (Node::HalfPower(base, halves @ 1..), _) => positive_power(graph, base, halves),
        (Node::HalfPower(base, halves), Node::HalfPower(old, _)) => {
            negative_power(graph, base, -halves, &poles[&old])
        }
        (Node::Multiply(a, b), Node::Multiply(_, old)) if divides(graph, id, old) => {
            quotient(graph, a, b)
        }
        (Node::Multiply(a, b), Node::Multiply(old, _)) if divides(graph, id, old) => {
            quotient(graph, b, a)
        }
        (Node::Scale(factor, a), Node::Scale(_, old)) if factor.abs() != Number::ONE => {
            let magnitude = graph.constant(factor.abs());
            let product = if divides(graph, id, old) {
                quotient(graph, magnitude, a)
            } else {
                graph.insert(Node::Multiply(magnitude, a))
            };
            graph.scale(factor.sign(), product)
        }
        (node, _) => graph.insert(node),
    });
    block.replace(&expanded)
}

/// a (1/b) = a/b
fn quotient(graph: &mut Graph, numerator: Id, reciprocal: Id) -> Id {
    let Node::Divide(_, divisor) = graph[reciprocal] else {
        unreachable!("a lone pole is a division")
    };
    graph.insert(Node::Divide(numerator, divisor))
}

/// `base^(-halves / 2)`, where `all` lists every such exponent of this base.
fn negative_power(graph: &mut Graph, base: Id, halves: i64, all: &[i64]) -> Id {
    if all.len() == 1 {
        let power = positive_power(graph, base, halves);
        return graph.insert(Node::Divide(Id::ONE, power));
    }
    // Powers of one shared reciprocal: of the root if any exponent needs it.
    let unit = if all.iter().any(|halves| halves % 2 == 1) { 1 } else { 2 };
    let divisor = positive_power(graph, base, unit);
    let reciprocal = graph.insert(Node::Divide(Id::ONE, divisor));
    whole_power(graph, reciprocal, halves / unit)
}

/// `base^(halves / 2)`
fn positive_power(graph: &mut Graph, base: Id, halves: i64) -> Id {
    if halves % 2 == 0 {
        return whole_power(graph, base, halves / 2);
    }
    let root = graph.insert(Node::HalfPower(base, 1));
    if halves == 1 {
        return root;
    }
    let whole = whole_power(graph, base, halves / 2);
    graph.insert(Node::Multiply(whole, root))
}

/// `base^exponent` by the shortest chain of dependent products.
fn whole_power(graph: &mut Graph, base: Id, exponent: i64) -> Id {
    if exponent == 1 {
        return base;
    }
    // The largest power of two below the exponent, whose squarings other powers share.
    let part = 1 << (exponent - 1).ilog2();
    let first = whole_power(graph, base, part);
    let second =
        if 2 * part == exponent { first } else { whole_power(graph, base, exponent - part) };
    graph.insert(Node::Multiply(first, second))
}

//! The last pass: turns powers into products, with at most one root and one division for each base.
//!
//! Afterwards every `Scale` is a negation and every `HalfPower` is a square root.

use std::collections::HashMap;

use super::use_counts;
use crate::calculus::Block;
use crate::graph::{Function, Graph, Id, Node, Number};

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
    let expanded = graph.rewrite(nodes, |graph, id, node| match (node, graph[id].clone()) {
        (Node::HalfPower(base, halves @ 1..), _) => positive_power(graph, base, halves),
        (Node::HalfPower(base, halves), Node::HalfPower(old, _)) => {
            negative_power(graph, base, -halves, &poles[&old])
        }
        (Node::Multiply(a, b), Node::Multiply(old_a, old_b)) => {
            product(graph, [(a, uses[&old_a]), (b, uses[&old_b])])
        }
        (Node::Scale(factor, a), Node::Scale(_, old)) if factor.abs() != Number::ONE => {
            let magnitude = graph.constant(factor.abs());
            let product = product(graph, [(magnitude, 1), (a, uses[&old])]);
            graph.scale(factor.sign(), product)
        }
        // 1/cosh x falls to 0 where cosh overflows, and keeps its relative accuracy, unlike 1 − tanh².
        (Node::Call(Function::SechSquared, x), _) => {
            let cosh = graph.insert(Node::Call(Function::Cosh, x));
            let sech = graph.insert(Node::Divide(Id::ONE, cosh));
            whole_power(graph, sech, 2)
        }
        (node, _) => graph.insert(node),
    });
    block.replace(&expanded)
}

/// The product of two `(factor, its number of uses)`: a (1/b) = a/b if nothing else needs 1/b.
fn product(graph: &mut Graph, [first, second]: [(Id, usize); 2]) -> Id {
    for ((a, _), (b, uses)) in [(first, second), (second, first)] {
        if let (&Node::Divide(Id::ONE, divisor), 1) = (&graph[b], uses) {
            return graph.insert(Node::Divide(a, divisor));
        }
    }
    graph.insert(Node::Multiply(first.0, second.0))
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

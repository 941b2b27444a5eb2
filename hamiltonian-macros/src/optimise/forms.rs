//! Rewrites of single operations into forms whose derivatives and kinks are plain to see.

use crate::calculus::Block;
use crate::graph::{Function, Graph, Id, Node};

/// `block` with √(x²) as |x|, ln(1 + x) as `ln_1p`, and powers of max(0, x) inside its branch.
pub fn clarify(graph: &mut Graph, block: &Block) -> Block {
    block.rewrite(graph, |graph, node| match *node {
        Node::Call(Function::Ln, x) => match graph[x] {
            Node::Add(Id::ONE, rest) => Some(graph.call(Function::Ln1p, rest)),
            _ => None,
        },
        Node::HalfPower(base, halves) if halves % 2 != 0 => {
            root_of_square(graph, base, halves).or_else(|| inside_branch(graph, node, base))
        }
        Node::Power(base, _) => inside_branch(graph, node, base),
        _ => None,
    })
}

/// `block` with |x|ⁿ for n > 2 as a constant at x = 0, where the chain rule would give ∞ × 0.
pub fn flatten_origins(graph: &mut Graph, block: &Block) -> Block {
    block.rewrite(graph, |graph, node| {
        let (base, exponent) = match *node {
            Node::HalfPower(base, halves) => (base, halves as f64 / 2.0),
            Node::Power(base, exponent) => (base, graph.number(exponent)?.value()),
            _ => return None,
        };
        (1.0 < exponent && exponent < 2.0 && is_sum_of_squares(graph, base)).then(|| {
            let power = graph.build(node.clone());
            graph.pick(base, power, Id::ZERO)
        })
    })
}

fn is_sum_of_squares(graph: &Graph, root: Id) -> bool {
    let joins = |id| match graph[id] {
        Node::Scale(factor, _) => !factor.is_negative(),
        ref node => matches!(node, Node::Add(..) | Node::Sum(..)),
    };
    let is_square = |id| matches!(graph[id], Node::HalfPower(_, halves @ 1..) if halves % 4 == 0);
    graph.reachable(&[root], joins).into_iter().all(|id| joins(id) || is_square(id))
}

/// (c x²ᵐ)^(n/2) = c^(n/2) |x|ᵐⁿ
fn root_of_square(graph: &mut Graph, base: Id, halves: i64) -> Option<Id> {
    let (factor, square) = graph.split(base);
    let Node::HalfPower(x, inner @ 1..) = graph[square] else { return None };
    (inner % 4 == 0 && !factor.is_negative()).then(|| {
        let x = if inner % 8 == 0 { x } else { graph.call(Function::Abs, x) };
        let (power, factor) = (graph.half_power(x, inner / 4 * 2), graph.constant(factor));
        let root = graph.half_power(factor, 1);
        let root = graph.multiply(root, power);
        graph.half_power(root, 2 * halves)
    })
}

/// A power of zero has no slope, though a power of x may have an infinite one at zero.
fn inside_branch(graph: &mut Graph, power: &Node, base: Id) -> Option<Id> {
    let Node::Pick(condition, yes, no) = graph[base] else { return None };
    let positive = match *power {
        Node::HalfPower(_, halves) => halves > 0,
        Node::Power(_, exponent) => graph.number(exponent).is_some_and(|x| !x.is_negative()),
        _ => false,
    };
    (positive && yes.min(no) == Id::ZERO).then(|| {
        let [yes, no] = [yes, no].map(|branch| {
            graph.build(power.map_operands(|id| if id == base { branch } else { id }))
        });
        graph.pick(condition, yes, no)
    })
}

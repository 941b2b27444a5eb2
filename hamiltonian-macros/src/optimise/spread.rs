//! Moves a coefficient into the sums and products that it multiplies: c (x² + y²) = c x² + c y².
//!
//! In SI units the square of a momentum can be out of range for `f32`, where the energy is not.

use std::collections::HashMap;

use super::use_counts;
use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Scalar, input};

/// `block` with each coefficient beside the powers that it brings into range. The range of `f64` is
/// wide enough to save the multiplications.
pub fn spread_coefficients(graph: &mut Graph, block: &Block) -> Block {
    if graph.scalar != Scalar::F32 {
        return block.clone();
    }
    let roots = block.roots();
    let (nodes, old_uses) = (graph.reachable(&roots, |_| true), use_counts(graph, &roots));
    let mut uses = HashMap::new();
    block.replace(&graph.rewrite(nodes, |graph, id, node| {
        let fixed = |id| !graph.reads(id, input::VARYING);
        let new = match node {
            Node::Multiply(a, b) | Node::Multiply(b, a) if fixed(a) && !fixed(b) => {
                spread(graph, &uses, a, b)
            }
            Node::Scale(factor, a) if !factor.is_modest() && !fixed(a) => {
                let factor = graph.constant(factor);
                spread(graph, &uses, factor, a)
            }
            node => graph.insert(node),
        };
        *uses.entry(new).or_default() += old_uses[&id];
        new
    }))
}

/// `coefficient * root`. It enters no node that has other uses, which would have to be copied.
fn spread(graph: &mut Graph, uses: &HashMap<Id, usize>, coefficient: Id, root: Id) -> Id {
    let varies = |graph: &Graph, id| graph.reads(id, input::VARYING);
    let enters = |graph: &Graph, id| {
        uses.get(&id).is_none_or(|&count| count == 1)
            && graph.degree_bound(id).is_none_or(|degree| degree > 1)
            && match graph[id] {
                Node::Add(..) => true,
                Node::Scale(factor, _) => factor.is_modest(),
                Node::Multiply(a, b) => varies(graph, a) && varies(graph, b),
                Node::Sum(ref range, _) => graph.depth(coefficient) <= range.counter.level,
                _ => false,
            }
    };
    let mut scaled = HashMap::new();
    for id in graph.reachable(&[root], |id| enters(graph, id)) {
        let value = match graph[id].clone() {
            _ if !enters(graph, id) => graph.multiply(coefficient, id),
            Node::Multiply(a, b) => graph.multiply(scaled[&a], b),
            node => graph.build(node.map_operands(|operand| scaled[&operand])),
        };
        scaled.insert(id, value);
    }
    scaled[&root]
}

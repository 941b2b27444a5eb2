//! Takes the constant term out of H, so that a large one costs differences of H no accuracy.

use std::collections::HashMap;

use crate::graph::{Graph, Id, Node, input};

/// `root` as `[varying, offset]`, where the offset depends on neither state nor time.
pub fn split_offset(graph: &mut Graph, root: Id) -> [Id; 2] {
    let mut parts: HashMap<Id, [Id; 2]> = HashMap::new();
    for id in graph.reachable(&[root], |id| graph.reads(id, input::VARYING)) {
        let node = graph[id].clone();
        let fixed = |operand| !graph.reads(operand, input::VARYING);
        let split = match node {
            _ if fixed(id) => [Id::ZERO, id],
            Node::Multiply(a, b) if fixed(a) || fixed(b) => {
                let (factor, rest) = if fixed(a) { (a, b) } else { (b, a) };
                parts[&rest].map(|part| graph.multiply(factor, part))
            }
            Node::Add(..) | Node::Scale(..) | Node::Sum(..) => {
                [0, 1].map(|part| graph.build(node.map_operands(|operand| parts[&operand][part])))
            }
            _ => [id, Id::ZERO],
        };
        parts.insert(id, split);
    }
    parts[&root]
}

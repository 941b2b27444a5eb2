//! Tells a term of parameters that underflows from one that is truly zero.

use std::collections::HashMap;

use crate::graph::{Function, Graph, Id, Node, Number};

/// A result counts as lost once it is this far below the normal numbers, and four bits are gone.
const MARGIN: i64 = 16;

/// A value that is positive where underflow has spoilt `root`.
pub fn underflow(graph: &mut Graph, root: Id) -> Id {
    let nodes = graph.reachable(&[root], |_| true);
    // A profile such as exp(−i²) is meant to fade out, and a modest multiple is as good as its factor.
    let fades = |&id: &Id| {
        matches!(graph[id], Node::Call(Function::Exp, _) | Node::Power(..)) && graph.levels(id) != 0
    };
    let (factor, rest) = graph.split(root);
    let modest = factor.is_modest() && matches!(graph[rest], Node::Parameter(..));
    if modest || nodes.iter().any(fades) {
        return Id::ZERO;
    }
    let least = graph.constant(graph.scalar.least());
    let mut lost: HashMap<Id, Id> = HashMap::new();
    for id in nodes {
        let magnitude = graph.call(Function::Abs, id);
        let raised = graph.scale(MARGIN.into(), magnitude);
        let shortfall = graph.subtract(least, raised);
        let tiny = graph.pick(shortfall, Id::ONE, Id::ZERO);
        let factors = match graph[id].clone() {
            Node::Multiply(a, b) => vec![a, b],
            Node::Scale(factor, a) if factor != -Number::ONE => vec![a],
            Node::HalfPower(a, _) | Node::Power(a, _) => vec![a],
            Node::Call(Function::Exp, _) => Vec::new(),
            node => {
                let inherited = match node {
                    Node::Scale(_, a) => lost[&a],
                    Node::Add(a, b) => graph.add(lost[&a], lost[&b]),
                    Node::Pick(condition, a, b) => graph.pick(condition, lost[&a], lost[&b]),
                    Node::Sum(range, term) => graph.sum(&range, lost[&term]),
                    _ => Id::ZERO,
                };
                lost.insert(id, graph.pick(shortfall, inherited, Id::ZERO));
                continue;
            }
        };
        // A product is lost if it is tiny or a factor is lost, unless a factor is truly that small.
        let mut value = factors.iter().fold(tiny, |sum, factor| graph.add(sum, lost[factor]));
        for factor in factors {
            let magnitude = graph.call(Function::Abs, factor);
            let excess = graph.subtract(magnitude, least);
            let if_small = graph.pick(lost[&factor], value, Id::ZERO);
            value = graph.pick(excess, value, if_small);
        }
        lost.insert(id, value);
    }
    lost[&root]
}

//! Moves constant factors back into products, wherever that saves a multiplication.
//!
//! c (a b) = (c a) b. This pays if `a` takes the factor for nothing, as a parameter does once it is
//! hoisted, or if several products share c a, as the components of a force do.

use std::collections::{HashMap, HashSet};

use super::use_counts;
use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Number, input};

/// How far down an expression to look for places that take a factor for nothing.
const SEARCH_DEPTH: usize = 3;

/// `block` with its coefficients placed.
pub fn place_coefficients(graph: &mut Graph, block: &Block) -> Block {
    let roots = block.roots();
    let nodes = graph.reachable(&roots, |_| true);
    let mut placer = Placer::new(graph, &roots);
    let placed = graph.rewrite(nodes, |graph, id, node| {
        let new = placer.place(graph, id, &node).unwrap_or_else(|| graph.insert(node));
        if placer.uses[&id] > 1 {
            placer.shared.insert(new);
        }
        new
    });
    block.replace(&placed)
}

struct Placer {
    uses: HashMap<Id, usize>,
    /// The magnitudes that each node is wanted with.
    wanted: HashMap<Id, HashSet<Number>>,
    /// The products that are wanted with this magnitude and have this operand.
    sharers: HashMap<(Number, Id), HashSet<Id>>,
    /// Rewritten nodes with several uses, which a factor must not be pushed into.
    shared: HashSet<Id>,
}

impl Placer {
    fn new(graph: &Graph, roots: &[Id]) -> Self {
        let mut wanted: HashMap<_, HashSet<_>> =
            roots.iter().map(|&id| (id, [Number::ONE].into())).collect();
        let mut sharers: HashMap<_, HashSet<_>> = HashMap::new();
        for id in graph.reachable(roots, |_| true) {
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
        Self { uses: use_counts(graph, roots), wanted, sharers, shared: HashSet::new() }
    }

    /// A cheaper form of `node`, which is `id` with its operands rewritten.
    fn place(&self, graph: &mut Graph, id: Id, node: &Node) -> Option<Id> {
        let (&Node::Scale(factor, new), &Node::Scale(_, old)) = (node, &graph[id]) else {
            return None;
        };
        let magnitude = factor.abs();
        if magnitude == Number::ONE || self.wanted[&old].len() > 1 {
            return None;
        }
        let scaled = self
            .absorb(graph, magnitude, new, SEARCH_DEPTH)
            .or_else(|| self.share(graph, magnitude, old, new))
            .or_else(|| self.fuse(graph, magnitude, new))?;
        Some(graph.scale(factor.sign(), scaled))
    }

    /// `factor * new`, with the factor on an operand that other products want scaled alike.
    fn share(&self, graph: &mut Graph, factor: Number, old: Id, new: Id) -> Option<Id> {
        let (&Node::Multiply(old_a, old_b), &Node::Multiply(a, b)) = (&graph[old], &graph[new])
        else {
            return None;
        };
        let sharers = |operand| self.sharers[&(factor, operand)].len();
        let (old, common, other) =
            [(old_a, a, b), (old_b, b, a)].into_iter().find(|&(old, ..)| sharers(old) > 1)?;
        let alone = sharers(old) == self.uses[&old];
        let absorbed = alone.then(|| self.absorb(graph, factor, common, SEARCH_DEPTH)).flatten();
        let scaled = absorbed.unwrap_or_else(|| graph.scale(factor, common));
        Some(graph.insert(Node::Multiply(scaled, other)))
    }

    /// c (a (u + k)) = a (c u + c k), where c u + c k is one fused operation. Only for a power
    /// of two, since another factor would round u before it cancels against k.
    fn fuse(&self, graph: &mut Graph, factor: Number, id: Id) -> Option<Id> {
        let Node::Multiply(a, b) = graph[id] else { return None };
        let exact = factor.value().to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
        if !exact || self.shared.contains(&id) {
            return None;
        }
        [(a, b), (b, a)].into_iter().find_map(|(other, sum)| {
            let Node::Add(u, k) = graph[sum] else { return None };
            let (u, k) = if is_hoisted(graph, u) { (k, u) } else { (u, k) };
            // A product u would lose its own fusion with the sum.
            let plain = !matches!(graph[u], Node::Multiply(..) | Node::Scale(..));
            if !plain || !is_hoisted(graph, k) || self.shared.contains(&sum) {
                return None;
            }
            let terms = (graph.scale(factor, u), self.absorb(graph, factor, k, 0)?);
            let sum = graph.insert(Node::Add(terms.0, terms.1));
            Some(graph.insert(Node::Multiply(other, sum)))
        })
    }

    /// `factor * id`, if that takes no more operations in the kernel than `id` does.
    fn absorb(&self, graph: &mut Graph, factor: Number, id: Id, depth: usize) -> Option<Id> {
        if is_hoisted(graph, id) {
            let coefficient = graph.split(id).0;
            return graph.scalar.holds(factor * coefficient).then(|| graph.scale(factor, id));
        }
        let operand = |graph: &mut Graph, id| {
            let open = is_hoisted(graph, id) || depth > 0 && !self.shared.contains(&id);
            open.then(|| self.absorb(graph, factor, id, depth.saturating_sub(1))).flatten()
        };
        let node = match graph[id] {
            Node::Scale(inner, a) if inner.abs() == Number::ONE => {
                let scaled = operand(graph, a)?;
                return Some(graph.scale(inner, scaled));
            }
            Node::Scale(..) => return Some(graph.scale(factor, id)),
            Node::Add(a, b) => Node::Add(operand(graph, a)?, operand(graph, b)?),
            Node::Multiply(a, b) => match operand(graph, a) {
                Some(a) => Node::Multiply(a, b),
                None => Node::Multiply(a, operand(graph, b)?),
            },
            _ => return None,
        };
        Some(graph.insert(node))
    }
}

/// Whether any multiple of `id` is a constant or goes into the table.
fn is_hoisted(graph: &Graph, id: Id) -> bool {
    !graph.reads(id, input::VARYING) && graph.levels(id).count_ones() <= 1
}

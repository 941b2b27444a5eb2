//! The last pass: turns powers into products, with at most one root and one division for each base.
//!
//! A power that has a factor beside it is never formed: c xⁿ = (c x^(n/2)) x^(n/2). If c and the
//! result are in range, so are x^(n/2), the root of their ratio, and c x^(n/2), their mean.
//!
//! Afterwards every `Scale` is a negation and every `HalfPower` is a square root.

use std::collections::HashMap;

use super::use_counts;
use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Number, Scalar, input};

/// `block` in the operations that a number type offers.
pub fn expand_powers(graph: &mut Graph, block: &Block) -> Block {
    let roots = block.roots();
    let nodes = graph.reachable(&roots, |_| true);
    let mut expander =
        Expander { uses: use_counts(graph, &roots), poles: HashMap::new(), powers: HashMap::new() };
    for &id in &nodes {
        if let Node::HalfPower(base, halves @ ..0) = graph[id] {
            expander.poles.entry(base).or_default().push(-halves);
        }
    }
    block.replace(&graph.rewrite(nodes, |graph, id, node| expander.expand(graph, id, node)))
}

struct Expander {
    uses: HashMap<Id, usize>,
    /// The halves of every negative power of each base, without their sign.
    poles: HashMap<Id, Vec<i64>>,
    /// The powers that have been met.
    powers: HashMap<Id, Power>,
}

/// `unit^(halves / 2)`, where the unit is the base or its reciprocal.
#[derive(Clone, Copy)]
struct Power {
    unit: Id,
    root: Id,
    halves: i64,
    /// What a factor may be divided by instead, since nothing else needs the reciprocal.
    divisor: Option<Id>,
}

impl Expander {
    /// The expansion of `id`, which is `node` with its operands expanded.
    fn expand(&mut self, graph: &mut Graph, id: Id, node: Node) -> Id {
        match (node, graph[id].clone()) {
            (Node::HalfPower(base, halves), Node::HalfPower(old, _)) => {
                let power = self.power(graph, old, base, halves);
                self.powers.insert(id, power);
                power.part(graph, power.halves)
            }
            (Node::Multiply(a, b), Node::Multiply(old_a, old_b)) => {
                // Of two powers the higher is taken apart, and a reciprocal before a plain factor.
                let rank = |old| self.powers.get(&old).map(|p| (p.halves, p.divisor.is_some()));
                let [(factor, old_factor), (_, old)] = match rank(old_a) > rank(old_b) {
                    true => [(b, old_b), (a, old_a)],
                    false => [(a, old_a), (b, old_b)],
                };
                let split = self.is_worth_splitting(graph, old_factor, old);
                self.product(graph, id, factor, old, split)
                    .unwrap_or_else(|| graph.insert(Node::Multiply(a, b)))
            }
            (Node::Scale(factor, a), Node::Scale(_, old)) if factor.abs() != Number::ONE => {
                let magnitude = graph.constant(factor.abs());
                let product = self.product(graph, id, magnitude, old, !factor.is_modest());
                let product = product.unwrap_or_else(|| graph.insert(Node::Multiply(magnitude, a)));
                graph.scale(factor.sign(), product)
            }
            (node, _) => graph.insert(node),
        }
    }

    fn power(&self, graph: &mut Graph, old: Id, base: Id, halves: i64) -> Power {
        let root = graph.insert(Node::HalfPower(base, 1));
        if halves > 0 {
            return Power { unit: base, root, halves, divisor: None };
        }
        let all = &self.poles[&old];
        let [mut unit, mut inverse] = [base, root].map(|x| graph.insert(Node::Divide(Id::ONE, x)));
        if all.len() > 1 || halves < -2 {
            if graph.degree_bound(old).is_some() {
                // The root and the division run side by side. If a squared distance overflows, this
                // gives NaN and not a force of zero.
                inverse = graph.insert(Node::Multiply(root, unit));
            } else if all.iter().any(|halves| halves % 2 == 1) {
                unit = graph.insert(Node::Multiply(inverse, inverse));
            }
        }
        let divisor = match all[..] {
            [1] => Some(root),
            [2] => Some(base),
            _ => None,
        };
        Power { unit, root: inverse, halves: -halves, divisor }
    }

    /// In `f64`, the monomials of a polynomial keep sharing their powers.
    fn is_worth_splitting(&self, graph: &Graph, factor: Id, power: Id) -> bool {
        let polynomial = [factor, power].iter().all(|&id| graph.degree_bound(id).is_some());
        let shared_square = matches!(graph[power], Node::HalfPower(_, 4)) && self.uses[&power] > 1;
        graph.scalar == Scalar::F32
            || !(polynomial && (graph.reads(factor, input::VARYING) || shared_square))
    }

    /// `factor * old` for `user`, if `old` is a power that is better not formed.
    fn product(&self, graph: &mut Graph, user: Id, factor: Id, old: Id, split: bool) -> Option<Id> {
        let power = self.powers.get(&old)?;
        if let Some(divisor) = power.divisor {
            let alone = self.uses[&old] == 1 && graph.depth(old) == graph.depth(user);
            return alone.then(|| graph.insert(Node::Divide(factor, divisor)));
        }
        let (half, rest) = (power.halves / 4 * 2, power.halves % 4);
        let parts = match graph.scalar {
            _ if !split || power.halves <= 2 => return None,
            Scalar::F64 if half > 0 => vec![half, half + rest],
            _ => vec![rest % 2, rest / 2 * 2, half, half],
        };
        Some(parts.into_iter().filter(|&halves| halves > 0).fold(factor, |product, halves| {
            let part = power.part(graph, halves);
            graph.insert(Node::Multiply(product, part))
        }))
    }
}

impl Power {
    /// `unit^(halves / 2)`
    fn part(&self, graph: &mut Graph, halves: i64) -> Id {
        match (halves / 2, halves % 2) {
            (0, _) => self.root,
            (whole, 0) => whole_power(graph, self.unit, whole),
            (whole, _) => {
                let whole = whole_power(graph, self.unit, whole);
                graph.insert(Node::Multiply(whole, self.root))
            }
        }
    }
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

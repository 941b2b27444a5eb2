//! The arguments that tell a stepper where a formula can hide something between its nodes.

use std::collections::BTreeSet;

use super::{Block, Target};
use crate::graph::{Feature, Function, Graph, Guard, Id, Node, input};

/// The body of the kernel `watch`, for all that the terms of `blocks` compute.
///
/// An argument is NaN inside a branch that is not taken, so that it shows nothing there.
pub fn features<'a>(graph: &mut Graph, blocks: impl Iterator<Item = &'a Block>) -> Block {
    let mut search = Search { graph, count: 0 };
    blocks.fold(Block::default(), |mut all, block| {
        let found = search.block(block, 0);
        all.merge(search.graph, found);
        all
    })
}

struct Search<'a> {
    graph: &'a mut Graph,
    count: usize,
}

impl Search<'_> {
    fn block(&mut self, block: &Block, depth: usize) -> Block {
        let roots = block.roots().into_iter().map(|root| (root, Guard::new()));
        let mut found = self.scope(roots.collect(), depth);
        for (range, body) in &block.loops {
            let body = self.block(body, depth + 1);
            found.add_loop(self.graph, range.clone(), body);
        }
        found
    }

    /// The features of the nodes at `depth` that `roots` need, and of the sums among those.
    fn scope(&mut self, roots: Vec<(Id, Guard)>, depth: usize) -> Block {
        let (mut block, mut seen) = (Block::default(), BTreeSet::new());
        let ids: Vec<_> = roots.iter().map(|&(id, _)| id).collect();
        let guards = self
            .graph
            .guards(roots, |graph, condition, id| graph.depth(condition) <= graph.depth(id));
        for id in self.graph.members(&ids, depth) {
            if self.graph.degree_bound(id).is_some() {
                continue;
            }
            let guard = &guards[&id];
            if let Node::Sum(range, term) = self.graph[id].clone() {
                let body = self.scope(vec![(term, guard.clone())], depth + 1);
                block.add_loop(self.graph, range, body);
            }
            for (feature, argument) in of_node(self.graph, id) {
                let argument = self.graph.unsigned(argument).0;
                if self.graph.reads(argument, input::STATE | input::TIME)
                    && !self.graph.reads(argument, input::DIRECTION)
                    && seen.insert((feature, argument, guard))
                {
                    let undefined = self.graph.undefined();
                    let value = self.graph.masked(guard, argument, undefined);
                    block.terms.insert(Target::Feature(self.count, feature), value);
                    self.count += 1;
                }
            }
        }
        block
    }
}

fn of_node(graph: &mut Graph, id: Id) -> Vec<(Feature, Id)> {
    match graph[id] {
        Node::HalfPower(base, halves) if halves < 0 || halves % 2 != 0 => {
            vec![(Feature::Pole, base)]
        }
        Node::Power(base, exponent) if graph.reads(exponent, input::VARYING) => {
            let logarithm = graph.call(Function::Ln, base);
            vec![(Feature::Pole, base), (Feature::Exponent, graph.multiply(exponent, logarithm))]
        }
        // With a whole exponent that is not negative, a base that passes 0 is harmless.
        Node::Power(base, exponent) => {
            let whole = graph.call(Function::Floor, exponent);
            let (fraction, negated) = (graph.subtract(exponent, whole), graph.negate(exponent));
            let undefined = graph.undefined();
            let if_whole = graph.pick(negated, base, undefined);
            vec![(Feature::Pole, graph.pick(fraction, base, if_whole))]
        }
        Node::Atan2(a, b) | Node::Hypot(a, b) => {
            let [a, b] = [a, b].map(|x| graph.half_power(x, 4));
            vec![(Feature::Pole, graph.add(a, b))]
        }
        Node::Call(function, x) => function.features(graph, x),
        Node::Pick(condition, ..) => vec![(Feature::Switch, condition)],
        Node::Spline(spline, _, x) => {
            vec![(Feature::Stair, graph.knot_coordinate(spline.knots, x))]
        }
        _ => Vec::new(),
    }
}

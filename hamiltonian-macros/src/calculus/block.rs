//! The body of a kernel: terms that add up to its outputs, some of them inside loops.

use std::collections::{BTreeMap, HashMap};

use crate::graph::{Component, Feature, Graph, Id, Index, Node, Range};

/// Where a term goes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    /// A component of the output vector.
    Component(Component),
    /// A constraint or an invariant.
    Row(Index),
    /// A row and a column of the Hessian, or of the gradients of the rows.
    Entry(Index, Index),
    /// A place in the table of constants, which gets exactly one term.
    Slot(Index),
    /// The outcome of `prepare`: a positive term says that this node underflows.
    Underflow(Id),
    /// An argument that is shown to a watcher, with a number that keeps it apart from others.
    Feature(usize, Feature),
    /// The number that the kernel returns.
    Result,
}

impl Target {
    /// Whether this is a component in the second half of the output.
    pub fn is_momentum(&self) -> bool {
        matches!(self, Self::Component(Component { momentum: true, .. }))
    }
}

/// Terms and loops, in no particular order. A loop's level is the number of loops around it.
#[derive(Clone, Default)]
pub struct Block {
    pub terms: BTreeMap<Target, Id>,
    pub loops: Vec<(Range, Block)>,
}

impl Block {
    /// The block with one term.
    pub fn single(target: Target, value: Id) -> Self {
        Self { terms: BTreeMap::from([(target, value)]), loops: Vec::new() }
    }

    /// The number that the kernel returns.
    pub fn result(&self) -> Id {
        self.terms.get(&Target::Result).copied().unwrap_or(Id::ZERO)
    }

    /// Adds `value` to `target`.
    pub fn add_term(&mut self, graph: &mut Graph, target: Target, value: Id) {
        let total = graph.add(self.terms.remove(&target).unwrap_or(Id::ZERO), value);
        if total != Id::ZERO {
            self.terms.insert(target, total);
        }
    }

    /// Adds a loop, fused with any other of the same range and shape. The edge of a square lattice
    /// thus stays out of the loop over its rows.
    pub fn add_loop(&mut self, graph: &mut Graph, range: Range, body: Block) {
        let alike = |known: &Block| known.loops.is_empty() == body.loops.is_empty();
        match self.loops.iter_mut().find(|(other, known)| *other == range && alike(known)) {
            Some((_, known)) => known.merge(graph, body),
            None if body.is_empty() => {}
            None => self.loops.push((range, body)),
        }
    }

    /// Adds all of `other`.
    pub fn merge(&mut self, graph: &mut Graph, other: Block) {
        for (target, value) in other.terms {
            self.add_term(graph, target, value);
        }
        for (range, body) in other.loops {
            self.add_loop(graph, range, body);
        }
    }

    /// Whether there is nothing to do.
    pub fn is_empty(&self) -> bool {
        self.terms.is_empty() && self.loops.is_empty()
    }

    /// The terms of this block and of all its loops.
    pub fn all_terms(&self) -> Vec<(&Target, Id)> {
        let own = self.terms.iter().map(|(target, &value)| (target, value));
        own.chain(self.loops.iter().flat_map(|(_, body)| body.all_terms())).collect()
    }

    /// The values of all terms.
    pub fn roots(&self) -> Vec<Id> {
        self.all_terms().into_iter().map(|(_, value)| value).collect()
    }

    /// Sends each term to the targets that `map` gives for its own.
    pub fn retarget(&self, map: &impl Fn(&Target) -> Vec<Target>) -> Self {
        self.flat_map(&|target, value| {
            map(target).into_iter().map(|target| (target, value)).collect()
        })
    }

    /// Keeps the terms whose target passes `test`.
    pub fn filter(&self, test: impl Fn(&Target) -> bool) -> Self {
        self.retarget(&|target| if test(target) { vec![target.clone()] } else { Vec::new() })
    }

    /// Replaces the value of each term by its entry in `values`.
    pub fn replace(&self, values: &HashMap<Id, Id>) -> Self {
        self.flat_map(&|target, value| match values[&value] {
            Id::ZERO => Vec::new(),
            value => vec![(target.clone(), value)],
        })
    }

    /// Replaces each node for which `rule` has a value. The rule sees it with its operands replaced.
    pub fn rewrite(
        &self,
        graph: &mut Graph,
        mut rule: impl FnMut(&mut Graph, &Node) -> Option<Id>,
    ) -> Self {
        let nodes = graph.reachable(&self.roots(), |_| true);
        self.replace(&graph.rewrite(nodes, |graph, id, node| match rule(graph, &node) {
            Some(value) => value,
            None if node == graph[id] => id,
            None => graph.build(node),
        }))
    }

    fn flat_map(&self, map: &impl Fn(&Target, Id) -> Vec<(Target, Id)>) -> Self {
        let terms = self.terms.iter().flat_map(|(target, &value)| map(target, value)).collect();
        let loops = self.loops.iter().map(|(range, body)| (range.clone(), body.flat_map(map)));
        Self { terms, loops: loops.filter(|(_, body)| !body.is_empty()).collect() }
    }
}

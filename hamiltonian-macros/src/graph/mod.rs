//! The expression graph that H and all its derivatives share.
//!
//! Equal nodes are stored once. Passes visit nodes in order of id and recurse only into sums, so a
//! long formula cannot overflow the stack.

mod algebra;
mod atom;
mod checks;
mod function;
mod index;
mod node;
mod number;
mod pieces;
mod range;
mod spline;
mod sums;

use std::collections::{BTreeSet, HashMap};

pub use atom::{Atom, Counter, LARGEST_SIZE};
pub use checks::{Check, Checks, Demand};
pub use function::{Feature, Function};
pub use index::{Index, Levels, depth_of};
pub use node::{Component, Id, Node};
pub use number::{Number, Scalar};
pub use pieces::{Guard, shared_length};
pub use range::Range;
pub use spline::{Samples, Spline};

/// The inputs that a node can depend on, as bits.
pub mod input {
    pub const COORDINATES: u8 = 1;
    pub const MOMENTA: u8 = 2;
    pub const TIME: u8 = 4;
    pub const DIRECTION: u8 = 8;
    pub const PARAMETERS: u8 = 16;
    /// Sizes and tables that are known only at run time.
    pub const INTEGERS: u8 = 32;
    pub const STATE: u8 = COORDINATES | MOMENTA;
    /// All that can change between two calls of a kernel.
    pub const VARYING: u8 = STATE | TIME | DIRECTION;
}

/// What is known about a node from its operands.
#[derive(Clone, Copy)]
struct Facts {
    inputs: u8,
    levels: Levels,
    degree: Option<u64>,
    height: usize,
    total: bool,
}

/// A set of expressions with shared parts.
pub struct Graph {
    pub scalar: Scalar,
    nodes: Vec<(Node, Facts)>,
    ids: HashMap<Node, Id>,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0].0
    }
}

impl Graph {
    /// A graph that holds only `Id::ZERO` and `Id::ONE`.
    pub fn new(scalar: Scalar) -> Self {
        let mut graph = Self { scalar, nodes: Vec::new(), ids: HashMap::new() };
        graph.constant(Number::ZERO);
        graph.constant(Number::ONE);
        graph
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Adds `node` as it is, with no simplification.
    pub fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let id = Id(self.nodes.len());
        self.nodes.push((node.clone(), self.facts_of(&node)));
        self.ids.insert(node, id);
        id
    }

    /// Whether `id` depends on any of the `input` bits.
    pub fn reads(&self, id: Id, inputs: u8) -> bool {
        self.nodes[id.0].1.inputs & inputs != 0
    }

    /// The counters that `id` depends on.
    pub fn levels(&self, id: Id) -> Levels {
        self.nodes[id.0].1.levels
    }

    /// The number of loops around the place where `id` is computed.
    pub fn depth(&self, id: Id) -> usize {
        depth_of(self.levels(id))
    }

    /// The degree in state and time if nothing cancels, or `None` if `id` is not a polynomial.
    pub fn degree_bound(&self, id: Id) -> Option<u64> {
        self.nodes[id.0].1.degree
    }

    /// The longest chain of operations that ends in `id`.
    pub fn height(&self, id: Id) -> usize {
        self.nodes[id.0].1.height
    }

    /// Whether `id` and its derivatives are finite for all inputs of modest size.
    pub fn is_total(&self, id: Id) -> bool {
        self.nodes[id.0].1.total
    }

    /// The value of a constant node.
    pub fn number(&self, id: Id) -> Option<Number> {
        if let Node::Constant(number) = self[id] { Some(number) } else { None }
    }

    /// `roots` and all that they read, operands first. The search goes past a node only if `enter`.
    pub fn reachable(&self, roots: &[Id], mut enter: impl FnMut(Id) -> bool) -> BTreeSet<Id> {
        let (mut found, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(id) = pending.pop() {
            if found.insert(id) && enter(id) {
                pending.extend(self[id].operands());
            }
        }
        found
    }

    /// The nodes at exactly `depth` that `roots` need, directly or through deeper loops.
    pub fn members(&self, roots: &[Id], depth: usize) -> Vec<Id> {
        let found = self.reachable(roots, |id| self.depth(id) >= depth);
        found.into_iter().filter(|&id| self.depth(id) == depth).collect()
    }

    /// Replaces each of `nodes` by `rule(graph, old id, node with its operands replaced)`.
    pub fn rewrite(
        &mut self,
        nodes: BTreeSet<Id>,
        mut rule: impl FnMut(&mut Self, Id, Node) -> Id,
    ) -> HashMap<Id, Id> {
        let mut replaced = HashMap::new();
        for id in nodes {
            let node = self[id].map_operands(|operand| *replaced.get(&operand).unwrap_or(&operand));
            replaced.insert(id, rule(self, id, node));
        }
        replaced
    }

    fn facts_of(&self, node: &Node) -> Facts {
        let levels = node.index().map_or(0, Index::levels);
        let total = match *node {
            Node::HalfPower(_, halves) => halves > 0 && halves % 2 == 0,
            Node::Call(function, _) => matches!(
                function,
                Function::Sin | Function::Cos | Function::Abs | Function::Floor | Function::Round
            ),
            Node::Scale(..) | Node::Add(..) | Node::Multiply(..) | Node::Sum(..) => true,
            _ => node.operands().next().is_none(),
        };
        let mut facts = Facts { inputs: 0, levels, degree: Some(0), height: 0, total };
        for operand in node.operands().map(|id| self.nodes[id.0].1) {
            facts.inputs |= operand.inputs;
            facts.levels |= operand.levels;
            facts.total &= operand.total;
            facts.height = facts.height.max(operand.height + 1);
        }
        facts.inputs |= match node {
            Node::State(Component { momentum: true, .. }) => input::MOMENTA,
            Node::State(_) => input::COORDINATES,
            Node::Time => input::TIME,
            Node::Direction(_) => input::DIRECTION,
            Node::Parameter(..) | Node::Hoisted(_) => input::PARAMETERS,
            Node::Spline(..) | Node::Locate(..) | Node::Gather(..) => input::PARAMETERS,
            _ => 0,
        };
        if let Node::Sum(range, _) = node {
            facts.levels = facts.levels & !(1 << range.counter.level) | range.levels();
        }
        if node.index().is_some_and(Index::is_run_time)
            || matches!(node, Node::Sum(range, _) if range.is_run_time())
        {
            facts.inputs |= input::INTEGERS;
        }
        if facts.inputs & input::VARYING != 0 {
            facts.degree = self.degree_of(node);
        }
        facts
    }

    fn degree_of(&self, node: &Node) -> Option<u64> {
        match *node {
            Node::State(_) | Node::Time => Some(1),
            Node::Direction(_) => Some(0),
            Node::Scale(_, a) | Node::Sum(_, a) => self.degree_bound(a),
            Node::Add(a, b) => Some(self.degree_bound(a)?.max(self.degree_bound(b)?)),
            Node::Pick(condition, a, b) if !self.reads(condition, input::VARYING) => {
                Some(self.degree_bound(a)?.max(self.degree_bound(b)?))
            }
            Node::Multiply(a, b) => {
                Some(self.degree_bound(a)?.saturating_add(self.degree_bound(b)?))
            }
            Node::HalfPower(a, halves) if halves > 0 && halves % 2 == 0 => {
                Some(self.degree_bound(a)?.saturating_mul(halves as u64 / 2))
            }
            _ => None,
        }
    }
}

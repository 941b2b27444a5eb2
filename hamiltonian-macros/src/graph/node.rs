//! The operations of the expression graph.

use super::{Function, Index, Number, Range, Samples, Spline};

/// A node's place in the graph. Operands always have lower ids than their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) usize);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    /// A number that no other node has.
    pub fn number(self) -> usize {
        self.0
    }
}

/// A place in a vector that is laid out like the state.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Component {
    /// The number of the variable that it belongs to.
    pub variable: usize,
    pub momentum: bool,
    /// Counted from the start of the whole state.
    pub index: Index,
}

/// One operation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(Number),
    State(Component),
    /// A component of v in ∇²H v.
    Direction(Component),
    Time,
    /// The parameter with this number; a scalar has index 0.
    Parameter(usize, Index),
    /// A place in the table of constants.
    Hoisted(Index),
    /// An index used as a real number.
    Whole(Index),
    /// A constant multiple, which also stands for negation.
    Scale(Number, Id),
    Add(Id, Id),
    Multiply(Id, Id),
    /// Made only by the last pass; until then a quotient is a product with a negative power.
    Divide(Id, Id),
    /// The base to half of this exponent.
    HalfPower(Id, i64),
    /// Any other power.
    Power(Id, Id),
    Call(Function, Id),
    Atan2(Id, Id),
    Hypot(Id, Id),
    /// The second operand where the first is positive, else the third.
    Pick(Id, Id, Id),
    /// A spline's derivative of this order.
    Spline(Spline, u8, Id),
    /// The interval, among the knots in the parameter with this number, that holds the operand.
    Locate(usize, Id),
    /// The sample whose number is the operand.
    Gather(Samples, Id),
    /// Its counter's level is always the depth of the node itself.
    Sum(Range, Id),
}

/// The pattern of a node with one operand.
macro_rules! unary {
    ($a:ident) => {
        Node::Scale(_, $a)
            | Node::HalfPower($a, _)
            | Node::Call(_, $a)
            | Node::Spline(_, _, $a)
            | Node::Locate(_, $a)
            | Node::Gather(_, $a)
            | Node::Sum(_, $a)
    };
}

/// The pattern of a node with two operands.
macro_rules! binary {
    ($a:ident, $b:ident) => {
        Node::Add($a, $b)
            | Node::Multiply($a, $b)
            | Node::Divide($a, $b)
            | Node::Power($a, $b)
            | Node::Atan2($a, $b)
            | Node::Hypot($a, $b)
    };
}

impl Node {
    /// The nodes that this one reads.
    pub fn operands(&self) -> impl Iterator<Item = Id> + use<> {
        let operands = match *self {
            unary!(a) => [Some(a), None, None],
            binary!(a, b) => [Some(a), Some(b), None],
            Self::Pick(a, b, c) => [Some(a), Some(b), Some(c)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }

    /// The same operation on other operands.
    pub fn map_operands(&self, map: impl Fn(Id) -> Id) -> Self {
        let mut node = self.clone();
        match &mut node {
            unary!(a) => *a = map(*a),
            binary!(a, b) => (*a, *b) = (map(*a), map(*b)),
            Self::Pick(a, b, c) => (*a, *b, *c) = (map(*a), map(*b), map(*c)),
            _ => {}
        }
        node
    }

    /// The index of a leaf that has one.
    pub fn index(&self) -> Option<&Index> {
        match self {
            Self::State(component) | Self::Direction(component) => Some(&component.index),
            Self::Parameter(_, index) | Self::Hoisted(index) | Self::Whole(index) => Some(index),
            _ => None,
        }
    }

    /// The same node, with another index if it has one.
    pub fn map_index(mut self, map: impl FnOnce(&Index) -> Index) -> Self {
        match &mut self {
            Self::State(Component { index, .. })
            | Self::Direction(Component { index, .. })
            | Self::Parameter(_, index)
            | Self::Hoisted(index)
            | Self::Whole(index) => *index = map(index),
            _ => {}
        }
        self
    }
}

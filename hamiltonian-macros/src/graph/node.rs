//! The operations of the expression graph.

use super::{Function, Index, Number, Range};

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
    /// Its counter's level is always the depth of the node itself.
    Sum(Range, Id),
}

impl Node {
    /// The nodes that this one reads.
    pub fn operands(&self) -> impl Iterator<Item = Id> + use<> {
        let operands = match *self {
            Self::Scale(_, a) | Self::HalfPower(a, _) | Self::Call(_, a) | Self::Sum(_, a) => {
                [Some(a), None]
            }
            Self::Add(a, b)
            | Self::Multiply(a, b)
            | Self::Divide(a, b)
            | Self::Power(a, b)
            | Self::Atan2(a, b) => [Some(a), Some(b)],
            _ => [None, None],
        };
        operands.into_iter().flatten()
    }

    /// The same operation on other operands.
    pub fn map_operands(&self, map: impl Fn(Id) -> Id) -> Self {
        let mut node = self.clone();
        match &mut node {
            Self::Scale(_, a) | Self::HalfPower(a, _) | Self::Call(_, a) | Self::Sum(_, a) => {
                *a = map(*a)
            }
            Self::Add(a, b)
            | Self::Multiply(a, b)
            | Self::Divide(a, b)
            | Self::Power(a, b)
            | Self::Atan2(a, b) => (*a, *b) = (map(*a), map(*b)),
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

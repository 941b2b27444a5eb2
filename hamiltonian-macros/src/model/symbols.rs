//! The variables and parameters of a formula, with their sizes.

use proc_macro2::Ident;

use crate::graph::{Component, Index};
use crate::syntax::Name;

/// A variable or a parameter.
#[derive(Clone)]
pub struct Quantity {
    /// For a parameter, its identifier is that of the field.
    pub name: Name,
    /// The length along each level, outermost first. A scalar has none.
    pub extents: Vec<Index>,
    /// Whether it holds `usize`.
    pub integer: bool,
    /// Where the expression form takes it from.
    pub capture: Option<Captured>,
}

/// A variable of the surrounding scope.
#[derive(Clone)]
pub struct Captured {
    pub source: Ident,
    /// Whether the formula uses the whole array, so that a longer one will not do.
    pub whole: bool,
    /// The first parameter with the same text, if this is a later one.
    pub namesake: Option<usize>,
}

impl Quantity {
    /// How many numbers it holds.
    pub fn size(&self) -> Index {
        self.extents.iter().fold(1.into(), |size, extent| size.times(extent))
    }

    /// The earlier capture whose name differs from this one's only in hygiene.
    pub fn namesake(&self) -> Option<usize> {
        self.capture.as_ref()?.namesake
    }
}

/// Quantities laid end to end.
#[derive(Clone, Default)]
pub struct Layout(pub Vec<Quantity>);

impl Layout {
    /// Where the quantity with this number starts.
    pub fn start(&self, number: usize) -> Index {
        self.0[..number].iter().fold(0.into(), |start, quantity| start.plus(1, &quantity.size()))
    }

    /// Whether any quantity is an array.
    pub fn has_arrays(&self) -> bool {
        self.0.iter().any(|quantity| !quantity.extents.is_empty())
    }

    /// How many numbers there are in all.
    pub fn size(&self) -> Index {
        self.start(self.0.len())
    }
}

/// The names of a formula, with their sizes.
#[derive(Default)]
pub struct Symbols {
    /// The coordinates, then the momenta.
    pub state: Layout,
    /// How many of the variables are not momenta.
    pub coordinates: usize,
    pub time: Option<Name>,
    /// The struct's fields, or the captured names.
    pub parameters: Layout,
}

impl Symbols {
    /// Whether each coordinate has a momentum or a velocity.
    pub fn is_paired(&self) -> bool {
        self.coordinates < self.state.0.len()
    }

    /// Where element `index` of a variable lies in the state.
    pub fn component(&self, variable: usize, index: &Index) -> Component {
        let momentum = variable >= self.coordinates;
        Component { variable, momentum, index: index.plus(1, &self.state.start(variable)) }
    }

    /// The momentum of `coordinate`, unless it lies in different variables for different indices.
    pub fn partner(&self, coordinate: &Component) -> Option<Component> {
        let (state, own) = (&self.state, coordinate.variable);
        let half = state.start(self.coordinates);
        // With run-time sizes the two groups are declared alike.
        if state.size().constant().is_none() {
            let index = coordinate.index.plus(-1, &state.start(own));
            return Some(self.component(own + self.coordinates, &index));
        }
        let index = coordinate.index.plus(1, &half);
        let start = |variable| state.start(variable).offset;
        let (min, max) = index.bounds();
        let (min, max) =
            (min.max(start(own) + half.offset), max.min(start(own + 1) + half.offset - 1));
        let variable = (self.coordinates..state.0.len())
            .find(|&variable| start(variable) <= min && max < start(variable + 1))?;
        Some(Component { variable, momentum: true, index })
    }
}

//! Where each number lies in the state and in the two tables that kernels read.
//!
//! `constants` holds the real fields and then what is hoisted. `indices` holds the size of each field
//! that has one at run time, then the run-time extents of the variables, then the integer tables.

use crate::graph::Index;
use crate::model::{Quantity, Symbols};
use crate::syntax::Name;

/// A variable or a field, with its place.
pub struct Array {
    pub name: Name,
    /// None for a scalar.
    pub extents: Vec<Index>,
    /// Whether it holds `usize`s.
    pub integer: bool,
    /// Where it starts in the state, in `constants` or in `indices`.
    pub start: Index,
}

impl Array {
    fn new(quantity: &Quantity) -> Self {
        let Quantity { name, extents, integer, .. } = quantity.clone();
        Self { name, extents, integer, start: 0.into() }
    }

    /// How many numbers it holds.
    pub fn size(&self) -> Index {
        self.extents.iter().fold(1.into(), |size: Index, extent| size.times(extent))
    }

    /// The place after its last number.
    pub fn end(&self) -> Index {
        self.start.plus(1, &self.size())
    }

    /// Whether it is a `Vec`.
    pub fn grows(&self) -> bool {
        self.extents.first().is_some_and(Index::is_run_time)
    }

    /// Whether it is a single `usize`, which lies among the sizes.
    pub fn is_count(&self) -> bool {
        self.integer && self.extents.is_empty()
    }
}

/// The places of all variables and fields.
pub struct Places {
    pub variables: Vec<Array>,
    pub fields: Vec<Array>,
    /// The numbers of the fields whose sizes `indices` starts with.
    pub sized: Vec<usize>,
    /// The extents that follow those.
    pub extents: Vec<Index>,
    /// The length of the state.
    pub state: Index,
    /// How many real numbers the fields hold.
    pub parameters: Index,
    /// The length of `indices`.
    pub indices: Index,
}

impl Places {
    /// Lays out the names of a formula.
    pub fn new(symbols: &Symbols) -> Self {
        let [mut variables, mut fields] = [&symbols.state, &symbols.parameters]
            .map(|list| list.0.iter().map(Array::new).collect::<Vec<_>>());
        let has_size = |&number: &usize| fields[number].grows() || fields[number].is_count();
        let sized: Vec<_> = (0..fields.len()).filter(has_size).collect();
        let extents = variables.iter().flat_map(|variable| &variable.extents);
        let extents: Vec<_> = extents.filter(|extent| extent.is_run_time()).cloned().collect();
        let state = line_up(0, variables.iter_mut());
        let parameters = line_up(0, fields.iter_mut().filter(|field| !field.integer));
        let tables = fields.iter_mut().filter(|field| field.integer && !field.is_count());
        let indices = line_up(sized.len() + extents.len(), tables);
        Self { variables, fields, sized, extents, state, parameters, indices }
    }

    /// Whether anything depends on sizes or tables that are known only at run time.
    pub fn has_indices(&self) -> bool {
        self.indices.constant() != Some(0)
    }
}

/// Lays `arrays` end to end from `start`, and returns the end.
fn line_up<'a>(start: usize, arrays: impl Iterator<Item = &'a mut Array>) -> Index {
    arrays.fold((start as i64).into(), |start, array| {
        array.start = start;
        array.end()
    })
}

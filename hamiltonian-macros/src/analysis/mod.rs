//! What can be told about H at compile time: its degree, the guarantee, and its structure.

mod degree;
mod guarantee;
mod offset;
mod structure;

pub use guarantee::Guarantee;
pub use offset::split_offset;
pub use structure::Structure;

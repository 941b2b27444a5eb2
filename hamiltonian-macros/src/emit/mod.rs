//! Scheduled kernels to tokens.
//!
//! Every name that generated code introduces starts with `__`: hygiene does not cover items, so a
//! user's `const t` would otherwise turn `let t` into a pattern.

mod body;
mod checks;
mod declaration;
mod docs;
mod expression;
mod implementation;
mod index;
mod kernels;
mod notation;
mod parameters;
mod parts;
mod stub;

pub use declaration::declare;
pub use stub::stub;
#[cfg(test)]
pub use {body::body, expression::Source};

//! What only rustc can show of the formula language: hygiene, `cfg`, and the types of fields.

mod captures;
mod fields;
mod threads;

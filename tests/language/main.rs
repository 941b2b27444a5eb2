//! What only rustc can show of the formula language: hygiene, `cfg`, fields and run-time sizes.

mod captures;
mod fields;
mod scenes;
mod threads;

//! What was released keeps working. Everything here passes with release 0.1.0, unchanged.

mod checkpoints;
mod drivers;
mod formulas;
mod names;
mod stepper;
mod types;

//! The methods and the stepper. One binary, so that each solver is compiled once.

mod embedding;
mod failures;
mod forcing;
mod lattices;
mod long_runs;
mod methods;
mod paper;
mod safeguards;
mod time_grid;
mod units;

//! What is built on steps. One binary, so that each solver is compiled once.

mod checkpoints;
mod ensembles;
mod events;
mod kinds;
mod sampling;
mod tangents;

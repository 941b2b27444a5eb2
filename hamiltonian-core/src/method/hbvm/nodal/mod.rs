//! The equation of HBVM with the gradients at the nodes as unknowns.
//!
//! One matrix takes these gradients straight to the states at the nodes. That is more work than
//! going through the moments, but has half the latency, which is what limits a small system.

mod in_turn;
mod rule;
mod shift;
mod together;

use super::moments::{Moments, each_group};
use crate::number::{Number, Spread};
use crate::storage::{Aligned, Buffer, Storage};
use crate::vector::{Vector, zeros};

pub use in_turn::ring_length;
pub use rule::{MAX_NODAL, NodalRule, nodal};
pub use shift::Shift;

/// The unknowns at the nodes.
#[derive(Clone)]
pub struct Nodal<B: Storage, T: Number, const N: usize> {
    /// Each unknown at each node. In the reduced form the second half is free, and a sweep
    /// together keeps the forces less their [`Shift`] there.
    values: Aligned<Vector<B, [T; MAX_NODAL], N>>,
    /// The shift in the units of force i per unit of its coordinate.
    spring: Vector<B, T, N>,
}

/// How to start a solve.
#[derive(Clone, Copy)]
pub struct Guess<T> {
    /// The step as a multiple of the last one, whose moments are continued; NaN for a constant.
    pub ratio: T,
    /// Where the step starts on the last one's x axis.
    pub start: T,
    /// The iterations that are so sure to be needed that their progress is not measured.
    pub unwatched: usize,
}

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    pub fn new() -> Self {
        Self { values: Aligned(Buffer::filled([T::zero(); MAX_NODAL])), spring: zeros() }
    }
}

/// Writes the moments of `values` that start every `stride` places, for the trajectories in `lanes`.
#[inline(always)]
fn project<T: Number, A: Spread<T>, const STAGES: usize>(
    rule: &NodalRule,
    values: &[T],
    stride: usize,
    moments: &mut [Moments<T>],
    lanes: T::Mask,
) {
    for (values, moments) in values.chunks_exact(stride).zip(moments) {
        each_group!(row, at in STAGES, A::COUNT => {
            let mut chains = [A::Real::zero(); 2];
            for pair in 0..rule.count / 2 {
                // From the ends inwards, so the small terms come first.
                for chain in 0..2 {
                    let node = if chain == 0 { pair } else { rule.count - 1 - pair };
                    let coefficients = A::coefficients(&rule.projection[node][row], at);
                    chains[chain] = A::mul_add(A::lift(values[node]), coefficients, chains[chain]);
                }
            }
            A::store(&mut moments.0[row], at, lanes, chains[0] + chains[1]);
        });
    }
}

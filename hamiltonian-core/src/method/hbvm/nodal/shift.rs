//! Treats a linear part of the force implicitly, which speeds up substitution.
//!
//! Write the force as σ M z + N, where z is the displacement from the middle of a free flight. With
//! s = h²σ and the squared Butcher matrix A, the nodes satisfy z = (I + sA)⁻¹ (x h v/2 − h² M⁻¹ A N).
//! Iterating on N reaches the same solution for any σ, and a mode of frequency ω then converges
//! as if it had the frequency √|ω² − σ|.

use super::{MAX_NODAL, NodalRule};
use crate::kernels::Kernels;
use crate::method::legendre;
use crate::number::{Number, Plain, WIDTH};
use crate::orbit::{Orbit, Span};

/// A rule's matrix for one value of s.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Shift {
    /// (I + sA)⁻¹ A, transposed.
    pub(super) effect: [[f64; MAX_NODAL]; MAX_NODAL],
    /// (I + sA)⁻¹ x.
    pub(super) flight: [f64; MAX_NODAL],
    /// (I + sA)⁻¹ as a map of the lowest moments, transposed.
    pub on_moments: [[f64; WIDTH]; WIDTH],
    /// The s that these are for.
    pub size: f64,
}

impl Shift {
    pub fn new() -> Self {
        Self {
            effect: [[0.0; MAX_NODAL]; MAX_NODAL],
            flight: [0.0; MAX_NODAL],
            on_moments: [[0.0; WIDTH]; WIDTH],
            size: 0.0,
        }
    }

    /// A value of s in the middle of the spectrum at the state, or 0 if none would help.
    #[cold]
    pub fn choose<S: Kernels<N>, T: Number, const N: usize>(
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
    ) -> f64 {
        let mut trace = T::zero();
        S::hessian_kernel::<Plain<T>>(
            orbit.constants.as_ref(),
            span.t,
            orbit.y(),
            |row, column, term| {
                if row == column && row < N / 2 {
                    trace = trace + span.h * term * (span.h * orbit.inverse_mass[row + N / 2]);
                }
            },
        );
        orbit.stats.hessian_evaluations += 1;
        let mean = trace.lane(0).into() / (N / 2) as f64;
        let massive = orbit.inverse_mass[N / 2..].iter().all(|w| w.lane(0).into() > 0.0);
        if !(mean > 0.0 && massive) {
            return 0.0;
        }
        // The fastest modes converge last, so they pull the choice up.
        let largest: f64 = orbit.stiffness(span, 0.0, false).lane(0).into();
        if largest > 0.0 { mean.max(0.5 * mean + 0.375 * largest).min(largest) } else { 0.0 }
    }

    /// Builds the tables for `size`, by Gauss-Jordan elimination. I + sA is nearly triangular
    /// with a diagonal near 1, so it needs no pivoting.
    #[cold]
    pub fn build(&mut self, rule: &NodalRule, size: f64, stages: usize) {
        let (count, places) = (rule.count, rule.count.next_multiple_of(WIDTH));
        let mut matrix = rule.effect.map(|row| row.map(|entry| size * entry));
        (0..count).for_each(|node| matrix[node][node] += 1.0);
        (self.effect, self.size) = (rule.effect, size);
        for pivot in 0..count {
            let scale = 1.0 / matrix[pivot][pivot];
            let (left, right) = (
                matrix[pivot].map(|entry| entry * scale),
                self.effect[pivot].map(|entry| entry * scale),
            );
            for row in 0..count {
                let factor = matrix[row][pivot];
                for column in 0..places {
                    matrix[row][column] -= factor * left[column];
                    self.effect[row][column] -= factor * right[column];
                }
            }
            (matrix[pivot], self.effect[pivot]) = (left, right);
        }
        // (I + sA)⁻¹ = I − s (I + sA)⁻¹ A
        let resolve = |v: [f64; MAX_NODAL]| -> [f64; MAX_NODAL] {
            core::array::from_fn(|node| {
                v[node]
                    - size
                        * (0..count).map(|other| self.effect[other][node] * v[other]).sum::<f64>()
            })
        };
        self.flight = resolve(rule.x);
        for j in 0..stages.min(WIDTH) {
            let image = resolve(rule.x.map(|x| (2 * j + 1) as f64 * legendre(x, WIDTH)[j]));
            for n in 0..stages.min(WIDTH) {
                self.on_moments[j][n] =
                    (0..count).map(|node| rule.projection[node][0][n] * image[node]).sum();
            }
        }
    }
}

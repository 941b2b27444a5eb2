//! A polynomial through one step.

use crate::kernels::Kernels;
use crate::number::{Number, Real};
use crate::storage::Buffer;
use crate::vector::Vector;

/// The most Legendre coefficients of a path: one more than the largest S of HBVM.
pub const MAX_TERMS: usize = 17;

/// L₀(x), L₁(x), …, of which `terms` are computed.
#[inline(always)]
pub fn legendre<T: Real>(x: T, terms: usize) -> [T; MAX_TERMS] {
    let mut values = [T::constant(1.0); MAX_TERMS];
    values[1] = x;
    for n in 2..terms {
        // n Lₙ = (2n − 1) x Lₙ₋₁ − (n − 1) Lₙ₋₂
        let lag = (n - 1) as f64 / n as f64;
        values[n] = T::constant(1.0 + lag) * x * values[n - 1] - T::constant(lag) * values[n - 2];
    }
    values
}

/// The state as a Legendre series in x, which runs from −1 to 1 over the step.
pub struct Path<S: Kernels<N>, const N: usize> {
    /// The coefficients of each component.
    pub coefficients: Vector<S::Storage, [S::Scalar; MAX_TERMS], N>,
    /// How many of them are in use.
    pub terms: usize,
}

impl<S: Kernels<N>, const N: usize> Path<S, N> {
    /// A path that stays at zero.
    pub fn new() -> Self {
        Self { coefficients: Buffer::filled([S::Scalar::zero(); MAX_TERMS]), terms: 0 }
    }

    /// Makes the path stay at `y`.
    pub fn hold(&mut self, y: &[S::Scalar; N]) {
        self.terms = 1;
        for (series, &value) in self.coefficients.iter_mut().zip(y) {
            series.fill(S::Scalar::zero());
            series[0] = value;
        }
    }

    /// Writes the state at `x`.
    pub fn evaluate(&self, x: f64, out: &mut [S::Scalar; N]) {
        let basis = legendre(S::Scalar::constant(x), self.terms);
        for (value, series) in out.iter_mut().zip(self.coefficients.iter()) {
            *value =
                (0..self.terms).rev().fold(S::Scalar::zero(), |sum, n| sum + series[n] * basis[n]);
        }
    }
}

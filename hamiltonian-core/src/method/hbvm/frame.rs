//! What a step's start fixes: how each unknown moves the state.
//!
//! The unknowns are the components of the gradient along the step. With a constant mass matrix
//! the velocities follow from the forces in closed form, which halves the unknowns and squares
//! the rate of convergence: the *reduced* form.

use super::moments::Moments;
use crate::kernels::Kernels;
use crate::number::{Arithmetic, Float, Isa, Number, On};
use crate::orbit::{Orbit, Span};
use crate::storage::Storage;
use crate::vector::{Vector, conjugate, zeros};

/// Unknown i moves a component to `origin + x drift + gain × integral`, at x from −1 to 1.
/// That is its conjugate, or in the reduced form its own coordinate, by a double integral.
#[derive(Clone)]
pub struct Frame<B: Storage, T: Number, const N: usize> {
    pub origin: Vector<B, T, N>,
    pub drift: Vector<B, T, N>,
    pub gain: Vector<B, T, N>,
    /// The gauge's norm of a unit change of each unknown.
    pub sensitivity: Vector<B, T, N>,
    /// ∇H at the start.
    pub slope: Vector<B, T, N>,
}

/// How many components are unknowns.
pub const fn unknowns<const N: usize>(reduced: bool) -> usize {
    if reduced { N / 2 } else { N }
}

/// The component that unknown `i` moves.
pub const fn driven<const N: usize>(i: usize, reduced: bool) -> usize {
    if reduced { i } else { conjugate::<N>(i) }
}

/// h J's entry in column `i`: what turns a moment of ∂H/∂yᵢ into a change of its conjugate.
#[inline(always)]
pub fn signed_step<T: Number, const N: usize>(i: usize, h: T) -> T {
    if i < N / 2 { -h } else { h }
}

/// ∇H, or only its first half if `reduced`. Returns ∂H/∂t.
#[inline(always)]
pub fn gradient<S: Kernels<N>, A: Arithmetic, const N: usize>(
    reduced: bool,
    constants: &[A::Constant],
    t: A::Real,
    y: &[A::Real; N],
    out: &mut [A::Real; N],
) -> A::Real {
    if const { S::STRUCTURE.constant_mass } && reduced {
        S::potential_gradient_kernel::<A>(constants, t, y, out)
    } else {
        S::gradient_kernel::<A>(constants, t, y, out)
    }
}

impl<B: Storage, T: Number, const N: usize> Frame<B, T, N> {
    pub fn new() -> Self {
        Self {
            origin: zeros(),
            drift: zeros(),
            gain: zeros(),
            sensitivity: zeros(),
            slope: zeros(),
        }
    }

    #[inline(always)]
    pub fn prepare<S: Kernels<N>, I: Isa>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        reduced: bool,
    ) {
        orbit.stats.gradient_evaluations += 1;
        let (y, inverse_mass, slope) = (orbit.y(), &*orbit.inverse_mass, &mut *self.slope);
        let (origin, drift, gain) = (&mut *self.origin, &mut *self.drift, &mut *self.gain);
        S::gradient_kernel::<On<T, I>>(orbit.constants.as_ref(), span.t, y, slope);
        for q in 0..N / 2 {
            let p = q + N / 2;
            if reduced {
                drift[q] = span.h.times(0.5) * slope[p];
                origin[q] = y[q] + (drift[q] + orbit.carry[q]);
                gain[q] = -span.h * (span.h * inverse_mass[p]);
            } else {
                (origin[q], origin[p]) = (y[p], y[q]);
                (gain[q], gain[p]) = (-span.h, span.h);
            }
        }
        self.gauge(&orbit.gauge.weight, span.h, reduced);
    }

    /// Follows a change of the gauge's `weight`.
    #[inline(always)]
    pub fn gauge(&mut self, weight: &[T; N], h: T, reduced: bool) {
        let (sensitivity, gain) = (&mut *self.sensitivity, &*self.gain);
        for i in 0..unknowns::<N>(reduced) {
            let mut factor = h.abs() * weight[conjugate::<N>(i)];
            if reduced {
                factor = (gain[i].abs().times(0.5) * weight[i]).larger(factor);
            }
            // A component that stays zero has a huge weight, and 0 × ∞ would spoil the norm.
            sensitivity[i] = factor.smaller(T::constant(1.0 / <T::Scalar as Float>::TINY));
        }
    }

    /// The change of state that `moments` give.
    #[inline(always)]
    pub fn write_increment<const STAGES: usize>(
        &self,
        moments: &[Moments<T>; N],
        increment: &mut [T; N],
        span: Span<T>,
        reduced: bool,
    ) {
        let (drift, gain) = (&*self.drift, &*self.gain);
        for i in 0..unknowns::<N>(reduced) {
            increment[conjugate::<N>(i)]
                .update(span.active, signed_step::<T, N>(i, span.h) * moments[i][0]);
            if reduced {
                increment[i].update(
                    span.active,
                    (drift[i] + drift[i]) + gain[i] * moments[i].integral(0, STAGES),
                );
            }
        }
    }

    /// After a solve in the reduced form, fills in the moments of the velocities.
    #[inline(always)]
    pub fn complete<const STAGES: usize>(&self, moments: &mut [Moments<T>; N], span: Span<T>) {
        let per_step = T::one() / span.h;
        for q in 0..N / 2 {
            let gain = self.gain[q] * per_step;
            for j in 0..STAGES {
                let change = gain * moments[q].integral(j, STAGES).times(1.0 / (2 * j + 1) as f64);
                let velocity = if j == 0 { self.slope[q + N / 2] + change } else { change };
                moments[q + N / 2][j].update(span.active, velocity);
            }
        }
    }
}

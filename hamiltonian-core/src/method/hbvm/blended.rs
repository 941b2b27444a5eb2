//! The blended iteration of Brugnano and Magherini, for stiff steps.
//!
//! Newton's matrix is I − h X ⊗ ∇²H J, where X integrates moments. The blended iteration
//! replaces its inverse by θ (U + θ (I − U)), with U = ζ X⁻¹ and θ = (I − ζ h ∇²H J)⁻¹. That is
//! exact as hω tends to 0 and to ∞, contracts in between, and costs 2s solves of the state's size.

use super::collocation::Collocation;
use super::moments::Moments;
use super::resolvent::Resolvent;
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::number::{Isa, Number, Parallel};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::{Buffer, Storage};
use crate::vector::Vector;

const MAX_ITERATIONS: usize = 400;

/// The working space of the iteration.
#[derive(Clone)]
pub struct Blended<B: Storage, T: Number, const N: usize> {
    resolvent: Resolvent<B, T, Parallel, N>,
    /// U times the residual.
    blend: Vector<B, Moments<T>, N>,
}

/// ζ: close to the smallest modulus of X's eigenvalues, which gives the best contraction.
pub const fn zeta(stages: usize) -> f64 {
    if stages == 1 { 0.5 } else { 1.0 / (1.73 * stages as f64) }
}

impl<B: Storage, T: Number, const N: usize> Blended<B, T, N> {
    pub fn new() -> Self {
        Self { resolvent: Resolvent::new(), blend: Buffer::filled(Moments::zero()) }
    }

    /// Solves the step, given `stiffness` from [`Orbit::stiffness`]. Returns the solved lanes.
    #[inline(always)]
    pub fn solve<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(
        &mut self,
        equation: &mut Collocation<B, T, Parallel, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        stiffness: T,
    ) -> T::Mask {
        let zeta = zeta(STAGES);
        // Growth by e^(hλ) with ζhλ near 1 is beyond the method, though its equation has a root.
        let explosive = span.active & stiffness.times(zeta * zeta).below(T::constant(-0.25));
        orbit.fail(span.active, ErrorKind::NoConvergence);
        orbit.fail(explosive, ErrorKind::Unstable);
        let span = span.only(self.resolvent.prepare(orbit, span, zeta, stiffness) & !explosive);
        equation.frame.prepare::<S, I>(orbit, span, false);
        equation.clear::<STAGES>(0, span.active);
        let convergence = Convergence::stiff(span, stiffness.abs().sqrt(), STAGES as f64);
        let (solved, _) = equation.iterate::<S, I, STAGES, NODES>(
            orbit,
            convergence,
            (false, None),
            MAX_ITERATIONS,
            #[inline(always)]
            |equation, orbit| {
                let Collocation { change, cells, .. } = equation;
                for i in 0..N {
                    differentiate::<T, STAGES>(&change[i], zeta, &mut self.blend[i]);
                }
                for sign in [-1.0, 1.0] {
                    for i in 0..N {
                        for j in 0..STAGES {
                            change[i][j] = change[i][j] + self.blend[i][j].times(sign);
                        }
                    }
                    self.resolvent.apply::<S, I, STAGES>(orbit, span.t, cells, change);
                }
            },
        );
        solved
    }
}

/// `m ← scale X⁻¹ b`, from m₀ − m₁ = 2 b₀ and mₙ₋₁ − mₙ₊₁ = 2 (2n + 1) bₙ with mₛ = 0: down
/// through the parity of s, then up through the other.
#[inline(always)]
fn differentiate<T: Number, const STAGES: usize>(b: &Moments<T>, scale: f64, m: &mut Moments<T>) {
    let mut value = T::zero();
    for step in 0..STAGES / 2 {
        let n = STAGES - 1 - 2 * step;
        value = value + b[n].times(scale * (4 * n + 2) as f64);
        m[n - 1] = value;
    }
    let first = 1 - STAGES % 2;
    value = value + b[0].times(if first == 0 { 2.0 * scale } else { -2.0 * scale });
    m[first] = value;
    for step in 0..(STAGES - 1) / 2 {
        let n = first + 1 + 2 * step;
        value = value - b[n].times(scale * (4 * n + 2) as f64);
        m[n + 1] = value;
    }
}

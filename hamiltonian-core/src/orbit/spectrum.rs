//! The fastest rate of the linearised flow, which decides stability and stiffness.

use super::gauge::has_moved;
use super::{Orbit, Span};
use crate::kernels::Kernels;
use crate::number::{Isa, Mask, Number};
use crate::vector::{largest, rotate, sum};

/// Enough power iterations to come within a few percent on a dense spectrum.
const ROUNDS: usize = 24;

impl<S: Kernels<N>, T: Number, const N: usize> Orbit<S, T, N> {
    /// The dominant eigenvalue of −(h J ∇²H)² at the state: (hω)² for an oscillation, and −(hλ)²
    /// for exponential growth. An estimate smaller than `negligible` is not refined.
    ///
    /// Components that have not moved count only with `sleepers`. They have no scale of their
    /// own, so they borrow the largest among the coordinates or the momenta.
    #[cold]
    pub fn stiffness(&mut self, span: Span<T>, negligible: f64, sleepers: bool) -> T {
        T::Isa::run(
            #[inline(always)]
            || {
                let y = &self.state[0].data.0[0];
                let [v, image, next, weight] = &mut self.scratch.plain;
                for i in 0..N {
                    let moves = has_moved(self.gauge.weight[i]);
                    weight[i] = T::select(moves, self.gauge.weight[i], T::zero());
                }
                if sleepers {
                    for half in weight.chunks_mut(N / 2) {
                        let widest = largest!(i in N / 2 => (T::one() / half[i]).or_zero());
                        for weight in half {
                            weight.update(weight.equals(T::zero()), (T::one() / widest).or_zero());
                        }
                    }
                }
                for i in 0..N {
                    // A fixed irregular pattern, so that no symmetry hides a mode.
                    let pattern = ((i as u32 + 1).pow(2).wrapping_mul(0x9E37_79B9) >> 8) as f64;
                    v[i] = (T::constant(pattern / (1 << 23) as f64 - 1.0) / weight[i]).or_zero();
                }
                let (mut estimate, mut refining) = (T::zero(), span.active);
                let mut before = T::zero();
                for round in 0..ROUNDS {
                    let scale = (T::one() / largest!(i in N => v[i].abs() * weight[i])).or_zero();
                    for i in 0..N {
                        v[i] = v[i] * scale;
                    }
                    let constants = self.constants.as_ref();
                    Self::hessian_vector_at(constants, span.t, y, v, image);
                    rotate(image, span.h);
                    Self::hessian_vector_at(constants, span.t, y, image, next);
                    rotate(next, span.h);
                    self.stats.hessian_evaluations += 2;
                    let growth = (dot(next, next, weight) / dot(v, v, weight)).sqrt();
                    let oscillates = dot(next, v, weight).at_most(T::zero());
                    core::mem::swap(v, next);
                    estimate.update(refining, T::select(oscillates, growth, -growth).or_zero());
                    if round > 0 {
                        refining &= T::constant(negligible).below(growth.larger(before));
                    }
                    before = growth;
                    if !refining.any() {
                        break;
                    }
                }
                estimate
            },
        )
    }
}

#[inline(always)]
fn dot<T: Number, const N: usize>(a: &[T; N], b: &[T; N], weight: &[T; N]) -> T {
    sum!(i in N => (a[i] * weight[i]) * (b[i] * weight[i]))
}

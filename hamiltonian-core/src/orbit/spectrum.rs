//! The fastest rate of the linearised flow, which decides stability and stiffness.

use super::scales::has_moved;
use super::{Scales, Span};
use crate::flow::canonical::{halves, halves_mut};
use crate::model::Field;
use crate::number::{Isa, Mask, Number};
use crate::record::Record;
use crate::storage::Storage;
use crate::vector::{cut, largest, sum, zeros};

/// Enough power iterations to come within a few percent on a dense spectrum.
const ROUNDS: usize = 24;

/// The power iteration on −(h ∂y′/∂y)², whose dominant eigenvalue is (hω)² for an oscillation
/// and −(hλ)² for growth or decay.
#[derive(Clone)]
pub struct Spectrum<T: Number, B: Storage> {
    /// The fastest mode, as far as it is known.
    mode: B::Vector<T>,
    image: B::Vector<T>,
    next: B::Vector<T>,
    /// The weights of the scales, or 0 for a component that is left out.
    weight: B::Vector<T>,
}

impl<T: Number, B: Storage> Spectrum<T, B> {
    #[inline(always)]
    pub fn new(len: usize) -> Self {
        Self { mode: zeros(len), image: zeros(len), next: zeros(len), weight: zeros(len) }
    }

    /// The eigenvalue at `y`, from scratch. An estimate smaller than `negligible` is not refined.
    ///
    /// Components that have not moved count only with `sleepers`. They have no scale of their
    /// own, so they borrow the largest among the coordinates or the momenta.
    #[cold]
    pub fn measure(
        &mut self,
        field: &mut dyn Field<T>,
        (y, scales): (&[T], &Scales<T, B>),
        span: Span<T>,
        negligible: f64,
        sleepers: bool,
    ) -> T {
        T::Isa::run(
            #[inline(always)]
            || {
                self.weigh(scales, sleepers);
                self.forget();
                let (mut estimate, mut before, mut refining) = (T::zero(), T::zero(), span.active);
                for round in 0..ROUNDS {
                    let latest = self.iterate(field, y, span);
                    estimate.update(refining, latest);
                    if round > 0 {
                        refining &= T::constant(negligible).below(latest.abs().larger(before));
                    }
                    before = latest.abs();
                    if !refining.any() {
                        break;
                    }
                }
                estimate
            },
        )
    }

    /// The eigenvalue at `y`, by one more iteration on the mode that earlier steps have found.
    #[inline(always)]
    pub fn follow<F: Field<T> + ?Sized>(
        &mut self,
        field: &mut F,
        (y, scales): (&[T], &Scales<T, B>),
        span: Span<T>,
    ) -> T {
        self.weigh(scales, false);
        self.iterate(field, y, span)
    }

    /// The weights that the last estimate used.
    pub fn weight(&self) -> &[T] {
        &self.weight
    }

    /// Forgets the mode.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.mode.fill(T::zero());
    }

    #[inline(always)]
    fn weigh(&mut self, scales: &Scales<T, B>, sleepers: bool) {
        cut!(self.weight.len(); own = scales.weight(); mut weight = self.weight);
        for i in 0..own.len() {
            weight[i] = T::select(has_moved(own[i]), own[i], T::zero());
        }
        if sleepers {
            for half in weight.chunks_mut(own.len().div_ceil(2).max(1)) {
                let widest = largest!(i in half.len() => (T::one() / half[i]).or_zero());
                for weight in half {
                    weight.update(weight.equals(T::zero()), (T::one() / widest).or_zero());
                }
            }
        }
    }

    #[inline(always)]
    fn iterate<F: Field<T> + ?Sized>(&mut self, field: &mut F, y: &[T], span: Span<T>) -> T {
        let n = y.len();
        cut!(n; weight = self.weight; mut v = self.mode, image = self.image, next = self.next);
        let scale = (T::one() / largest!(i in n => v[i].abs() * weight[i])).or_zero();
        let lost = scale.equals(T::zero());
        for i in 0..n {
            v[i] = (v[i] * scale).or_zero();
        }
        if lost.any() {
            for i in 0..n {
                // A fixed irregular pattern, so that no symmetry hides a mode.
                let pattern =
                    ((i as u32 + 1).wrapping_pow(2).wrapping_mul(0x9E37_79B9) >> 8) as f64;
                v[i].update(
                    lost,
                    (T::constant(pattern / (1 << 23) as f64 - 1.0) / weight[i]).or_zero(),
                );
            }
        }
        // With a constant mass the square maps coordinates to coordinates, by one product.
        let mut count = n;
        field.rate_along(span.t, y, v, image);
        if let Some(mass) = field.mass() {
            count = n / 2;
            let ((q, p), force) = (halves_mut(next), halves(image).1);
            for i in 0..count {
                (q[i], p[i]) = (span.h * (span.h * mass.inverse[i]) * force[i], T::zero());
            }
        } else {
            for i in 0..n {
                image[i] = image[i] * span.h;
            }
            field.rate_along(span.t, y, image, next);
            for i in 0..n {
                next[i] = next[i] * span.h;
            }
        }
        let weight = &weight[..count];
        let growth = (dot(next, next, weight) / dot(v, v, weight)).sqrt();
        let oscillates = dot(next, v, weight).at_most(T::zero());
        v.copy_from_slice(next);
        T::select(oscillates, growth, -growth).or_zero()
    }

    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        record.cache("spectrum.mode", &mut self.mode);
    }
}

#[inline(always)]
fn dot<T: Number>(a: &[T], b: &[T], weight: &[T]) -> T {
    cut!(weight.len(); a = a, b = b);
    sum!(i in weight.len() => (a[i] * weight[i]) * (b[i] * weight[i]))
}

//! The fastest rate of the linearised flow, which decides stability and stiffness.

use super::scales::has_moved;
use super::{Scales, Span};
use crate::flow::canonical::halves;
use crate::model::Field;
use crate::number::{Isa, Mask, Number};
use crate::record::Record;
use crate::storage::Storage;
use crate::vector::{cut, largest, sum, zeros};

/// Enough power iterations to come within a few percent on a dense spectrum.
const ROUNDS: usize = 24;
/// Scales an `i32` to a thousandth of a mode's length, which changes an estimate by a millionth.
const SEED: f64 = 1.0 / (1u64 << 41) as f64;

/// The power iteration on −(h ∂y′/∂y)², whose dominant eigenvalue is (hω)² for an oscillation
/// and −(hλ)² for growth or decay.
#[derive(Clone)]
pub struct Spectrum<T: Number, B: Storage> {
    /// The fastest mode as far as it is known, of length 1, and the unit of each of its components.
    mode: B::Vector<T>,
    unit: B::Vector<T>,
    image: B::Vector<T>,
    next: B::Vector<T>,
    /// The weights of the scales, or 0 for a component that is left out.
    weight: B::Vector<T>,
}

impl<T: Number, B: Storage> Spectrum<T, B> {
    #[inline(always)]
    pub fn new(len: usize) -> Self {
        let [mode, unit, image, next, weight] = [(); 5].map(|()| zeros(len));
        Self { mode, unit, image, next, weight }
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
                    let latest = self.iterate(field, y, span, round == 0);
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
        self.iterate(field, y, span, true)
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

    /// One round, which adds a little of every mode if it is `seeded`.
    #[inline(always)]
    fn iterate<F: Field<T> + ?Sized>(
        &mut self,
        field: &mut F,
        y: &[T],
        span: Span<T>,
        seeded: bool,
    ) -> T {
        let (n, seed) = (y.len(), if seeded { SEED } else { 0.0 });
        cut!(n; weight = self.weight; mut v = self.mode, unit = self.unit, image = self.image, next = self.next);
        // With a constant mass the square maps coordinates to coordinates, by one product. In units
        // of 1/√mass it is symmetric, so no estimate is too large, however graded the scales are.
        let count = if let Some(mass) = field.mass() {
            cut!(n / 2; inverse = mass.inverse);
            for i in 0..n / 2 {
                unit[i] =
                    T::select(weight[i].equals(T::zero()), T::zero(), inverse[i].abs().sqrt());
            }
            n / 2
        } else {
            for i in 0..n {
                unit[i] = (T::one() / weight[i]).or_zero();
            }
            n
        };
        for i in 0..count {
            // A fixed irregular pattern, so that no symmetry hides a mode and none dies out.
            let pattern = (i as u32 + 1).wrapping_pow(2).wrapping_mul(0x9E37_79B9) as i32;
            let own = v[i] + T::constant(f64::from(pattern) * seed);
            v[i] = T::select(unit[i].equals(T::zero()), T::zero(), own);
            next[i] = v[i] * unit[i];
        }
        next[count..].fill(T::zero());
        field.rate_along(span.t, y, next, image);
        if let Some(mass) = field.mass() {
            cut!(count; force = halves(image).1, inverse = mass.inverse);
            for i in 0..count {
                let root = T::select(inverse[i].below(T::zero()), -unit[i], unit[i]);
                next[i] = root * span.h * force[i] * span.h;
            }
        } else {
            for i in 0..n {
                image[i] = image[i] * span.h;
            }
            field.rate_along(span.t, y, image, next);
            for i in 0..n {
                next[i] = next[i] * span.h * weight[i];
            }
        }
        cut!(count; ; mut v = v, next = next);
        let length = sum!(i in count => next[i] * next[i]).sqrt();
        let growth = length / sum!(i in count => v[i] * v[i]).sqrt();
        let (oscillates, per_length) =
            (sum!(i in count => next[i] * v[i]).at_most(T::zero()), T::one() / length);
        for i in 0..count {
            v[i] = (next[i] * per_length).or_zero();
        }
        T::select(oscillates, growth, -growth).or_zero()
    }

    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        record.cache("spectrum.mode", &mut self.mode);
    }
}

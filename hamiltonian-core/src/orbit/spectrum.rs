//! The fastest rate of the linearised flow, which decides stability and stiffness.

use super::scales::has_moved;
use super::{Orbit, Scales, Span, Spare};
use crate::flow::canonical::halves;
use crate::limits::POWER_ROUNDS;
use crate::model::Field;
use crate::number::{Isa, Mask, Number};
use crate::record::Record;
use crate::storage::Storage;
use crate::vector::{cut, largest, sum, zeros};

/// Scales an `i32` to a thousandth of a mode's length, which changes an estimate by a millionth.
const SEED: f64 = 1.0 / (1u64 << 41) as f64;

/// The weights of the scales, with others for the components that have not moved.
#[derive(Clone, Copy)]
pub struct Weights<'a, T> {
    own: &'a [T],
    /// For the coordinates, and for the momenta.
    borrowed: [T; 2],
}

impl<'a, T: Number> Weights<'a, T> {
    /// Components that have not moved count only with `sleepers`. They have no scale of their
    /// own, so they borrow the largest among the coordinates or the momenta.
    #[inline(always)]
    pub fn new<B: Storage>(scales: &'a Scales<T, B>, sleepers: bool) -> Self {
        let (own, mut borrowed) = (scales.weight(), [T::zero(); 2]);
        if sleepers {
            for (weight, half) in borrowed.iter_mut().zip(own.chunks(own.len().div_ceil(2).max(1)))
            {
                let widest = largest!(i in half.len() => {
                    T::select(has_moved(half[i]), T::one() / half[i], T::zero()).or_zero()
                });
                *weight = (T::one() / widest).or_zero();
            }
        }
        Self { own, borrowed }
    }

    /// The weight of component `i`, or 0 if it is left out.
    #[inline(always)]
    pub fn get(&self, i: usize) -> T {
        let (own, [first, second]) = (self.own[i], self.borrowed);
        let borrowed = if i < self.own.len().div_ceil(2) { first } else { second };
        T::select(has_moved(own) & !own.equals(T::zero()), own, borrowed)
    }

    /// 1/√mass for coordinate `i`, or 0 if it is left out.
    #[inline(always)]
    fn unit_of_mass(&self, i: usize, inverse: T) -> T {
        T::select(self.get(i).equals(T::zero()), T::zero(), inverse.abs().sqrt())
    }
}

/// The power iteration on −(h ∂y′/∂y)², whose dominant eigenvalue is (hω)² for an oscillation
/// and −(hλ)² for growth or decay.
#[derive(Clone)]
pub struct Spectrum<T: Number, B: Storage> {
    /// The fastest mode as far as it is known, of length 1.
    mode: B::Vector<T>,
}

impl<T: Number, B: Storage> Spectrum<T, B> {
    /// Room for a mode of `len` components. With a constant mass the coordinates are enough.
    #[inline(always)]
    pub fn new(len: usize) -> Self {
        Self { mode: zeros(len) }
    }

    /// The eigenvalue at the state of `orbit`, from scratch, with the [`Weights`] that `sleepers`
    /// chooses. An estimate smaller than `negligible` is not refined.
    #[cold]
    pub fn measure(
        &mut self,
        field: &mut dyn Field<T>,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        negligible: f64,
        sleepers: bool,
    ) -> T {
        T::Isa::run(
            #[inline(always)]
            || {
                self.forget();
                let at = (&*orbit.state, Weights::new(&orbit.scales, sleepers));
                let (mut estimate, mut before, mut refining) = (T::zero(), T::zero(), span.active);
                for round in 0..POWER_ROUNDS {
                    let latest = self.iterate(field, at, span, round == 0, orbit.balance.spare());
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
    pub fn follow(
        &mut self,
        field: &mut dyn Field<T>,
        orbit: &mut Orbit<T, B>,
        y: &[T],
        span: Span<T>,
    ) -> T {
        let at = (y, Weights::new(&orbit.scales, false));
        self.iterate(field, at, span, true, orbit.balance.spare())
    }

    /// Forgets the mode.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.mode.fill(T::zero());
    }

    /// One round, which adds a little of every mode if it is `seeded`.
    #[inline(always)]
    fn iterate(
        &mut self,
        field: &mut dyn Field<T>,
        (y, weights): (&[T], Weights<'_, T>),
        span: Span<T>,
        seeded: bool,
        [image, next]: Spare<'_, T, B>,
    ) -> T {
        T::Isa::run(
            #[inline(always)]
            || {
                let (n, seed) = (next.len(), if seeded { SEED } else { 0.0 });
                let (mass, count) = field.mass().map_or((None, n), |mass| (Some(mass), n / 2));
                cut!(n; ; mut image = image, next = next);
                cut!(count; ; mut v = self.mode);
                // With a constant mass the square maps coordinates to coordinates, by one product.
                // In units of 1/√mass it is symmetric, so no estimate is too large, however graded
                // the scales are.
                for i in 0..count {
                    let unit = match mass {
                        Some(mass) => weights.unit_of_mass(i, mass.inverse[i]),
                        None => (T::one() / weights.get(i)).or_zero(),
                    };
                    // A fixed irregular pattern, so that no symmetry hides a mode and none dies out.
                    let pattern = (i as u32 + 1).wrapping_pow(2).wrapping_mul(0x9E37_79B9) as i32;
                    let own = v[i] + T::constant(f64::from(pattern) * seed);
                    v[i] = T::select(unit.equals(T::zero()), T::zero(), own);
                    next[i] = v[i] * unit;
                }
                next[count..].fill(T::zero());
                field.rate_along(span.t, y, next, image);
                if let Some(mass) = field.mass() {
                    cut!(count; force = halves(image).1, inverse = mass.inverse);
                    for i in 0..count {
                        let unit = weights.unit_of_mass(i, inverse[i]);
                        let signed = T::select(inverse[i].below(T::zero()), -unit, unit);
                        next[i] = signed * span.h * force[i] * span.h;
                    }
                } else {
                    for i in 0..n {
                        image[i] = image[i] * span.h;
                    }
                    field.rate_along(span.t, y, image, next);
                    for i in 0..n {
                        next[i] = next[i] * span.h * weights.get(i);
                    }
                }
                cut!(count; next = next);
                let length = sum!(i in count => next[i] * next[i]).sqrt();
                let growth = length / sum!(i in count => v[i] * v[i]).sqrt();
                let (oscillates, per_length) =
                    (sum!(i in count => next[i] * v[i]).at_most(T::zero()), T::one() / length);
                for i in 0..count {
                    v[i] = (next[i] * per_length).or_zero();
                }
                T::select(oscillates, growth, -growth).or_zero()
            },
        )
    }

    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        record.cache("spectrum.mode", &mut self.mode);
    }
}

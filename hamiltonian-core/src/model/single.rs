//! A system at single points.

use super::calls::{Noisy, effort, effort_len, gradient, hessian_vector, is_brief, try_shared};
use super::{Field, Model, Nodes, Points, Restraints, Scratch, Tables};
use crate::flow::{self, canonical, canonical::Mass};
use crate::kernels::{Kernels, Structure};
use crate::layout::Serial;
use crate::number::{Dual, Forward, Isa, Number, On, Plain, Task, Tracked};
use crate::storage::{Reserve, Storage};
use crate::vector::cut;

impl<K: Kernels, T: Number> Model<K, T> {
    /// [`flow::rate`] at one point.
    #[inline(always)]
    pub(super) fn drive(
        tables: &Tables<K, T>,
        t: T,
        y: &[T],
        effort: &mut [T],
        space: &mut [T],
    ) -> T {
        T::Isa::run(
            #[inline(always)]
            || flow::rate::<K, Plain<T>>(tables.at(t, y), effort, tables.shape(), space),
        )
    }

    /// Replaces `effort` by the rate that it drives, and returns the power of the forces.
    #[inline(always)]
    fn drive_in_place(&mut self, t: T, y: &[T], effort: &mut [T]) -> T {
        let tables = &self.tables;
        self.plain.with(
            || Scratch::new(T::zero(), tables),
            |scratch| Self::drive(tables, t, y, effort, &mut scratch.flow),
        )
    }
}

/// [`effort`] with its rounding.
#[inline(always)]
fn tracked_effort<K: Kernels, T: Number>(
    tables: &Tables<K, T>,
    t: Tracked<T>,
    y: &[Tracked<T>],
    out: &mut [Tracked<T>],
) {
    #[cfg(feature = "rayon")]
    if const { K::DIVISIBLE } {
        return tables.tracked_effort(t, y, out);
    }
    effort::<K, _>(tables.at::<Noisy<K, T>>(t, y), out);
}

/// Raises `noise` to what the rounding of `rate` adds over `horizon`.
#[inline(always)]
fn raise<T: Number>(noise: &mut T, rate: Tracked<T>, horizon: T) {
    *noise = (horizon * rate.noise).larger(*noise);
}

/// [`Field::spread_noise`]. With a constant `mass` the point's momenta make room for the forces.
#[inline(always)]
fn spread_noise<K: Kernels, T: Number>(
    tables: &Tables<K, T>,
    mass: &[T],
    (t, y): (T, &[T]),
    horizon: T,
    noise: &mut [T],
    scratch: &mut Scratch<K, Tracked<T>>,
) {
    let (n, t) = (effort_len::<K>(y.len()), Tracked::rounded(t, T::zero()));
    cut!(y.len(); ; mut noise = noise);
    for i in 0..n {
        scratch.point[i] = Tracked { value: y[i], noise: noise[i] };
    }
    if const { K::STRUCTURE.constant_mass } {
        let (point, forces) = canonical::halves_mut(&mut scratch.point);
        tracked_effort(tables, t, point, forces);
        cut!(n; p = y[n..], forces = forces, inverse = mass, offset = mass[n..]);
        let (mass, (of_q, of_p)) = (Mass { inverse, offset }, canonical::halves_mut(noise));
        for i in 0..n {
            let p = Tracked { value: p[i], noise: of_p[i] };
            raise(&mut of_q[i], mass.velocity::<Noisy<K, T>>(i, p), horizon);
            raise(&mut of_p[i], forces[i], horizon);
        }
    } else {
        tracked_effort(tables, t, &scratch.point, &mut scratch.result);
        tables.drive::<Noisy<K, T>>(t, scratch);
        for i in 0..n {
            raise(&mut noise[i], scratch.result[i], horizon);
        }
    }
}

impl<K: Kernels, T: Number> Field<T> for Model<K, T> {
    #[inline(always)]
    fn erased(&mut self) -> &mut dyn Field<T> {
        self
    }

    #[inline(always)]
    fn structure(&self) -> &'static Structure {
        const { &K::STRUCTURE }
    }

    #[inline(always)]
    fn restraints(&mut self) -> Option<&mut dyn Restraints<T>> {
        if const { K::STRUCTURE.mechanics.is_restrained() || K::STRUCTURE.mechanics.has_matrix() } {
            assert!(T::LANES == 1, "only canonical systems share lanes");
            Some(self)
        } else {
            None
        }
    }

    #[inline(always)]
    fn mass(&self) -> Option<Mass<'_, T>> {
        let (inverse, offset) = canonical::halves(&self.mass);
        const { K::STRUCTURE.constant_mass }.then_some(Mass { inverse, offset })
    }

    #[inline(always)]
    fn energy(&self, t: T, y: &[T]) -> T {
        try_shared!(self.tables.shared_energy(t, y));
        T::Isa::run(
            #[inline(always)]
            || K::energy(self.at::<Plain<T>>(t, y)),
        )
    }

    #[inline(always)]
    fn gradient(&self, t: T, y: &[T], out: &mut [T]) -> T {
        #[cfg(feature = "rayon")]
        if const { K::DIVISIBLE }
            && let Some(power) =
                self.tables.shared_effort::<T::Isa>(t, y, &mut out[..effort_len::<K>(y.len())])
        {
            if let Some(mass) = self.mass() {
                let (momenta, velocities) = (canonical::halves(y).1, canonical::halves_mut(out).1);
                for i in 0..momenta.len() {
                    velocities[i] = mass.velocity::<Plain<T>>(i, momenta[i]);
                }
            }
            return power;
        }
        gradient(&self.tables, t, y, out)
    }

    #[inline(always)]
    fn rate(&mut self, t: T, y: &[T], out: &mut [T]) {
        self.gradient(t, y, out);
        self.drive_in_place(t, y, out);
    }

    #[inline(always)]
    fn rate_along(&mut self, t: T, y: &[T], v: &[T], out: &mut [T]) {
        let (tables, zero) = (&self.tables, T::zero());
        if const { Self::CANONICAL } {
            hessian_vector(tables, t, y, v, out);
            return canonical::turn(out);
        }
        T::Isa::run(
            #[inline(always)]
            || {
                let make = || Scratch::new(Dual { value: zero, slope: zero }, tables);
                self.dual.with(make, |scratch| {
                    for i in 0..y.len() {
                        scratch.point[i] = Dual { value: y[i], slope: v[i] };
                    }
                    let t = Dual { value: t, slope: zero };
                    K::gradient(
                        tables.at::<Forward<Plain<T>>>(t, &scratch.point),
                        &mut scratch.result,
                    );
                    tables.drive::<Forward<Plain<T>>>(t, scratch);
                    for i in 0..y.len() {
                        out[i] = scratch.result[i].slope;
                    }
                });
            },
        );
    }

    fn energy_noise(&mut self, t: T, y: &[T], change: &[T]) -> T {
        let tables = &self.tables;
        T::Isa::run(
            #[inline(always)]
            || {
                self.tracked.with(
                    || Scratch::new(Tracked::exact(T::zero()), tables),
                    #[inline(always)]
                    |Scratch { point, .. }| {
                        for i in 0..y.len() {
                            point[i] = Tracked::rounded(y[i], change[i].abs());
                        }
                        let t = Tracked::rounded(t, T::zero());
                        K::energy(tables.at::<Noisy<K, T>>(t, point)).noise.or_zero()
                    },
                )
            },
        )
    }

    fn spread_noise(&mut self, t: T, y: &[T], horizon: T, noise: &mut [T]) {
        let tables = &self.tables;
        T::Isa::run(
            #[inline(always)]
            || {
                self.tracked.with(
                    || Scratch::new(Tracked::exact(T::zero()), tables),
                    #[inline(always)]
                    |scratch| spread_noise(tables, &self.mass, (t, y), horizon, noise, scratch),
                );
            },
        );
    }
}

/// ∂H/∂q of a large system, with the widest instructions.
struct Forces<'a, K: Kernels, T: Number> {
    model: &'a Model<K, T>,
    t: T,
    y: &'a [T],
    out: &'a mut [T],
}

impl<K: Kernels, T: Number> Task for Forces<'_, K, T> {
    type Output = T;
    const WIDE: bool = true;

    #[inline(always)]
    fn perform<I: Isa>(self) -> T {
        self.model.hot_potential_gradient::<I>(self.t, self.y, self.out)
    }
}

impl<K: Kernels, T: Number, const ROWS: usize, const IN_TURN: bool> Nodes<T, Serial<ROWS, IN_TURN>>
    for Model<K, T>
{
    #[inline(always)]
    fn gradients(&mut self, at: Points<'_, T>, out: &mut [T], power: &mut T) {
        let (t, y) = (*at.t, at.y);
        *power = if const { T::LANES > 1 || is_brief::<K>() } {
            effort::<K, On<T, T::Isa>>(self.at(t, y), out)
        } else if const { K::STRUCTURE.constant_mass && <K::Storage as Storage>::LEN.is_none() } {
            self.tier.dispatch(Forces { model: self, t, y, out })
        } else {
            self.gradient(t, y, out)
        };
    }

    #[inline(always)]
    fn rates(&mut self, at: Points<'_, T>, effort: &mut [T], power: &mut T) {
        *power = self.drive_in_place(*at.t, at.y, effort);
    }
}

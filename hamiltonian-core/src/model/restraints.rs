//! What a system has to keep besides its energy, and where it cannot start.

use super::projection::{MAX_INVARIANTS, Projector, cancel};
use super::{Field, Model, Scratch, Tables, Vector, gradient};
use crate::error::{ErrorKind, Fault};
use crate::flow::{self, Dirac, Skyline, canonical::halves, canonical::halves_mut};
use crate::kernels::Kernels;
use crate::number::{Element, Isa, Mask, Number, Plain, Tracked};
use crate::storage::{Reserve, Storage};
use crate::vector::{all_finite, largest, zeros};

/// Far from a constraint Newton's method may only halve the distance, as it does for a rod.
const MAX_ROUNDS: usize = 200;
/// A failed step is blamed on the mass if a pivot falls to this share within a few such steps.
const COLLAPSE: f64 = 1e-4;
const STEPS_AHEAD: f64 = 4.0;

/// A defect of more ulps than this is not round-off, and no correction may hide it. It is
/// 1,024, but never more than a quarter of the digits: 54 in single precision.
#[inline(always)]
pub fn round_off<T: Number>() -> T {
    T::ulps(1024.0).smaller(T::ulps(1.0) / T::ulps(1.0).sqrt().sqrt())
}

/// The scales of one component.
#[derive(Clone, Copy)]
pub struct Gauge<T> {
    /// How far a step takes it.
    pub stride: T,
    /// 1 / its largest value, and 1 / its resolution.
    pub per_peak: T,
    pub weight: T,
}

/// A step from `y` + `carry` to time `t`, whose `increment` is to be moved in `lanes`.
pub struct Projection<'a, T: Number> {
    pub t: T,
    pub y: &'a [T],
    pub carry: &'a [T],
    pub increment: &'a mut [T],
    pub lanes: T::Mask,
    /// The values that the invariants have to keep.
    pub invariants: &'a [T],
    /// By how much an energy is above the one that the step has to end with.
    pub energy_defect: &'a dyn Fn(T) -> T,
    pub gauge: &'a dyn Fn(usize) -> Gauge<T>,
}

/// What has come of a [`Projection`].
pub struct Projected<T: Number> {
    /// The lanes whose constraints and invariants are at round-off, and those whose energy is.
    pub held: T::Mask,
    pub balanced: T::Mask,
    /// What is left of the energy's defect.
    pub defect: T,
    /// The largest move, relative to each component's largest value.
    pub share: T,
}

/// A system with constraints, invariants, Casimirs or a mass that can be singular.
pub trait Restraints<T: Number> {
    /// The lanes that cannot start at `y`, for each reason. A later reason is the more telling.
    fn obstacles(&mut self, t: T, y: &[T]) -> [(T::Mask, ErrorKind); 2];

    /// The number of invariants.
    fn invariant_count(&self) -> usize;

    /// Writes the invariants at `y` in `lanes`.
    fn read_invariants(&self, t: T, y: &[T], out: &mut [T], lanes: T::Mask);

    /// Moves the end of a step onto all that has to be kept.
    fn project(&mut self, job: &mut Projection<'_, T>) -> Projected<T>;
}

impl<K: Kernels, T: Number> Tables<K, T> {
    #[inline(always)]
    pub(super) fn invariant_count(&self) -> usize {
        if const { K::STRUCTURE.mechanics.invariants } { self.sizes.invariants } else { 0 }
    }

    /// Refuses more invariants than storage in place has room for.
    pub(super) fn check_invariant_count(&self) -> Result<(), Fault> {
        match <K::Storage as Storage>::LEN.map(|len| MAX_INVARIANTS.min(2 * len)) {
            Some(most) if self.invariant_count() > most => Err(Fault::Length {
                field: "invariant",
                found: self.invariant_count(),
                needed: most,
            }),
            _ => Ok(()),
        }
    }

    /// The constraints and their rates, with their rounding, at the start of `out`.
    #[inline(always)]
    pub(super) fn constraints<'a>(
        &self,
        t: T,
        y: &[Tracked<T>],
        out: &'a mut [Tracked<T>],
    ) -> &'a [Tracked<T>] {
        if const { !K::STRUCTURE.mechanics.constrained } || self.shape().order() == 0 {
            return &[];
        }
        let out = &mut out[..2 * self.shape().order()];
        out.fill(Tracked::exact(T::zero()));
        T::Isa::run(
            #[inline(always)]
            || {
                K::constraints(
                    self.at::<Tracked<T>>(Tracked::exact(t), y),
                    #[inline(always)]
                    |row, term| out[row] = out[row] + term,
                    #[inline(always)]
                    |_, _, _| {},
                );
            },
        );
        out
    }

    /// Writes B `effort` + forces, with no regard to the constraints.
    #[inline(always)]
    pub(super) fn bracket(&self, t: T, y: &[T], effort: &[T], out: &mut [T]) {
        T::Isa::run(
            #[inline(always)]
            || K::rate(self.at::<Plain<T>>(t, y), effort, out),
        );
    }

    /// Calls `work` with the constraints linearised at `y`.
    #[inline(always)]
    fn with_dirac<R>(
        &self,
        (t, y): (T, &[T]),
        heap: &mut [T],
        work: impl FnOnce(&mut Dirac<'_, K, Plain<T>>) -> R,
    ) -> R {
        flow::with_room(
            self.shape(),
            heap,
            #[inline(always)]
            |vector, entries| work(&mut self.linearise(t, y, vector, entries)),
        )
    }

    /// The constraints linearised at `y`, compiled once.
    #[inline(always)]
    pub(super) fn linearise<'a>(
        &'a self,
        t: T,
        y: &[T],
        vector: &'a mut [T],
        entries: &'a mut [T],
    ) -> Dirac<'a, K, Plain<T>> {
        T::Isa::run(
            #[inline(always)]
            || Dirac::new(self.at(t, y), self.shape(), vector, entries),
        )
    }

    /// Calls `work` with the factors of the mass at `y`.
    fn with_mass<R>(
        &self,
        (t, y): (T, &[T]),
        heap: &mut [T],
        work: impl FnOnce(&Skyline<'_, K, Plain<T>>) -> R,
    ) -> R {
        let shape = self.shape();
        flow::with_room(shape, heap, |_, entries| work(&flow::mass(self.at(t, y), shape, entries)))
    }
}

/// The lanes in which a pivot has vanished.
fn singular<K: Kernels, T: Number>(factors: &Skyline<'_, K, Plain<T>>) -> T::Mask {
    factors.inverse_pivots().fold(T::Mask::NONE, |lanes, inverse| lanes | !inverse.finite())
}

/// Writes `y` as a user may have rounded it: each coordinate or momentum like the largest, since
/// cos(π/2) is not 0.
fn blur<T: Number>(y: &[T], out: &mut [Tracked<T>]) {
    let ((q, p), (noisy_q, noisy_p)) = (halves(y), halves_mut(out));
    for (half, noisy) in [(q, noisy_q), (p, noisy_p)] {
        let noise = largest!(i in half.len() => half[i].abs());
        noisy.iter_mut().zip(half).for_each(|(noisy, &value)| *noisy = Tracked { value, noise });
    }
}

/// The lanes in which one of `values` is further from 0 than `limit` times its noise.
fn astray<'a, T: Number>(values: impl Iterator<Item = &'a Tracked<T>>, limit: T) -> T::Mask {
    values.fold(T::Mask::NONE, |lanes, x| lanes | (x.noise * limit).below(x.value.abs()))
}

impl<K: Kernels, T: Number> Model<K, T> {
    /// Whether there are more constraints than coordinates.
    fn overdetermined(&self) -> bool {
        self.sizes().constraints > self.sizes().state / 2
    }
}

impl<K: Kernels, T: Number> Restraints<T> for Model<K, T> {
    fn obstacles(&mut self, t: T, y: &[T]) -> [(T::Mask, ErrorKind); 2] {
        let (overdetermined, mut off) = (T::Mask::when(self.overdetermined()), T::Mask::NONE);
        let Self { tables, plain, tracked, .. } = self;
        // Where the formula itself has no value, the matrix is not to blame.
        let defined = plain.with(
            || Scratch::new(T::zero(), tables, true),
            |Scratch { result, .. }| {
                gradient(tables, t, y, result);
                all_finite(result)
            },
        );
        let mut matrix = |work: &dyn Fn(&mut [T]) -> T::Mask| {
            defined & plain.with(|| Scratch::new(T::zero(), tables, true), |s| work(&mut s.flow))
        };
        let mut vanishing = (T::Mask::NONE, ErrorKind::SingularMass);
        if const { K::STRUCTURE.mechanics.lagrangian } {
            vanishing.0 = matrix(&|heap| tables.with_mass((t, y), heap, singular));
        } else if const { K::STRUCTURE.mechanics.constrained } {
            let mut defined = T::Mask::ALL;
            tracked.with(
                || Scratch::new(Tracked::exact(T::zero()), tables, true),
                |Scratch { point, result, .. }| {
                    blur(y, point);
                    let values = tables.constraints(t, point, result);
                    values.iter().for_each(|x| defined &= x.value.finite());
                    off = astray(values.iter(), round_off());
                },
            );
            let lanes = matrix(&|heap| tables.with_dirac((t, y), heap, |d| singular(d.factors())));
            vanishing = ((lanes & defined) | overdetermined, ErrorKind::RedundantConstraints);
        }
        [vanishing, (off, ErrorKind::OffConstraints)]
    }

    fn invariant_count(&self) -> usize {
        self.tables.invariant_count()
    }

    fn read_invariants(&self, t: T, y: &[T], out: &mut [T], lanes: T::Mask) {
        out.iter_mut().for_each(|value| value.update(lanes, T::zero()));
        let add = |j: usize, term| out[j] = T::select(lanes, out[j] + term, out[j]);
        K::invariants(self.at::<Plain<T>>(t, y), add, |_, _, _| {});
    }

    fn project(&mut self, job: &mut Projection<'_, T>) -> Projected<T> {
        if const { !K::STRUCTURE.mechanics.is_restrained() } {
            let zero = T::zero();
            return Projected { held: job.lanes, balanced: job.lanes, defect: zero, share: zero };
        }
        let Self { tables, projector, plain, .. } = self;
        T::Isa::run(
            #[inline(always)]
            || {
                projector.with(
                    #[inline(always)]
                    || Projector::new(tables),
                    #[inline(always)]
                    |projector| {
                        plain.with(
                            #[inline(always)]
                            || Scratch::new(T::zero(), tables, true),
                            #[inline(always)]
                            |scratch| projector.project(tables, &mut scratch.flow, job),
                        )
                    },
                )
            },
        )
    }
}

/// Calls outside any step, which may allocate.
impl<K: Kernels<Scalar = F>, F: Element> Model<K, F> {
    /// Moves the coordinates onto the constraints, and then the momenta onto their rates.
    pub fn constrain(&mut self, y: &mut [F]) -> Result<(), ErrorKind> {
        if const { !K::STRUCTURE.mechanics.constrained } {
            return Ok(());
        } else if self.overdetermined() {
            return Err(ErrorKind::RedundantConstraints);
        }
        let (tables, t, half) = (&self.tables, F::zero(), y.len() / 2);
        let mut plain = Scratch::new(F::zero(), tables, true);
        let mut noisy = Scratch::new(Tracked::exact(F::zero()), tables, true);
        for (parity, moved) in [(0, 0..half), (1, half..2 * half)] {
            for _ in 0..MAX_ROUNDS {
                blur(y, &mut noisy.point);
                let defects = tables.constraints(t, &noisy.point, &mut noisy.result);
                if !defects.iter().all(|defect| defect.value.finite()) {
                    return Err(ErrorKind::OutsideDomain);
                } else if !astray(defects.iter().skip(parity).step_by(2), F::ulps(1.0)) {
                    break;
                }
                let shift = &mut plain.result;
                shift.fill(F::zero());
                tables.with_dirac((t, y), &mut plain.flow, |dirac| cancel(dirac, shift, defects));
                if !all_finite(shift) {
                    return Err(ErrorKind::RedundantConstraints);
                }
                moved.clone().for_each(|i| y[i] = y[i] + shift[i]);
            }
        }
        self.admit(t, y)
    }

    /// An error if no run can start at `y` for its constraints.
    fn admit(&mut self, t: F, y: &[F]) -> Result<(), ErrorKind> {
        self.obstacles(t, y).into_iter().rfind(|obstacle| obstacle.0).map_or(Ok(()), |o| Err(o.1))
    }

    /// Writes what the constraints add to y′.
    pub fn constraint_forces(&mut self, t: F, y: &[F], out: &mut [F]) -> Result<(), ErrorKind> {
        out.fill(F::zero());
        if const { K::STRUCTURE.mechanics.constrained } {
            self.admit(t, y)?;
            let Scratch { point: effort, result: free, .. } =
                &mut Scratch::new(F::zero(), &self.tables, true);
            self.gradient(t, y, effort);
            self.tables.bracket(t, y, effort, free);
            self.rate(t, y, out);
            out.iter_mut().zip(free.iter()).for_each(|(rate, &free)| *rate = *rate - free);
            halves_mut(out).0.fill(F::zero());
        }
        if all_finite(out) { Ok(()) } else { Err(self.not_finite()) }
    }

    /// Whether the mass becomes singular just ahead of `y`, from where the step `h` has failed.
    #[cold]
    pub fn mass_collapses(&mut self, t: F, y: &[F], h: F) -> bool {
        let tables = &self.tables;
        let mut drift: Vector<K, F> = zeros(y.len());
        let mut pivots: Vector<K, F> = zeros(y.len());
        self.plain.with(
            || Scratch::new(F::zero(), tables, true),
            |Scratch { point, flow, .. }| {
                drift[..y.len() / 2].copy_from_slice(halves(y).1);
                tables.with_mass((t, y), flow, |mass| {
                    pivots
                        .iter_mut()
                        .zip(mass.inverse_pivots())
                        .for_each(|(p, inverse)| *p = inverse);
                });
                // The smallest share of a pivot that is left after `steps` in a straight line.
                let mut left = |steps: f64| {
                    (0..y.len()).for_each(|i| point[i] = y[i] + drift[i] * h.times(steps));
                    tables.with_mass((t + h.times(steps), point), flow, |mass| {
                        let shares = mass.inverse_pivots().zip(pivots.iter());
                        shares.map(|(now, &then)| (then / now).or_zero().into()).fold(1.0, f64::min)
                    })
                };
                // Walks downhill, and turns back with half the pace when it has gone too far.
                let (mut steps, mut pace, mut least) = (0.0_f64, 0.25, 1.0);
                for _ in 0..MAX_ROUNDS {
                    let share = left((steps + pace).clamp(0.0, STEPS_AHEAD));
                    if share < least {
                        (steps, least) = (steps + pace, share);
                    } else {
                        pace *= -0.5;
                    }
                }
                least <= COLLAPSE
            },
        )
    }
}

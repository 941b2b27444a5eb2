//! States that miss the constraints, and matrices that are singular.

use super::{Restraints, cancel, round_off, value};
use crate::error::ErrorKind;
use crate::flow::canonical::{halves, halves_mut};
use crate::flow::{self, Skyline};
use crate::kernels::Kernels;
use crate::limits::MAX_ITERATIONS;
use crate::model::{Field, Model, Scratch, Tables, gradient};
use crate::number::{Element, Mask, Number, Plain, Tracked};
use crate::storage::Reserve;
use crate::vector::{all_finite, largest};

/// A failed step is blamed on the mass if a pivot falls to this share within a few such steps.
const COLLAPSE: f64 = 1e-4;
const STEPS_AHEAD: f64 = 4.0;

fn is_singular<K: Kernels, T: Number>(factors: &Skyline<'_, K, Plain<T>>) -> bool {
    factors.inverse_pivots().any(|inverse| !value(inverse).is_finite())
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

/// Whether `defect` is more than `limit` times its noise.
fn exceeds<T: Number>(defect: &Tracked<T>, limit: T) -> bool {
    (defect.noise * limit).below(defect.value.abs()).any()
}

impl<K: Kernels, T: Number> Tables<K, T> {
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

    /// Whether there are more constraints than coordinates.
    fn is_overdetermined(&self) -> bool {
        self.sizes.constraints > self.sizes.state / 2
    }
}

impl<K: Kernels, T: Number> Model<K, T> {
    /// [`Restraints::obstacle`], for a system that has a matrix.
    pub(super) fn find_obstacle(&mut self, t: T, y: &[T]) -> Option<ErrorKind> {
        let Self { tables, plain, tracked, .. } = self;
        let blame = |Scratch { point, result, flow }: &mut Scratch<K, T>| {
            // Where the formula itself has no value, the matrix is not to blame.
            gradient(tables, t, y, result);
            if !all_finite(result).any() {
                return None;
            } else if const { K::STRUCTURE.mechanics.lagrangian } {
                // A pivot that the rounding of the state changes by half is as good as zero.
                let nudge = T::one() + round_off();
                point.iter_mut().zip(y).for_each(|(nudged, &y)| *nudged = y * nudge);
                tables.with_mass((t, point), flow, |mass| {
                    result.iter_mut().zip(mass.inverse_pivots()).for_each(|(own, new)| *own = new);
                });
                let regular = tables.with_mass((t, y), flow, |mass| {
                    let mut pivots = mass.inverse_pivots().zip(result.iter());
                    pivots.all(|(own, &nudged)| (value(own / nudged) - 1.0).abs() < 0.5)
                });
                return (!regular).then_some(ErrorKind::SingularMass);
            }
            let (defined, off) = tracked.with(
                || Scratch::new(Tracked::exact(T::zero()), tables),
                |Scratch { point, result, .. }| {
                    blur(y, point);
                    let defects = tables.constraints(t, point, result);
                    let defined = defects.iter().all(|defect| value(defect.value).is_finite());
                    (defined, defects.iter().any(|defect| exceeds(defect, round_off())))
                },
            );
            if !defined || off {
                return defined.then_some(ErrorKind::OffConstraints);
            }
            let singular = tables.with_dirac((t, y), flow, |dirac| is_singular(dirac.factors()));
            (singular || tables.is_overdetermined()).then_some(ErrorKind::RedundantConstraints)
        };
        plain.with(|| Scratch::new(T::zero(), tables), blame)
    }
}

impl<K: Kernels<Scalar = F>, F: Element> Model<K, F> {
    /// Moves the coordinates onto the constraints, and then the momenta onto their rates.
    pub fn constrain(&mut self, y: &mut [F]) -> Result<(), ErrorKind> {
        if const { !K::STRUCTURE.mechanics.constrained } {
            return Ok(());
        }
        let (tables, t, half) = (&self.tables, F::zero(), y.len() / 2);
        let mut plain = Scratch::new(F::zero(), tables);
        let mut noisy = Scratch::new(Tracked::exact(F::zero()), tables);
        for (parity, moved) in [(0, 0..half), (1, half..2 * half)] {
            // Far from a constraint Newton's method may only halve the distance, as for a rod.
            for _ in 0..MAX_ITERATIONS {
                blur(y, &mut noisy.point);
                let defects = tables.constraints(t, &noisy.point, &mut noisy.result);
                if !defects.iter().all(|defect| defect.value.finite()) {
                    return Err(ErrorKind::OutsideDomain);
                } else if !defects.iter().skip(parity).step_by(2).any(|x| exceeds(x, F::ulps(1.0)))
                {
                    break;
                }
                let shift = &mut plain.result;
                shift.fill(F::zero());
                tables.with_dirac((t, y), &mut plain.flow, |mut dirac| {
                    cancel(&mut dirac, shift, defects)
                });
                if !all_finite(shift) {
                    return Err(ErrorKind::RedundantConstraints);
                }
                moved.clone().for_each(|i| y[i] = y[i] + shift[i]);
            }
        }
        self.obstacle(t, y).map_or(Ok(()), Err)
    }

    /// Writes what the constraints add to y′.
    pub fn constraint_forces(&mut self, t: F, y: &[F], out: &mut [F]) -> Result<(), ErrorKind> {
        out.fill(F::zero());
        if const { K::STRUCTURE.mechanics.constrained } {
            self.obstacle(t, y).map_or(Ok(()), Err)?;
            let Scratch { point: effort, result: free, .. } =
                &mut Scratch::new(F::zero(), &self.tables);
            self.gradient(t, y, effort);
            self.tables.free_rate(t, y, effort, free);
            self.rate(t, y, out);
            out.iter_mut().zip(free.iter()).for_each(|(rate, &free)| *rate = *rate - free);
            halves_mut(out).0.fill(F::zero());
        }
        if all_finite(out) { Ok(()) } else { Err(self.not_finite()) }
    }

    /// Whether the mass becomes singular just ahead of `y`, from where the step `h` has failed.
    #[cold]
    pub fn mass_collapses(&mut self, t: F, y: &[F], h: F) -> bool {
        let (tables, velocities) = (&self.tables, halves(y).1);
        let search = |Scratch { point, result: inverses, flow }: &mut Scratch<K, F>| {
            point.copy_from_slice(y);
            inverses.fill(F::zero());
            // The least share of a pivot that is left after `steps` in a straight line.
            let mut left = |steps: f64| {
                let time = h.times(steps);
                (0..velocities.len()).for_each(|i| point[i] = y[i] + velocities[i] * time);
                tables.with_mass((t + time, point), flow, |mass| {
                    let shares =
                        mass.inverse_pivots().zip(inverses.iter_mut()).map(|(now, first)| {
                            first.update(*first == F::zero(), now);
                            (*first / now).or_zero().into()
                        });
                    shares.fold(1.0, f64::min)
                })
            };
            // Walks downhill, and turns back at half the pace when it has gone too far.
            let (mut steps, mut pace, mut least) = (0.0_f64, 0.25, left(0.0));
            for _ in 0..MAX_ITERATIONS {
                let share = left((steps + pace).clamp(0.0, STEPS_AHEAD));
                if share < least {
                    (steps, least) = (steps + pace, share);
                } else {
                    pace *= -0.5;
                }
            }
            least <= COLLAPSE
        };
        self.plain.with(|| Scratch::new(F::zero(), tables), search)
    }
}

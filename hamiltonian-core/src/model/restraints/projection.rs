//! Puts the end of a step on the constraints, the invariants and the energy, all at once, by
//! Newton's method. With brackets it first tries the moves that leave the Casimirs alone.

use super::aim::{Aim, Moves, Quantity, Rows};
use super::{Projected, Projection, round_off, value};
use crate::flow;
use crate::kernels::Kernels;
use crate::limits::{MAX_ITERATIONS, PATIENT_ITERATIONS};
use crate::model::{Tables, Vector, gradient};
use crate::number::{Element, Number, Tracked};
use crate::storage::Buffer;
use crate::vector::{sum, zeros};

/// The working space of a projection.
pub struct Projector<K: Kernels, T: Number> {
    end: Vector<K, T>,
    noisy_end: Vector<K, Tracked<T>>,
    /// The values of the constraints and their rates, and of the invariants.
    constraints: Vector<K, Tracked<T>>,
    invariants: Rows<K::Storage, Tracked<T>, 2>,
    /// The increment before any move.
    before: Vector<K, T>,
    aim: Aim<T, K::Storage>,
}

impl<K: Kernels, T: Number> Clone for Projector<K, T> {
    fn clone(&self) -> Self {
        Self {
            end: self.end.clone(),
            noisy_end: self.noisy_end.clone(),
            constraints: self.constraints.clone(),
            invariants: self.invariants.clone(),
            before: self.before.clone(),
            aim: self.aim.clone(),
        }
    }
}

/// The rounding that goes with `noise`. Near underflow numbers have fewer digits.
fn rounding<T: Number>(noise: T) -> f64 {
    (value(noise) * T::Scalar::ULP).max(T::Scalar::TINY)
}

impl<K: Kernels, T: Number> Projector<K, T> {
    /// The space for `tables`, or none if the system needs none.
    #[inline(always)]
    pub fn new(tables: &Tables<K, T>) -> Self {
        let n =
            if const { K::STRUCTURE.mechanics.is_restrained() } { tables.sizes.state } else { 0 };
        let (count, zero) = (tables.invariant_count(), Tracked::exact(T::zero()));
        Self {
            end: zeros(n),
            noisy_end: Buffer::filled(zero, n),
            constraints: Buffer::filled(zero, n),
            invariants: Buffer::filled(zero, count),
            before: zeros(n),
            aim: Aim::new(n, count + 1),
        }
    }

    /// Does the `job`, with the flow's working space on the `heap`.
    pub(super) fn project(
        &mut self,
        tables: &Tables<K, T>,
        heap: &mut [T],
        job: &mut Projection<'_, T>,
    ) -> Option<Projected> {
        self.aim.start(job.gauge);
        self.before.copy_from_slice(job.increment);
        self.iterate(tables, heap, job, true).or_else(|| {
            job.increment.copy_from_slice(&self.before);
            self.iterate(tables, heap, job, false)
        })
    }

    /// Moves until all rows are at round-off: the weak ones too, if it is `bold`.
    fn iterate(
        &mut self,
        tables: &Tables<K, T>,
        heap: &mut [T],
        job: &mut Projection<'_, T>,
        bold: bool,
    ) -> Option<Projected> {
        let (mut on_leaf, mut share) = (const { K::STRUCTURE.mechanics.has_leaves() }, 0.0);
        let (t, limit) = (job.t, value(round_off::<T>()) / T::Scalar::ULP);
        // Where gradients are parallel the root is double, and a round only divides the defect by 4.
        // Unequal strides slow that further.
        for rounds_left in (0..if bold { MAX_ITERATIONS } else { PATIENT_ITERATIONS }).rev() {
            let miss = self.measure(tables, job);
            if miss <= 1.0 || rounds_left == 0 && miss <= limit {
                return Some(Projected { defect: self.aim.energy().defect, balanced: true, share });
            }
            if const { K::STRUCTURE.mechanics.constrained } {
                flow::with_room(tables.shape(), heap, |vector, entries| {
                    let dirac = tables.linearise((t, &self.end), vector, entries);
                    let moves = Moves::Tangent(dirac, &self.constraints);
                    self.aim.aim(tables, (t, &self.end), moves, bold);
                });
            } else {
                let moves = if on_leaf { Moves::Leaf } else { Moves::Free };
                self.aim.aim(tables, (t, &self.end), moves, bold);
            }
            let (length, part) = self.aim.add_to(job.increment)?;
            share = part.max(share);
            // What a slight move leaves is its square, so there is no need to look again.
            if length > value(round_off::<T>()) {
                continue;
            }
            let (invariants, energy) = (self.aim.invariants(), self.aim.energy());
            if on_leaf && invariants.iter().chain([&energy]).any(|left| left.miss() > 1.0) {
                on_leaf = false;
                continue;
            }
            let held = invariants.iter().all(|left| left.miss() <= limit);
            return held.then_some(Projected {
                defect: energy.defect,
                balanced: energy.miss() <= limit,
                share,
            });
        }
        None
    }

    /// Evaluates all rows at the end of the step. Returns the largest defect over its rounding.
    fn measure(&mut self, tables: &Tables<K, T>, job: &Projection<'_, T>) -> f64 {
        let (n, count) = (self.end.len(), tables.invariant_count());
        for i in 0..n {
            self.end[i] = job.y[i] + (job.increment[i] + job.carry[i]);
            self.noisy_end[i] = Tracked::rounded(self.end[i], job.increment[i].abs());
        }
        let mut worst = 0.0;
        let mut note = |miss: f64| worst = if miss > worst || miss.is_nan() { miss } else { worst };
        if const { K::STRUCTURE.mechanics.constrained } {
            for defect in tables.constraints(job.t, &self.noisy_end, &mut self.constraints) {
                note(value(defect.value).abs() / rounding(defect.noise));
            }
        }

        let (quantities, slopes) = self.aim.rows();
        gradient(tables, job.t, &self.end, &mut slopes[count * n..]);
        let at = tables.at::<Tracked<T>>(Tracked::rounded(job.t, T::zero()), &self.noisy_end);
        let (energy, values) = (K::energy(at), &mut self.invariants[..count]);
        values.fill(Tracked::exact(T::zero()));
        slopes[..count * n].fill(T::zero());
        K::invariants(
            at,
            |j, term| values[j] = values[j] + term,
            |j, i, term| slopes[j * n + i] = slopes[j * n + i] + term.value,
        );
        for (j, quantity) in quantities.iter_mut().enumerate() {
            let (defect, noise) = match values.get(j) {
                Some(found) => (found.value - job.invariants[j], found.noise),
                None => ((job.energy_defect)(energy.value), energy.noise),
            };
            // Half an ulp in each component, and in the largest term.
            let spread = sum!(i in n => slopes[j * n + i].abs() * self.noisy_end[i].noise);
            let rounding = rounding((spread + noise.or_zero()).times(0.5));
            *quantity = Quantity { defect: value(defect), rounding, ..*quantity };
            note(quantity.miss());
        }
        worst
    }
}

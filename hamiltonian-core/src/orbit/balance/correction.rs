//! The moves that put the end of a step on its energy level, its constraints and its invariants.

use super::{Audit, Balance, Correction, Excess, SLIGHT_ULPS, Step, Verdict};
use crate::error::ErrorKind;
use crate::model::{Field, Gauge, Projection};
use crate::number::{Isa, Mask, Number};
use crate::orbit::Solution;
use crate::storage::Storage;
use crate::vector::{cut, largest, sum};

/// A component takes part in a move as if it changed by at least this share of itself. Otherwise
/// in nearly free flight the rounding of the kinetic energy would be mended by a long way in q.
const LEAST_STRIDE: f64 = 1.0 / 32.0;
/// Newton's method on H squares a move, so from the loosest tolerance this many reach round-off.
const MAX_MOVES: usize = 6;

/// The weight in a move of a component at `y`, given its `change` now and its largest so far.
#[inline(always)]
fn stride<T: Number>(y: T, change: T, reach: T) -> T {
    change.abs().larger(reach.smaller(y.abs())).larger(y.abs().times(LEAST_STRIDE))
}

impl<T: Number, B: Storage> Balance<T, B> {
    /// Puts the step on its constraints and invariants, with the `defect` that it is to keep.
    #[inline(never)]
    pub(super) fn restrain(
        &mut self,
        field: &mut dyn Field<T>,
        step: &Step<'_, T, B>,
        solution: &mut Solution<'_, T>,
        audit: Audit,
        defect: &mut T,
        verdict: &mut Verdict<T>,
    ) {
        let exact = field.structure().exact_degree.is_some();
        let Some(restraints) = field.restraints() else { return };
        let Step { span, y, carry, scales, invariants } = *step;
        let (work, kept) = (solution.work, *defect);
        self.direction.copy_from_slice(solution.increment);
        let projected = restraints.project(&mut Projection {
            t: span.t + span.h,
            y,
            carry,
            increment: solution.increment,
            invariants,
            energy_defect: &|energy| self.defect(energy, work) - kept,
            gauge: &|i| {
                let (own, change) = (y[i].abs(), self.direction[i].abs());
                Gauge {
                    stride: change.larger(scales.reach()[i].smaller(own)),
                    per_peak: scales.per_peak(i, own + change),
                    weight: scales.weight()[i],
                }
            },
        });
        // An energy that the invariants rule out has to give way, where a step may miss its level.
        let strict = audit.correction == Correction::On && (exact || audit.excess != Excess::Count);
        let Some(projected) = projected.filter(|projected| projected.balanced || !strict) else {
            (verdict.passed, verdict.failure) = (T::Mask::NONE, ErrorKind::NoConvergence);
            return;
        };
        verdict.uncorrected |= !projected.balanced;
        *defect = kept + T::constant(projected.defect);
        self.accounts.largest_move =
            T::constant(projected.share).larger(self.accounts.largest_move);
    }

    /// The paper's correction, with weights: y ← y − defect W g / (gᵀ W g), for g = ∇H and W the
    /// square of each component's typical increment. Returns the `lanes` in which the move is
    /// within one of `limits`: in the norm of the scales, or relative to the peaks.
    #[inline(always)]
    pub(super) fn close(
        &mut self,
        field: &mut dyn Field<T>,
        step: &Step<'_, T, B>,
        solution: &mut Solution<'_, T>,
        limits: [T; 2],
        defect: &mut T,
        lanes: T::Mask,
    ) -> T::Mask {
        T::Isa::run(
            #[inline(always)]
            || {
                let (n, t, scales) = (step.y.len(), step.span.t + step.span.h, step.scales);
                field.gradient(t, &self.end, &mut self.direction);
                cut!(n; y = step.y, reach = scales.reach(); mut v = self.direction, change = solution.increment);
                // Σ |y g| is the rounding of H, and H bends over about Σ |Δy g|.
                let rounding = sum!(i in n => (v[i] * (y[i].abs() + change[i].abs())).abs());
                let moved = sum!(i in n => (v[i] * change[i]).abs());
                for i in 0..n {
                    v[i] = v[i] * stride(y[i], change[i], reach[i]);
                }
                // The slopes are now energies; dividing by the largest keeps their squares in range.
                let unit = T::one() / largest!(i in n => v[i].abs());
                let per_energy = unit / sum!(i in n => (v[i] * unit) * (v[i] * unit));
                for i in 0..n {
                    v[i] = stride(y[i], change[i], reach[i]) * (v[i] * unit);
                }
                let length = (*defect * per_energy).abs();
                let share = length
                    * largest!(i in n => v[i].abs() * scales.per_peak(i, y[i].abs() + change[i].abs()));
                let small = (length * scales.norm(v)).at_most(limits[0]) | share.at_most(limits[1]);

                let (closed, mut moving) = (lanes & length.finite() & small, T::Mask::ALL);
                if field.structure().mechanics.is_restrained() {
                    // The move is left to `restrain`, which keeps the rest with it.
                    defect.update(closed, T::zero());
                    return closed;
                }
                for _ in 0..MAX_MOVES {
                    moving &= closed;
                    for i in 0..n {
                        let shifted =
                            solution.increment[i] - self.direction[i] * (*defect * per_energy);
                        solution.increment[i].update(moving, shifted);
                    }
                    // What a move leaves is about its square, but more where a stiff solve is noisy.
                    let left = defect.abs() * (defect.abs() / moved).larger(solution.noise.sqrt());
                    let settled = left.at_most(rounding * T::ulps(0.25))
                        | defect.abs().at_most(rounding * T::ulps(SLIGHT_ULPS));
                    defect.update(moving, T::zero());
                    moving &= !settled;
                    if !moving.any() {
                        break;
                    }
                    self.place_end::<T::Isa>(step, solution.increment);
                    defect.update(moving, self.defect(field.energy(t, &self.end), solution.work));
                }
                self.accounts
                    .largest_move
                    .update(closed & !moving, share.larger(self.accounts.largest_move));
                closed & !moving
            },
        )
    }
}

//! The energy balance: each step has to change H by the work done on the system.
//!
//! A step is judged by its own defect against the rounding of H at its own ends, so nothing that
//! happened earlier can loosen the test.

mod correction;

use core::slice::from_mut;

use super::{Scales, Solution, Span, Spare};
use crate::error::ErrorKind;
use crate::flow::canonical;
use crate::model::{Field, round_off};
use crate::number::{Element, Isa, Mask, Number};
use crate::record::Record;
use crate::storage::Storage;
use crate::strip::strips;
use crate::vector::{all_finite, two_sum, zeros};

/// A defect of fewer ulps than this is lost in the rounding of H itself.
const MEASURABLE_ULPS: f64 = 2.0;
/// A sum of n terms in four chains errs by about ε √n / 32 of itself: by an ulp for this many.
const ROUNDED_TERMS: f64 = 1024.0;
/// A move of the state by this many ulps is no more than the rounding of a solve.
const SLIGHT_ULPS: f64 = 8.0;

/// The lanes in which energies of this size are close to the largest number.
#[inline(always)]
pub(super) fn near_overflow<T: Number>(energy: T) -> T::Mask {
    T::ulps(1.0 / <T::Scalar as Element>::TINY).below(energy)
}

/// What is done about a defect of the size of round-off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correction {
    /// Nothing, and larger ones are not looked at either: the energy only has to be finite.
    Blind,
    /// It is recorded.
    Off,
    /// A move of the state removes it.
    On,
}

/// What is done about a larger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excess {
    /// It is counted, and stays in the energy error.
    Count,
    /// The step fails.
    Refuse,
}

/// How a step's energy is judged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Audit {
    pub correction: Correction,
    pub excess: Excess,
    /// A move of at most this share of each component's peak may remove any defect.
    pub leeway: f64,
    /// The step's tolerance, if it has one. No move for round-off may spoil it.
    pub tolerance: Option<f64>,
}

impl Audit {
    /// The audit of a step that has no tolerance.
    #[inline(always)]
    pub fn fixed(correction: Correction, excess: Excess) -> Self {
        Self { correction, excess, leeway: 0.0, tolerance: None }
    }
}

/// The start of the step that is judged.
pub(super) struct Step<'a, T: Number, B: Storage> {
    pub span: Span<T>,
    pub y: &'a [T],
    pub carry: &'a [T],
    pub scales: &'a Scales<T, B>,
    pub invariants: &'a [T],
}

pub(super) struct Verdict<T: Number> {
    pub passed: T::Mask,
    /// Why the others did not.
    pub failure: ErrorKind,
    /// Whether a defect beyond round-off stays in the energy error.
    pub uncorrected: bool,
}

/// The energies of a trajectory. They leave out the constant part of H.
#[derive(Clone, Copy)]
struct Accounts<T> {
    /// H at the start.
    initial: T,
    /// What H should be now, and what rounding has dropped from that.
    level: [T; 2],
    /// The energy put in since the start, and what rounding has dropped from that.
    work: [T; 2],
    /// By how much the last step missed the level. That was round-off then.
    residue: T,
    /// The largest term of H at the end of a step that was on its level.
    scale: T,
    largest_defect: T,
    largest_move: T,
}

#[derive(Clone)]
pub(super) struct Balance<T: Number, B: Storage> {
    accounts: Accounts<T>,
    /// The end of the step that is judged.
    end: B::Vector<T>,
    /// The direction in which the correction moves it.
    direction: B::Vector<T>,
}

/// `total += term`, with compensation, in `lanes`.
#[inline(always)]
fn accumulate<T: Number>(total: &mut [T; 2], term: T, lanes: T::Mask) {
    let (sum, carry) = two_sum(total[0], term + total[1]);
    total[0].update(lanes, sum);
    total[1].update(lanes, carry);
}

impl<T: Number, B: Storage> Balance<T, B> {
    pub fn new(len: usize) -> Self {
        let zero = T::zero();
        let accounts = Accounts {
            initial: zero,
            level: [zero; 2],
            work: [zero; 2],
            residue: zero,
            scale: zero,
            largest_defect: zero,
            largest_move: zero,
        };
        Self { accounts, end: zeros(len), direction: zeros(len) }
    }

    /// Lends the vectors that an audit works in.
    #[inline(always)]
    pub fn spare(&mut self) -> Spare<'_, T, B> {
        [&mut self.end, &mut self.direction]
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.accounts = other.accounts;
    }

    /// Takes `energy` as the reference in `lanes`.
    #[inline(always)]
    pub fn open(&mut self, energy: T, lanes: T::Mask) {
        let Accounts { initial, level: [level, low], work: [work, carry], residue, scale, .. } =
            &mut self.accounts;
        initial.update(lanes, energy);
        level.update(lanes, energy);
        scale.update(lanes, energy.abs());
        for cleared in [low, work, carry, residue] {
            cleared.update(lanes, T::zero());
        }
    }

    /// The lanes in which the rate at `y` is finite, and those in which it is zero for good.
    #[inline(always)]
    pub fn survey(&mut self, field: &mut dyn Field<T>, t: T, y: &[T]) -> [T::Mask; 2] {
        field.rate(t, y, &mut self.direction);
        let mut resting = T::Mask::when(field.structure().time.is_none());
        for rate in self.direction.iter() {
            resting &= rate.equals(T::zero());
        }
        [all_finite(&self.direction), resting]
    }

    pub fn work(&self) -> T {
        self.accounts.work[0]
    }

    /// H − H₀ − work, given H.
    pub fn error(&self, energy: T) -> T {
        energy - self.accounts.initial - self.work()
    }

    /// The largest defect and the largest move so far.
    pub fn extremes(&self) -> [T; 2] {
        [self.accounts.largest_defect, self.accounts.largest_move]
    }

    pub fn inherit_extremes(&mut self, earlier: &Self) {
        [self.accounts.largest_defect, self.accounts.largest_move] = earlier.extremes();
    }

    /// By how much `energy` is above the level, after `work`.
    #[inline(always)]
    fn defect(&self, energy: T, work: T) -> T {
        (energy - self.accounts.level[0]) - (work + self.accounts.level[1])
    }

    #[inline(always)]
    fn place_end<I: Isa>(&mut self, step: &Step<'_, T, B>, increment: &[T]) {
        strips!(at in step.y.len(); y = step.y, carry = step.carry, increment = increment; mut [end] = [&mut *self.end] => {
            at.set(end, at.of(y) + (at.of(increment) + at.of(carry)));
        });
    }

    /// Judges the step to `solution`, corrects it, and books it in the lanes that pass.
    #[inline(always)]
    pub fn audit<I: Isa, F: Field<T> + ?Sized>(
        &mut self,
        field: &mut F,
        step: &Step<'_, T, B>,
        solution: &mut Solution<'_, T>,
        audit: Audit,
        energy: impl FnOnce(&F, T, &[T]) -> T,
    ) -> Verdict<T> {
        let (span, structure) = (step.span, field.structure());
        self.place_end::<I>(step, solution.increment);
        let energy = energy(field, span.t + span.h, &self.end);
        let mut defect = self.defect(energy, solution.work);
        // A cheap guess at the rounding of H, times h.
        let mut rounding = span.h.abs() * energy.abs();
        if const { B::LEN.is_none() } {
            let terms = T::constant(step.y.len() as f64 / ROUNDED_TERMS);
            rounding = rounding * terms.sqrt().larger(T::one());
        }
        if structure.mechanics.is_canonical() {
            rounding = rounding + canonical::exchange::<T, B, I>(&self.end, solution.increment);
        } else {
            rounding = T::select(all_finite(&self.end), rounding, T::constant(f64::NAN));
        }
        let mut clean = span.active & rounding.finite();
        if audit.correction != Correction::Blind {
            clean &= (defect * span.h).abs().at_most(rounding * T::ulps(MEASURABLE_ULPS));
        }
        let scale = (rounding / span.h.abs()).larger(self.accounts.scale);
        self.accounts.scale.update(clean, scale);
        let mut verdict = Verdict { passed: clean, failure: ErrorKind::BlowUp, uncorrected: false };
        if (span.active & !clean).any() {
            let step = Step { span: span.only(span.active & !clean), ..*step };
            // A copy, so that the usual step can keep its own in registers.
            let mut copy = Solution { increment: &mut *solution.increment, ..*solution };
            (verdict, defect) = self.examine_apart(field.erased(), &step, &mut copy, audit, defect);
            solution.work = copy.work;
            verdict.passed |= clean;
        }
        if structure.mechanics.is_restrained() && audit.correction != Correction::Blind {
            // Where only Casimirs are at stake, a step that is on its level needs no move.
            let declared = structure.mechanics.constrained || structure.mechanics.invariants;
            let corrected = !clean.any() && audit.correction == Correction::On;
            if verdict.passed.any() && (declared || corrected) {
                self.restrain(field.erased(), step, solution, audit, &mut defect, &mut verdict);
            }
        }

        let (accounts, passed) = (&mut self.accounts, verdict.passed);
        let mut work = solution.work;
        if structure.mechanics.driven && audit.correction == Correction::On {
            // Old round-off would swamp a motion that has decayed, so it is booked as work.
            (work, defect) = (work + defect, T::zero());
        }
        if structure.mechanics.driven || structure.time.is_some() {
            accumulate(&mut accounts.work, work, passed);
            accumulate(&mut accounts.level, work, passed);
        }
        accounts.residue.update(passed, defect);
        verdict
    }

    /// [`Self::examine`], compiled once for all formulas.
    #[inline(always)]
    fn examine_apart(
        &mut self,
        field: &mut dyn Field<T>,
        step: &Step<'_, T, B>,
        solution: &mut Solution<'_, T>,
        audit: Audit,
        mut defect: T,
    ) -> (Verdict<T>, T) {
        T::Isa::run(
            #[inline(always)]
            move || (self.examine(field, step, solution, audit, &mut defect), defect),
        )
    }

    /// Deals with a `defect` that may be more than the rounding of H, and leaves what remains.
    #[inline(always)]
    fn examine(
        &mut self,
        field: &mut dyn Field<T>,
        step: &Step<'_, T, B>,
        solution: &mut Solution<'_, T>,
        audit: Audit,
        defect: &mut T,
    ) -> Verdict<T> {
        let (span, size) = (step.span, defect.abs());
        let (bounded, exact) = (all_finite(&self.end), field.structure().exact_degree.is_some());
        let finite = span.active & bounded & defect.finite();
        let mut verdict =
            Verdict { passed: finite, failure: field.not_finite(), uncorrected: false };
        if (span.active & !finite).any() {
            let noise = field.energy_noise(span.t, step.y, step.carry);
            if (span.active & !finite & (!bounded | near_overflow(noise))).any() {
                verdict.failure = ErrorKind::BlowUp;
            }
        }
        if audit.correction == Correction::Blind {
            return verdict;
        }

        let (correct, mut open) = (audit.correction == Correction::On, finite);
        if correct {
            let limits = [T::ulps(SLIGHT_ULPS), T::constant(audit.leeway)];
            open &= !self.close(field, step, solution, limits, defect, open);
        }
        if open.any() {
            let noise = field.energy_noise(span.t + span.h, &self.end, solution.increment);
            let mut noise = noise.larger(solution.work.abs()).larger(T::constant(T::Scalar::TINY));
            let fresh = (*defect - self.accounts.residue).abs();
            let measurable = open & (noise * T::ulps(MEASURABLE_ULPS)).below(size);
            if measurable.any() {
                let before = field.energy_noise(span.t, step.y, solution.increment);
                noise.update(measurable, before.larger(noise));
            }
            let mut excess = open & (noise * round_off()).below(fresh);
            // Noise may explain a defect where it arises, but not its passing on half the digits.
            let inherited = (self.accounts.scale * T::ulps(1.0).sqrt()).larger(noise * round_off());
            excess |= open & inherited.below(size) & T::zero().below(self.accounts.scale);
            let own = fresh.larger(size);
            // A polynomial's rule is exact, so its whole defect is the noise of the solve.
            let measurable = measurable & (!excess | T::Mask::when(exact));
            if correct && measurable.any() {
                // Where H is flat, as near an equilibrium, the move would be far more than that.
                let limits = match audit.tolerance {
                    Some(tolerance) if !exact => [T::zero(), T::constant(tolerance)],
                    _ => [round_off::<T>().larger(solution.noise).times(16.0), T::zero()],
                };
                let left =
                    measurable & !self.close(field, step, solution, limits, defect, measurable);
                excess &= left | !measurable;
                if audit.tolerance.is_some() {
                    excess |= left & (noise * T::ulps(SLIGHT_ULPS)).below(fresh);
                }
            }
            if correct && field.structure().time.is_some() {
                // The rounding of t can be far above that of the state, and is the work's error.
                let booked = open & !excess;
                solution.work.update(booked, solution.work + *defect);
                defect.update(booked, T::zero());
            }
            let refused = if exact && correct || audit.excess != Excess::Count {
                excess
            } else {
                excess & moved_energy(field, step, solution.increment, noise).below(own)
            };
            if refused.any() {
                verdict.failure =
                    if exact { ErrorKind::NoConvergence } else { ErrorKind::EnergyJump };
            }
            verdict.passed &= !refused;
            verdict.uncorrected = (excess & !refused).any();
            let kept = open & !refused & (excess | T::Mask::when(!correct));
            accumulate(&mut self.accounts.level, *defect, kept);
            defect.update(kept, T::zero());
        }
        let largest = size.larger(self.accounts.largest_defect);
        self.accounts.largest_defect.update(verdict.passed, largest);
        verdict
    }

    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        let Accounts { initial, level, work, residue, scale, largest_defect, largest_move } =
            &mut self.accounts;
        record.defining("energy.initial", from_mut(initial));
        record.defining("energy.level", level);
        record.defining("energy.work", work);
        record.defining("energy.residue", from_mut(residue));
        record.cache("energy.scale", from_mut(scale));
        record.defining("energy.largest_defect", from_mut(largest_defect));
        record.defining("energy.largest_move", from_mut(largest_move));
    }
}

/// All the energy that a step moves between its parts. A larger defect makes the step worthless.
#[inline(always)]
fn moved_energy<T: Number, B: Storage>(
    field: &dyn Field<T>,
    step: &Step<'_, T, B>,
    increment: &[T],
    largest_term: T,
) -> T {
    if !field.structure().mechanics.is_canonical() {
        return largest_term;
    }
    canonical::action(increment).larger(canonical::action(step.scales.reach())) / step.span.h.abs()
}

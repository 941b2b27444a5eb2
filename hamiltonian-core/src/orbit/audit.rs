//! The end of a step: check the energy, remove round-off from it, and move the state.

use super::{Orbit, Span};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::number::{Float, Isa, Mask, Number, On, Tracked};
use crate::vector::{all_finite, conjugate, largest, sum, two_sum};

/// A defect of fewer ulps than this is lost in the rounding of H itself.
const MEASURABLE_ULPS: f64 = 2.0;
/// A defect of more ulps than this is not round-off, and the correction must not hide it.
const ROUND_OFF_ULPS: f64 = 1024.0;

/// How closely a method's energy is watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audit {
    /// It only has to be finite.
    Finite,
    /// Defects are recorded, and a jump is an error.
    Watch,
    /// Round-off is removed too.
    Correct,
}

/// The energy balance of a trajectory. Energies leave out the constant part of H.
#[derive(Clone, Copy)]
pub struct Ledger<T> {
    /// H at the start.
    pub initial: T,
    /// The value that H − work is held at: `initial` plus the defects that were not round-off.
    pub level: T,
    /// ∫ ∂H/∂t dt since the start.
    pub work: T,
    /// What rounding has dropped from `work`.
    pub work_carry: T,
    /// The largest rounding of H seen so far, in units of the machine epsilon.
    pub noise: T,
    /// The largest defect so far.
    pub largest_defect: T,
}

impl<T: Number> Ledger<T> {
    pub(super) fn at(energy: T) -> Self {
        let zero = T::zero();
        Self {
            initial: energy,
            level: energy,
            work: zero,
            work_carry: zero,
            noise: zero,
            largest_defect: zero,
        }
    }
}

impl<S: Kernels<N>, T: Number, const N: usize> Orbit<S, T, N> {
    /// Takes the step in `increment`, in the lanes that pass the audit, and returns those.
    /// In the lanes of `strict`, any defect beyond round-off fails.
    #[inline(always)]
    pub fn commit<I: Isa>(&mut self, span: Span<T>, audit: Audit, strict: T::Mask) -> T::Mask {
        let end = &mut *self.scratch.plain[0];
        let y = &self.state[0].data.0[0];
        for i in 0..N {
            end[i] = y[i] + (self.increment[i] + self.carry[i]);
        }
        let energy = S::energy_kernel::<On<T, I>>(self.constants.as_ref(), span.t + span.h, end);
        let work = if Self::FORCED { self.ledger.work + self.work_increment } else { T::zero() };
        let defect = (energy - self.ledger.level) - work;
        // h Σ |y ∂H/∂y|, from the increment: a cheap guess at the rounding of H, times h.
        let exchange = sum!(q in N / 2 => {
            let p = conjugate::<N>(q);
            (end[q] * self.increment[p]).abs() + (end[p] * self.increment[q]).abs()
        });
        let rounding = span.h.abs().fma::<I>(energy.abs(), exchange);
        let mut clean = rounding.finite();
        if audit != Audit::Finite {
            clean &= (defect * span.h).abs().at_most(rounding * T::ulps(MEASURABLE_ULPS));
        }
        let mut passed = span.active & clean;
        if (span.active & !clean).any() {
            passed |= self.examine(span.only(span.active & !clean), defect, audit, strict);
        }
        if !passed.any() {
            return passed;
        }

        self.adopt_gauge(span.only(passed));
        let y = &mut self.state[0].data.0[0];
        for i in 0..N {
            let increment = self.increment[i] + self.carry[i];
            let moved = y[i] + increment;
            self.carry[i].update(passed, increment - (moved - y[i]));
            y[i].update(passed, moved);
            let reach = self.increment[i].abs().larger(self.gauge.reach[i]);
            self.gauge.reach[i].update(passed, reach);
        }
        if Self::FORCED {
            let (work, carry) =
                two_sum(self.ledger.work, self.work_increment + self.ledger.work_carry);
            self.ledger.work.update(passed, work);
            self.ledger.work_carry.update(passed, carry);
        }
        self.stats.steps += 1;
        passed
    }

    /// The lanes whose energies have come close to the largest number.
    #[inline(always)]
    pub(super) fn near_overflow(&self) -> T::Mask {
        T::ulps(1.0 / <T::Scalar as Float>::TINY).below(self.ledger.noise)
    }

    /// H at the end of the step, with its rounding.
    pub(super) fn energy_noise(&mut self, span: Span<T>) -> Tracked<T> {
        T::Isa::run(
            #[inline(always)]
            || {
                let end = &mut self.scratch.tracked[0];
                for i in 0..N {
                    let y = self.state[0].data.0[0][i];
                    end[i] = Tracked::rounded(y + self.increment[i], self.increment[i].abs());
                }
                let t = Tracked::rounded(span.t + span.h, T::zero());
                S::energy_kernel::<Tracked<T>>(self.constants.as_ref(), t, end)
            },
        )
    }

    /// Deals with a `defect` that may be more than the rounding of H. Returns the lanes that pass.
    #[cold]
    fn examine(&mut self, span: Span<T>, defect: T, audit: Audit, strict: T::Mask) -> T::Mask {
        T::Isa::run(
            #[inline(always)]
            || {
                let bounded = all_finite(&self.scratch.plain[0]);
                let finite = span.active & bounded & defect.finite();
                self.fail(span.active & !finite, Self::NOT_FINITE);
                self.fail(span.active & !finite & self.near_overflow(), ErrorKind::BlowUp);
                self.fail(span.active & !bounded, ErrorKind::BlowUp);
                if audit == Audit::Finite {
                    return finite;
                }

                let size = defect.abs();
                let noise = self.energy_noise(span).noise.or_zero().larger(self.ledger.work.abs());
                let most_noise = noise.larger(self.ledger.noise);
                let genuine = finite & (most_noise * T::ulps(ROUND_OFF_ULPS)).below(size);
                let mut passed = finite;
                if genuine.any() {
                    let action =
                        sum!(q in N / 2 => (self.increment[q] * self.increment[q + N / 2]).abs());
                    // A defect larger than all the energy that a step moves makes the step worthless.
                    let moved = action.larger(self.gauge.action());
                    let jumped = genuine & (strict | moved.below(size * span.h.abs()));
                    self.fail(jumped, ErrorKind::EnergyJump);
                    passed &= !jumped;
                    self.ledger.level.update(genuine & passed, self.ledger.level + defect);
                    self.stats.uncorrected_steps += u64::from((genuine & passed).any());
                }
                self.ledger.noise.update(passed, most_noise);
                self.ledger.largest_defect.update(passed, size.larger(self.ledger.largest_defect));

                let round_off = passed & !genuine & (noise * T::ulps(MEASURABLE_ULPS)).below(size);
                if audit == Audit::Watch {
                    self.ledger.level.update(round_off, self.ledger.level + defect);
                } else if round_off.any() {
                    self.descend(span.only(round_off), defect);
                }
                passed
            },
        )
    }

    /// The paper's round-off correction, with weights: y ← y − defect W g / (gᵀ W g).
    #[inline(always)]
    fn descend(&mut self, span: Span<T>, defect: T) {
        let [end, slope, shift, _] = &mut self.scratch.plain;
        Self::gradient_at(self.constants.as_ref(), span.t + span.h, end, slope);
        for i in 0..N {
            shift[i] = self.increment[i].abs().larger(self.gauge.reach[i]);
            slope[i] = slope[i] * shift[i];
        }
        // The slopes are now energies; dividing by the largest keeps their squares in range.
        let unit = T::one() / largest!(i in N => slope[i].abs());
        let length = defect * unit / sum!(i in N => (slope[i] * unit) * (slope[i] * unit));
        for i in 0..N {
            shift[i] = shift[i] * (slope[i] * unit) * length;
        }
        // Where H is flat, as near an equilibrium, the shift would be far more than round-off.
        let small =
            length.finite() & self.gauge.norm(shift).at_most(T::ulps(16.0 * ROUND_OFF_ULPS));
        for i in 0..N {
            let corrected = self.increment[i] - shift[i];
            self.increment[i].update(span.active & small, corrected);
        }
    }
}

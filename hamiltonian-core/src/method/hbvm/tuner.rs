//! Decides when a single trajectory uses a [`Shift`], and which.

use super::nodal::Shift;
use super::rule::{COARSE, Rule};
use super::substitution::{Continuation, Form};
use crate::kernels::Kernels;
use crate::number::{Mask, Number, WIDTH};
use crate::orbit::{Orbit, Span};

/// Steps of about one size that have to be taken in a row before a shift is chosen for them.
const SETTLED_STEPS: f64 = 4.0;
/// A shift is not worth its set-up for steps that take no more iterations than this.
const QUICK_ITERATIONS: f64 = 5.0;

/// The present choice, and its tables.
#[derive(Clone)]
pub struct Tuner<T> {
    /// The step that `size` was chosen for, or 0.
    pub step: T,
    pub size: T,
    /// How many steps in a row have been alike, and unlike `step`.
    pub streak: T,
    /// The shift of the last solve.
    pub used: T,
    tables: Shift,
}

impl<T: Number> Tuner<T> {
    pub fn new() -> Self {
        let zero = T::zero();
        Self { step: zero, size: zero, streak: zero, used: zero, tables: Shift::new() }
    }

    pub fn forget(&mut self) {
        (self.step, self.size, self.streak) = (T::zero(), T::zero(), T::zero());
    }

    /// The shift for the step `span`, which follows `last`.
    #[inline(always)]
    pub fn shift<S: Kernels<N>, const N: usize, const STAGES: usize, const NODES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        last: &mut Continuation<T>,
    ) -> Option<&Shift> {
        let form = const { Form::of::<S, N, STAGES, NODES>(WIDTH / T::LANES) };
        if const { T::LANES > 1 || !S::STRUCTURE.constant_mass } {
            return None;
        }
        let h = span.h.abs();
        let near = |other: T, share| (h - other.abs()).abs().at_most(h.times(share)).any();
        if !near(self.step, 0.3) {
            let slow = T::constant(QUICK_ITERATIONS).below(last.iterations).any();
            self.streak =
                if slow && near(last.step, 0.1) { self.streak + T::one() } else { T::zero() };
            if T::constant(SETTLED_STEPS).at_most(self.streak).any() {
                (self.step, self.size) = (h, T::constant(Shift::choose(orbit, span)));
                self.streak = T::zero();
            }
        }
        let size = if near(self.step, 0.3) { self.size } else { T::zero() };
        if !size.equals(self.used).any() {
            // The last step's moments are those of another N.
            (self.used, last.step) = (size, T::zero());
        }
        let size: f64 = size.lane(0).into();
        if size != 0.0 && size != self.tables.size {
            let rule =
                if form == Form::Together { Rule::<S, N, STAGES, NODES>::NODAL } else { COARSE };
            self.tables.build(rule, size, STAGES);
        }
        (size != 0.0).then_some(&self.tables)
    }
}

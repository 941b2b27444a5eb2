//! Solves a step of HBVM without Newton's method, in whichever form suits its rule.

use super::collocation::Collocation;
use super::nodal::{Continuation, Nodal, Shape, Shift};
use super::rule::Rule;
use crate::kernels::Kernels;
use crate::number::{Isa, Layout, Mask, Number, WIDTH};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::Storage;

/// Steps of about one size that have to be taken in a row before a shift is chosen for them.
const SETTLED_STEPS: f64 = 4.0;
/// A shift is not worth its set-up for steps that take no more iterations than this.
const QUICK_ITERATIONS: f64 = 5.0;

/// The unknowns of a step, in both forms.
#[derive(Clone)]
pub struct Substitution<B: Storage, T: Number, L: Layout, const N: usize> {
    pub equation: Collocation<B, T, L, N>,
    nodal: Nodal<B, T, N>,
    /// What the moments in `equation` can say about the next step.
    pub last: Continuation<T>,
}

impl<B: Storage, T: Number, L: Layout, const N: usize> Substitution<B, T, L, N> {
    pub fn new() -> Self {
        let last = Continuation { step: T::zero(), start: T::zero(), iterations: T::zero(), caution: T::zero() };
        Self { equation: Collocation::new(), nodal: Nodal::new(), last }
    }

    /// Iterates at most `limit` times, writes the increment and returns the solved lanes.
    #[inline(always)]
    pub fn solve<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(&mut self, orbit: &mut Orbit<S, T, N>, span: Span<T>, shift: Option<&Shift>, limit: usize) -> T::Mask {
        if const { Rule::<S, N, STAGES, NODES>::IS_NODAL } {
            let tables = (Rule::<S, N, STAGES, NODES>::NODAL, shift);
            self.nodal.solve::<S, L, I, STAGES>(tables, &mut self.equation, orbit, span, &mut self.last, limit)
        } else {
            let convergence = Convergence::new(span, T::one());
            self.equation.iterate::<S, I, STAGES, NODES>(orbit, span, convergence, limit, |_, _| {})
        }
    }

    /// Fills in the moments that [`Self::solve`] did without.
    #[inline(always)]
    pub fn complete<S: Kernels<N>, const STAGES: usize, const NODES: usize>(&mut self, span: Span<T>) {
        if const { Rule::<S, N, STAGES, NODES>::IS_NODAL } {
            self.nodal.complete::<S, STAGES>(&mut self.equation.moments, span);
        }
    }
}

/// Decides when a single trajectory uses a [`Shift`].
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
        if const { Shape::of::<S, N>(WIDTH / T::LANES).in_turn || !S::STRUCTURE.constant_mass || !Rule::<S, N, STAGES, NODES>::IS_NODAL } {
            return None;
        }
        let h = span.h.abs();
        let near = |other: T, share| (h - other.abs()).abs().at_most(h.times(share)).any();
        if !near(self.step, 0.3) {
            let slow = T::constant(QUICK_ITERATIONS).below(last.iterations).any();
            self.streak = if slow && near(last.step, 0.1) { self.streak + T::one() } else { T::zero() };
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
            self.tables.build(Rule::<S, N, STAGES, NODES>::NODAL, size);
        }
        (size != 0.0).then_some(&self.tables)
    }
}

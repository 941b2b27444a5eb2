//! Solves a step of HBVM without the Hessian, in whichever form suits its rule.

use super::collocation::Collocation;
use super::nodal::{Continuation, Nodal};
use super::rule::Rule;
use crate::kernels::Kernels;
use crate::number::{Isa, Layout, Number};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::Storage;

/// A step that took more iterations than this is too long to be continued as a guess.
const PREDICTABLE_ITERATIONS: usize = 12;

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
        let last = Continuation { step: T::zero(), start: T::zero() };
        Self { equation: Collocation::new(), nodal: Nodal::new(), last }
    }

    /// Iterates at most `limit` times, writes the increment and returns the solved lanes.
    #[inline(always)]
    pub fn solve<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        limit: usize,
    ) -> T::Mask {
        if const { Rule::<S, N, STAGES, NODES>::IS_NODAL } {
            let rule = Rule::<S, N, STAGES, NODES>::NODAL;
            let (solved, iterations) = self.nodal.solve::<S, L, I, STAGES>(
                rule,
                &mut self.equation,
                orbit,
                span,
                self.last,
                limit,
            );
            let step = if iterations <= PREDICTABLE_ITERATIONS { span.h } else { T::zero() };
            self.last.step = T::select(solved, step, T::zero());
            solved
        } else {
            let convergence = Convergence::new(span, T::one());
            self.equation.iterate::<S, I, STAGES, NODES>(orbit, span, convergence, limit, |_, _| {})
        }
    }

    /// Fills in the moments that [`Self::solve`] did without.
    #[inline(always)]
    pub fn complete<S: Kernels<N>, const STAGES: usize, const NODES: usize>(
        &mut self,
        span: Span<T>,
    ) {
        if const { Rule::<S, N, STAGES, NODES>::IS_NODAL } {
            self.nodal.complete::<S, L, STAGES>(&mut self.equation, span);
        }
    }
}

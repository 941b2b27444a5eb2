//! The two-step method M_k of Brugnano, Iavernaro and Trigiante.

mod equation;
mod history;
mod two_step;

use super::hbvm::{Hbvm, Substitution};
use super::{Iteration, Method, Outcome, Path, Scheme};
use crate::kernels::Kernels;
use crate::number::{Isa, Mask, Number, Serial};
use crate::orbit::{Audit, Orbit, Span};
use crate::storage::Storage;
use crate::vector::rotate;

use equation::Workspace;
use history::History;

/// The starter is HBVM with this many stages: order 6.
const STARTER_STAGES: usize = 3;

/// A start that takes more iterations than this may be near the stability limit.
const BRISK_START: f64 = 7.0;

/// The two-step, fourth-order method M_k: the default, for a small fixed step.
///
/// It starts, and restarts, with an energy-conserving [`Hbvm`] step of order 6.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// let pendulum = hamiltonian!(H(q; p) = p^2/2 + q^2/2 - q^3/6);
/// let method = Mk::new().correction(false).iteration(Iteration::FixedPoint);
/// let mut stepper = pendulum.stepper_with(method, [0.0, 1.0], 0.1)?;
/// stepper.advance_to(10.0)?;
/// assert!(stepper.energy_error().abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mk {
    variant: Variant,
    iteration: Iteration,
    correction: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Variant {
    Guarded,
    Plain,
    Linear,
}

impl Mk {
    /// M_k with its guards: restarts against the parasitic mode, weights that make it free of
    /// units, a stability check and the round-off correction.
    pub const fn new() -> Self {
        Self { variant: Variant::Guarded, iteration: Iteration::Automatic, correction: true }
    }

    /// M_k as the paper prints it, with no guards. A long run can go wrong while its energy
    /// stays exact, so use this only to study the method.
    pub const fn plain() -> Self {
        Self { variant: Variant::Plain, correction: false, ..Self::new() }
    }

    /// The paper's M′_k: the linear part of M_k, with no guards. It does not conserve energy.
    pub const fn linear() -> Self {
        Self { variant: Variant::Linear, ..Self::plain() }
    }

    /// Chooses how each step is solved.
    #[must_use]
    pub const fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// Turns the round-off correction of the energy on or off.
    #[must_use]
    pub const fn correction(self, on: bool) -> Self {
        Self { correction: on, ..self }
    }

    #[inline(always)]
    fn guarded(&self) -> bool {
        self.variant == Variant::Guarded
    }

    /// Whether to precondition with the Hessian. A product with it gains as much as a sweep of
    /// the nodes does, so it pays if it costs less.
    #[inline(always)]
    fn uses_newton<S: Kernels<N>, const N: usize>(&self) -> bool {
        let structure = const { S::STRUCTURE };
        let sweep = (structure.lobatto.len() - 1) * (structure.gradient_cost + 3 * N);
        match self.iteration {
            Iteration::Automatic => 2 * (structure.hessian_vector_cost + N) < sweep + 4 * N,
            Iteration::FixedPoint => false,
            Iteration::Newton => true,
        }
    }
}

impl Default for Mk {
    fn default() -> Self {
        Self::new()
    }
}

/// What M_k keeps between steps.
#[derive(Clone)]
pub struct Memory<B: Storage, T: Number, const N: usize> {
    history: History<B, T, N>,
    /// By how much an iteration has lately shrunk the error.
    contraction: T,
    /// The paper's r in the last step.
    pub residual: T,
    workspace: Workspace<B, T, N>,
    starter: Substitution<B, T, Serial, N>,
}

impl Method for Mk {
    const ORDER: usize = 4;
}

impl Scheme for Mk {
    type Memory<S: Kernels<N>, T: Number, const N: usize> = Memory<S::Storage, T, N>;
    type Variational = <Hbvm<2> as Scheme>::Variational;
    const WIDE: bool = false;

    fn variational(&self) -> Self::Variational {
        Hbvm::<2>::new().variational()
    }

    #[inline(always)]
    fn tolerance(&self) -> Option<f64> {
        None
    }

    fn with_fixed_step(self) -> Self {
        self
    }

    fn memory<S: Kernels<N>, T: Number, const N: usize>() -> Self::Memory<S, T, N> {
        Memory {
            history: History::new(),
            contraction: T::one(),
            residual: T::zero(),
            workspace: Workspace::new(),
            starter: Substitution::new(),
        }
    }

    fn forget<S: Kernels<N>, T: Number, const N: usize>(memory: &mut Self::Memory<S, T, N>) {
        memory.history.step = T::zero();
    }

    #[inline(always)]
    fn attempt<S: Kernels<N>, T: Number, I: Isa, const N: usize>(
        &self,
        memory: &mut Self::Memory<S, T, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
    ) -> Outcome<T> {
        let continuing = span.active & memory.history.step.equals(span.h);
        let mut ready = continuing;
        if self.guarded() {
            ready &= !memory.history.zigzags::<S, I>(orbit);
            memory.history.weigh(orbit, ready);
        }
        let (mut solved, mut refused) = (T::Mask::NONE, T::Mask::NONE);
        let mut cautious = false;
        while ready.any() {
            let (done, failed) =
                two_step::solve::<S, T, I, N>(self, memory, orbit, span.only(ready), cautious);
            (solved, refused) = (solved | done, (refused & !ready) | failed);
            // With no starter to fall back on, a very large step gets a second try.
            ready = failed & T::Mask::when(!self.guarded() && !cautious);
            cautious = true;
        }
        let starting = span.active & !solved & !refused;
        if starting.any() {
            orbit.stats.restarts += u64::from((starting & continuing).any());
            solved |= start(memory, orbit, span.only(starting), !continuing, self.guarded());
        }

        let audit = match (self.correction, self.guarded()) {
            (true, _) => Audit::Correct,
            (false, true) => Audit::Watch,
            (false, false) => Audit::Finite,
        };
        let mut accepted = T::Mask::NONE;
        if solved.any() {
            accepted = orbit.commit::<I>(span.only(solved), audit, T::Mask::NONE);
        }
        if accepted.any() {
            memory.history.record(orbit, span.h, starting);
        }
        Outcome { accepted, proposal: span.h }
    }

    /// The cubic that matches the state and its rate at both ends.
    fn trace<S: Kernels<N>, const N: usize>(
        memory: &mut Self::Memory<S, S::Scalar, N>,
        orbit: &Orbit<S, S::Scalar, N>,
        span: Span<S::Scalar>,
        path: &mut Path<S, N>,
    ) {
        let Workspace { node: start, mean: first, moment: last, .. } = &mut memory.workspace;
        for i in 0..N {
            start[i] = orbit.y()[i] - orbit.increment[i];
        }
        let constants = orbit.constants.as_ref();
        Orbit::<S, _, N>::gradient_at(constants, span.t, start, first);
        Orbit::<S, _, N>::gradient_at(constants, span.t + span.h, orbit.y(), last);
        rotate(first, span.h);
        rotate(last, span.h);
        path.terms = 4;
        for i in 0..N {
            let half = orbit.increment[i].times(0.5);
            let bend = (last[i] - first[i]).times(1.0 / 12.0);
            let twist = (last[i] + first[i]).times(1.0 / 20.0) - half.times(0.2);
            path.coefficients[i][..4].copy_from_slice(&[
                start[i] + half - bend,
                half - twist,
                bend,
                twist,
            ]);
        }
    }

    #[cfg(feature = "serde")]
    fn signature(&self) -> alloc::string::String {
        let variant = match self.variant {
            Variant::Guarded => "guarded",
            Variant::Plain => "plain",
            Variant::Linear => "linear",
        };
        alloc::format!("mk {variant} {} correction={}", self.iteration.signature(), self.correction)
    }

    #[cfg(feature = "serde")]
    fn visit<S: Kernels<N>, T: Number, const N: usize>(
        memory: &mut Self::Memory<S, T, N>,
        visitor: &mut super::Visitor<'_, T>,
    ) {
        memory.history.visit(visitor);
        visitor("mk.contraction", core::slice::from_mut(&mut memory.contraction));
        visitor("mk.residual", core::slice::from_mut(&mut memory.residual));
    }
}

/// Solves a step that needs no history, and returns the lanes in which that worked.
#[cold]
fn start<S: Kernels<N>, T: Number, const N: usize>(
    memory: &mut Memory<S::Storage, T, N>,
    orbit: &mut Orbit<S, T, N>,
    span: Span<T>,
    fresh: T::Mask,
    guarded: bool,
) -> T::Mask {
    T::Isa::run(
        #[inline(always)]
        || {
            memory.residual.update(span.active, T::zero());
            memory.contraction.update(span.active, T::one());
            let mut solved =
                memory.starter.solve::<S, T::Isa, STARTER_STAGES, 0>(orbit, span, None, true, 100);
            // The starter is stable where M_k is not, and would take one step too many.
            let coarse = T::constant(BRISK_START).below(memory.starter.last.iterations);
            // Lanes share their count of iterations, so it cannot decide for one of them.
            let doubtful =
                solved & fresh & (coarse | T::Mask::when(T::LANES > 1)) & T::Mask::when(guarded);
            if doubtful.any() {
                solved &= !two_step::unstable(orbit, span.only(doubtful), solved);
            }
            memory.starter.complete::<S, STARTER_STAGES>(span);
            let bend = |i| memory.starter.equation.second_difference(i, span.h);
            memory.history.backdate(orbit, solved, solved & fresh, bend);
            solved
        },
    )
}

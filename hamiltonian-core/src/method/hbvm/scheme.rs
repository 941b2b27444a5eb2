//! One step of HBVM: choose a solver, judge the error, commit.

use super::blended::{Blended, zeta};
use super::control::{self, Controller};
use super::frame::signed_step;
use super::tuner::Tuner;
use super::{Hbvm, Substitution};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::method::{Iteration, Method, Outcome, Path, Scheme};
use crate::number::{Isa, Mask, Number, Parallel};
use crate::orbit::{Audit, Orbit, Span};
use crate::storage::Storage;
use crate::vector::conjugate;

/// Substitution that needs more iterations than this is left for Newton.
const PATIENT_ITERATIONS: usize = 60;
/// The limit when there is nothing else to try.
const MAX_ITERATIONS: usize = 400;
/// Substitution is the cheaper solver while ζhω, about its rate of contraction, is below this.
const MILD_STIFFNESS: f64 = 0.25;
/// An adaptive step is refused for its energy defect while it is above this share of the time.
/// At a kink in H the defect shrinks only as fast as the step, which time has to resolve.
const STRICT_STEP: f64 = 1e-12;

impl<const S: usize, const K: usize> Hbvm<S, K> {
    /// Solves for `orbit.increment`. Returns the solved lanes.
    #[inline(always)]
    fn solve<Y: Kernels<N>, T: Number, I: Isa, const N: usize>(
        &self,
        memory: &mut Memory<Y::Storage, T, N>,
        orbit: &mut Orbit<Y, T, N>,
        span: Span<T>,
    ) -> T::Mask {
        let (mild, limit) = match self.iteration {
            Iteration::Automatic => {
                (span.active & memory.stiff.equals(T::zero()), PATIENT_ITERATIONS)
            }
            Iteration::FixedPoint => (span.active, MAX_ITERATIONS),
            Iteration::Newton => (T::Mask::NONE, 0),
        };
        let mut solved = T::Mask::NONE;
        if mild.any() {
            let mut shift = None;
            if self.iteration == Iteration::Automatic {
                shift = memory.tuner.shift::<Y, N, S, K>(orbit, span, &mut memory.solver.last);
            }
            solved = memory.solver.solve::<Y, I, S, K>(
                orbit,
                span.only(mild),
                shift,
                self.tolerance.is_some(),
                limit,
            );
            if self.tolerance.is_some() {
                // A root that substitution finds is real, so even a rejected step shows the scales.
                orbit.adopt_gauge(span.only(solved));
                memory.solver.complete::<Y, S>(span.only(solved));
            }
        }
        memory.by_newton.update(span.active, T::zero());
        let left = span.active & !solved;
        if left.any() && self.iteration != Iteration::FixedPoint {
            solved |= I::run(
                #[inline(always)]
                || self.solve_stiff::<Y, T, I, N>(memory, orbit, span.only(left), mild),
            );
        }
        solved
    }

    /// Solves by the blended iteration, after substitution has failed in the lanes of `tried`.
    #[inline(always)]
    fn solve_stiff<Y: Kernels<N>, T: Number, I: Isa, const N: usize>(
        &self,
        memory: &mut Memory<Y::Storage, T, N>,
        orbit: &mut Orbit<Y, T, N>,
        span: Span<T>,
        tried: T::Mask,
    ) -> T::Mask {
        let ungauged = span.active & orbit.gauge.step.equals(T::zero());
        if ungauged.any() {
            orbit.regauge_at_rest(span.only(ungauged));
        }
        let mild_limit = (MILD_STIFFNESS / zeta(S)) * (MILD_STIFFNESS / zeta(S));
        let stiffness = orbit.stiffness(span, mild_limit / 4.0, true);
        let stiff = T::constant(mild_limit).below(stiffness.abs());
        memory.stiff.update(span.active, T::select(stiff, T::one(), T::zero()));
        memory.by_newton.update(span.active, T::one());
        memory.solver.last.step = T::zero();
        // If stiffness was not the trouble, an adaptive method does better to shorten the step.
        let lanes = span.active & (stiff | !tried | T::Mask::when(self.tolerance.is_none()));
        if !lanes.any() {
            return lanes;
        }
        memory.blended.solve::<Y, I, S, K>(
            &mut memory.solver.equation,
            orbit,
            span.only(lanes),
            stiffness,
        )
    }
}

/// What HBVM keeps between steps.
#[derive(Clone)]
pub struct Memory<B: Storage, T: Number, const N: usize> {
    solver: Substitution<B, T, Parallel, N>,
    tuner: Tuner<T>,
    controller: Controller<T>,
    blended: Blended<B, T, N>,
    /// 1 where the next step goes straight to the blended iteration, else 0.
    stiff: T,
    /// 1 where the last step did, else 0.
    by_newton: T,
}

impl<const S: usize, const K: usize> Method for Hbvm<S, K> {
    const ORDER: usize = 2 * S;
}

impl<const S: usize, const K: usize> Scheme for Hbvm<S, K> {
    type Memory<Y: Kernels<N>, T: Number, const N: usize> = Memory<Y::Storage, T, N>;
    /// With as many nodes as stages, HBVM is Gauss collocation.
    type Variational = Hbvm<S, S>;
    const WIDE: bool = true;

    fn variational(&self) -> Hbvm<S, S> {
        Hbvm { audit: Audit::Finite, tolerance: self.tolerance, ..Hbvm::new() }
    }

    #[inline(always)]
    fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    fn admit(&self, h: f64) -> Result<f64, ErrorKind> {
        match self.tolerance {
            Some(tolerance) if !(tolerance > 0.0 && tolerance < 1.0) => {
                Err(ErrorKind::InvalidTolerance)
            }
            _ if self.max_step > 0.0 => Ok(h.clamp(-self.max_step, self.max_step)),
            _ => Err(ErrorKind::InvalidStep),
        }
    }

    fn with_fixed_step(self) -> Self {
        Self { tolerance: None, ..self }
    }

    fn memory<Y: Kernels<N>, T: Number, const N: usize>() -> Self::Memory<Y, T, N> {
        Memory {
            solver: Substitution::new(),
            tuner: Tuner::new(),
            controller: Controller::new(),
            blended: Blended::new(),
            stiff: T::zero(),
            by_newton: T::zero(),
        }
    }

    fn forget<Y: Kernels<N>, T: Number, const N: usize>(memory: &mut Self::Memory<Y, T, N>) {
        memory.solver.last.step = T::zero();
        memory.tuner.forget();
        memory.controller = Controller::new();
    }

    #[inline(always)]
    fn attempt<Y: Kernels<N>, T: Number, I: Isa, const N: usize>(
        &self,
        memory: &mut Self::Memory<Y, T, N>,
        orbit: &mut Orbit<Y, T, N>,
        span: Span<T>,
    ) -> Outcome<T> {
        let solved = self.solve::<Y, T, I, N>(memory, orbit, span);
        let (mut accurate, mut strict, mut excess) = (solved, T::Mask::NONE, T::zero());
        if let Some(tolerance) = self.tolerance {
            let error =
                control::local_error::<Y, T, I, N, S>(orbit, &mut memory.solver.equation, span);
            excess = error / T::constant(tolerance).larger(T::ulps(1e-4));
            accurate &= excess.at_most(T::one());
            orbit.fail(solved & !accurate, ErrorKind::StepTooSmall);
            if const { Y::STRUCTURE.exact_degree.is_none() } {
                strict = span.t.abs().times(STRICT_STEP).below(span.h.abs());
            }
        }
        let mut accepted = T::Mask::NONE;
        if accurate.any() {
            accepted = orbit.commit::<I>(span.only(accurate), self.audit, strict);
        }
        memory.solver.last.start = T::select(accepted, T::one(), -T::one());
        let proposal = match self.tolerance {
            Some(_) => {
                let measured = (solved & !accurate) | accepted;
                let size = memory.controller.propose(span.h, excess, measured, accepted, S).abs();
                size.smaller(T::constant(self.max_step))
            }
            None => span.h,
        };
        Outcome { accepted, proposal }
    }

    /// The method's own polynomial.
    fn trace<Y: Kernels<N>, const N: usize>(
        memory: &mut Self::Memory<Y, Y::Scalar, N>,
        orbit: &Orbit<Y, Y::Scalar, N>,
        span: Span<Y::Scalar>,
        path: &mut Path<Y, N>,
    ) {
        if memory.by_newton == Y::Scalar::zero() {
            memory.solver.complete::<Y, S>(span);
        }
        path.terms = S + 1;
        for (i, moments) in memory.solver.equation.moments.iter().enumerate() {
            let target = conjugate::<N>(i);
            let series = &mut path.coefficients[target];
            for n in 0..=S {
                series[n] = signed_step::<_, N>(i, span.h) * moments.integral(n, S);
            }
            series[0] = series[0] + (orbit.y()[target] - orbit.increment[target]);
        }
    }

    #[cfg(feature = "serde")]
    fn signature(&self) -> alloc::string::String {
        let (tolerance, limit) = (self.tolerance.map_or(0, f64::to_bits), self.max_step.to_bits());
        let (iteration, correction) = (self.iteration.signature(), self.audit == Audit::Correct);
        alloc::format!(
            "hbvm s={S} k={K} tolerance={tolerance:x} max_step={limit:x} {iteration} correction={correction}"
        )
    }

    #[cfg(feature = "serde")]
    fn visit<Y: Kernels<N>, T: Number, const N: usize>(
        memory: &mut Self::Memory<Y, T, N>,
        visitor: &mut crate::method::Visitor<'_, T>,
    ) {
        use core::slice::from_mut;
        let super::collocation::Collocation { moments, change, .. } = &mut memory.solver.equation;
        for (name, rows) in [("hbvm.moments", moments), ("hbvm.shifted_moments", change)] {
            for row in rows.iter_mut() {
                visitor(name, &mut row.0.as_flattened_mut()[..S]);
            }
        }
        let Tuner { step, size, streak, used, .. } = &mut memory.tuner;
        for value in [step, size, streak, used] {
            visitor("hbvm.shift", from_mut(value));
        }
        visitor("hbvm.iterations", from_mut(&mut memory.solver.last.iterations));
        visitor("hbvm.caution", from_mut(&mut memory.solver.last.caution));
        visitor("hbvm.last_step", from_mut(&mut memory.solver.last.step));
        visitor("hbvm.next_start", from_mut(&mut memory.solver.last.start));
        visitor("hbvm.ideal_step", from_mut(&mut memory.controller.ideal));
        visitor("hbvm.rejected", from_mut(&mut memory.controller.rejected));
        visitor("hbvm.stiff", from_mut(&mut memory.stiff));
    }
}

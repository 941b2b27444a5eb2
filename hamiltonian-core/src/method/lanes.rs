//! Fixed steps of a smooth canonical system, with a trajectory in each lane.
//!
//! This is a fast path: a lane that it cannot step is left to a single run.

use super::hbvm::{Effort, Form, MAX_STAGES, Solver, TableauOf, Variant};
use super::lookout::Curve;
use super::mk::{STARTER_STAGES, TwoStep};
use super::{Adaptive, Hbvm, Iteration, Mk};
use crate::kernels::Kernels;
use crate::layout::Serial;
use crate::limits::PATIENT_ITERATIONS;
use crate::model::Model;
use crate::number::{Isa, Mask, Number};
use crate::orbit::{Audit, Correction, Excess, Orbit, Span};

/// The orbits in the lanes of `T`.
pub type Orbits<K, T> = Orbit<T, <K as Kernels>::Storage>;

type InTurn = Serial<MAX_STAGES, true>;

/// A method's steps in lanes. No lane's result depends on another's.
pub trait Lockstep {
    /// Whether the method has them with some options.
    const HAS_LANES: bool = true;
    /// What it keeps between steps.
    type Lanes<K: Kernels, T: Number>;

    /// A memory with no past for `len` components, if the method has lanes with these options.
    fn lanes<K: Kernels, T: Number>(method: &Self, len: usize) -> Option<Self::Lanes<K, T>>;

    /// Makes the next step in the lanes of `mask` independent of the steps before it.
    fn clear<K: Kernels, T: Number>(lanes: &mut Self::Lanes<K, T>, mask: T::Mask);

    /// Takes the step `span`, and returns the lanes that have moved.
    fn step<K: Kernels, T: Number, I: Isa>(
        method: &Self,
        lanes: &mut Self::Lanes<K, T>,
        at: (&mut Model<K, T>, &mut Orbits<K, T>),
        span: Span<T>,
        sentry: &mut impl Sentry<T>,
    ) -> T::Mask;
}

/// Looks between the nodes of each lane.
pub trait Sentry<T: Number> {
    /// The lanes of `span` in which there is nothing to see on a `curve` of this `degree` from `y`.
    fn clear(&mut self, span: Span<T>, y: &[T], curve: &impl Curve<T>, degree: usize) -> T::Mask;
}

impl Lockstep for Mk {
    type Lanes<K: Kernels, T: Number> = TwoStep<T, K::Storage>;

    #[inline(always)]
    fn lanes<K: Kernels, T: Number>(_: &Self, len: usize) -> Option<Self::Lanes<K, T>> {
        Some(TwoStep::new::<K>(len, true))
    }

    #[inline(always)]
    fn clear<K: Kernels, T: Number>(lanes: &mut Self::Lanes<K, T>, mask: T::Mask) {
        lanes.forget(mask);
    }

    #[inline(always)]
    fn step<K: Kernels, T: Number, I: Isa>(
        method: &Self,
        lanes: &mut Self::Lanes<K, T>,
        (model, orbit): (&mut Model<K, T>, &mut Orbits<K, T>),
        span: Span<T>,
        sentry: &mut impl Sentry<T>,
    ) -> T::Mask {
        let [mut solved, refused] = I::run_framed(
            #[inline(always)]
            || lanes.continue_history::<K, I>(method, model, orbit, span, false),
        );
        let starting = span.active & !solved & !refused;
        if starting.any() {
            solved |= lanes.start::<K, I>(method, model, orbit, span.only(starting));
        }
        if const { K::STRUCTURE.watched } && method.guarded() {
            solved = sentry.clear(span.only(solved), orbit.y(), lanes, STARTER_STAGES);
        }
        I::run_framed(
            #[inline(always)]
            || lanes.commit::<K, I>(method, model, orbit, span.only(solved), Excess::Count),
        )
    }
}

impl<const S: usize, const NODES: usize> Lockstep for Hbvm<S, NODES> {
    type Lanes<K: Kernels, T: Number> = Solver<T, K::Storage, InTurn>;

    #[inline(always)]
    fn lanes<K: Kernels, T: Number>(method: &Self, len: usize) -> Option<Self::Lanes<K, T>> {
        let options = Variant::options(method);
        (options.tolerance.is_none() && options.iteration != Iteration::Newton).then(|| {
            Solver::new(TableauOf::<K, S, NODES>::TABLEAU, len, K::STRUCTURE.constant_mass)
        })
    }

    #[inline(always)]
    fn clear<K: Kernels, T: Number>(lanes: &mut Self::Lanes<K, T>, mask: T::Mask) {
        lanes.forget(mask);
    }

    #[inline(always)]
    fn step<K: Kernels, T: Number, I: Isa>(
        method: &Self,
        solver: &mut Self::Lanes<K, T>,
        (model, orbit): (&mut Model<K, T>, &mut Orbits<K, T>),
        span: Span<T>,
        sentry: &mut impl Sentry<T>,
    ) -> T::Mask {
        let correction = Variant::options(method).correction;
        let tableau = TableauOf::<K, S, NODES>::TABLEAU;
        let form = Form::new::<T, InTurn>(tableau, true, K::STRUCTURE.constant_mass);
        let effort = Effort::exact(correction != Correction::On, PATIENT_ITERATIONS);
        let mut solved = I::run_framed(
            #[inline(always)]
            || solver.substitute::<I, _>((model, form), orbit, span, effort),
        );
        if const { K::STRUCTURE.watched } {
            solved = sentry.clear(span.only(solved), orbit.y(), solver, S);
        }
        solver.commit::<I, _>(
            model,
            orbit,
            span.only(solved),
            Audit::fixed(correction, Excess::Count),
        )
    }
}

impl Lockstep for Adaptive {
    const HAS_LANES: bool = false;
    type Lanes<K: Kernels, T: Number> = core::convert::Infallible;

    fn lanes<K: Kernels, T: Number>(_: &Self, _: usize) -> Option<Self::Lanes<K, T>> {
        None
    }

    fn clear<K: Kernels, T: Number>(lanes: &mut Self::Lanes<K, T>, _: T::Mask) {
        match *lanes {}
    }

    fn step<K: Kernels, T: Number, I: Isa>(
        _: &Self,
        lanes: &mut Self::Lanes<K, T>,
        _: (&mut Model<K, T>, &mut Orbits<K, T>),
        _: Span<T>,
        _: &mut impl Sentry<T>,
    ) -> T::Mask {
        match *lanes {}
    }
}

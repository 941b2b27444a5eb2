//! The line between what is compiled for each formula and what all formulas share.
//!
//! Work on packs of nodes is compiled for each formula, tableau and fast instruction set, with all
//! three as constants. The rest of a step, and all of it where packs are slow, is compiled once.

use core::marker::PhantomData;

use super::frame::Form;
use super::solver::{Effort, Residual, Solver};
use super::tableau::Tabled;
use crate::kernels::Kernels;
use crate::layout::Parallel;
use crate::method::Single;
use crate::model::{Packed, Sighting, System, takes_packs};
use crate::number::{Element, Isa, Task};
use crate::orbit::{Audit, Orbit, Span};
use crate::storage::Storage;

/// What to do for an attempt at a step.
#[derive(Clone, Copy)]
pub struct Order<F: Element> {
    pub span: Span<F>,
    /// How far to substitute. With none, Newton's method has solved the step.
    pub effort: Option<Effort>,
    /// Whether to look between the nodes, and to measure the residual.
    pub watch: bool,
    pub measure: bool,
    /// If given, a step in which there is nothing to see is taken at once, if it passes this.
    pub audit: Option<Audit>,
}

/// What is known about a solved step.
#[derive(Clone, Copy)]
pub struct Survey {
    pub sighting: Sighting,
    pub residual: Option<Residual>,
    pub taken: bool,
}

/// A system, with a way to solve steps of it.
pub trait Problem<F: Element, B: Storage> {
    fn system(&mut self) -> &mut dyn System<F>;

    /// Solves by substitution and surveys the step, or gives `None`.
    fn solve(
        &mut self,
        solver: &mut Solver<F, B, Parallel>,
        orbit: &mut Orbit<F, B>,
        order: &Order<F>,
    ) -> Option<Survey>;
}

#[inline(always)]
fn solve<I: Isa, F: Element, B: Storage, S: System<F> + ?Sized, const SHARED: bool>(
    (system, form): (&mut S, Form),
    solver: &mut Solver<F, B, Parallel>,
    orbit: &mut Orbit<F, B>,
    order: &Order<F>,
) -> Option<Survey> {
    if let Some(effort) = order.effort
        && !solver.substitute::<I, S>((system, form), orbit, order.span, effort)
    {
        return None;
    }
    let watched = order.watch && system.structure().watched;
    let sighting = if watched { solver.watch::<I, S>(system, form) } else { Sighting::default() };
    let residual = if order.measure {
        Some(solver.residual::<I, S>(system, orbit, (form, order.span), order.effort.is_none()))
    } else {
        None
    };
    let audit = order.audit.filter(|_| sighting.is_clear());
    let taken = match audit {
        Some(audit) if const { SHARED } => {
            solver.commit_shared(system.erased(), orbit, order.span, audit)
        }
        Some(audit) => solver.commit::<I, S>(system, orbit, order.span, audit),
        None => false,
    };
    Some(Survey { sighting, residual, taken })
}

/// A system that is solved by the shared code.
pub struct Erased<'a, F>(pub &'a mut dyn System<F>);

impl<F: Element, B: Storage> Problem<F, B> for Erased<'_, F> {
    fn system(&mut self) -> &mut dyn System<F> {
        self.0
    }

    #[inline(never)]
    fn solve(
        &mut self,
        solver: &mut Solver<F, B, Parallel>,
        orbit: &mut Orbit<F, B>,
        order: &Order<F>,
    ) -> Option<Survey> {
        let mut form = solver.equation().form();
        if order.effort.is_some() {
            form.reduced = self.0.mass().is_some();
            form.canonical = self.0.structure().mechanics.is_canonical();
        }
        solve::<F::Isa, F, B, _, true>((&mut *self.0, form), solver, orbit, order)
    }
}

/// A model that is solved by code of its own, for the tableau of `C`.
pub struct Specialised<'a, K: Kernels, C>(&'a mut Single<K>, PhantomData<C>);

impl<'a, K: Kernels, C: Tabled> Specialised<'a, K, C> {
    #[inline(always)]
    pub fn new(model: &'a mut Single<K>) -> Self {
        Self(model, PhantomData)
    }
}

impl<K: Kernels, C: Tabled> Problem<K::Scalar, K::Storage> for Specialised<'_, K, C> {
    fn system(&mut self) -> &mut dyn System<K::Scalar> {
        self.0
    }

    fn solve(
        &mut self,
        solver: &mut Solver<K::Scalar, K::Storage, Parallel>,
        orbit: &mut Orbit<K::Scalar, K::Storage>,
        order: &Order<K::Scalar>,
    ) -> Option<Survey> {
        self.0.tier().dispatch(Solve::<K, C> {
            model: self.0,
            solver,
            orbit,
            order,
            tableau: PhantomData,
        })
    }
}

struct Solve<'a, K: Kernels, C> {
    model: &'a mut Single<K>,
    solver: &'a mut Solver<K::Scalar, K::Storage, Parallel>,
    orbit: &'a mut Orbit<K::Scalar, K::Storage>,
    order: &'a Order<K::Scalar>,
    tableau: PhantomData<C>,
}

impl<K: Kernels, C: Tabled> Task for Solve<'_, K, C> {
    type Output = Option<Survey>;
    const WIDE: bool = Single::<K>::WIDE;

    #[inline(always)]
    fn perform<I: Isa>(self) -> Option<Survey> {
        let Self { model, solver, orbit, order, .. } = self;
        if const { takes_packs::<K, I>() } {
            let form = Form::new::<K::Scalar, Parallel>(
                C::TABLEAU,
                K::STRUCTURE.mechanics.is_canonical(),
                K::STRUCTURE.constant_mass,
            );
            solve::<I, _, _, _, false>(
                (&mut Packed::<K, I>::new(model), form),
                solver,
                orbit,
                order,
            )
        } else {
            Erased(model).solve(solver, orbit, order)
        }
    }
}

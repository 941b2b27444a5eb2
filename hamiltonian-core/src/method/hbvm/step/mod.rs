//! HBVM for a single trajectory: its options, and what it keeps between steps.

mod job;

use core::slice::from_mut;

use super::control::Controller;
use super::problem::{Order, Problem};
use super::solver::{Effort, Solver};
use super::stiff::Stiff;
use super::tableau::Tableau;
use crate::error::ErrorKind;
use crate::kernels::{Kernels, Structure};
use crate::layout::Parallel;
use crate::limits::{MAX_ITERATIONS, PATIENT_ITERATIONS};
use crate::method::inspect::Inspector;
use crate::method::{Iteration, Request, Taken};
use crate::number::Element;
use crate::orbit::{Audit, Correction, Excess, Orbit, Span};
use crate::path::Path;
use crate::record::Record;
use crate::storage::{Reserve, Storage};
use job::{Inspection, Job};

/// The options of a one-step method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub tolerance: Option<f64>,
    pub max_step: f64,
    pub iteration: Iteration,
    pub correction: Correction,
    /// Whether steps are solved, and put on their level, only to the tolerance.
    pub inexact: bool,
}

impl Options {
    /// A fixed step, with the correction.
    pub const FIXED: Self = Self {
        tolerance: None,
        max_step: f64::INFINITY,
        iteration: Iteration::Automatic,
        correction: Correction::On,
        inexact: false,
    };

    /// How to solve a step to round-off. Casimirs are not declared, so no correction keeps them.
    #[inline(always)]
    fn effort(&self, structure: &Structure) -> Effort {
        let lasting = structure.mechanics.has_leaves() || self.correction != Correction::On;
        let alone = self.iteration == Iteration::FixedPoint;
        Effort::exact(lasting, if alone { MAX_ITERATIONS } else { PATIENT_ITERATIONS })
    }
}

/// HBVM for one trajectory. It is compiled once for all systems of a number type and a storage.
#[derive(Clone)]
pub struct OneStep<F: Element, B: Storage> {
    solver: Solver<F, B, Parallel>,
    controller: Controller<F, B>,
    stiff: Stiff<F, B>,
    inspector: B::Reserve<Inspector<F, B>>,
    inspection: Option<Inspection<F, B>>,
    /// How many changes of piece in a row have come within a sliver of a step's start.
    slivers: F,
    /// Whether the last step ended on a change of piece, or short of what was asked.
    smooth: bool,
}

impl<F: Element, B: Storage> OneStep<F, B> {
    /// The method with this `tableau`, for `len` components of the kernels `K`.
    pub fn new<K: Kernels>(tableau: &'static Tableau, options: &Options, len: usize) -> Self {
        let (stages, needed) = (tableau.stages, |needed| if needed { len } else { 0 });
        Self {
            solver: Solver::new(tableau, len, false),
            controller: Controller::new(needed(options.tolerance.is_some())),
            stiff: Stiff::new(stages, needed(options.iteration != Iteration::FixedPoint)),
            inspector: Reserve::new(|| Inspector::new(needed(K::STRUCTURE.watched), stages + 1)),
            inspection: Inspection::of::<K>(),
            slivers: F::zero(),
            smooth: true,
        }
    }

    /// Makes the next step independent of the steps before it.
    pub fn forget(&mut self) {
        self.solver.forget(true);
        self.controller.forget();
        self.stiff.expect(0.0);
        self.slivers = F::zero();
    }

    /// Takes the step of `request`, or the first part of it.
    ///
    /// Most fixed steps are like the last, and are taken at the first go. That is tried here, since
    /// the choices of a [`Job`] would take a quarter of such a step.
    #[inline(always)]
    pub fn step(
        &mut self,
        problem: &mut impl Problem<F, B>,
        orbit: &mut Orbit<F, B>,
        options: &Options,
        request: Request,
    ) -> Result<Taken, ErrorKind> {
        let (structure, span) = (problem.system().structure(), Span::at(request.t, request.h));
        let routine = options.tolerance.is_none() && !structure.piecewise && !request.trusted;
        if routine && let Some(effort) = self.solver.repeat(span.h, options.effort(structure)) {
            let audit = Audit::fixed(options.correction, Excess::Count);
            let order = Order {
                span,
                effort: Some(effort),
                watch: true,
                measure: false,
                audit: Some(audit),
            };
            if problem.solve(&mut self.solver, orbit, &order).is_some_and(|survey| survey.taken) {
                return Ok(Taken { h: request.h, next: request.h });
            }
        }
        self.attend(problem, orbit, options, request)
    }

    #[inline(never)]
    fn attend(
        &mut self,
        problem: &mut dyn Problem<F, B>,
        orbit: &mut Orbit<F, B>,
        options: &Options,
        request: Request,
    ) -> Result<Taken, ErrorKind> {
        let structure = problem.system().structure();
        Job { method: self, problem, structure, orbit, options, request }.perform()
    }

    /// The last step's solver.
    pub fn solver(&self) -> &Solver<F, B, Parallel> {
        &self.solver
    }

    /// Whether the last step was taken whole, with no change of piece at its end.
    pub fn was_smooth(&self) -> bool {
        self.smooth
    }

    fn stages(&self) -> usize {
        self.solver.equation().form().tableau.stages
    }

    /// One more than the degree of a step's path.
    pub fn path_terms(&self) -> usize {
        self.stages() + 1
    }

    /// Writes the path of the step that `orbit` has just taken.
    pub fn trace(&self, orbit: &Orbit<F, B>, path: &mut Path<F, B>) {
        self.solver.trace(|i| orbit.y()[i] - self.solver.increment()[i], path);
    }

    pub fn visit(&mut self, record: &mut dyn Record<F>) {
        self.solver.visit(record);
        self.controller.visit(record);
        self.stiff.visit(record);
        record.cache("hbvm.slivers", from_mut(&mut self.slivers));
    }
}

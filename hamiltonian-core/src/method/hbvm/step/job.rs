//! The attempts at one step: solve, look between the nodes, judge the error and the energy, and
//! try again with less where that is allowed.

use super::{OneStep, Options};
use crate::error::ErrorKind;
use crate::kernels::{Kernels, Structure};
use crate::limits::RETRY;
use crate::method::hbvm::control::{self, Controller, Estimate};
use crate::method::hbvm::problem::{Erased, Order, Problem, Survey};
use crate::method::hbvm::resolvent::DENSE_LIMIT;
use crate::method::hbvm::solver::Effort;
use crate::method::inspect::{Inspector, judge_fixed};
use crate::method::{Iteration, Request, Taken};
use crate::model::{System, round_off};
use crate::number::{Element, Real};
use crate::orbit::{Audit, Excess, Orbit, Span};
use crate::storage::{Reserve, Storage};

/// The share of the tolerance that an inexact solve may use. Its errors have a steady sign.
const SOLVE_SHARE: f64 = 1.0 / 64.0;
/// How many times its leeway a part of an accepted step gets: with the error of the step itself,
/// that stays within the 10 tolerances that are promised.
const TRUSTED_LEEWAY: f64 = 8.0;
/// A change of piece this early in a step may be the rounding of the one that it starts on.
const SLIVER: f64 = 1e-4;

/// How far past its end a step looks for the change of piece that it is meant to end on.
const LOOK_AHEAD: f64 = 1.0 / 16.0;
/// Each landing squares the miss of the last, so after this many what is left is noise.
const MAX_LANDINGS: usize = 8;

/// Why an attempt was not taken.
enum Setback {
    /// The formula changes its piece at this fraction of it.
    Switch(f64),
    /// It failed, but this fraction of it may do.
    Failed(ErrorKind, f64),
    /// No shorter step can help.
    Final(ErrorKind),
}

/// Whether a step has to be counted as too long, if it can be taken.
type Inspected = Result<bool, Setback>;

/// The parts of a step's problem that do not change between attempts.
pub struct Job<'a, F: Element, B: Storage> {
    pub method: &'a mut OneStep<F, B>,
    pub problem: &'a mut dyn Problem<F, B>,
    pub structure: &'static Structure,
    pub orbit: &'a mut Orbit<F, B>,
    pub options: &'a Options,
    pub request: Request,
}

/// The way to the inspector's code, which is compiled only if a formula has something to watch.
#[derive(Clone, Copy)]
pub struct Inspection<F: Element, B: Storage> {
    inspect: fn(&mut Job<'_, F, B>, f64, f64) -> Inspected,
    jumps: fn(&mut Job<'_, F, B>, f64) -> bool,
}

impl<F: Element, B: Storage> Inspection<F, B> {
    #[inline(always)]
    pub fn of<K: Kernels>() -> Option<Self> {
        if const { K::STRUCTURE.watched } {
            Some(Self {
                inspect: |job, h, reach| job.inspect(h, reach),
                jumps: |job, h| job.jumps(h),
            })
        } else {
            None
        }
    }
}

impl<F: Element, B: Storage> Job<'_, F, B> {
    #[inline(always)]
    pub fn perform(mut self) -> Result<Taken, ErrorKind> {
        let mut h = self.request.h;
        // The step that error control stands by, while a change of piece cuts it short.
        let (mut planned, mut rejected, mut landings) = (h, false, 0);
        self.method.smooth = true;
        // Steps that close in on a singular mass would end in its rounding, and bounce off it.
        if self.structure.mechanics.lagrangian
            && self.method.solver.shrinks(F::constant(h))
            && let Some(restraints) = self.problem.system().restraints()
            && let Some(kind) = restraints.obstacle(F::constant(self.request.t), self.orbit.y())
        {
            return Err(kind);
        }
        loop {
            // A step that stopped just short would leave a sliver, with all its nodes on the kink.
            let seeking = h != planned && landings < MAX_LANDINGS;
            let reach = if seeking { (planned / h).min(1.0 + LOOK_AHEAD) } else { 1.0 };
            let setback = match self.attempt(h, reach) {
                Ok(estimate) => {
                    self.method.smooth &= h == self.request.h;
                    if h != planned {
                        return Ok(Taken { h, next: planned.abs() });
                    }
                    self.method.slivers = F::zero();
                    return Ok(Taken { h, next: self.propose(h.abs(), estimate, rejected) });
                }
                Err(setback) => setback,
            };
            match setback {
                Setback::Switch(at) if at < SLIVER => {
                    self.method.slivers = self.method.slivers + F::one();
                    // A real change of piece stays where it is when the step shrinks.
                    h = if (h / planned).abs() < SLIVER { planned } else { h * at };
                }
                Setback::Switch(at) => {
                    (h, landings) = ((h * at).abs().min(planned.abs()).copysign(h), landings + 1);
                }
                Setback::Failed(kind, share) if self.may_shorten() => {
                    self.orbit.counters().rejected_steps +=
                        u64::from(self.options.tolerance.is_some());
                    h *= share;
                    (planned, rejected) = (h, true);
                    if h.abs() < self.request.least {
                        let ends = matches!(kind, ErrorKind::OutsideDomain | ErrorKind::BlowUp);
                        return Err(if ends { kind } else { ErrorKind::StepTooSmall });
                    }
                }
                Setback::Failed(kind, _) | Setback::Final(kind) => return Err(kind),
            }
        }
    }

    /// The tolerance that this step has to be shown to meet.
    #[inline(always)]
    fn tolerance(&self) -> Option<f64> {
        self.options
            .tolerance
            .filter(|_| !self.request.trusted)
            .map(|tolerance| tolerance.max(1e-4 * F::ULP))
    }

    #[inline(always)]
    fn may_shorten(&self) -> bool {
        !self.request.trusted && (self.options.tolerance.is_some() || self.structure.piecewise)
    }

    /// The tolerance for the solve and the correction, if they need not reach round-off.
    #[inline(always)]
    fn leeway(&self) -> Option<f64> {
        // An inexact solve of a polynomial leaves a defect that is still round-off.
        let most =
            if self.structure.exact_degree.is_some() { round_off::<F>().into() } else { 1.0 };
        self.options.tolerance.filter(|_| self.options.inexact).map(|tolerance| tolerance.min(most))
    }

    #[inline(always)]
    fn attempt(&mut self, h: f64, reach: f64) -> Result<Option<Estimate>, Setback> {
        let span = Span::at(self.request.t, h);
        let Some(Survey { sighting, residual, .. }) = self.solve(span) else {
            self.method.controller.distrust();
            return Err(Setback::Failed(self.orbit.failure(), RETRY));
        };
        let inspection = self.method.inspection.filter(|_| !sighting.is_clear() || reach > 1.0);
        let counted = inspection.map_or(Ok(false), |with| (with.inspect)(self, h, reach))?;
        let mut estimate = None;
        if let (Some(tolerance), Some(residual)) = (self.tolerance(), residual) {
            let (OneStep { controller, solver, stiff, .. }, field) =
                (&mut *self.method, self.problem.system().erased());
            let found = *estimate.insert(controller.estimate(
                field,
                self.orbit,
                solver,
                (span, residual, stiff.angle(span.h)),
            ));
            if found.error > tolerance {
                self.orbit.foresee(solver.increment());
                let share = Controller::<F, B>::growth(found, tolerance, self.method.stages());
                return Err(Setback::Failed(ErrorKind::StepTooSmall, share));
            }
        }
        self.commit(span, h, counted).map(|()| estimate)
    }

    /// Solves by substitution, or by Newton's method if the step is stiff.
    #[inline(always)]
    fn solve(&mut self, span: Span<F>) -> Option<Survey> {
        let iteration = self.options.iteration;
        let mild = match iteration {
            Iteration::Automatic => self.method.stiff.is_mild(span.h),
            Iteration::FixedPoint => true,
            Iteration::Newton => false,
        };
        let exact = self.request.trusted || self.structure.mechanics.has_leaves();
        let leeway = self.leeway().filter(|_| !exact);
        let effort = Effort {
            tolerance: leeway.map_or(0.0, |tolerance| SOLVE_SHARE * tolerance),
            // A first step may have to wake its components, one in each iteration.
            hasty: self.tolerance().is_some() && self.method.solver.continues(span.h),
            ..self.options.effort(self.structure)
        };
        let (watch, measure) = (!self.request.trusted, self.tolerance().is_some());
        let order = Order { span, effort: Some(effort), watch, measure, audit: None };
        let mut again = mild;
        while again {
            // A step that cannot shrink gets a second try, in case the guess was to blame.
            again = self.method.solver.continues(span.h) && !self.may_shorten();
            if let Some(survey) = self.problem.solve(&mut self.method.solver, self.orbit, &order) {
                self.method.stiff.expect(0.0);
                return Some(survey);
            }
        }
        // Adaptive steps come to Newton's method by the controller's choice, not by a failure.
        let shorten = iteration == Iteration::FixedPoint || (mild && self.tolerance().is_some());
        let optional = mild && self.may_shorten();
        let OneStep { stiff, solver, .. } = &mut *self.method;
        if shorten || !stiff.solve(self.problem.system(), self.orbit, solver, span, optional) {
            return None;
        }
        Erased(self.problem.system()).solve(
            &mut self.method.solver,
            self.orbit,
            &Order { effort: None, ..order },
        )
    }

    /// The fraction of the solved step in which the state moves by no more than its rounding.
    fn negligible(&self) -> f64 {
        let motion: f64 = self.orbit.scales().norm(self.method.solver.increment()).into();
        (16.0 * F::ULP / motion.min(1.0)).min(Real::sqrt(F::ULP))
    }

    /// Calls `look` with an inspector of the solved step `h`.
    fn with_inspector<R>(
        &mut self,
        h: f64,
        look: impl FnOnce(&mut Inspector<F, B>, &mut dyn System<F>, &Orbit<F, B>, &[F]) -> R,
    ) -> R {
        let (terms, y) = (self.method.path_terms(), self.orbit.y());
        let OneStep { solver, inspector, .. } = &mut *self.method;
        inspector.with(
            || Inspector::new(y.len(), terms),
            |inspector| {
                solver.trace(|i| y[i], inspector.path(self.request.t, h));
                look(inspector, self.problem.system(), self.orbit, solver.increment())
            },
        )
    }

    /// Looks between the nodes, and for a change of piece up to `reach`.
    #[cold]
    fn inspect(&mut self, h: f64, reach: f64) -> Inspected {
        let piecewise = self.structure.piecewise;
        let distrust = Real::powf(16.0, self.method.slivers.into());
        let sliver = (self.negligible() * distrust).min(SLIVER.max(Real::sqrt(F::ULP)));
        let (switch, missed) = self.with_inspector(h, |inspector, system, orbit, increment| {
            let switch = piecewise.then(|| inspector.first_switch(system, sliver, reach)).flatten();
            match switch {
                Some(at) if at < 1.0 - sliver => Err(Setback::Switch(at)),
                Some(at) if at > 1.0 => Err(Setback::Switch(at + sliver / 2.0)),
                _ if inspector.watch(system, 0.0, 1.0).rough == 0 => Ok((switch, Some(0.0))),
                _ => Ok((switch, inspector.missed(system, orbit.scales(), increment))),
            }
        })?;
        self.method.smooth = switch.is_none();
        let verdict = match self.tolerance() {
            Some(tolerance) if missed.is_some_and(|missed| missed <= tolerance) => Ok(false),
            Some(_) => Err(ErrorKind::Unresolved),
            None if piecewise && judge_fixed(missed) != Ok(false) => Err(ErrorKind::Unresolved),
            None => judge_fixed(missed),
        };
        verdict.map_err(|kind| Setback::Failed(kind, RETRY))
    }

    /// Whether H jumps at either end of the solved step `h`.
    fn jumps(&mut self, h: f64) -> bool {
        let sliver = 4.0 * self.negligible();
        self.structure.piecewise
            && self.with_inspector(h, |inspector, system, _, increment| {
                inspector.jumps(system, increment, sliver)
            })
    }

    /// Moves the orbit, if the step passes the audit of its energy.
    #[inline(always)]
    fn commit(&mut self, span: Span<F>, h: f64, counted: bool) -> Result<(), Setback> {
        let leeway = self.leeway().unwrap_or(0.0);
        let audit = Audit {
            correction: self.options.correction,
            excess: if self.may_shorten() { Excess::Refuse } else { Excess::Count },
            // A part of a step may need a longer move than the whole, in which errors cancel.
            leeway: if self.request.trusted { TRUSTED_LEEWAY * leeway } else { leeway },
            tolerance: self.options.tolerance.map(|tolerance| tolerance.max(4.0 * F::ULP)),
        };
        let (field, solver) = (self.problem.system().erased(), &mut self.method.solver);
        let uncorrected = self.orbit.counters().uncorrected_steps;
        if solver.commit_shared(field, self.orbit, span, audit) {
            if counted {
                self.orbit.counters().uncorrected_steps = uncorrected + 1;
            }
            return Ok(());
        }
        if self.method.inspection.is_some_and(|with| (with.jumps)(self, h)) {
            return Err(Setback::Final(ErrorKind::Discontinuous));
        }
        Err(Setback::Failed(self.orbit.failure(), RETRY))
    }

    /// The length of the step after one of length `h`.
    #[inline(always)]
    fn propose(&mut self, h: f64, estimate: Option<Estimate>, rejected: bool) -> f64 {
        let (Some(estimate), Some(tolerance)) = (estimate, self.tolerance()) else { return h };
        let (stages, iteration) = (self.method.stages(), self.options.iteration);
        let controller = &mut self.method.controller;
        let mut next =
            controller.accurate_step(h, Controller::<F, B>::growth(estimate, tolerance, stages));
        if rejected {
            next = next.min(h);
        }
        if iteration != Iteration::Newton && !control::is_stiff(estimate.angle * next / h, stages) {
            // Without a dense matrix, the work of Newton's method grows with the step.
            let increment = self.method.solver.increment();
            let idle = iteration == Iteration::Automatic
                && increment.len() <= DENSE_LIMIT
                && estimate.is_idle::<F>(tolerance, || self.orbit.scales().norm(increment).into());
            let cheap = controller.cheap_step(h, estimate, stages, idle);
            let leap = control::is_stiff(estimate.angle * cheap / h, stages);
            next = if leap { cheap } else { next.min(cheap) };
            self.method.stiff.expect(if leap { estimate.angle / h } else { 0.0 });
        }
        next.min(self.options.max_step)
    }
}

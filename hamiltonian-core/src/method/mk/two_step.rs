//! A step of M_k with its guards, or of its starter, for one trajectory in each lane.

use super::Mk;
use super::history::History;
use super::solver::{Outcome, Solver};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::layout::{Parallel, Serial};
use crate::limits::MAX_ITERATIONS;
use crate::method::hbvm::{self, Effort, Form, Tableau, TableauOf};
use crate::method::lookout::Curve;
use crate::model::{Field, Model, Nodes, is_brief};
use crate::number::{Element, Isa, Mask, Number};
use crate::orbit::{Audit, Excess, Orbit, Span, Spectrum};
use crate::record::Record;
use crate::storage::Storage;
use crate::vector::cut;

/// The starter is HBVM with this many stages: order 6.
pub const STARTER_STAGES: usize = 3;
/// A start that takes more iterations than this may be near the stability limit. There each
/// shrinks the error by (0.215 hω)² = 0.14, so a mode outlasts them once it is 10⁶ ulps.
const BRISK_START: u64 = 7;
/// M_k is stable for (hω)² below this.
const STABILITY_LIMIT: f64 = 3.0;

type Starting = Serial<STARTER_STAGES, false>;

/// All that M_k needs for a canonical system.
#[derive(Clone)]
pub struct TwoStep<T: Number, B: Storage> {
    history: History<T, B>,
    solver: Solver<T, B>,
    starter: hbvm::Solver<T, B, Starting>,
    spectrum: Spectrum<T, B>,
    /// The lanes in which the solved step is the starter's.
    started: T::Mask,
}

impl<T: Number, B: Storage> TwoStep<T, B> {
    /// The method for `len` components. Unless it `starts` by itself, it has no room for that.
    pub fn new<K: Kernels>(len: usize, starts: bool) -> Self {
        let tableau = TableauOf::<K, STARTER_STAGES, 0>::TABLEAU;
        Self {
            history: History::new(len),
            solver: Solver::new::<K>(len),
            starter: hbvm::Solver::new(
                tableau,
                if starts { len } else { 0 },
                K::STRUCTURE.constant_mass,
            ),
            spectrum: Spectrum::new(if K::STRUCTURE.constant_mass { len / 2 } else { len }),
            started: T::Mask::NONE,
        }
    }

    /// Makes the next step in `lanes` a start.
    #[inline(always)]
    pub fn forget(&mut self, lanes: T::Mask) {
        self.history.forget(lanes);
    }

    /// The change of state in the solved step.
    #[inline(always)]
    pub fn increment(&self) -> &[T] {
        self.solver.increment()
    }

    /// The paper's r in the last step.
    pub fn residual(&self) -> T {
        self.solver.residual()
    }

    /// Solves the step `span` by M_k: as the paper does, if `cautious`. Returns the solved lanes and
    /// those that have failed for good.
    #[inline(always)]
    pub fn continue_history<K: Kernels, I: Isa>(
        &mut self,
        method: &Mk,
        model: &mut Model<K, T>,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        cautious: bool,
    ) -> [T::Mask; 2] {
        let mut ready = span.active & self.history.continues(span.h);
        if method.guarded() {
            ready &= !self.history.zigzags::<I>(orbit.scales(), ready);
            self.history.weigh::<I>(orbit.scales(), ready);
        } else {
            self.history.weigh_alike();
        }
        self.started = T::Mask::NONE;
        if !ready.any() {
            return [ready; 2];
        }
        let span = span.only(ready);
        let Outcome { mut solved, slow } =
            self.solver.solve::<K, I>((method, &self.history), (model, orbit), span, cautious);
        if !method.guarded() {
            return [solved, ready & !solved];
        }
        let (doubtful, mut unstable) = (ready & (slow | !solved), T::Mask::NONE);
        if doubtful.any() {
            unstable = self.unstable(model, orbit, span.only(doubtful), solved);
        }
        if const { K::STRUCTURE.watched } {
            solved &= !self.history.swerves(self.solver.increment(), orbit.scales());
        }
        [solved & !unstable, unstable]
    }

    /// Solves a step that needs no history, and returns the lanes in which that worked.
    #[inline(always)]
    pub fn start<K: Kernels, I: Isa>(
        &mut self,
        method: &Mk,
        model: &mut Model<K, T>,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
    ) -> T::Mask {
        let tableau = TableauOf::<K, STARTER_STAGES, 0>::TABLEAU;
        // Only loops over many components gain from a starter for each instruction set.
        self.started = if const { is_brief::<K>() && T::LANES == 1 } {
            self.start_inlined::<K>(model, orbit, span, method)
        } else if const { B::LEN.is_none() && K::STRUCTURE.constant_mass } {
            self.start_shared::<I, true>((model, tableau), orbit, span, method)
        } else if const { B::LEN.is_none() } {
            self.start_shared::<I, false>((model, tableau), orbit, span, method)
        } else if const { K::STRUCTURE.constant_mass } {
            self.start_shared::<T::Isa, true>((model, tableau), orbit, span, method)
        } else {
            self.start_shared::<T::Isa, false>((model, tableau), orbit, span, method)
        };
        self.started
    }

    /// The starter with the formula inlined, where calls would take most of its time.
    #[inline(never)]
    fn start_inlined<K: Kernels>(
        &mut self,
        model: &mut Model<K, T>,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        method: &Mk,
    ) -> T::Mask {
        let tableau = TableauOf::<K, STARTER_STAGES, 0>::TABLEAU;
        let form = Form::new::<T, Starting>(tableau, true, K::STRUCTURE.constant_mass);
        self.solve_start::<T::Isa, _>((model, form), orbit, span, method)
    }

    /// The starter that all formulas of one form share.
    #[cold]
    fn start_shared<I: Isa, const REDUCED: bool>(
        &mut self,
        (field, tableau): (&mut dyn Nodes<T, Starting>, &'static Tableau),
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        method: &Mk,
    ) -> T::Mask {
        I::run(
            #[inline(always)]
            || {
                let form = Form::new::<T, Starting>(tableau, true, REDUCED);
                self.solve_start::<I, _>((field, form), orbit, span, method)
            },
        )
    }

    #[inline(always)]
    fn solve_start<I: Isa, F: Nodes<T, Starting> + ?Sized>(
        &mut self,
        (field, form): (&mut F, Form),
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        method: &Mk,
    ) -> T::Mask {
        let (continuing, before) = (self.history.continues(span.h), orbit.counters().iterations);
        orbit.counters().restarts += u64::from((span.active & continuing).any());
        self.starter.forget(T::Mask::ALL);
        let effort = Effort::exact(!method.correction, MAX_ITERATIONS);
        let mut solved = self.starter.substitute::<I, _>((field, form), orbit, span, effort);
        // The starter is stable where M_k is not, and would take one step too many. Lanes share
        // their count of iterations, so it cannot decide for one of them.
        let coarse = T::LANES > 1 || orbit.counters().iterations - before > BRISK_START;
        let doubtful = solved & !continuing & T::Mask::when(method.guarded() && coarse);
        if doubtful.any() {
            solved &= !self.unstable(field.erased(), orbit, span.only(doubtful), solved);
        }
        self.solver.adopt(solved, &self.starter.solution());
        solved
    }

    /// The lanes in which the step is beyond the stability limit.
    #[cold]
    fn unstable(
        &mut self,
        field: &mut dyn Field<T>,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        sound: T::Mask,
    ) -> T::Mask {
        T::Isa::run(
            #[inline(always)]
            || {
                if (span.active & !sound).any() {
                    orbit.rescale_at_rest(field, span.only(span.active & !sound));
                }
                let stiffness =
                    self.spectrum.measure(field, orbit, span, STABILITY_LIMIT / 4.0, false);
                let unstable = span.active & T::constant(STABILITY_LIMIT).at_most(stiffness.abs());
                orbit.fail(unstable, ErrorKind::Unstable);
                unstable
            },
        )
    }

    /// Takes the solved step in the lanes of `span` whose energy passes, and returns those.
    #[inline(always)]
    pub fn commit<K: Kernels, I: Isa>(
        &mut self,
        method: &Mk,
        model: &mut Model<K, T>,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        excess: Excess,
    ) -> T::Mask {
        let audit = Audit::fixed(method.audited(), excess);
        let taken = orbit.commit::<I, _>(
            model,
            span,
            self.solver.solution(),
            audit,
            #[inline(always)]
            |model, t, y| model.hot_energy::<I>(t, y),
        );
        if taken.any() {
            let (fresh, solution) = (!self.history.continues(span.h), self.solver.solution());
            self.history.record::<I>(span.h, solution.increment, solution.work);
            if self.started.any() {
                self.history.restart(self.started, fresh, &self.starter);
            }
        }
        taken
    }
}

impl<T: Number, B: Storage> Curve<T> for TwoStep<T, B> {
    #[inline(always)]
    fn moments(&self, j: usize, mut write: impl FnMut(usize, T)) {
        cut!(self.increment().len(); last = self.history.increment(0), next = self.increment());
        let own = |i: usize| match j {
            0 => next[i],
            1 => (next[i] - last[i]).times(1.0 / 6.0),
            _ => T::zero(),
        };
        if self.started.any() {
            self.starter.moments(
                j,
                #[inline(always)]
                |i, moment| write(i, T::select(self.started, moment, own(i))),
            );
        } else if j < 2 {
            for i in 0..next.len() {
                write(i, own(i));
            }
        }
    }
}

impl<F: Element, B: Storage> TwoStep<F, B> {
    /// Whether the step `h` would continue the history.
    pub fn continues(&self, h: F) -> bool {
        self.history.continues(h)
    }

    /// Begins a history with the step `h` that `other` has solved.
    pub fn begin_with(&mut self, h: F, other: &hbvm::Solver<F, B, Parallel>) {
        let (fresh, equation) = (!self.history.continues(h), other.equation());
        self.history.record::<F::Isa>(h, other.increment(), equation.work());
        self.history.restart(true, fresh, other);
        self.solver.forget(true);
    }

    /// Calls `work` with the last increment and a vector to write to.
    pub fn with_spare(&mut self, work: impl FnOnce(&[F], &mut [F])) {
        work(self.history.increment(0), self.solver.solution().increment);
    }

    pub fn visit(&mut self, record: &mut dyn Record<F>) {
        self.history.visit(record);
        self.solver.visit(record);
    }
}

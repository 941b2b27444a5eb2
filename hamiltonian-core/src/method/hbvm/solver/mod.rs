//! The loop that solves the equation of a step, and its plain use: substitution.

mod survey;

use core::slice::from_mut;

use super::equation::Equation;
use super::frame::Form;
use super::tableau::{Rule, Tableau};
use crate::layout::{Layout, Parallel};
use crate::limits::{GROWTH_LIMIT, PATIENT_ITERATIONS};
use crate::model::{Field, Nodes};
use crate::number::{Element, Isa, Mask, Number, Spread};
use crate::orbit::{Audit, Convergence, Orbit, Solution, Span, extent, per_size};
use crate::path::Path;
use crate::record::Record;
use crate::storage::Storage;
use crate::vector::{cut, zeros};
pub use survey::Residual;

/// A large correction may grow once on the way to a root. More often, there is none nearby.
const MAX_SETBACKS: usize = 1;
/// Noise takes this many measurements to explain a stall: for the iterate, for its end, and two to
/// raise the gain. A stall that outlasts them is a faint mode that diverges.
const MAX_MEASUREMENTS: usize = 4;
/// How far collocation is iterated before the first sweep on k nodes has shown how far off it is.
const FIRST_GAP: f64 = 1e-6;

/// Improves the image of a sweep before it is taken.
pub type Improve<'a, T, B, L, F> =
    &'a mut dyn FnMut(&mut Equation<T, B, L>, &mut F, &mut Orbit<T, B>);

/// How far to solve.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The error that may be left, relative to each component's peak; 0 for round-off.
    pub tolerance: f64,
    /// Whether no correction follows, so that the error adds up.
    pub lasting: bool,
    /// The most iterations on each set of nodes.
    pub limit: usize,
    /// Whether a shorter step is cheaper than waiting for an iteration that has gone astray.
    pub hasty: bool,
    /// The first so many iterations are not judged, since they cannot be the last.
    pub unjudged: usize,
    /// By how much an iteration is expected to shrink the error, or 1.
    pub contraction: f64,
}

impl Effort {
    /// A patient solve to round-off.
    #[inline(always)]
    pub fn exact(lasting: bool, limit: usize) -> Self {
        Self { tolerance: 0.0, lasting, limit, hasty: false, unjudged: 0, contraction: 1.0 }
    }
}

/// An equation, its solution, and what that says about the next step.
#[derive(Clone)]
pub struct Solver<T: Number, B: Storage, L: Layout<T>> {
    equation: Equation<T, B, L>,
    increment: B::Vector<T>,
    /// What measures a change of each component, where that is not the weight of the scales.
    weight: B::Vector<T>,
    /// 1 over the rounding of h times each rate, in a stiff step.
    blur: B::Vector<T>,
    noise: T,
    /// For how long noise has built up in the last solve.
    horizon: T,
    /// The step whose moments can be continued, or 0.
    last_step: T,
    /// Where the next step starts on that one's x axis: 1 if it was taken, else −1.
    start: T,
    /// How far along that axis the moments say anything.
    limit: T,
    /// How far the solution on k nodes has been from that on s nodes.
    gap: T,
    /// The iterations of the last solve on the nodes that it began with, and their contraction.
    rounds: T,
    contraction: T,
}

impl<T: Number, B: Storage, L: Layout<T>> Solver<T, B, L> {
    /// A solver for `len` components, with no past. One that only substitutes may be `reduced`.
    pub fn new(tableau: &'static Tableau, len: usize, reduced: bool) -> Self {
        Self {
            equation: Equation::new(tableau, len, reduced),
            increment: zeros(len),
            weight: zeros(if L::COUNT > 1 { len } else { 0 }),
            blur: zeros(if L::COUNT > 1 { len } else { 0 }),
            noise: T::zero(),
            horizon: T::zero(),
            last_step: T::zero(),
            start: T::zero(),
            limit: T::constant(f64::INFINITY),
            gap: T::constant(FIRST_GAP),
            rounds: T::zero(),
            contraction: T::one(),
        }
    }

    /// Makes the next solve in `lanes` independent of those before it.
    #[inline(always)]
    pub fn forget(&mut self, lanes: T::Mask) {
        self.last_step.update(lanes, T::zero());
        self.gap.update(lanes, T::constant(FIRST_GAP));
    }

    /// Takes the solved step in the lanes of `span` that pass `audit`, and returns those.
    #[inline(always)]
    pub fn commit<I: Isa, F: Field<T> + ?Sized>(
        &mut self,
        field: &mut F,
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        audit: Audit,
    ) -> T::Mask {
        let taken = orbit.commit::<I, F>(
            field,
            span,
            self.solution(),
            audit,
            #[inline(always)]
            |field, t, y| field.energy(t, y),
        );
        self.start.update(taken, T::one());
        taken
    }

    #[inline(always)]
    pub fn equation(&self) -> &Equation<T, B, L> {
        &self.equation
    }

    /// The change of state in the solved step.
    #[inline(always)]
    pub fn increment(&self) -> &[T] {
        &self.increment
    }

    /// The solved step, to be committed.
    #[inline(always)]
    pub fn solution(&mut self) -> Solution<'_, T> {
        Solution { increment: &mut self.increment, work: self.equation.work(), noise: self.noise }
    }

    /// The lanes in which a solve of the step `h` would start from the last one's moments.
    #[inline(always)]
    pub fn continues(&self, h: T) -> T::Mask {
        h.abs().at_most(self.last_step.abs().times(GROWTH_LIMIT))
    }

    /// The lanes in which the step `h` is much shorter than the last, or follows none.
    #[inline(always)]
    pub fn shrinks(&self, h: T) -> T::Mask {
        h.abs().below(self.last_step.abs().times(0.75)) | self.last_step.equals(T::zero())
    }

    /// Solves by substitution, m ← Φ(m): on the s nodes until that is as close as it can get, and
    /// then on the k nodes. Returns the solved lanes.
    #[inline(always)]
    pub fn substitute<I: Isa, F: Nodes<T, L> + ?Sized>(
        &mut self,
        (field, form): (&mut F, Form),
        orbit: &mut Orbit<T, B>,
        span: Span<T>,
        effort: Effort,
    ) -> T::Mask {
        let (Tableau { quadrature, .. }, structure) = (form.tableau, field.structure());
        self.equation.prepare(form, field.mass(), orbit, span);
        self.equation.predict::<L::On<I>>(
            form,
            self.continues(span.h),
            [self.start, span.h / self.last_step, self.limit],
        );
        self.weigh(form, orbit, effort.tolerance);

        // An inexact solve leaves the last of the work to the correction of the energy.
        let lagging =
            effort.tolerance == 0.0 && (structure.time.is_some() || structure.mechanics.driven);
        let (mut convergence, target) = (
            Convergence::new(span, T::constant(effort.contraction), false).lasting(effort.lasting),
            T::constant(effort.tolerance),
        );
        let two_rules = quadrature.count > form.nodes;
        convergence.aim(
            span.active,
            if two_rules { self.gap.larger(target) } else { target },
            lagging && !two_rules,
        );
        let nodal = Form { nodal: true, ..form };
        self.iterate::<I, F>(field, orbit, (nodal, form.first, &mut convergence), effort, None);
        if two_rules || form.stages > L::COUNT.max(2) {
            self.equation.take_moments::<L::On<I>>(form, form.stages);
        }
        if two_rules {
            convergence.aim(span.active, target, lagging);
            let first = self.iterate::<I, F>(
                field,
                orbit,
                (form, quadrature, &mut convergence),
                effort,
                None,
            );
            self.gap.update(span.active, first.times(0.25).smaller(T::constant(FIRST_GAP)));
        }
        let solved = convergence.conclude::<I, _>(field.erased(), orbit, &self.increment);
        (self.noise, self.horizon, self.start) =
            (convergence.noise(), convergence.horizon(), -T::one());
        self.last_step = T::select(solved, span.h, T::zero());
        solved
    }

    /// Sweeps `rule` until `convergence` is content. Returns the size of the first change.
    #[inline(always)]
    fn iterate<I: Isa, F: Nodes<T, L> + ?Sized>(
        &mut self,
        field: &mut F,
        orbit: &mut Orbit<T, B>,
        (form, rule, convergence): (Form, &Rule, &mut Convergence<T>),
        effort: Effort,
        mut improve: Option<Improve<'_, T, B, L, F>>,
    ) -> T {
        L::On::<I>::run(
            #[inline(always)]
            move || {
                let (guess, lanes) =
                    (rule.count < form.tableau.quadrature.count, convergence.pending());
                let (mut iterations, mut setbacks, mut measurements, mut first) =
                    (0, 0, 0, T::zero());
                while convergence.pending().any() && iterations < effort.limit {
                    let pending = convergence.pending();
                    self.sweep::<I, F>(field, (form, rule), pending);
                    if let Some(improve) = &mut improve {
                        improve(&mut self.equation, field, orbit);
                    }
                    if form.nodal && iterations < effort.unjudged {
                        self.equation.accept_image::<I>((form, rule), pending);
                        iterations += 1;
                        continue;
                    }
                    let size = self.equation.accept_image::<I>((form, rule), pending);
                    if iterations == 0 {
                        first = size;
                    }
                    iterations += 1;
                    let verdict = convergence.judge(size);
                    if guess {
                        convergence.close(verdict);
                    } else if verdict.is_news() {
                        setbacks += usize::from(verdict.is_astray());
                        let unexplained = measurements >= MAX_MEASUREMENTS && verdict.is_troubled();
                        if effort.hasty && (setbacks > MAX_SETBACKS || unexplained) {
                            break;
                        }
                        if form.nodal {
                            self.equation.take_moments::<L::On<I>>(form, 2);
                        }
                        let increment = &mut *self.increment;
                        self.equation.moments(
                            form,
                            0,
                            #[inline(always)]
                            |i, value| increment[i].update(lanes, value),
                        );
                        if convergence.review(field.erased(), orbit, increment, verdict) {
                            self.weigh_anew(orbit, effort.tolerance);
                            measurements += 1;
                        }
                    }
                }
                orbit.counters().count_sweeps(iterations, rule.count);
                if form.nodal {
                    self.rounds = T::constant(f64::from(iterations as u32));
                    self.contraction = convergence.ratio();
                }
                first
            },
        )
    }

    #[inline(always)]
    fn sweep<I: Isa, F: Nodes<T, L> + ?Sized>(
        &mut self,
        field: &mut F,
        at: (Form, &Rule),
        lanes: T::Mask,
    ) {
        L::On::<I>::run(
            #[inline(always)]
            || self.equation.sweep::<L::On<I>, F>(field, at, lanes),
        );
    }

    /// [`Self::weigh`], compiled once.
    #[inline(always)]
    fn weigh_anew(&mut self, orbit: &Orbit<T, B>, tolerance: f64) {
        T::Isa::run(
            #[inline(always)]
            || self.weigh(self.equation.form(), orbit, tolerance),
        );
    }

    /// A change counts as `tolerance` when it is that share of the peak, or is round-off.
    #[inline(always)]
    fn weigh(&mut self, form: Form, orbit: &Orbit<T, B>, tolerance: f64) {
        let scales = orbit.scales();
        if tolerance == 0.0 {
            return self.equation.weigh(form, scales.weight());
        }
        let gain = (T::constant(tolerance) / T::ulps(0.25)).larger(T::one());
        // Until a step has confirmed the peaks, the present iterate has to stand for them.
        let share = T::select(scales.provisional(), T::one(), T::zero());
        cut!(orbit.y().len(); y = orbit.y(), increment = self.increment, own = scales.weight(), peak = scales.peak(); mut weight = self.weight);
        for i in 0..y.len() {
            let size = extent(y[i], share * increment[i]).larger(peak[i]);
            weight[i] = per_size(size, own[i]).smaller(own[i] * gain);
        }
        self.equation.weigh(form, weight);
    }
}

impl<F: Element, B: Storage> Solver<F, B, Parallel> {
    /// Adds to `effort` what the last solve says, if that was by substitution and of the step `h`
    /// too. Two judged iterations show the contraction anew, and until then it counts double.
    #[inline(always)]
    pub fn repeat(&self, h: F, effort: Effort) -> Option<Effort> {
        (self.last_step == h).then(|| Effort {
            unjudged: (self.rounds.into() as u32).saturating_sub(2) as usize,
            contraction: self.contraction.times(2.0).smaller(F::one()).into(),
            ..effort
        })
    }

    /// [`Self::commit`], compiled once.
    #[inline(never)]
    pub fn commit_shared(
        &mut self,
        field: &mut dyn Field<F>,
        orbit: &mut Orbit<F, B>,
        span: Span<F>,
        audit: Audit,
    ) -> bool {
        self.commit::<F::Isa, _>(field, orbit, span, audit)
    }

    /// Solves for the moments of all components on the k nodes, from a state at rest, with each
    /// sweep's image passed through `improve`.
    pub fn solve_improved<S: Nodes<F, Parallel> + ?Sized>(
        &mut self,
        field: &mut S,
        orbit: &mut Orbit<F, B>,
        (span, mut convergence): (Span<F>, Convergence<F>),
        improve: Improve<'_, F, B, Parallel, S>,
    ) -> bool {
        let tableau = self.equation.form().tableau;
        let canonical = field.structure().mechanics.is_canonical();
        let form = Form::new::<F, Parallel>(tableau, canonical, false);
        self.equation.prepare(form, None, orbit, span);
        self.equation.clear();
        self.weigh_anew(orbit, 0.0);
        let effort = Effort::exact(false, PATIENT_ITERATIONS);
        self.iterate::<F::Isa, S>(
            field,
            orbit,
            (form, &tableau.quadrature, &mut convergence),
            effort,
            Some(improve),
        );
        (self.noise, self.horizon, self.last_step) =
            (convergence.noise(), convergence.horizon(), F::zero());
        self.blur.iter_mut().zip(orbit.y()).for_each(|(noise, y)| *noise = y.abs());
        field.spread_noise(span.t, orbit.y(), span.h.abs(), &mut self.blur);
        for (blur, &weight) in self.blur.iter_mut().zip(orbit.scales().weight()) {
            *blur = (F::one() / *blur).smaller(weight);
        }
        convergence.conclude::<F::Isa, _>(field.erased(), orbit, &self.increment)
    }
}

impl<F: Element, B: Storage, L: Layout<F>> Solver<F, B, L> {
    /// Writes the path of the solved step, which begins at `start(i)`.
    pub fn trace(&self, start: impl Fn(usize) -> F, path: &mut Path<F, B>) {
        (0..self.increment.len()).for_each(|i| path.component(i, start(i)).fill(F::zero()));
        self.equation.trace(path);
    }

    pub fn visit(&mut self, record: &mut dyn Record<F>) {
        self.equation.visit(record);
        record.cache("hbvm.increment", &mut self.increment);
        record.cache("hbvm.last_step", from_mut(&mut self.last_step));
        record.cache("hbvm.start", from_mut(&mut self.start));
        record.cache("hbvm.limit", from_mut(&mut self.limit));
        record.cache("hbvm.rounds", from_mut(&mut self.rounds));
        record.cache("hbvm.contraction", from_mut(&mut self.contraction));
        record.cache("hbvm.gap", from_mut(&mut self.gap));
    }
}

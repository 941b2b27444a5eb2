//! Solves a step of M_k, and says how far to trust it.

use core::slice::from_mut;

use super::equation::{Equation, Given, Progress, Recipe};
use super::general::General;
use super::history::History;
use super::separable::{Separable, in_lanes};
use super::{Mk, Variant};
use crate::kernels::{Kernels, Structure};
use crate::limits::MAX_ITERATIONS;
use crate::method::Iteration;
use crate::model::Model;
use crate::number::{Isa, Mask, Number};
use crate::orbit::{Convergence, Orbit, Solution, Span};
use crate::record::Record;
use crate::storage::{Reserve, Storage};
use crate::vector::zeros;

/// A solve that needs more iterations than this may be near the stability limit. A mode at the limit
/// outlasts them once it is 9⁴ times the error that may be left.
const BRISK_ITERATIONS: usize = 4;
/// It is not if it ends by contracting like this. At the limit no iteration does better than 1/9.
const BRISK_CONTRACTION: f64 = 1.0 / 16.0;

/// A solution is taken to be the far root if δ moves it by more than this share of itself.
const FAR_ROOT: f64 = 0.1;
/// Below this share of its largest size, a is near a zero.
const SMALL_MEAN: f64 = 0.1;
/// A contraction that is not measured again is taken to grow by this much in each step. It goes as
/// up to (hω)⁴, and one iteration is enough only where ω changes by a few percent in a step.
const AGEING: f64 = 1.1;
/// Where H is nearly flat an iteration contracts by far more than this, but not for long.
const LEAST_CONTRACTION: f64 = 1e-6;

/// The equation in both forms, of which only one has room.
#[derive(Clone)]
pub struct Solver<T: Number, B: Storage> {
    general: B::Reserve<General<T, B>>,
    separable: B::Reserve<Separable<T, B>>,
    found: Found<T, B>,
}

/// The solution of a step, and what that says about the next.
#[derive(Clone)]
struct Found<T: Number, B: Storage> {
    increment: B::Vector<T>,
    work: T,
    noise: T,
    /// By how much an iteration has lately shrunk the error.
    contraction: T,
    /// The paper's r, and δ.
    residual: T,
    delta: T,
}

/// What has become of a solve in each lane.
pub struct Outcome<T: Number> {
    /// Solved, and with the guards also well conditioned.
    pub solved: T::Mask,
    /// It took so many iterations that the step may be unstable.
    pub slow: T::Mask,
}

/// Whether to precondition with the Hessian. A product with it gains as much as a sweep of the
/// nodes does, so it pays if it costs less.
#[inline(always)]
fn uses_newton(iteration: Iteration, structure: &Structure, n: usize, packed: bool) -> bool {
    let sweep = (structure.rule.len() - 1) * (structure.gradient_cost + 3 * n);
    match iteration {
        // A large system's nodes in lanes cost less than one product.
        Iteration::Automatic if packed => false,
        Iteration::Automatic => 2 * (structure.hessian_vector_cost + n) < sweep + 4 * n,
        Iteration::FixedPoint => false,
        Iteration::Newton => true,
    }
}

impl<T: Number, B: Storage> Solver<T, B> {
    pub fn new<K: Kernels>(len: usize) -> Self {
        let constant_mass = K::STRUCTURE.constant_mass;
        let (zero, increment, contraction) = (T::zero(), zeros(len), T::one());
        Self {
            general: Reserve::new(|| General::new::<K>(if constant_mass { 0 } else { len })),
            separable: Reserve::new(|| Separable::new::<K>(if constant_mass { len } else { 0 })),
            found: Found {
                increment,
                work: zero,
                noise: zero,
                contraction,
                residual: zero,
                delta: zero,
            },
        }
    }

    /// The change of state in the solved step.
    #[inline(always)]
    pub fn increment(&self) -> &[T] {
        &self.found.increment
    }

    /// The paper's r in the solved step.
    pub fn residual(&self) -> T {
        self.found.residual
    }

    /// The solved step, to be committed.
    #[inline(always)]
    pub fn solution(&mut self) -> Solution<'_, T> {
        Solution {
            increment: &mut self.found.increment,
            work: self.found.work,
            noise: self.found.noise,
        }
    }

    /// Notes that another method has taken a step in `lanes`.
    #[inline(always)]
    pub fn forget(&mut self, lanes: T::Mask) {
        self.found.residual.update(lanes, T::zero());
        self.found.delta.update(lanes, T::zero());
        self.found.contraction.update(lanes, T::one());
    }

    /// Takes the solution of a starting step for its own in `lanes`.
    #[inline(always)]
    pub fn adopt(&mut self, lanes: T::Mask, start: &Solution<'_, T>) {
        for (own, &given) in self.found.increment.iter_mut().zip(start.increment.iter()) {
            own.update(lanes, given);
        }
        self.found.work.update(lanes, start.work);
        self.found.noise.update(lanes, start.noise);
        self.forget(lanes);
    }

    /// Solves the step after `history`. A `cautious` solve is the paper's, from the last increment.
    #[inline(always)]
    pub fn solve<K: Kernels, I: Isa>(
        &mut self,
        past: (&Mk, &History<T, B>),
        at: (&mut Model<K, T>, &mut Orbit<T, B>),
        span: Span<T>,
        cautious: bool,
    ) -> Outcome<T> {
        let (n, found) = (at.1.y().len(), &mut self.found);
        if const { K::STRUCTURE.constant_mass } {
            self.separable.with(
                #[inline(always)]
                || Separable::new::<K>(n),
                #[inline(always)]
                |equation| found.solve::<K, I, _>(equation, past, at, span, cautious),
            )
        } else {
            self.general.with(
                #[inline(always)]
                || General::new::<K>(n),
                #[inline(always)]
                |equation| found.solve::<K, I, _>(equation, past, at, span, cautious),
            )
        }
    }

    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        record.cache("mk.contraction", from_mut(&mut self.found.contraction));
        record.cache("mk.delta", from_mut(&mut self.found.delta));
        record.defining("mk.residual", from_mut(&mut self.found.residual));
    }
}

impl<T: Number, B: Storage> Found<T, B> {
    #[inline(always)]
    fn solve<K: Kernels, I: Isa, E: Equation<T, B>>(
        &mut self,
        equation: &mut E,
        (method, history): (&Mk, &History<T, B>),
        (model, orbit): (&mut Model<K, T>, &mut Orbit<T, B>),
        span: Span<T>,
        cautious: bool,
    ) -> Outcome<T> {
        let (structure, next, zero) = (const { &K::STRUCTURE }, &mut *self.increment, T::zero());
        let packed =
            const { B::LEN.is_none() && K::STRUCTURE.constant_mass && in_lanes::<K, T, I>() };
        let newton = uses_newton(method.iteration, structure, next.len(), packed) && !cautious;
        let conserve = method.variant != Variant::Linear;
        let delta = if cautious { zero } else { self.delta };
        let fixed_power =
            equation.begin::<K, I>(&Given { model, orbit, history, span, cautious }, next, delta);
        let mut progress = Progress {
            delta,
            residual: zero,
            power: zero,
            inverse_slope: zero,
            leverage: zero,
            mean: zero,
            moment: zero,
            products: 0,
        };

        let mut convergence = Convergence::new(span, self.contraction, structure.time.is_some())
            .lasting(!method.correction);
        let [mut slow, mut repeated, mut lost, mut unsound] = [T::Mask::NONE; 4];
        let mut iterations = 0;
        while convergence.pending().any() && iterations < MAX_ITERATIONS {
            let pending = convergence.pending();
            let given = Given { model, orbit, history, span: span.only(pending), cautious };
            let relinearise = iterations == 0
                || iterations >= BRISK_ITERATIONS
                || !(newton || structure.constant_mass);
            let expected = if iterations == 0 { self.contraction } else { T::one() };
            // Newton's method contracts by the square of what substitution does.
            let negligible = if iterations == 0 {
                zero
            } else {
                convergence.target() / convergence.ratio().sqrt()
            };
            let recipe = Recipe { conserve, newton, relinearise, expected, negligible };
            let verdict = convergence.judge(I::run_framed(
                #[inline(always)]
                || equation.iterate::<K, I>(&given, next, &mut progress, recipe),
            ));
            iterations += 1;
            if verdict.is_news() {
                convergence.review(model, orbit, next, verdict);
                // Judged now, since other lanes may go on and overwrite the progress.
                let ended = pending & !convergence.pending();
                if (ended & slow).any() && !cautious {
                    // The line along W a meets the energy level twice.
                    let moved = progress.delta.abs() * progress.leverage;
                    lost |= ended & slow & orbit.scales().norm(next).times(FAR_ROOT).below(moved);
                }
                unsound |= ended
                    & T::Mask::when(method.guarded())
                    & ill_conditioned(&progress, history.unit());
            }
            repeated |= convergence.pending();
            if iterations == BRISK_ITERATIONS {
                slow = convergence.pending();
            }
        }

        let (counters, swept) = (orbit.counters(), E::swept::<K, I>());
        counters.count_sweeps(iterations, swept);
        counters.gradient_evaluations += (structure.rule.len() - swept) as u64;
        counters.hessian_evaluations += progress.products;
        if structure.time.is_some() {
            let both_steps = (span.h + span.h) * (fixed_power + progress.power);
            self.work.update(span.active, both_steps - history.work());
        }
        let measured = convergence.ratio().larger(T::constant(LEAST_CONTRACTION));
        let aged = self.contraction.times(AGEING).smaller(T::one());
        self.contraction.update(span.active, T::select(repeated, measured, aged));
        self.noise.update(span.active, convergence.noise());
        self.residual.update(span.active, progress.residual);

        convergence.reopen(lost);
        let solved = convergence.conclude::<I, _>(model, orbit, next) & !unsound;
        self.delta.update(span.active, T::select(solved, progress.delta, zero));
        Outcome { solved, slow: slow & T::constant(BRISK_CONTRACTION).below(convergence.ratio()) }
    }
}

/// The lanes in which δ W a = r W a / (aᵀ W a) cannot be trusted to be O(h⁵). In this `unit`, a is
/// about 1 at its largest.
#[inline(always)]
fn ill_conditioned<T: Number>(progress: &Progress<T>, unit: T) -> T::Mask {
    let (mean, moment) = (progress.mean * unit, progress.moment * unit);
    let as_large_as_the_step = !(mean * progress.delta.abs()).at_most(T::one());
    let missing = progress.inverse_slope.equals(T::zero()) & !progress.residual.equals(T::zero());
    let near_a_zero =
        mean.below(T::constant(SMALL_MEAN)) & (mean.times(SMALL_MEAN).below(moment) | missing);
    as_large_as_the_step | near_a_zero
}

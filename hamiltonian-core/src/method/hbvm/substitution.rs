//! Solves a step of HBVM without Newton's method, in whichever form suits the system.

use super::collocation::Collocation;
use super::nodal::{Guess, Nodal, Shift, ring_length};
use super::rule::{COARSE, Rule};
use crate::kernels::Kernels;
use crate::number::{Isa, Layout, Mask, Number, Spread, WIDTH};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::Storage;

/// The longest step, as a multiple of the last, for which the last one is continued as a guess.
const MAX_RATIO: f64 = 3.0;
/// After a failure, so many steps start from a constant gradient.
const CAUTIOUS_STEPS: f64 = 64.0;
/// How many of the iterations that a solve is expected to take are measured: it takes three to
/// know the rate of convergence twice.
const WATCHED_ITERATIONS: usize = 3;
/// The most sweeps on eight nodes before the full rule takes over. More would not get closer.
const COARSE_ROUNDS: usize = 4;

/// The unknowns that an iteration works on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The gradients at the nodes, all at once.
    Together,
    /// The same, one node after another.
    InTurn,
    /// The moments.
    Modal,
    /// The moments, after a guess from sweeps on eight nodes.
    TwoLevel,
}

impl Form {
    /// The form for a system whose nodes come in groups of so many `lanes`.
    pub const fn of<S: Kernels<N>, const N: usize, const STAGES: usize, const NODES: usize>(
        lanes: usize,
    ) -> Self {
        let nodal = Rule::<S, N, STAGES, NODES>::IS_NODAL;
        // A large system is limited by the amount of work, not by its latency.
        let bulky =
            !<S::Storage as Storage>::SMALL && Rule::<S, N, STAGES, NODES>::PAIRS > WIDTH / 2;
        let reduced = S::STRUCTURE.constant_mass;
        if lanes == 1 {
            let fits = 4 * Rule::<S, N, STAGES, NODES>::PAIRS <= ring_length(reduced);
            if fits { Self::InTurn } else { Self::Modal }
        } else if reduced && (bulky || !nodal) {
            Self::TwoLevel
        } else if nodal {
            Self::Together
        } else {
            Self::Modal
        }
    }
}

/// What the last step says about the next.
#[derive(Clone, Copy)]
pub struct Continuation<T> {
    /// The size of that step, or 0 if it failed or is forgotten.
    pub step: T,
    /// Where the next step starts on its x axis: 1, or −1 after a rejection.
    pub start: T,
    /// The iterations that it took.
    pub iterations: T,
    /// For how many more steps no guess is made, since one may have caused a failure.
    pub caution: T,
}

/// The unknowns of a step, in each form.
#[derive(Clone)]
pub struct Substitution<B: Storage, T: Number, L: Layout, const N: usize> {
    pub equation: Collocation<B, T, L, N>,
    nodal: Nodal<B, T, N>,
    pub last: Continuation<T>,
}

impl<B: Storage, T: Number, L: Layout, const N: usize> Substitution<B, T, L, N> {
    pub fn new() -> Self {
        let zero = T::zero();
        let last = Continuation { step: zero, start: zero, iterations: zero, caution: zero };
        Self { equation: Collocation::new(), nodal: Nodal::new(), last }
    }

    /// Iterates at most `limit` times, writes the increment and returns the solved lanes.
    /// Unless `all_moments` are wanted, an ensemble does without them.
    #[inline(always)]
    pub fn solve<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        shift: Option<&Shift>,
        all_moments: bool,
        limit: usize,
    ) -> T::Mask {
        let reduced = const { S::STRUCTURE.constant_mass };
        let guess = self.guess(span.h, reduced, shift.is_some());
        let equation = &mut self.equation;
        equation.frame.prepare::<S, I>(orbit, span, reduced);
        let (solved, iterations) = if const {
            matches!(Form::of::<S, N, STAGES, NODES>(L::Nodes::<T, I>::COUNT), Form::Together)
        } {
            let tables = (Rule::<S, N, STAGES, NODES>::NODAL, shift);
            self.nodal.solve_together::<S, L, L::Nodes<T, I>, STAGES>(
                tables, equation, orbit, span, guess, limit,
            )
        } else if const {
            matches!(Form::of::<S, N, STAGES, NODES>(L::Nodes::<T, I>::COUNT), Form::InTurn)
        } {
            let rule = Rule::<S, N, STAGES, NODES>::NODAL;
            self.nodal.solve_in_turn::<S, L, L::Nodes<T, I>, STAGES>(
                rule,
                equation,
                orbit,
                span,
                all_moments,
                limit,
            )
        } else {
            let mut convergence = Convergence::new(span, T::one());
            let mut guessed = 0;
            if const {
                matches!(Form::of::<S, N, STAGES, NODES>(L::Nodes::<T, I>::COUNT), Form::TwoLevel)
            } {
                let rounds = (self.last.iterations.lane(0).into() as usize).clamp(1, COARSE_ROUNDS);
                let rounds = if guess.ratio.finite().any() { rounds } else { 1 };
                self.nodal.sketch::<S, L, L::Nodes<T, I>, STAGES>(
                    (COARSE, shift),
                    equation,
                    orbit,
                    span,
                    guess,
                    rounds,
                );
                convergence.starts_late(rounds > 1);
                guessed = WIDTH;
            }
            equation.clear::<STAGES>(guessed, span.active);
            equation.iterate::<S, I, STAGES, NODES>(
                orbit,
                convergence,
                (reduced, shift),
                limit,
                |_, _| {},
            )
        };
        let waited = (self.last.caution - T::one()).larger(T::zero());
        self.last.caution = T::select(solved, waited, T::constant(CAUTIOUS_STEPS));
        self.last.step = T::select(solved, span.h, T::zero());
        self.last.iterations = T::constant(iterations as f64);
        solved
    }

    /// How a single trajectory starts the step `h`.
    #[inline(always)]
    fn guess(&self, h: T, reduced: bool, shifted: bool) -> Guess<T> {
        let Continuation { step, start, iterations, caution } = self.last;
        let ratio = h / step;
        // Shifted forces are saved for a step that starts where the last one ended.
        let onward = T::zero().below(start) | T::Mask::when(!shifted);
        if !(ratio.abs().at_most(T::constant(MAX_RATIO)) & onward & caution.equals(T::zero())).any()
        {
            return Guess { ratio: T::constant(f64::NAN), start, unwatched: 0 };
        }
        let expected =
            if ratio.equals(T::one()).any() { iterations.lane(0).into() as usize } else { 0 };
        // The first change of a force is measured from a constant, which says nothing of the rate.
        Guess {
            ratio,
            start,
            unwatched: expected.saturating_sub(WATCHED_ITERATIONS).max(usize::from(reduced)),
        }
    }

    /// Fills in the moments that [`Self::solve`] did without.
    #[inline(always)]
    pub fn complete<S: Kernels<N>, const STAGES: usize>(&mut self, span: Span<T>) {
        if const { S::STRUCTURE.constant_mass } {
            self.equation.frame.complete::<STAGES>(&mut self.equation.moments, span);
        }
    }
}

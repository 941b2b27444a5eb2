//! The equation of HBVM with the gradients at the nodes as unknowns.
//!
//! One matrix takes these gradients straight to the states at the nodes. That is more work than
//! going through the moments, but has half the latency, which is what limits a small system.

mod in_turn;
mod shift;
mod together;

use super::collocation::Collocation;
use super::frame::unknowns;
use super::moments::{Moments, each_group};
use super::rule::{MAX_NODAL, NodalRule};
use crate::kernels::Kernels;
use crate::number::{Layout, Mask, Number, Spread};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::{Aligned, Buffer, Storage};
use crate::vector::{Vector, zeros};

pub use shift::Shift;

/// The unknowns at the nodes.
#[derive(Clone)]
pub struct Nodal<B: Storage, T: Number, const N: usize> {
    /// Each unknown at each node. In the reduced form the second half is free, and a sweep
    /// together keeps the forces less their [`Shift`] there.
    values: Aligned<Vector<B, [T; MAX_NODAL], N>>,
    /// The shift in the units of force i per unit of its coordinate.
    spring: Vector<B, T, N>,
}

/// How to start a solve.
#[derive(Clone, Copy)]
pub struct Guess<T> {
    /// The step as a multiple of the last one, whose moments are continued; NaN for a constant.
    pub ratio: T,
    /// Where the step starts on the last one's x axis.
    pub start: T,
    /// The iterations that are so sure to be needed that their progress is not measured.
    pub unwatched: usize,
}

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    pub fn new() -> Self {
        Self { values: Aligned(Buffer::filled([T::zero(); MAX_NODAL])), spring: zeros() }
    }

    /// Iterates at most `limit` times, then writes the moments and the increment. Returns the
    /// solved lanes and the number of iterations.
    #[inline(always)]
    pub fn solve<S: Kernels<N>, L: Layout, A: Spread<T, Cell = L::Cell<T>>, const STAGES: usize>(
        &mut self,
        (rule, shift): (&NodalRule, Option<&Shift>),
        equation: &mut Collocation<B, T, L, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        guess: Guess<T>,
        limit: usize,
    ) -> (T::Mask, usize) {
        let reduced = const { S::STRUCTURE.constant_mass };
        let (count, mut convergence) = (unknowns::<N>(reduced), Convergence::new(span, T::one()));
        self.hold::<S, A>(rule, &equation.frame.slope);
        if const { A::COUNT > 1 } {
            self.tension(shift, &equation.frame.gain);
            if shift.is_some() {
                for q in 0..N / 2 {
                    let shifted = &mut equation.change[q][0];
                    *shifted = *shifted - self.spring[q] * equation.frame.drift[q];
                }
            }
            let past = if shift.is_some() { &*equation.change } else { &*equation.moments };
            self.predict::<S, A, STAGES>(rule, past, guess);
            convergence.starts_late(guess.unwatched > 1);
        }
        let mut iterations = 0;
        while iterations < limit {
            let (pending, constants) = (convergence.pending_span(), orbit.constants.as_ref());
            iterations += 1;
            let (size, power) = if const { A::COUNT > 1 } {
                self.sweep_together::<S, L, A>((rule, shift), constants, equation, span)
            } else {
                self.sweep_in_turn::<S, L, A>(rule, constants, equation, span)
            };
            if const { A::COUNT > 1 } && iterations <= guess.unwatched {
                continue;
            }
            if Orbit::<S, T, N>::FORCED {
                orbit.work_increment.update(pending.active, span.h * A::total(power));
            }
            let verdict = convergence.judge::<S, N>(A::total(size));
            if verdict.is_news() {
                project::<T, A, STAGES>(
                    rule,
                    &self.values.0[..count],
                    &mut equation.moments[..],
                    pending.active,
                );
                equation.frame.write_increment::<STAGES>(
                    &equation.moments,
                    &mut orbit.increment,
                    pending,
                    reduced,
                );
                convergence.review(orbit, verdict);
                if !convergence.pending.any() {
                    break;
                }
                equation.frame.gauge(&orbit.gauge.weight, span.h, reduced);
            }
        }
        if shift.is_some() {
            // The next step continues the shifted forces, with displacements from the state.
            let shifted = &mut *equation.change;
            project::<T, A, STAGES>(rule, &self.values.0[N / 2..], shifted, span.active);
            for q in 0..N / 2 {
                shifted[q][0] =
                    shifted[q][0] - self.spring[q] * (orbit.increment[q] - equation.frame.drift[q]);
            }
        }
        orbit.stats.iterations += iterations as u64;
        orbit.stats.gradient_evaluations += (iterations * rule.count) as u64;
        (convergence.conclude(orbit), iterations)
    }

    /// Guesses the lowest moments, by `rounds` sweeps of a `rule` that has few nodes.
    #[inline(always)]
    pub fn sketch<
        S: Kernels<N>,
        L: Layout,
        A: Spread<T, Cell = L::Cell<T>>,
        const STAGES: usize,
    >(
        &mut self,
        (rule, shift): (&NodalRule, Option<&Shift>),
        equation: &mut Collocation<B, T, L, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        guess: Guess<T>,
        rounds: usize,
    ) {
        self.hold::<S, A>(rule, &equation.frame.slope);
        self.predict::<S, A, STAGES>(rule, &equation.moments, guess);
        self.tension(shift, &equation.frame.gain);
        for round in 0..rounds {
            // The guess is of whole forces. The first sweep turns it into shifted ones.
            let tables = (rule, shift.filter(|_| round > 0));
            self.sweep_together::<S, L, A>(tables, orbit.constants.as_ref(), equation, span);
        }
        orbit.stats.gradient_evaluations += (rounds * rule.count) as u64;
        let count = unknowns::<N>(const { S::STRUCTURE.constant_mass });
        project::<T, A, { crate::number::WIDTH }>(
            rule,
            &self.values.0[..count],
            &mut equation.moments[..],
            span.active,
        );
    }

    /// Guesses that the gradient stays what it is at the start.
    #[inline(always)]
    fn hold<S: Kernels<N>, A: Spread<T>>(&mut self, rule: &NodalRule, slope: &[T; N]) {
        let (values, count) =
            (&mut *self.values.0, unknowns::<N>(const { S::STRUCTURE.constant_mass }));
        for i in 0..count {
            for group in 0..rule.count.div_ceil(A::COUNT) {
                A::store(&mut values[i], group * A::COUNT, T::Mask::ALL, A::lift(slope[i]));
            }
        }
    }
}

/// Writes the moments of each row of `values`, for the trajectories in `lanes`.
#[inline(always)]
fn project<T: Number, A: Spread<T>, const STAGES: usize>(
    rule: &NodalRule,
    values: &[[T; MAX_NODAL]],
    moments: &mut [Moments<T>],
    lanes: T::Mask,
) {
    for (values, moments) in values.iter().zip(moments) {
        each_group!(row, at in STAGES, A::COUNT => {
            let mut chains = [A::Real::zero(); 2];
            for pair in 0..rule.count / 2 {
                // From the ends inwards, so the small terms come first.
                for chain in 0..2 {
                    let node = if chain == 0 { pair } else { rule.count - 1 - pair };
                    let coefficients = A::coefficients(&rule.projection[node][row], at);
                    chains[chain] = A::mul_add(A::lift(values[node]), coefficients, chains[chain]);
                }
            }
            A::store(&mut moments.0[row], at, lanes, chains[0] + chains[1]);
        });
    }
}

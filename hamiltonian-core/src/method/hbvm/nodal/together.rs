//! A sweep of all nodes at once, in SIMD lanes: for one trajectory.

use super::{Guess, Nodal, Shift, project};
use super::{MAX_NODAL, NodalRule};
use crate::kernels::Kernels;
use crate::method::hbvm::collocation::{Cells, Collocation};
use crate::method::hbvm::frame::{gradient, unknowns};
use crate::method::hbvm::moments::Moments;
use crate::method::legendre;
use crate::number::{Layout, Mask, Number, Real, Spread, WIDTH};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::Storage;
use crate::vector::conjugate;

/// The most moments that are continued. Higher ones are magnified too much to help.
const PREDICTED_TERMS: usize = 8;

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    /// Iterates at most `limit` times, then writes the moments and the increment. Returns the
    /// solved lanes and the number of iterations.
    #[inline(always)]
    pub fn solve_together<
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
        limit: usize,
    ) -> (T::Mask, usize) {
        let reduced = const { S::STRUCTURE.constant_mass };
        let (count, mut convergence) = (unknowns::<N>(reduced), Convergence::new(span, T::one()));
        self.hold::<S, A>(rule, &equation.frame.slope);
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
        let mut iterations = 0;
        while iterations < limit {
            let (pending, constants) = (convergence.pending_span(), orbit.constants.as_ref());
            iterations += 1;
            let (size, power) =
                self.sweep_together::<S, L, A>((rule, shift), constants, equation, span);
            if iterations <= guess.unwatched {
                continue;
            }
            if Orbit::<S, T, N>::FORCED {
                orbit.work_increment.update(pending.active, span.h * A::total(power));
            }
            let verdict = convergence.judge::<S, N>(A::total(size));
            if verdict.is_news() {
                project::<T, A, STAGES>(
                    rule,
                    self.values.0.as_flattened(),
                    MAX_NODAL,
                    &mut equation.moments[..count],
                    pending.active,
                );
                equation.review::<S, STAGES>(&mut convergence, orbit, verdict, reduced);
                if !convergence.pending.any() {
                    break;
                }
            }
        }
        if shift.is_some() {
            // The next step continues the shifted forces, with displacements from the state.
            let shifted = &mut *equation.change;
            project::<T, A, STAGES>(
                rule,
                self.values.0[N / 2..].as_flattened(),
                MAX_NODAL,
                &mut shifted[..N / 2],
                span.active,
            );
            for q in 0..N / 2 {
                shifted[q][0] =
                    shifted[q][0] - self.spring[q] * (orbit.increment[q] - equation.frame.drift[q]);
            }
        }
        orbit.stats.count_sweeps(iterations, rule.count);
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
        project::<T, A, WIDTH>(
            rule,
            self.values.0.as_flattened(),
            MAX_NODAL,
            &mut equation.moments[..count],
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

    /// Sets the springs of `shift`, if there is one.
    #[inline(always)]
    fn tension(&mut self, shift: Option<&Shift>, gain: &[T; N]) {
        let spring = &mut self.spring[..N / 2];
        match shift {
            Some(shift) => (0..N / 2).for_each(|q| spring[q] = T::constant(shift.size) / gain[q]),
            None => spring.fill(T::zero()),
        }
    }

    /// Guesses what the first sweep starts from, by continuing the last step's `moments`.
    #[inline(always)]
    fn predict<S: Kernels<N>, A: Spread<T>, const STAGES: usize>(
        &mut self,
        rule: &NodalRule,
        moments: &[Moments<T>; N],
        guess: Guess<T>,
    ) {
        let (count, groups) =
            (unknowns::<N>(const { S::STRUCTURE.constant_mass }), rule.count.div_ceil(WIDTH));
        let (values, ratio, terms) =
            (&mut *self.values.0, guess.ratio, STAGES.min(PREDICTED_TERMS));
        if STAGES < 2 || !ratio.finite().any() {
            for i in count..N {
                for group in 0..groups {
                    let constant = A::load(&values[i - count], group * WIDTH);
                    A::store(&mut values[i], group * WIDTH, T::Mask::ALL, constant);
                }
            }
            return;
        }
        for group in 0..groups {
            let at = group * WIDTH;
            let x = A::mul_add(
                A::lift(ratio + ratio),
                A::coefficients(&rule.c, at),
                A::lift(guess.start),
            );
            let mut basis = legendre(x, terms);
            for j in 1..terms {
                basis[j] = basis[j].times((2 * j + 1) as f64);
            }
            for i in 0..count {
                let mut sum = A::lift(moments[i][0]);
                for j in 1..terms {
                    sum = A::mul_add(A::lift(moments[i][j]), basis[j], sum);
                }
                A::store(&mut values[N - count + i], at, T::Mask::ALL, sum);
            }
        }
    }

    /// Returns lanes that add up to the mean change of the unknowns, and to that of ∂H/∂t.
    #[inline(always)]
    fn sweep_together<S: Kernels<N>, L: Layout, A: Spread<T, Cell = L::Cell<T>>>(
        &mut self,
        (rule, shift): (&NodalRule, Option<&Shift>),
        constants: &[T],
        equation: &mut Collocation<B, T, L, N>,
        span: Span<T>,
    ) -> (A::Real, A::Real) {
        let reduced = const { S::STRUCTURE.constant_mass };
        let (count, groups) = (unknowns::<N>(reduced), rule.count.div_ceil(WIDTH));
        let Collocation { frame, cells, .. } = equation;
        let (effect, flight) =
            shift.map_or((&rule.effect, &rule.x), |shift| (&shift.effect, &shift.flight));
        let (values, origin, drift, gain) =
            (&mut *self.values.0, &*frame.origin, &*frame.drift, &*frame.gain);
        let (spring, sensitivity) = (&*self.spring, &*frame.sensitivity);
        let mut local = Cells::local();
        let [out, a, b, c, d] = &mut local.as_mut().unwrap_or(cells).0;
        let (out, states) = (A::view(out), [A::view(a), A::view(b), A::view(c), A::view(d)]);

        // Components go in twos, which halves the loads of the matrix. An odd one out goes twice.
        for twin in 0..count.div_ceil(2) {
            let components = [2 * twin, (2 * twin + 1).min(count - 1)];
            // Two chains for each sum halve the latency.
            let mut sums = [[[A::Real::zero(); 2]; MAX_NODAL / WIDTH]; 2];
            for pair in 0..rule.count / 2 {
                for chain in 0..2 {
                    let node = 2 * pair + chain;
                    for side in 0..2 {
                        let value = A::lift(values[N - count + components[side]][node]);
                        for group in 0..groups {
                            let (effect, sum) = (
                                A::coefficients(&effect[node], group * WIDTH),
                                &mut sums[side][group][chain],
                            );
                            *sum = if pair == 0 {
                                value * effect
                            } else {
                                A::mul_add(value, effect, *sum)
                            };
                        }
                    }
                }
            }
            for side in 0..2 {
                let i = components[side];
                for group in 0..groups {
                    let (sum, gain) =
                        (sums[side][group][0] + sums[side][group][1], A::lift(gain[i]));
                    if reduced {
                        let flight = A::coefficients(flight, group * WIDTH) * A::lift(drift[i]);
                        states[group][i] = A::mul_add(gain, sum, flight + A::lift(origin[i]));
                        A::store(
                            &mut values[count + i],
                            group * WIDTH,
                            T::Mask::ALL,
                            A::mul_add(gain, sum, flight),
                        );
                    } else {
                        states[group][conjugate::<N>(i)] =
                            A::mul_add(gain, sum, A::lift(origin[i]));
                    }
                }
            }
        }

        let (mut size, mut power) = (A::Real::zero(), A::Real::zero());
        for group in 0..groups {
            let at = group * WIDTH;
            let (t, weight) = (
                A::mul_add(A::coefficients(&rule.c, at), A::lift(span.h), A::lift(span.t)),
                A::coefficients(&rule.weight, at),
            );
            power = A::mul_add(
                weight,
                gradient::<S, A, N>(reduced, constants, t, states[group], out),
                power,
            );
            let mut change = A::Real::zero();
            for i in 0..count {
                let moved = (out[i] - A::load(&values[i], at)).abs() * A::lift(sensitivity[i]);
                change = if i == 0 { moved } else { moved.larger(change) };
                A::store(&mut values[i], at, T::Mask::ALL, out[i]);
                if reduced {
                    let shifted =
                        A::mul_add(A::lift(spring[i]), A::load(&values[count + i], at), out[i]);
                    A::store(&mut values[count + i], at, T::Mask::ALL, shifted);
                }
            }
            size = A::mul_add(weight, change, size);
        }
        (size, power)
    }
}

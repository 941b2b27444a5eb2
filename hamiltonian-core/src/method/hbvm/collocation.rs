//! The equation of HBVM in its moments, m = Φ(m).
//!
//! The moments define a polynomial path, y′ = J Σ (2j + 1) mⱼ Lⱼ. Φ evaluates the gradient at the
//! path's Gauss nodes and takes its moments. The work is linear in the number of nodes, and their
//! symmetry halves it.

use super::frame::{Frame, driven, gradient, signed_step, unknowns};
use super::moments::{Moments, each_group};
use super::nodal::Shift;
use super::rule::{NodeBlock, Rule};
use crate::kernels::Kernels;
use crate::number::{Isa, Layout, Mask, Number, Real, Spread, WIDTH};
use crate::orbit::{Convergence, Orbit, Span, Verdict};
use crate::storage::{Buffer, Storage};
use crate::vector::{Vector, conjugate};

/// Working space: vectors whose components are groups of nodes.
#[derive(Clone)]
pub struct Cells<B: Storage, T: Number, L: Layout, const N: usize>(
    pub [Vector<B, L::Cell<T>, N>; 5],
);

impl<B: Storage, T: Number, L: Layout, const N: usize> Cells<B, T, L, N> {
    #[inline(always)]
    pub fn new() -> Self {
        let empty = || Buffer::filled(L::empty::<T>());
        Self([empty(), empty(), empty(), empty(), empty()])
    }

    /// New cells for a system so small that they can live in registers.
    #[inline(always)]
    pub fn local() -> Option<Self> {
        if const { B::SMALL && N <= 8 } { Some(Self::new()) } else { None }
    }
}

/// The moments of a step and the space to solve for them.
#[derive(Clone)]
pub struct Collocation<B: Storage, T: Number, L: Layout, const N: usize> {
    pub frame: Frame<B, T, N>,
    pub moments: Vector<B, Moments<T>, N>,
    /// The correction of the moments: Φ(m) − m, or something better.
    pub change: Vector<B, Moments<T>, N>,
    pub cells: Cells<B, T, L, N>,
}

impl<B: Storage, T: Number, L: Layout, const N: usize> Collocation<B, T, L, N> {
    pub fn new() -> Self {
        let zeros = || Buffer::filled(Moments::zero());
        Self { frame: Frame::new(), moments: zeros(), change: zeros(), cells: Cells::new() }
    }

    /// Sets the moments from number `first` on to zero.
    #[inline(always)]
    pub fn clear<const STAGES: usize>(&mut self, first: usize, lanes: T::Mask) {
        for moments in self.moments.iter_mut() {
            for j in first..STAGES {
                moments[j].update(lanes, T::zero());
            }
        }
    }

    /// Iterates m ← Φ(m) at most `limit` times, letting `improve` work on each `change` first.
    /// Writes the increment, and returns the solved lanes and the number of iterations.
    #[inline(always)]
    pub fn iterate<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        mut convergence: Convergence<T>,
        (reduced, shift): (bool, Option<&Shift>),
        limit: usize,
        mut improve: impl FnMut(&mut Self, &mut Orbit<S, T, N>),
    ) -> (T::Mask, usize) {
        let mut iterations = 0;
        while convergence.pending.any() && iterations < limit {
            let pending = convergence.pending_span();
            self.sweep::<S, L::Nodes<T, I>, STAGES, NODES>(orbit, pending, reduced);
            improve(self, orbit);
            let size = match shift {
                Some(shift) => self.correct::<L::Nodes<T, I>, STAGES>(
                    pending.active,
                    reduced,
                    Some(shift.on_moments),
                ),
                None => self.correct::<L::Nodes<T, I>, STAGES>(pending.active, reduced, None),
            };
            iterations += 1;
            let verdict = convergence.judge::<S, N>(size);
            if verdict.is_news() {
                self.review::<S, STAGES>(&mut convergence, orbit, verdict, reduced);
            }
        }
        orbit.stats.count_sweeps(iterations, 2 * Rule::<S, N, STAGES, NODES>::PAIRS);
        (convergence.conclude(orbit), iterations)
    }

    /// Writes the increment that the moments give, and lets `convergence` act on its `verdict`.
    #[inline(always)]
    pub fn review<S: Kernels<N>, const STAGES: usize>(
        &mut self,
        convergence: &mut Convergence<T>,
        orbit: &mut Orbit<S, T, N>,
        verdict: Verdict<T>,
        reduced: bool,
    ) {
        let span = convergence.pending_span();
        self.frame.write_increment::<STAGES>(&self.moments, &mut orbit.increment, span, reduced);
        convergence.review(orbit, verdict);
        if convergence.pending.any() {
            self.frame.gauge(&orbit.gauge.weight, span.h, reduced);
        }
    }

    /// Sets `change` to Φ(m) − m, and the orbit's work increment.
    #[inline(always)]
    fn sweep<
        S: Kernels<N>,
        A: Spread<T, Cell = L::Cell<T>>,
        const STAGES: usize,
        const NODES: usize,
    >(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        reduced: bool,
    ) {
        let pairs = Rule::<S, N, STAGES, NODES>::PAIRS;
        let [a, b, c, d, _] = &mut self.cells.0;
        let (ahead, behind, even, odd) = (A::view(a), A::view(b), A::view(c), A::view(d));
        let (moments, change) = (&*self.moments, &mut *self.change);
        let (origin, drift, gain) = (&*self.frame.origin, &*self.frame.drift, &*self.frame.gain);
        let (constants, half) = (orbit.constants.as_ref(), span.h.times(0.5));
        let (groups, mut power) = (pairs.div_ceil(A::COUNT), T::zero());

        for group in 0..groups {
            let first = group * A::COUNT;
            let (block, start) =
                (&Rule::<S, N, STAGES, NODES>::BLOCKS[first / WIDTH], first % WIDTH);
            let x = A::coefficients(&block.x, start);
            for i in 0..unknowns::<N>(reduced) {
                let ([symmetric, skew], gain) = (
                    integrate::<T, A, STAGES>(block, start, &moments[i], reduced),
                    A::lift(gain[i]),
                );
                let middle = A::mul_add(gain, symmetric, A::lift(origin[i]));
                let lean = if reduced {
                    A::mul_add(gain, skew, x * A::lift(drift[i]))
                } else {
                    gain * skew
                };
                (ahead[driven::<N>(i, reduced)], behind[driven::<N>(i, reduced)]) =
                    (middle + lean, middle - lean);
            }

            let (middle, offset) = (A::lift(span.t + half), A::lift(half) * x);
            let mut rate = A::Real::zero();
            for (t, state, out) in
                [(middle + offset, &*ahead, &mut *even), (middle - offset, &*behind, &mut *odd)]
            {
                rate = rate + gradient::<S, A, N>(reduced, constants, t, state, out);
            }
            power = power + A::total(rate * A::coefficients(&block.weight, start));

            // Going through memory lets the loads do the shuffling.
            for i in 0..unknowns::<N>(reduced) {
                [even[i], odd[i]] = A::zip(even[i] + odd[i], even[i] - odd[i]);
            }
            for i in 0..unknowns::<N>(reduced) {
                each_group!(row, at in STAGES, A::COUNT => {
                    let mut sum = if group == 0 { -A::load(&moments[i].0[row], at) } else { A::load(&change[i].0[row], at) };
                    // Spare lanes have weight 0.
                    for member in 0..A::COUNT.min(pairs) {
                        let coefficients = A::coefficients(&block.projection[start + member][row], at);
                        sum = A::mul_add(A::alternate([&even[i], &odd[i]], member, at), coefficients, sum);
                    }
                    A::store(&mut change[i].0[row], at, T::Mask::ALL, sum);
                });
            }
        }
        if Orbit::<S, T, N>::FORCED {
            orbit.work_increment.update(span.active, span.h * power);
        }
    }

    /// m ← m + `change` in `lanes`, with a linear `map` of the lowest moments' change first. Returns the gauge's norm of the change.
    #[inline(always)]
    fn correct<A: Spread<T>, const STAGES: usize>(
        &mut self,
        lanes: T::Mask,
        reduced: bool,
        map: Option<[[f64; WIDTH]; WIDTH]>,
    ) -> T {
        let (moments, change, sensitivity) =
            (&mut *self.moments, &*self.change, &*self.frame.sensitivity);
        let mut sizes = [A::Real::zero(); 2];
        for i in 0..unknowns::<N>(reduced) {
            each_group!(row, at in STAGES, A::COUNT => {
                let change = match &map {
                    Some(columns) if row == 0 => {
                        let mut chains = [A::Real::zero(); 2];
                        for j in 0..WIDTH {
                            let (value, column) = (A::lift(change[i][j]), A::coefficients(&columns[j], at));
                            chains[j % 2] = if j < 2 { value * column } else { A::mul_add(value, column, chains[j % 2]) };
                        }
                        chains[0] + chains[1]
                    }
                    _ => A::load(&change[i].0[row], at),
                };
                // Two chains that take turns halve the latency.
                sizes = [sizes[1], (change.abs() * A::lift(sensitivity[i])).larger(sizes[0])];
                let corrected = A::load(&moments[i].0[row], at) + change;
                A::store(&mut moments[i].0[row], at, lanes, corrected);
            });
        }
        A::largest(sizes[0].larger(sizes[1]))
    }

    /// h² times the second derivative of component `i`, at the middle of the step.
    #[inline(always)]
    pub fn second_difference(&self, i: usize, h: T) -> T {
        let source = conjugate::<N>(i);
        signed_step::<T, N>(source, h) * self.moments[source][1].times(6.0)
    }
}

/// The even and odd parts, at a group of nodes, of the integral of the series with `moments`,
/// taken `twice` or once.
#[inline(always)]
fn integrate<T: Number, A: Spread<T>, const STAGES: usize>(
    block: &NodeBlock<STAGES>,
    start: usize,
    moments: &Moments<T>,
    twice: bool,
) -> [A::Real; 2] {
    let table = if twice { &block.double_integral } else { &block.integral };
    let mut parts = [A::Real::zero(); 2];
    for j in (0..STAGES).rev() {
        // Each integration changes the parity.
        let part = &mut parts[(j + usize::from(!twice)) % 2];
        let (moment, coefficients) = (A::lift(moments[j]), A::coefficients(&table[j], start));
        *part = if j + 2 >= STAGES {
            moment * coefficients
        } else {
            A::mul_add(moment, coefficients, *part)
        };
    }
    // ∫ L₀ = (1 + x)/2 has both parities, which adds terms that the tables do not hold.
    let ([even, odd], first) = (parts, A::lift(moments[0]));
    if twice {
        let second = A::lift(if STAGES > 1 { moments[1] } else { T::zero() });
        let quarter_x = A::coefficients(&block.x, start).times(0.25);
        [A::mul_add(second, Real::constant(-0.25), even), A::mul_add(first, quarter_x, odd)]
    } else {
        [A::mul_add(first, Real::constant(0.5), even), odd]
    }
}

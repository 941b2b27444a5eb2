//! The equation of HBVM, m = Φ(m), and its solution by substitution.
//!
//! The moments m define a polynomial path, y′ = J Σ (2j + 1) mⱼ Lⱼ. Φ evaluates the gradient at
//! the path's Gauss nodes and takes its moments. With a constant mass matrix the velocities
//! follow from the forces in closed form, which halves the unknowns and squares the rate of
//! convergence: the *reduced* form.

use super::moments::{Moments, each_group};
use super::rule::{NodeBlock, Rule};
use crate::kernels::Kernels;
use crate::number::{Arithmetic, Isa, Layout, Mask, Number, On, Real, Spread, WIDTH};
use crate::orbit::{Convergence, Gauge, Orbit, Span};
use crate::storage::{Buffer, Storage};
use crate::vector::{Vector, conjugate, zeros};

/// States and gradients at a group of nodes +x and at their mirror images −x.
#[derive(Clone)]
pub struct Cells<B: Storage, T: Number, L: Layout, const N: usize>(
    pub [Vector<B, L::Cell<T>, N>; 4],
);

impl<B: Storage, T: Number, L: Layout, const N: usize> Cells<B, T, L, N> {
    #[inline(always)]
    pub fn new() -> Self {
        let empty = L::empty::<T>();
        Self([
            Buffer::filled(empty),
            Buffer::filled(empty),
            Buffer::filled(empty),
            Buffer::filled(empty),
        ])
    }
}

/// The unknowns of a step and the space to solve for them.
#[derive(Clone)]
pub struct Collocation<B: Storage, T: Number, L: Layout, const N: usize> {
    pub moments: Vector<B, Moments<T>, N>,
    /// Φ(m).
    pub image: Vector<B, Moments<T>, N>,
    /// ∇H at the start of the step.
    slope: Vector<B, T, N>,
    /// In the reduced form, q(x) = centre + x drift + gain × (the double integral of the force).
    free_flight: Vector<B, FreeFlight<T>, N>,
    pub cells: Cells<B, T, L, N>,
}

#[derive(Clone, Copy)]
struct FreeFlight<T> {
    centre: T,
    drift: T,
    gain: T,
}

/// The components whose moments are unknowns.
pub const fn unknowns<const N: usize>(reduced: bool) -> usize {
    if reduced { N / 2 } else { N }
}

/// h J's entry in column `i`: what turns a moment of ∂H/∂yᵢ into a change of its conjugate.
#[inline(always)]
pub fn signed_step<T: Number, const N: usize>(i: usize, h: T) -> T {
    if i < N / 2 { -h } else { h }
}

impl<B: Storage, T: Number, L: Layout, const N: usize> Collocation<B, T, L, N> {
    pub fn new() -> Self {
        let zero = T::zero();
        Self {
            moments: Buffer::filled(Moments::zero()),
            image: Buffer::filled(Moments::zero()),
            slope: zeros(),
            free_flight: Buffer::filled(FreeFlight { centre: zero, drift: zero, gain: zero }),
            cells: Cells::new(),
        }
    }

    /// Evaluates what depends only on the start of the step.
    #[inline(always)]
    pub fn prepare<S: Kernels<N>, I: Isa>(&mut self, orbit: &mut Orbit<S, T, N>, span: Span<T>) {
        S::gradient_kernel::<On<T, I>>(
            orbit.constants.as_ref(),
            span.t,
            orbit.y(),
            &mut self.slope,
        );
        orbit.stats.gradient_evaluations += 1;
        if const { S::STRUCTURE.constant_mass } {
            for q in 0..N / 2 {
                let p = q + N / 2;
                let drift = span.h.times(0.5) * self.slope[p];
                let gain = -span.h * (span.h * orbit.inverse_mass[p]);
                self.free_flight[q] =
                    FreeFlight { centre: orbit.y()[q] + (drift + orbit.carry[q]), drift, gain };
            }
        }
    }

    /// Guesses that the gradient stays what it is at the start.
    #[inline(always)]
    pub fn guess_constant<S: Kernels<N>, I: Isa, const STAGES: usize>(&mut self, lanes: T::Mask) {
        for i in 0..unknowns::<N>(S::STRUCTURE.constant_mass) {
            for j in 0..STAGES {
                self.moments[i][j].update(lanes, if j == 0 { self.slope[i] } else { T::zero() });
            }
        }
    }

    /// Iterates m ← Φ(m) at most `limit` times, writes the increment and returns the solved lanes.
    #[inline(always)]
    pub fn substitute<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        limit: usize,
    ) -> T::Mask {
        let reduced = const { S::STRUCTURE.constant_mass };
        let mut convergence = Convergence::new(span, T::one());
        let mut iterations = 0;
        while convergence.pending.any() && iterations < limit {
            let pending = convergence.pending;
            self.sweep::<S, I, STAGES, NODES>(orbit, span.only(pending), reduced);
            let size = self.adopt_image::<S, I, STAGES>(&orbit.gauge, span.only(pending), reduced);
            iterations += 1;
            let verdict = convergence.judge::<S, N>(size);
            if verdict.is_news() {
                self.write_increment::<STAGES>(&mut orbit.increment, span, reduced);
                convergence.review(orbit, verdict);
            }
        }
        convergence.conclude(orbit)
    }

    /// Sets `image` to Φ(m), and the orbit's work increment.
    #[inline(always)]
    pub fn sweep<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        reduced: bool,
    ) {
        self.sweep_in::<S, L::Nodes<T, I>, STAGES, NODES>(orbit, span, reduced);
        orbit.stats.iterations += 1;
        orbit.stats.gradient_evaluations += 2 * Rule::<S, N, STAGES, NODES>::PAIRS as u64;
    }

    #[inline(always)]
    fn sweep_in<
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
        // Local cells live in registers, if there are few enough.
        let mut local;
        let cells = if const { B::SMALL && N <= 8 } {
            local = Cells::<B, T, L, N>::new();
            &mut local
        } else {
            &mut self.cells
        };
        let [a, b, c, d] = &mut cells.0;
        let (ahead, behind, even, odd) = (A::view(a), A::view(b), A::view(c), A::view(d));
        let (constants, half) = (orbit.constants.as_ref(), span.h.times(0.5));
        let mut power = T::zero();

        for group in 0..pairs.div_ceil(A::COUNT) {
            let first = group * A::COUNT;
            let (block, start) =
                (&Rule::<S, N, STAGES, NODES>::BLOCKS[first / WIDTH], first % WIDTH);
            let members = A::COUNT.min(pairs - first);
            let x = A::coefficients(&block.x, start);

            for i in 0..unknowns::<N>(reduced) {
                let (target, [symmetric, skew]) = if reduced {
                    (
                        i,
                        position::<T, A, STAGES>(
                            block,
                            start,
                            &self.moments[i],
                            &self.free_flight[i],
                        ),
                    )
                } else {
                    let (target, h) = (conjugate::<N>(i), signed_step::<T, N>(i, span.h));
                    (
                        target,
                        component::<T, A, STAGES>(
                            block,
                            start,
                            &self.moments[i],
                            orbit.y()[target],
                            h,
                        ),
                    )
                };
                (ahead[target], behind[target]) = (symmetric + skew, symmetric - skew);
            }

            let (middle, offset) = (A::lift(span.t + half), A::lift(half) * x);
            let rate = if reduced {
                S::potential_gradient_kernel::<A>(constants, middle + offset, ahead, even)
                    + S::potential_gradient_kernel::<A>(constants, middle - offset, behind, odd)
            } else {
                S::gradient_kernel::<A>(constants, middle + offset, ahead, even)
                    + S::gradient_kernel::<A>(constants, middle - offset, behind, odd)
            };
            if Orbit::<S, T, N>::FORCED {
                for member in 0..members {
                    power = power + A::member(&rate, member).times(block.weight[start + member]);
                }
            }
            for i in 0..unknowns::<N>(reduced) {
                (even[i], odd[i]) = A::zip(even[i] + odd[i], even[i] - odd[i]);
            }

            for i in 0..unknowns::<N>(reduced) {
                each_group!(row, at in STAGES, A::COUNT => {
                    let values = [&even[i], &odd[i]];
                    let mut sum = project::<T, A, STAGES>(block, start, members, values, row, at);
                    if group > 0 {
                        sum = sum + A::load(&self.image[i].0[row], at);
                    }
                    A::store(&mut self.image[i].0[row], at, T::Mask::ALL, sum);
                });
            }
        }
        if Orbit::<S, T, N>::FORCED {
            orbit.work_increment.update(span.active, span.h * power);
        }
    }

    /// m ← `image`. Returns how far that moves the path, in the gauge's norm.
    #[inline(always)]
    pub fn adopt_image<S: Kernels<N>, I: Isa, const STAGES: usize>(
        &mut self,
        gauge: &Gauge<S::Storage, T, N>,
        span: Span<T>,
        reduced: bool,
    ) -> T {
        let mut size = Number::zero();
        for i in 0..unknowns::<N>(reduced) {
            let mut change = Number::zero();
            each_group!(row, at in STAGES, L::Nodes::<T, I>::COUNT => {
                let new = L::Nodes::<T, I>::load(&self.image[i].0[row], at);
                change = (new - L::Nodes::<T, I>::load(&self.moments[i].0[row], at)).abs().larger(change);
                L::Nodes::<T, I>::store(&mut self.moments[i].0[row], at, span.active, new);
            });
            let mut weight = span.h.abs() * gauge.weight[conjugate::<N>(i)];
            if reduced {
                weight =
                    (self.free_flight[i].gain.abs().times(0.5) * gauge.weight[i]).larger(weight);
            }
            size = (change * L::Nodes::<T, I>::lift(weight)).larger(size);
        }
        L::Nodes::<T, I>::largest(size)
    }

    /// The change of state that the moments give.
    #[inline(always)]
    pub fn write_increment<const STAGES: usize>(
        &self,
        increment: &mut [T; N],
        span: Span<T>,
        reduced: bool,
    ) {
        for q in 0..N / 2 {
            let p = q + N / 2;
            let FreeFlight { drift, gain, .. } = self.free_flight[q];
            let displacement = if reduced {
                (drift + drift) + gain * self.moments[q].integral(0, STAGES)
            } else {
                span.h * self.moments[p][0]
            };
            increment[q].update(span.active, displacement);
            increment[p].update(span.active, -span.h * self.moments[q][0]);
        }
    }

    /// h² times the second derivative of component `i`, at the middle of the step.
    #[inline(always)]
    pub fn second_difference(&self, i: usize, h: T) -> T {
        let source = conjugate::<N>(i);
        signed_step::<T, N>(source, h) * self.moments[source][1].times(6.0)
    }

    /// After a solve in the reduced form, fills in the moments of the velocities.
    #[inline(always)]
    pub fn complete<const STAGES: usize>(&mut self, inverse_mass: &[T; N], span: Span<T>) {
        for q in 0..N / 2 {
            let p = q + N / 2;
            let gain = -span.h * inverse_mass[p];
            for j in 0..STAGES {
                let change =
                    gain * self.moments[q].integral(j, STAGES).times(1.0 / (2 * j + 1) as f64);
                self.moments[p][j]
                    .update(span.active, if j == 0 { self.slope[p] + change } else { change });
            }
        }
    }
}

/// Σ mⱼ `table[j]` over the j of one parity, small terms first.
#[inline(always)]
fn series<T: Number, A: Spread<T>, const STAGES: usize>(
    table: &[[f64; WIDTH]; STAGES],
    start: usize,
    moments: &Moments<T>,
    parity: usize,
) -> A::Real {
    let terms = (STAGES + 1 - parity) / 2;
    let mut sum = A::Real::zero();
    for index in (0..terms).rev() {
        let j = 2 * index + parity;
        let (moment, coefficient) = (A::lift(moments[j]), A::coefficients(&table[j], start));
        sum = if index + 1 == terms {
            moment * coefficient
        } else {
            A::mul_add(moment, coefficient, sum)
        };
    }
    sum
}

/// The even and odd parts, at a group of nodes, of the component that starts at `y`.
#[inline(always)]
fn component<T: Number, A: Spread<T>, const STAGES: usize>(
    block: &NodeBlock<STAGES>,
    start: usize,
    moments: &Moments<T>,
    y: T,
    h: T,
) -> [A::Real; 2] {
    let even = series::<T, A, STAGES>(&block.integral, start, moments, 1);
    let even = A::mul_add(A::lift(moments[0]), Real::constant(0.5), even);
    let odd = series::<T, A, STAGES>(&block.integral, start, moments, 0);
    [A::mul_add(A::lift(h), even, A::lift(y)), A::lift(h) * odd]
}

/// The even and odd parts of a coordinate at a group of nodes, from the moments of its force.
#[inline(always)]
fn position<T: Number, A: Spread<T>, const STAGES: usize>(
    block: &NodeBlock<STAGES>,
    start: usize,
    moments: &Moments<T>,
    flight: &FreeFlight<T>,
) -> [A::Real; 2] {
    let gain = A::lift(flight.gain);
    // ∫ L₀ = (1 + x)/2 has both parities, which adds one term of the other parity to each part.
    let quarter = gain.times(0.25);
    let centre = A::mul_add(-quarter, A::lift(moments[1]), A::lift(flight.centre));
    let drift = A::mul_add(quarter, A::lift(moments[0]), A::lift(flight.drift));
    let even = series::<T, A, STAGES>(&block.double_integral, start, moments, 0);
    let odd = series::<T, A, STAGES>(&block.double_integral, start, moments, 1);
    [
        A::mul_add(gain, even, centre),
        A::mul_add(gain, odd, drift * A::coefficients(&block.x, start)),
    ]
}

/// A group of moments, from the gradient's even and odd parts at `members` nodes. Two chains halve the latency.
#[inline(always)]
fn project<T: Number, A: Spread<T>, const STAGES: usize>(
    block: &NodeBlock<STAGES>,
    start: usize,
    members: usize,
    values: [&A::Real; 2],
    row: usize,
    at: usize,
) -> A::Real {
    let mut chains = [A::Real::zero(); 2];
    for member in 0..members {
        let value = A::alternate(values, member, at);
        let coefficients = A::coefficients(&block.projection[start + member][row], at);
        let chain = &mut chains[member % 2];
        *chain =
            if member < 2 { value * coefficients } else { A::mul_add(value, coefficients, *chain) };
    }
    if members > 1 { chains[0] + chains[1] } else { chains[0] }
}

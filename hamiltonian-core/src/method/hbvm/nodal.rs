//! The equation of HBVM with the gradients at the nodes as unknowns, solved by substitution.
//!
//! One matrix takes these gradients straight to the states at the nodes. With a constant mass
//! matrix only the forces are unknowns and the matrix is squared, as is the rate of convergence.
//!
//! There are two sweeps. *Together*: all nodes at once, in SIMD lanes. *In turn*: the nodes in the
//! order of time, each using those before it, which needs fewer than half as many sweeps. It is for
//! lanes that hold something else: the sites of a lattice, or other trajectories.

use super::collocation::{Cells, Collocation, gradient, signed_step};
use super::moments::each_group;
use super::rule::{MAX_NODAL, NodalRule};
use crate::kernels::Kernels;
use crate::number::{Float, Isa, Layout, Mask, Number, On, Real, Spread, WIDTH};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::{Aligned, Buffer, Storage};
use crate::vector::{Vector, conjugate, zeros};

/// Nodes of a sweep in turn that are evaluated side by side, to overlap their latencies.
const ABREAST: usize = 2;
/// Groups of components whose sums are held in registers at once.
const TILE: usize = 4;
/// The most moments that the predictor continues. Higher ones are magnified too much to help.
const PREDICTED_TERMS: usize = 8;

/// The working space of a solve.
#[derive(Clone)]
pub struct Nodal<B: Storage, T: Number, const N: usize> {
    /// The unknowns, arranged as [`Shape`] says.
    values: Aligned<Vector<B, [T; MAX_NODAL], N>>,
    /// The state that unknown i drives is `origin + c drift + gain Σ`, at the fraction c of the step.
    origin: Vector<B, T, N>,
    drift: Vector<B, T, N>,
    gain: Vector<B, T, N>,
    /// The gauge's norm of a unit change of unknown i.
    sensitivity: Vector<B, T, N>,
    states: [Vector<B, T, N>; ABREAST],
    gradients: [Vector<B, T, N>; ABREAST],
}

/// The last step's polynomial, to be continued as a first guess.
#[derive(Clone, Copy)]
pub struct Continuation<T> {
    /// The size of that step, or 0 if there is nothing to continue.
    pub step: T,
    /// Where the next step starts on its x axis: 1, or −1 after a rejection.
    pub start: T,
}

/// How the unknowns of one system are arranged.
#[derive(Clone, Copy)]
struct Shape {
    reduced: bool,
    unknowns: usize,
    in_turn: bool,
    /// From one node to the next, and from one component to the next.
    node_stride: usize,
    component_stride: usize,
}

impl Shape {
    const fn of<S: Kernels<N>, const N: usize>(lanes: usize) -> Self {
        let reduced = S::STRUCTURE.constant_mass;
        let unknowns = if reduced { N / 2 } else { N };
        // A polynomial with a few terms for each site: its own loops fill the lanes.
        let lattice = !<S::Storage as Storage>::SMALL
            && S::STRUCTURE.exact_degree.is_some()
            && S::STRUCTURE.gradient_cost <= 16 * N
            && unknowns.next_multiple_of(lanes) <= N;
        let in_turn = lanes == 1 || lattice;
        let (node_stride, component_stride) =
            if in_turn { (unknowns.next_multiple_of(lanes), 1) } else { (1, MAX_NODAL) };
        Self { reduced, unknowns, in_turn, node_stride, component_stride }
    }
}

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    pub fn new() -> Self {
        Self {
            values: Aligned(Buffer::filled([T::zero(); MAX_NODAL])),
            origin: zeros(),
            drift: zeros(),
            gain: zeros(),
            sensitivity: zeros(),
            states: core::array::from_fn(|_| zeros()),
            gradients: core::array::from_fn(|_| zeros()),
        }
    }

    /// Iterates at most `limit` times, then writes the moments and the increment. Returns the
    /// solved lanes and the number of iterations.
    #[inline(always)]
    pub fn solve<S: Kernels<N>, L: Layout, I: Isa, const STAGES: usize>(
        &mut self,
        rule: &NodalRule,
        equation: &mut Collocation<B, T, L, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        last: Continuation<T>,
        limit: usize,
    ) -> (T::Mask, usize) {
        let shape = const { Shape::of::<S, N>(L::Nodes::<T, I>::COUNT) };
        self.prepare::<S, L::Nodes<T, I>, I>(rule, orbit, span);
        if const { !Shape::of::<S, N>(L::Nodes::<T, I>::COUNT).in_turn } {
            self.predict::<S, L, L::Nodes<T, I>, STAGES>(rule, equation, span.h, last);
        }
        self.gauge(shape, &orbit.gauge.weight, span.h);
        let (mut convergence, mut iterations) = (Convergence::new(span, T::one()), 0);
        while iterations < limit {
            let pending = span.only(convergence.pending);
            let (size, power) = if const { Shape::of::<S, N>(L::Nodes::<T, I>::COUNT).in_turn } {
                self.sweep_in_turn::<S, L::Nodes<T, I>, I>(rule, orbit.constants.as_ref(), pending)
            } else {
                self.sweep_together::<S, L, L::Nodes<T, I>>(
                    rule,
                    orbit.constants.as_ref(),
                    &mut equation.cells,
                    pending,
                )
            };
            if Orbit::<S, T, N>::FORCED {
                orbit.work_increment.update(pending.active, span.h * power);
            }
            iterations += 1;
            let verdict = convergence.judge::<S, N>(size);
            if verdict.is_news() {
                self.conclude::<S, L, L::Nodes<T, I>, STAGES>(
                    rule,
                    equation,
                    &mut orbit.increment,
                    pending,
                );
                convergence.review(orbit, verdict);
                if !convergence.pending.any() {
                    break;
                }
                self.gauge(shape, &orbit.gauge.weight, span.h);
            }
        }
        orbit.stats.iterations += iterations as u64;
        orbit.stats.gradient_evaluations += (1 + iterations * rule.count) as u64;
        (convergence.conclude(orbit), iterations)
    }

    /// Evaluates what depends only on the start, and guesses that the gradient stays what it is.
    #[inline(always)]
    fn prepare<S: Kernels<N>, A: Spread<T>, I: Isa>(
        &mut self,
        rule: &NodalRule,
        orbit: &Orbit<S, T, N>,
        span: Span<T>,
    ) {
        let shape = const { Shape::of::<S, N>(A::COUNT) };
        let (slope, values) = (&mut *self.gradients[0], self.values.0.as_flattened_mut());
        let (origin, drift, gain) = (&mut *self.origin, &mut *self.drift, &mut *self.gain);
        S::gradient_kernel::<On<T, I>>(orbit.constants.as_ref(), span.t, orbit.y(), slope);
        for q in 0..N / 2 {
            let p = q + N / 2;
            if shape.reduced {
                (origin[q], drift[q]) = (orbit.y()[q], span.h * slope[p]);
                gain[q] = -span.h * (span.h * orbit.inverse_mass[p]);
            } else {
                (origin[q], origin[p]) = (orbit.y()[p], orbit.y()[q]);
                (gain[q], gain[p]) = (-span.h, span.h);
            }
        }
        if shape.in_turn {
            for node in 0..rule.count {
                values[node * shape.node_stride..][..shape.unknowns]
                    .copy_from_slice(&slope[..shape.unknowns]);
            }
        } else {
            for i in 0..shape.unknowns {
                for group in 0..rule.count.div_ceil(A::COUNT) {
                    A::store(
                        values,
                        i * MAX_NODAL + group * A::COUNT,
                        T::Mask::ALL,
                        A::lift(slope[i]),
                    );
                }
            }
        }
    }

    /// Guesses the unknowns from the last step's moments, if the steps are alike.
    #[inline(always)]
    fn predict<S: Kernels<N>, L: Layout, A: Spread<T>, const STAGES: usize>(
        &mut self,
        rule: &NodalRule,
        equation: &Collocation<B, T, L, N>,
        h: T,
        last: Continuation<T>,
    ) {
        let (ratio, terms) = (h / last.step, STAGES.min(PREDICTED_TERMS));
        if STAGES < 2 || !ratio.abs().at_most(T::constant(3.0)).any() {
            return;
        }
        let values = self.values.0.as_flattened_mut();
        for group in 0..rule.count.div_ceil(A::COUNT) {
            let at = group * A::COUNT;
            let x = A::mul_add(
                A::lift(ratio + ratio),
                A::coefficients(&rule.c, at),
                A::lift(last.start),
            );
            let mut basis = crate::method::legendre(x, terms);
            for j in 1..terms {
                basis[j] = basis[j].times((2 * j + 1) as f64);
            }
            for i in 0..const { Shape::of::<S, N>(A::COUNT).unknowns } {
                let mut sum = A::lift(equation.moments[i][0]);
                for j in 1..terms {
                    sum = A::mul_add(A::lift(equation.moments[i][j]), basis[j], sum);
                }
                A::store(values, i * MAX_NODAL + at, T::Mask::ALL, sum);
            }
        }
    }

    #[inline(always)]
    fn gauge(&mut self, shape: Shape, weight: &[T; N], h: T) {
        let (sensitivity, gain) = (&mut *self.sensitivity, &*self.gain);
        for q in 0..N / 2 {
            let p = q + N / 2;
            sensitivity[q] = h.abs() * weight[p];
            if shape.reduced {
                sensitivity[q] = (gain[q].abs().times(0.5) * weight[q]).larger(sensitivity[q]);
            } else {
                sensitivity[p] = h.abs() * weight[q];
            }
        }
        // A component that stays zero has a huge weight, and 0 × ∞ would spoil the sum.
        for i in 0..shape.unknowns {
            sensitivity[i] = sensitivity[i].smaller(T::constant(1.0 / <T::Scalar as Float>::TINY));
        }
    }

    /// Returns the mean change of the unknowns, and the mean of ∂H/∂t.
    #[inline(always)]
    fn sweep_together<S: Kernels<N>, L: Layout, A: Spread<T, Cell = L::Cell<T>>>(
        &mut self,
        rule: &NodalRule,
        constants: &[T],
        cells: &mut Cells<B, T, L, N>,
        span: Span<T>,
    ) -> (T, T) {
        let shape = const { Shape::of::<S, N>(A::COUNT) };
        let (values, groups) = (self.values.0.as_flattened_mut(), rule.count.div_ceil(WIDTH));
        let mut local = Cells::local();
        let [out, states @ ..] = &mut local.as_mut().unwrap_or(cells).0;
        for i in 0..shape.unknowns {
            // Two chains for each group halve the latency.
            let mut sums = [[A::Real::zero(); 2]; MAX_NODAL / WIDTH];
            for pair in 0..rule.count / 2 {
                for chain in 0..2 {
                    let node = 2 * pair + chain;
                    let value = A::lift(values[i * MAX_NODAL + node]);
                    for group in 0..groups {
                        let effect = A::coefficients(&rule.effect[node], group * WIDTH);
                        let sum = &mut sums[group][chain];
                        *sum = if pair == 0 {
                            value * effect
                        } else {
                            A::mul_add(value, effect, *sum)
                        };
                    }
                }
            }
            for group in 0..groups {
                let mut free = A::lift(self.origin[i]);
                if shape.reduced {
                    free = A::mul_add(
                        A::coefficients(&rule.c, group * WIDTH),
                        A::lift(self.drift[i]),
                        free,
                    );
                }
                let driven = if shape.reduced { i } else { conjugate::<N>(i) };
                A::view(&mut states[group])[driven] =
                    A::mul_add(A::lift(self.gain[i]), sums[group][0] + sums[group][1], free);
            }
        }
        let (out, mut size, mut power) = (A::view(out), A::Real::zero(), A::Real::zero());
        for group in 0..groups {
            let (at, mut change) = (group * WIDTH, A::Real::zero());
            let t = A::mul_add(A::coefficients(&rule.c, at), A::lift(span.h), A::lift(span.t));
            let rate = gradient::<S, A, N>(constants, t, A::view(&mut states[group]), out);
            for i in 0..shape.unknowns {
                let moved = (out[i] - A::load(values, i * MAX_NODAL + at)).abs()
                    * A::lift(self.sensitivity[i]);
                change = if i == 0 { moved } else { moved.larger(change) };
                A::store(values, i * MAX_NODAL + at, T::Mask::ALL, out[i]);
            }
            let weight = A::coefficients(&rule.weight, at);
            (size, power) = (A::mul_add(weight, change, size), A::mul_add(weight, rate, power));
        }
        (A::total(size).times(0.5), A::total(power))
    }

    /// Returns what [`Self::sweep_together`] does.
    #[inline(always)]
    fn sweep_in_turn<S: Kernels<N>, A: Spread<T>, I: Isa>(
        &mut self,
        rule: &NodalRule,
        constants: &[T],
        span: Span<T>,
    ) -> (T, T) {
        let shape = const { Shape::of::<S, N>(A::COUNT) };
        let groups = shape.node_stride / A::COUNT;
        let (mut size, mut power) = (A::Real::zero(), T::zero());
        for turn in 0..rule.count / ABREAST {
            let first = turn * ABREAST;
            for tile in 0..groups / TILE {
                self.place::<A>(rule, shape, first, tile * TILE, TILE);
            }
            if groups % TILE > 0 {
                self.place::<A>(rule, shape, first, groups / TILE * TILE, groups % TILE);
            }
            let values = self.values.0.as_flattened_mut();
            for side in 0..ABREAST {
                let (node, state, out) =
                    (first + side, &mut *self.states[side], &mut *self.gradients[side]);
                if !shape.reduced {
                    let (driven_by_q, driven_by_p) = state.split_at_mut(N / 2);
                    driven_by_q.swap_with_slice(driven_by_p);
                }
                let t = span.t + span.h.times(rule.c[node]);
                power = power
                    + gradient::<S, On<T, I>, N>(constants, t, state, out).times(rule.weight[node]);
            }
            for side in 0..ABREAST {
                let (node, mut change) = (first + side, A::Real::zero());
                let (fresh, sensitivity) = (&*self.gradients[side], &*self.sensitivity);
                let values = &mut values[node * shape.node_stride..][..shape.node_stride];
                for group in 0..groups {
                    let at = group * A::COUNT;
                    let new = A::load(fresh, at);
                    change = ((new - A::load(values, at)).abs() * A::load(sensitivity, at))
                        .larger(change);
                    A::store(values, at, span.active, new);
                }
                size = A::mul_add(change, A::lift(T::constant(rule.weight[node])), size);
            }
        }
        (A::largest(size).times(0.25), power)
    }

    /// Computes `count` groups of components of the states at the nodes from `first` on.
    #[inline(always)]
    fn place<A: Spread<T>>(
        &mut self,
        rule: &NodalRule,
        shape: Shape,
        first: usize,
        first_group: usize,
        count: usize,
    ) {
        let (values, start) = (self.values.0.as_flattened_mut(), first_group * A::COUNT);
        let mut sums = [[A::Real::zero(); TILE]; ABREAST];
        // The nodes that were evaluated last come last, so the rest need not wait for them.
        let mut node = first;
        for _ in 0..rule.count {
            let values = &values[node * shape.node_stride + start..][..count * A::COUNT];
            for side in 0..ABREAST {
                let effect = A::lift(T::constant(rule.effect[node][first + side]));
                for group in 0..count {
                    sums[side][group] =
                        A::mul_add(A::load(values, group * A::COUNT), effect, sums[side][group]);
                }
            }
            node = if node + 1 < rule.count { node + 1 } else { 0 };
        }
        let (origin, drift, gain) = (&*self.origin, &*self.drift, &*self.gain);
        for side in 0..ABREAST {
            let state_at_node = &mut *self.states[side];
            let c = A::lift(T::constant(rule.c[first + side]));
            for group in 0..count {
                let at = start + group * A::COUNT;
                let mut free = A::load(origin, at);
                if shape.reduced {
                    free = A::mul_add(c, A::load(drift, at), free);
                }
                let state = A::mul_add(A::load(gain, at), sums[side][group], free);
                A::store(state_at_node, at, T::Mask::ALL, state);
            }
        }
    }

    /// Writes the moments of the unknowns, and the increment that they give.
    #[inline(always)]
    fn conclude<S: Kernels<N>, L: Layout, A: Spread<T>, const STAGES: usize>(
        &mut self,
        rule: &NodalRule,
        equation: &mut Collocation<B, T, L, N>,
        increment: &mut [T; N],
        span: Span<T>,
    ) {
        let shape = const { Shape::of::<S, N>(A::COUNT) };
        let (values, moments) = (self.values.0.as_flattened_mut(), &mut *equation.moments);
        for i in 0..shape.unknowns {
            each_group!(row, at in STAGES, A::COUNT => {
                let mut chains = [A::Real::zero(); 2];
                for pair in 0..rule.count / 2 {
                    // From the ends inwards, so the small terms come first.
                    for (chain, node) in [(0, pair), (1, rule.count - 1 - pair)] {
                        let value = A::lift(values[node * shape.node_stride + i * shape.component_stride]);
                        chains[chain] = A::mul_add(value, A::coefficients(&rule.projection[node][row], at), chains[chain]);
                    }
                }
                A::store(&mut moments[i].0[row], at, span.active, chains[0] + chains[1]);
            });
        }
        for i in 0..shape.unknowns {
            increment[conjugate::<N>(i)]
                .update(span.active, signed_step::<T, N>(i, span.h) * moments[i][0]);
            if shape.reduced {
                increment[i].update(
                    span.active,
                    self.drift[i] + self.gain[i] * moments[i].integral(0, STAGES),
                );
            }
        }
    }

    /// After a solve with a constant mass matrix, fills in the moments of the velocities.
    #[inline(always)]
    pub fn complete<S: Kernels<N>, L: Layout, const STAGES: usize>(
        &self,
        equation: &mut Collocation<B, T, L, N>,
        span: Span<T>,
    ) {
        if const { S::STRUCTURE.constant_mass } {
            let (moments, per_step) = (&mut *equation.moments, T::one() / span.h);
            for q in 0..N / 2 {
                for j in 0..STAGES {
                    let change = self.gain[q]
                        * moments[q].integral(j, STAGES).times(1.0 / (2 * j + 1) as f64);
                    let displacement = if j == 0 { self.drift[q] + change } else { change };
                    moments[q + N / 2][j].update(span.active, displacement * per_step);
                }
            }
        }
    }
}

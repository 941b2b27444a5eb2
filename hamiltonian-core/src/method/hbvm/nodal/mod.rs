//! The equation of HBVM with the gradients at the nodes as unknowns, solved by substitution.
//!
//! One matrix takes these gradients straight to the states at the nodes. With a constant mass
//! matrix only the forces are unknowns and the matrix is squared, as is the rate of convergence.

mod in_turn;
mod shift;
mod together;

use super::collocation::{Collocation, signed_step};
use super::moments::{Moments, each_group};
use super::rule::{MAX_NODAL, NodalRule};
use crate::kernels::Kernels;
use crate::number::{Float, Isa, Layout, Mask, Number, On, Spread};
use crate::orbit::{Convergence, Orbit, Span};
use crate::storage::{Aligned, Buffer, Storage};
use crate::vector::{Vector, conjugate, zeros};

pub use shift::Shift;

/// After a failure, so many steps start from a constant gradient.
const CAUTIOUS_STEPS: f64 = 64.0;

/// The working space of a solve.
#[derive(Clone)]
pub struct Nodal<B: Storage, T: Number, const N: usize> {
    /// Each unknown at each node, as [`Shape`] says. With a constant mass matrix the second half is free, and a
    /// sweep together keeps the forces less their [`Shift`] there.
    values: Aligned<Vector<B, [T; MAX_NODAL], N>>,
    /// The state that unknown i drives is `origin + c drift + gain Σ`, at the fraction c of the step.
    origin: Vector<B, T, N>,
    drift: Vector<B, T, N>,
    gain: Vector<B, T, N>,
    /// The gauge's norm of a unit change of unknown i.
    sensitivity: Vector<B, T, N>,
    /// The shift in the units of force i per unit of its coordinate.
    spring: Vector<B, T, N>,
    /// In a sweep in turn: the states at some nodes, and moments 0 and 1 after the last sweep.
    states: [Vector<B, T, N>; in_turn::ABREAST],
    lowest_moments: [Vector<B, T, N>; 2],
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

/// The components that are unknowns.
const fn unknowns<S: Kernels<N>, const N: usize>() -> usize {
    if S::STRUCTURE.constant_mass { N / 2 } else { N }
}

/// Which sweep a system gets, and how its unknowns are arranged for that.
#[derive(Clone, Copy)]
pub struct Shape {
    pub in_turn: bool,
    /// From one node to the next, and from one component to the next.
    node_stride: usize,
    component_stride: usize,
}

impl Shape {
    /// The shape for groups of so many `lanes`.
    pub const fn of<S: Kernels<N>, const N: usize>(lanes: usize) -> Self {
        let padded = unknowns::<S, N>().next_multiple_of(lanes);
        // A polynomial with a few terms for each site: its own loops fill the lanes.
        let lattice = !<S::Storage as Storage>::SMALL
            && S::STRUCTURE.exact_degree.is_some()
            && S::STRUCTURE.gradient_cost <= 16 * N
            && padded <= N;
        if lanes == 1 || lattice {
            Self { in_turn: true, node_stride: padded, component_stride: 1 }
        } else {
            Self { in_turn: false, node_stride: 1, component_stride: MAX_NODAL }
        }
    }
}

impl<B: Storage, T: Number, const N: usize> Nodal<B, T, N> {
    pub fn new() -> Self {
        let values = Aligned(Buffer::filled([T::zero(); MAX_NODAL]));
        Self { values, origin: zeros(), drift: zeros(), gain: zeros(), sensitivity: zeros(), spring: zeros(), states: [zeros(), zeros()], lowest_moments: [zeros(), zeros()] }
    }

    /// Iterates at most `limit` times, then writes the moments and the increment. Returns the
    /// solved lanes.
    #[inline(always)]
    pub fn solve<S: Kernels<N>, L: Layout, I: Isa, const STAGES: usize>(
        &mut self,
        (rule, shift): (&NodalRule, Option<&Shift>),
        equation: &mut Collocation<B, T, L, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        last: &mut Continuation<T>,
        limit: usize,
    ) -> T::Mask {
        let shape = const { Shape::of::<S, N>(L::Nodes::<T, I>::COUNT) };
        self.prepare::<S, L::Nodes<T, I>, I>(rule, orbit, span);
        let mut convergence = Convergence::new(span, T::one());
        let mut unwatched = 0;
        if const { !Shape::of::<S, N>(L::Nodes::<T, I>::COUNT).in_turn } {
            unwatched = self.predict::<S, L, L::Nodes<T, I>, STAGES>((rule, shift), equation, span.h, *last);
            convergence.starts_late(unwatched > 1);
        }
        let mut iterations = 0;
        while iterations < limit {
            let (pending, constants) = (span.only(convergence.pending), orbit.constants.as_ref());
            iterations += 1;
            let (size, power) = if const { Shape::of::<S, N>(L::Nodes::<T, I>::COUNT).in_turn } {
                self.sweep_in_turn::<S, L::Nodes<T, I>, I>(rule, constants, span)
            } else {
                let (size, power) = self.sweep_together::<S, L, L::Nodes<T, I>>((rule, shift), constants, &mut equation.cells, span);
                if iterations <= unwatched {
                    continue;
                }
                (L::Nodes::<T, I>::total(size), power)
            };
            if Orbit::<S, T, N>::FORCED {
                orbit.work_increment.update(pending.active, span.h * power);
            }
            let verdict = convergence.judge::<S, N>(size);
            if verdict.is_news() {
                let (values, moments) = (self.values.0.as_flattened(), &mut *equation.moments);
                project::<T, L::Nodes<T, I>, STAGES>(rule, shape, values, &mut moments[..unknowns::<S, N>()], pending.active);
                self.write_increment::<S, STAGES>(moments, &mut orbit.increment, pending);
                convergence.review(orbit, verdict);
                if !convergence.pending.any() {
                    break;
                }
                self.gauge::<S>(&orbit.gauge.weight, span.h);
            }
        }
        if shift.is_some() {
            // The next step continues the shifted forces, with displacements from its own start.
            let image = &mut *equation.image;
            project::<T, L::Nodes<T, I>, STAGES>(rule, shape, self.values.0[N / 2..].as_flattened(), &mut image[..N / 2], span.active);
            for q in 0..N / 2 {
                image[q][0] = image[q][0] - self.spring[q] * orbit.increment[q];
            }
        }
        orbit.stats.iterations += iterations as u64;
        orbit.stats.gradient_evaluations += (1 + iterations * rule.count) as u64;
        let solved = convergence.conclude(orbit);
        last.step = T::select(solved, span.h, T::zero());
        last.iterations = T::constant(iterations as f64);
        let waited = (last.caution - T::one()).larger(T::zero());
        last.caution = T::select(solved, waited, T::constant(CAUTIOUS_STEPS));
        solved
    }

    /// Evaluates what depends only on the start, and guesses that the gradient stays what it is.
    #[inline(always)]
    fn prepare<S: Kernels<N>, A: Spread<T>, I: Isa>(&mut self, rule: &NodalRule, orbit: &Orbit<S, T, N>, span: Span<T>) {
        // `spring` is free until the guess has been made.
        let (slope, values, y) = (&mut *self.spring, &mut *self.values.0, orbit.y());
        let (origin, drift, gain) = (&mut *self.origin, &mut *self.drift, &mut *self.gain);
        S::gradient_kernel::<On<T, I>>(orbit.constants.as_ref(), span.t, y, slope);
        for q in 0..N / 2 {
            let p = q + N / 2;
            if const { S::STRUCTURE.constant_mass } {
                (origin[q], drift[q]) = (y[q], span.h * slope[p]);
                gain[q] = -span.h * (span.h * orbit.inverse_mass[p]);
            } else {
                (origin[q], origin[p]) = (y[p], y[q]);
                (gain[q], gain[p]) = (-span.h, span.h);
            }
        }
        let (shape, count) = (const { Shape::of::<S, N>(A::COUNT) }, unknowns::<S, N>());
        if shape.in_turn {
            for node in 0..rule.count {
                values.as_flattened_mut()[node * shape.node_stride..][..count].copy_from_slice(&slope[..count]);
            }
            self.lowest_moments[0][..count].copy_from_slice(&slope[..count]);
            self.lowest_moments[1][..count].fill(T::zero());
        } else {
            for i in 0..count {
                for group in 0..rule.count.div_ceil(A::COUNT) {
                    A::store(&mut values[i], group * A::COUNT, T::Mask::ALL, A::lift(slope[i]));
                }
            }
        }
        self.gauge::<S>(&orbit.gauge.weight, span.h);
    }

    #[inline(always)]
    fn gauge<S: Kernels<N>>(&mut self, weight: &[T; N], h: T) {
        let (sensitivity, gain) = (&mut *self.sensitivity, &*self.gain);
        for i in 0..unknowns::<S, N>() {
            let mut factor = h.abs() * weight[conjugate::<N>(i)];
            if const { S::STRUCTURE.constant_mass } {
                factor = (gain[i].abs().times(0.5) * weight[i]).larger(factor);
            }
            // A component that stays zero has a huge weight, and 0 × ∞ would spoil the norm.
            sensitivity[i] = factor.smaller(T::constant(1.0 / <T::Scalar as Float>::TINY));
        }
    }

    #[inline(always)]
    fn write_increment<S: Kernels<N>, const STAGES: usize>(&self, moments: &[Moments<T>; N], increment: &mut [T; N], span: Span<T>) {
        let (drift, gain) = (&*self.drift, &*self.gain);
        for i in 0..unknowns::<S, N>() {
            increment[conjugate::<N>(i)].update(span.active, signed_step::<T, N>(i, span.h) * moments[i][0]);
            if const { S::STRUCTURE.constant_mass } {
                increment[i].update(span.active, drift[i] + gain[i] * moments[i].integral(0, STAGES));
            }
        }
    }

    /// After a solve with a constant mass matrix, fills in the moments of the velocities.
    #[inline(always)]
    pub fn complete<S: Kernels<N>, const STAGES: usize>(&self, moments: &mut [Moments<T>; N], span: Span<T>) {
        if const { S::STRUCTURE.constant_mass } {
            let per_step = T::one() / span.h;
            for q in 0..N / 2 {
                for j in 0..STAGES {
                    let change = self.gain[q] * moments[q].integral(j, STAGES).times(1.0 / (2 * j + 1) as f64);
                    let displacement = if j == 0 { self.drift[q] + change } else { change };
                    moments[q + N / 2][j].update(span.active, displacement * per_step);
                }
            }
        }
    }
}

/// Writes the moments of each component of `values`, for the trajectories in `lanes`.
#[inline(always)]
fn project<T: Number, A: Spread<T>, const STAGES: usize>(rule: &NodalRule, shape: Shape, values: &[T], moments: &mut [Moments<T>], lanes: T::Mask) {
    for (i, moments) in moments.iter_mut().enumerate() {
        each_group!(row, at in STAGES, A::COUNT => {
            let mut chains = [A::Real::zero(); 2];
            for pair in 0..rule.count / 2 {
                // From the ends inwards, so the small terms come first.
                for chain in 0..2 {
                    let node = if chain == 0 { pair } else { rule.count - 1 - pair };
                    let coefficients = A::coefficients(&rule.projection[node][row], at);
                    chains[chain] = A::mul_add(A::lift(values[node * shape.node_stride + i * shape.component_stride]), coefficients, chains[chain]);
                }
            }
            A::store(&mut moments.0[row], at, lanes, chains[0] + chains[1]);
        });
    }
}

//! The equation of HBVM in its moments, m = Φ(m).
//!
//! The moments define a polynomial path, y′ = J Σ (2j + 1) mⱼ Lⱼ. Φ evaluates the gradient at the
//! path's Gauss nodes and takes its moments. The work is linear in the number of nodes, and their
//! symmetry halves it.

use super::moments::{Moments, each_group};
use super::rule::{NodeBlock, Rule};
use crate::kernels::Kernels;
use crate::number::{Arithmetic, Isa, Layout, Mask, Number, Real, Spread, WIDTH};
use crate::orbit::{Convergence, Orbit, Span};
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
    pub moments: Vector<B, Moments<T>, N>,
    /// Φ(m).
    pub image: Vector<B, Moments<T>, N>,
    pub cells: Cells<B, T, L, N>,
}

/// ∇H, or only its first half if the mass matrix is constant. Returns ∂H/∂t.
#[inline(always)]
pub fn gradient<S: Kernels<N>, A: Arithmetic, const N: usize>(
    constants: &[A::Constant],
    t: A::Real,
    y: &[A::Real; N],
    out: &mut [A::Real; N],
) -> A::Real {
    if const { S::STRUCTURE.constant_mass } {
        S::potential_gradient_kernel::<A>(constants, t, y, out)
    } else {
        S::gradient_kernel::<A>(constants, t, y, out)
    }
}

/// h J's entry in column `i`: what turns a moment of ∂H/∂yᵢ into a change of its conjugate.
#[inline(always)]
pub fn signed_step<T: Number, const N: usize>(i: usize, h: T) -> T {
    if i < N / 2 { -h } else { h }
}

impl<B: Storage, T: Number, L: Layout, const N: usize> Collocation<B, T, L, N> {
    pub fn new() -> Self {
        let zeros = || Buffer::filled(Moments::zero());
        Self { moments: zeros(), image: zeros(), cells: Cells::new() }
    }

    /// Iterates m ← Φ(m) from m = 0 at most `limit` times, letting `improve` change each Φ(m)
    /// first. Writes the increment and returns the solved lanes.
    #[inline(always)]
    pub fn iterate<S: Kernels<N>, I: Isa, const STAGES: usize, const NODES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        mut convergence: Convergence<T>,
        limit: usize,
        mut improve: impl FnMut(&mut Self, &mut Orbit<S, T, N>),
    ) -> T::Mask {
        for i in 0..N {
            for j in 0..STAGES {
                self.moments[i][j].update(span.active, T::zero());
            }
        }
        let mut iterations = 0;
        while convergence.pending.any() && iterations < limit {
            let pending = span.only(convergence.pending);
            self.sweep::<S, L::Nodes<T, I>, STAGES, NODES>(orbit, pending);
            improve(self, orbit);
            let size = self.adopt_image::<L::Nodes<T, I>, STAGES>(&orbit.gauge.weight, pending);
            iterations += 1;
            let verdict = convergence.judge::<S, N>(size);
            if verdict.is_news() {
                for i in 0..N {
                    let increment = signed_step::<T, N>(i, span.h) * self.moments[i][0];
                    orbit.increment[conjugate::<N>(i)].update(pending.active, increment);
                }
                convergence.review(orbit, verdict);
            }
        }
        orbit.stats.iterations += iterations as u64;
        orbit.stats.gradient_evaluations +=
            (iterations * 2 * Rule::<S, N, STAGES, NODES>::PAIRS) as u64;
        convergence.conclude(orbit)
    }

    /// Sets `image` to Φ(m), and the orbit's work increment.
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
    ) {
        let pairs = Rule::<S, N, STAGES, NODES>::PAIRS;
        let [a, b, c, d, _] = &mut self.cells.0;
        let (ahead, behind, even, odd) = (A::view(a), A::view(b), A::view(c), A::view(d));
        let (moments, image) = (&*self.moments, &mut *self.image);
        let (constants, half) = (orbit.constants.as_ref(), span.h.times(0.5));
        let mut power = T::zero();

        for group in 0..pairs.div_ceil(A::COUNT) {
            let first = group * A::COUNT;
            let (block, start) =
                (&Rule::<S, N, STAGES, NODES>::BLOCKS[first / WIDTH], first % WIDTH);
            for i in 0..N {
                let (driven, h) = (conjugate::<N>(i), A::lift(signed_step::<T, N>(i, span.h)));
                let [symmetric, skew] = integrate::<T, A, STAGES>(block, start, &moments[i]);
                let middle = A::mul_add(h, symmetric, A::lift(orbit.y()[driven]));
                (ahead[driven], behind[driven]) =
                    (A::mul_add(h, skew, middle), A::mul_add(-h, skew, middle));
            }

            let (middle, offset) =
                (A::lift(span.t + half), A::lift(half) * A::coefficients(&block.x, start));
            let mut rate = A::Real::zero();
            for (t, state, out) in
                [(middle + offset, &*ahead, &mut *even), (middle - offset, &*behind, &mut *odd)]
            {
                rate = rate + S::gradient_kernel::<A>(constants, t, state, out);
            }
            power = power + A::total(rate * A::coefficients(&block.weight, start));

            for i in 0..N {
                let zipped = A::zip(even[i] + odd[i], even[i] - odd[i]);
                each_group!(row, at in STAGES, A::COUNT => {
                    let mut sum = if group == 0 { A::Real::zero() } else { A::load(&image[i].0[row], at) };
                    // Spare lanes have weight 0.
                    for member in 0..A::COUNT.min(pairs) {
                        let coefficients = A::coefficients(&block.projection[start + member][row], at);
                        sum = A::mul_add(A::alternate(&zipped, member, at), coefficients, sum);
                    }
                    A::store(&mut image[i].0[row], at, T::Mask::ALL, sum);
                });
            }
        }
        if Orbit::<S, T, N>::FORCED {
            orbit.work_increment.update(span.active, span.h * power);
        }
    }

    /// m ← `image`. Returns how far that moves the path, under the gauge's `weight`.
    #[inline(always)]
    fn adopt_image<A: Spread<T>, const STAGES: usize>(
        &mut self,
        weight: &[T; N],
        span: Span<T>,
    ) -> T {
        let (moments, image, mut size) = (&mut *self.moments, &*self.image, A::Real::zero());
        for i in 0..N {
            let sensitivity = A::lift(span.h.abs() * weight[conjugate::<N>(i)]);
            each_group!(row, at in STAGES, A::COUNT => {
                let new = A::load(&image[i].0[row], at);
                size = ((new - A::load(&moments[i].0[row], at)).abs() * sensitivity).larger(size);
                A::store(&mut moments[i].0[row], at, span.active, new);
            });
        }
        A::largest(size)
    }

    /// h² times the second derivative of component `i`, at the middle of the step.
    #[inline(always)]
    pub fn second_difference(&self, i: usize, h: T) -> T {
        let source = conjugate::<N>(i);
        signed_step::<T, N>(source, h) * self.moments[source][1].times(6.0)
    }
}

/// The even and odd parts, at a group of nodes, of the integral of the series with `moments`.
#[inline(always)]
fn integrate<T: Number, A: Spread<T>, const STAGES: usize>(
    block: &NodeBlock<STAGES>,
    start: usize,
    moments: &Moments<T>,
) -> [A::Real; 2] {
    // Integration changes the parity. The small terms come first.
    let mut parts = [A::Real::zero(); 2];
    for j in (0..STAGES).rev() {
        let part = &mut parts[1 - j % 2];
        *part = A::mul_add(A::lift(moments[j]), A::coefficients(&block.integral[j], start), *part);
    }
    [parts[0] + A::lift(moments[0].times(0.5)), parts[1]]
}

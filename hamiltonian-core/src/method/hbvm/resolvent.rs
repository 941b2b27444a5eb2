//! Applies θ = (I − μ ∇²H J)⁻¹: by factors for a small system, by Hessian products for a large one.

use super::collocation::Cells;
use super::frame::signed_step;
use super::moments::{Moments, each_group};
use crate::kernels::Kernels;
use crate::number::{Isa, Layout, Mask, Number, Plain, Spread};
use crate::orbit::{Orbit, Span};
use crate::storage::{Buffer, Storage};
use crate::vector::{Vector, conjugate, rotate};

/// Bounds the work of one application, and with it the stiffness of a large system.
const MAX_DEGREE: f64 = 2048.0;

/// θ for the Hessian at the start of a step.
#[derive(Clone)]
pub struct Resolvent<B: Storage, T: Number, L: Layout, const N: usize> {
    /// L and U, with the reciprocals of U's diagonal; no rows for a large system.
    factors: B::Square<T, N>,
    spare: Vector<B, L::Cell<T>, N>,
    mu: T,
    /// (μω)², for the largest frequency ω.
    spread: T,
}

impl<B: Storage, T: Number, L: Layout, const N: usize> Resolvent<B, T, L, N> {
    pub fn new() -> Self {
        let spare = Buffer::filled(L::empty::<T>());
        Self { factors: B::square(T::zero()), spare, mu: T::zero(), spread: T::zero() }
    }

    /// Sets up θ for μ = `zeta` h, given `stiffness` = (hω)². Returns the lanes it can serve.
    #[inline(always)]
    pub fn prepare<S: Kernels<N>>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
        zeta: f64,
        stiffness: T,
    ) -> T::Mask {
        self.mu = span.h.times(zeta);
        self.spread = stiffness.abs().times(zeta * zeta);
        let rows = self.factors.as_mut();
        if rows.is_empty() {
            return span.active & degree(self.spread).at_most(T::constant(MAX_DEGREE));
        }
        orbit.stats.hessian_evaluations += 1;
        let mu = self.mu;
        for i in 0..N {
            rows[i].fill(T::zero());
            rows[i][i] = T::one();
        }
        S::hessian_kernel::<Plain<T>>(
            orbit.constants.as_ref(),
            span.t,
            orbit.y(),
            #[inline(always)]
            |row, column, term| {
                let column = conjugate::<N>(column);
                rows[row][column] = rows[row][column] - signed_step::<T, N>(column, mu) * term;
            },
        );
        // Pivoting would compare entries that have different units. It is not needed: for a
        // separable H the pivots are those of I and of I + μ² T″ V″, and θ only preconditions.
        for pivot in 0..N {
            let (done, rest) = rows.split_at_mut(pivot + 1);
            let pivot_row = &mut done[pivot];
            pivot_row[pivot] = T::one() / pivot_row[pivot];
            for row in rest {
                row[pivot] = row[pivot] * pivot_row[pivot];
                if (!row[pivot].equals(T::zero())).any() {
                    for column in pivot + 1..N {
                        row[column] = row[column] - row[pivot] * pivot_row[column];
                    }
                }
            }
        }
        span.active
    }

    /// `moments ← θ moments`, for each j.
    #[inline(always)]
    pub fn apply<S: Kernels<N>, I: Isa, const STAGES: usize>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        t: T,
        cells: &mut Cells<B, T, L, N>,
        moments: &mut [Moments<T>; N],
    ) {
        each_group!(row, at in STAGES, L::Nodes::<T, I>::COUNT => {
            let v = L::Nodes::<T, I>::view(&mut cells.0[0]);
            for i in 0..N {
                v[i] = L::Nodes::<T, I>::load(&moments[i].0[row], at);
            }
            I::run(#[inline(always)] || {
                if const { B::SMALL } || !self.factors.as_ref().is_empty() {
                    self.substitute::<L::Nodes<T, I>>(L::Nodes::<T, I>::view(&mut cells.0[0]));
                } else if const { !B::SMALL } {
                    self.chebyshev::<S, L::Nodes<T, I>>(orbit, t, cells);
                }
            });
            let v = L::Nodes::<T, I>::view(&mut cells.0[0]);
            for i in 0..N {
                L::Nodes::<T, I>::store(&mut moments[i].0[row], at, T::Mask::ALL, v[i]);
            }
        });
    }

    #[inline(always)]
    fn substitute<A: Spread<T>>(&self, v: &mut [A::Real; N]) {
        let rows = self.factors.as_ref();
        for column in 0..N {
            let known = -v[column];
            for row in column + 1..N {
                v[row] = A::mul_add(A::lift(rows[row][column]), known, v[row]);
            }
        }
        for column in (0..N).rev() {
            v[column] = v[column] * A::lift(rows[column][column]);
            let known = -v[column];
            for row in 0..column {
                v[row] = A::mul_add(A::lift(rows[row][column]), known, v[row]);
            }
        }
    }

    /// With G = μ ∇²H J, θ = (I + G)(I − G²)⁻¹, and the spectrum of I − G² lies in
    /// [1, 1 + (μω)²]. Chebyshev's iteration inverts that with no inner product, so with no units.
    #[inline(always)]
    fn chebyshev<S: Kernels<N>, A: Spread<T, Cell = L::Cell<T>>>(
        &mut self,
        orbit: &mut Orbit<S, T, N>,
        t: T,
        cells: &mut Cells<B, T, L, N>,
    ) {
        let ([a, b, c, d, e], f) = (&mut cells.0, &mut self.spare);
        let (residual, solution, step, product) = (A::view(a), A::view(b), A::view(c), A::view(d));
        let (point, turned) = (A::view(e), A::view(f));
        let (constants, t, mu) = (orbit.constants.as_ref(), A::lift(t), A::lift(self.mu));
        // The margin covers an estimate of ω from below.
        let radius = self.spread.times(0.6) + T::constant(0.01);
        let centre = T::one() + radius;
        for i in 0..N {
            point[i] = A::lift(orbit.y()[i]);
            step[i] = residual[i] * A::lift(T::one() / centre);
            solution[i] = step[i];
        }
        // Large systems do not share lanes, so the first lane speaks for all.
        let rounds = degree(self.spread).lane(0).into() as usize;
        let mut rho = radius / centre;
        for half_round in 0..2 * rounds + 1 {
            let last = half_round == 2 * rounds;
            turned.copy_from_slice(if last {
                solution
            } else if half_round % 2 == 0 {
                step
            } else {
                product
            });
            rotate(turned, mu);
            S::hessian_vector_kernel::<A>(constants, t, point, turned, product);
            if half_round % 2 == 1 {
                let next = radius / (centre + centre - radius * rho);
                let (keep, push) = (A::lift(next * rho), A::lift((next + next) / radius));
                for i in 0..N {
                    residual[i] = residual[i] - (step[i] - product[i]);
                    step[i] = A::mul_add(keep, step[i], push * residual[i]);
                    solution[i] = solution[i] + step[i];
                }
                rho = next;
            }
        }
        for i in 0..N {
            residual[i] = solution[i] + product[i];
        }
        orbit.stats.hessian_evaluations += (2 * rounds as u64 + 1) * A::COUNT as u64;
    }
}

/// The rounds that leave about 1% of the error.
#[inline(always)]
fn degree<T: Number>(spread: T) -> T {
    (T::one() + spread).sqrt().times(2.9)
}

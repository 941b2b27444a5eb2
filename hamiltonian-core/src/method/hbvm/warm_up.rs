//! A cheap approach to the solution: iterations of Gauss collocation on eight nodes.
//!
//! The first half of the digits does not need the full rule. Eight nodes fill one pack, and one
//! small matrix takes forces at the nodes straight to states at the nodes. Whatever this gives
//! is only a guess, so its coefficients need not be rounded with care.

use super::collocation::{Cells, Collocation, signed_step, unknowns};
use super::rule::gauss;
use crate::kernels::Kernels;
use crate::number::{Layout, Mask, Number, Spread, WIDTH};
use crate::orbit::{Orbit, Span};
use crate::storage::Storage;
use crate::vector::conjugate;

/// A linear map of rows: `[k]` is the image of the k-th unit row.
type Map = [[f64; WIDTH]; WIDTH];

#[repr(C, align(64))]
struct Tables {
    x: [f64; WIDTH],
    /// From moments to values at the nodes, and back.
    evaluate: Map,
    project: Map,
    /// From values at the nodes to their integral, and their double integral, at the nodes.
    integrate: [Map; 2],
}

const TABLES: &Tables = &{
    let empty = [[0.0; WIDTH]; WIDTH];
    let mut tables = Tables { x: [0.0; WIDTH], evaluate: empty, project: empty, integrate: [empty; 2] };
    let mut integral = empty;
    let mut node = 0;
    while node < WIDTH {
        let [size, _, weight, _] = gauss(WIDTH)[node / 2];
        let x = if node % 2 == 0 { size } else { -size };
        tables.x[node] = x;
        // L₋₁ = −1 makes the formula for the integral hold for j = 0.
        let (mut below, mut legendre, mut j) = (-1.0, 1.0, 0);
        while j < WIDTH {
            let above = ((2 * j + 1) as f64 * x * legendre - j as f64 * below) / (j + 1) as f64;
            tables.evaluate[j][node] = (2 * j + 1) as f64 * legendre;
            tables.project[node][j] = weight * legendre;
            integral[j][node] = (above - below) / 2.0;
            (below, legendre, j) = (legendre, above, j + 1);
        }
        node += 1;
    }
    let once = compose(&tables.project, &integral);
    tables.integrate = [once, compose(&once, &once)];
    tables
};

const fn compose(first: &Map, second: &Map) -> Map {
    let (mut product, mut index) = ([[0.0; WIDTH]; WIDTH], 0);
    while index < WIDTH * WIDTH * WIDTH {
        let (i, j, k) = (index / (WIDTH * WIDTH), index / WIDTH % WIDTH, index % WIDTH);
        product[i][k] += first[i][j] * second[j][k];
        index += 1;
    }
    product
}

/// The group at `start` of the image of `row`. Two chains halve the latency.
#[inline(always)]
fn apply<T: Number, A: Spread<T>>(map: &Map, row: &[T; WIDTH], start: usize) -> A::Real {
    let mut chains = [A::Real::zero(); 2];
    for k in 0..WIDTH {
        let (value, image) = (A::lift(row[k]), A::coefficients(&map[k], start));
        chains[k % 2] = if k < 2 { value * image } else { A::mul_add(value, image, chains[k % 2]) };
    }
    chains[0] + chains[1]
}

impl<B: Storage, T: Number, L: Layout, const N: usize> Collocation<B, T, L, N> {
    /// Improves the guess in `moments` by `rounds` iterations. It needs at least eight stages.
    #[inline(always)]
    pub fn warm_up<S: Kernels<N>, A: Spread<T, Cell = L::Cell<T>>>(&mut self, orbit: &mut Orbit<S, T, N>, span: Span<T>, rounds: T) {
        let reduced = const { S::STRUCTURE.constant_mass };
        let lanes = span.active & T::zero().below(rounds);
        if !lanes.any() {
            return;
        }
        let mut local = Cells::local();
        let [a, b, ..] = &mut local.as_mut().unwrap_or(&mut self.cells).0;
        let (state, gradient) = (A::view(a), A::view(b));
        let (constants, y, half) = (orbit.constants.as_ref(), orbit.y(), span.h.times(0.5));
        // `image` is free, and holds the gradient at the nodes.
        let (moments, values, flight) = (&mut *self.moments, &mut *self.image, &*self.free_flight);
        let groups = WIDTH / A::COUNT;
        for i in 0..unknowns::<N>(reduced) {
            for group in 0..groups {
                let at = group * A::COUNT;
                let value = apply::<T, A>(&TABLES.evaluate, &moments[i].0[0], at);
                A::store(&mut values[i].0[0], at, T::Mask::ALL, value);
            }
        }

        let (mut round, mut going) = (T::zero(), lanes);
        while going.any() {
            for group in 0..groups {
                let at = group * A::COUNT;
                let x = A::coefficients(&TABLES.x, at);
                for i in 0..unknowns::<N>(reduced) {
                    let integral = apply::<T, A>(&TABLES.integrate[usize::from(reduced)], &values[i].0[0], at);
                    if reduced {
                        let free = A::mul_add(A::lift(flight[i].drift), x, A::lift(flight[i].centre));
                        state[i] = A::mul_add(A::lift(flight[i].gain), integral, free);
                    } else {
                        let (target, h) = (conjugate::<N>(i), signed_step::<T, N>(i, span.h));
                        state[target] = A::mul_add(A::lift(h), integral, A::lift(y[target]));
                    }
                }
                let t = A::mul_add(A::lift(half), x, A::lift(span.t + half));
                super::collocation::gradient::<S, A, N>(reduced, constants, t, state, gradient);
                // Later groups use these new values at once, which only helps.
                for i in 0..unknowns::<N>(reduced) {
                    A::store(&mut values[i].0[0], at, going, gradient[i]);
                }
            }
            round = round + T::one();
            going &= round.below(rounds);
        }

        for i in 0..unknowns::<N>(reduced) {
            for group in 0..groups {
                let at = group * A::COUNT;
                A::store(&mut moments[i].0[0], at, lanes, apply::<T, A>(&TABLES.project, &values[i].0[0], at));
            }
        }
        orbit.stats.gradient_evaluations += WIDTH as u64 * round.lane(0).into() as u64;
    }
}

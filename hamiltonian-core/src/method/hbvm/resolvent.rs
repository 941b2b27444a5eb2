//! Applies θ = (I − μ ∂y′/∂y)⁻¹: by factors for a small system, by products for a large one.

use crate::model::Field;
use crate::number::Element;
use crate::storage::Storage;
use crate::vector::{cut, zeros};

/// The largest state whose Jacobian is held as a dense matrix.
pub const DENSE_LIMIT: usize = 64;
/// Bounds the work of one application, and with it the stiffness of a large system.
const MAX_DEGREE: usize = 2048;

/// θ at one point.
#[derive(Clone)]
pub struct Resolvent<F: Element, B: Storage> {
    /// L and U by columns, with the reciprocals of U's diagonal; empty for a large system.
    factors: B::Square<F>,
    point: B::Vector<F>,
    t: F,
    mu: F,
    /// (μω)², for the largest frequency ω.
    spread: F,
    /// The vectors of Chebyshev's iteration.
    solution: B::Vector<F>,
    step: B::Vector<F>,
    product: B::Vector<F>,
    square: B::Vector<F>,
}

impl<F: Element, B: Storage> Resolvent<F, B> {
    pub fn new(len: usize) -> Self {
        Self {
            factors: zeros(if len <= DENSE_LIMIT { len * len } else { 0 }),
            point: zeros(len),
            t: F::zero(),
            mu: F::zero(),
            spread: F::zero(),
            solution: zeros(len),
            step: zeros(len),
            product: zeros(len),
            square: zeros(len),
        }
    }

    /// Sets μ and `spread` = (μω)². Returns whether θ can then be applied.
    pub fn scale(&mut self, mu: F, spread: F) -> bool {
        (self.mu, self.spread) = (mu, spread);
        !self.factors.is_empty() || self.degree() <= MAX_DEGREE
    }

    /// The rounds of Chebyshev's iteration that leave about 1% of the error.
    fn degree(&self) -> usize {
        (F::one() + self.spread).sqrt().times(2.9).into() as usize
    }

    /// Linearises at `y` and `t`. Returns the number of dense Jacobians that this took.
    #[inline(never)]
    pub fn prepare(&mut self, field: &mut dyn Field<F>, t: F, y: &[F]) -> u64 {
        self.point.copy_from_slice(y);
        self.t = t;
        if self.factors.is_empty() {
            return 0;
        }
        let n = y.len();
        for (j, column) in self.factors.chunks_exact_mut(n).enumerate() {
            self.step.fill(F::zero());
            self.step[j] = -self.mu;
            field.rate_along(t, y, &self.step, column);
            column[j] = column[j] + F::one();
        }
        factor(&mut self.factors, n);
        1
    }

    /// `v ← θ v`. Returns the number of products with the Jacobian that this took.
    pub fn apply(&mut self, field: &mut dyn Field<F>, v: &mut [F]) -> u64 {
        if self.factors.is_empty() {
            return self.chebyshev(field, v);
        }
        substitute(&self.factors, v);
        0
    }

    /// With G = μ ∂y′/∂y, θ = (I + G)(I − G²)⁻¹, and for oscillations the spectrum of I − G² lies
    /// in [1, 1 + (μω)²]. Chebyshev's iteration inverts that with no inner product, so with no units.
    fn chebyshev(&mut self, field: &mut dyn Field<F>, residual: &mut [F]) -> u64 {
        let (n, rounds, (t, mu)) = (residual.len(), self.degree(), (self.t, self.mu));
        cut!(n; y = self.point; mut solution = self.solution, step = self.step, product = self.product, square = self.square);
        // The margin covers an estimate of ω from below.
        let radius = self.spread.times(0.6) + F::constant(0.01);
        let centre = F::one() + radius;
        for i in 0..n {
            step[i] = residual[i] * (F::one() / centre);
            solution[i] = step[i];
        }
        let mut rho = radius / centre;
        for _ in 0..rounds {
            field.rate_along(t, y, step, product);
            product.iter_mut().for_each(|value| *value = *value * mu);
            field.rate_along(t, y, product, square);
            let next = radius / (centre + centre - radius * rho);
            let (keep, push) = (next * rho, (next + next) / radius);
            for i in 0..n {
                residual[i] = residual[i] - (step[i] - mu * square[i]);
                step[i] = keep * step[i] + push * residual[i];
                solution[i] = solution[i] + step[i];
            }
            rho = next;
        }
        field.rate_along(t, y, solution, product);
        for i in 0..n {
            residual[i] = solution[i] + mu * product[i];
        }
        2 * rounds as u64 + 1
    }
}

/// Replaces a matrix of `n` columns by L and U, with the reciprocals of U's diagonal.
///
/// Pivoting would compare entries that have different units. It is not needed: for a separable H
/// the pivots are those of I and of I + μ² T″ V″, and θ only preconditions.
#[inline(never)]
fn factor<F: Element>(matrix: &mut [F], n: usize) {
    for pivot in 0..n {
        let (done, rest) = matrix.split_at_mut((pivot + 1) * n);
        let lower = &mut done[pivot * n..];
        lower[pivot] = F::one() / lower[pivot];
        for row in pivot + 1..n {
            lower[row] = lower[row] * lower[pivot];
        }
        for column in rest.chunks_exact_mut(n).filter(|column| column[pivot] != F::zero()) {
            for row in pivot + 1..n {
                column[row] = column[row] - lower[row] * column[pivot];
            }
        }
    }
}

/// `v ← U⁻¹ L⁻¹ v`.
#[inline(never)]
fn substitute<F: Element>(factors: &[F], v: &mut [F]) {
    let n = v.len();
    for (j, column) in factors.chunks_exact(n).enumerate() {
        for row in j + 1..n {
            v[row] = v[row] - column[row] * v[j];
        }
    }
    for (j, column) in factors.chunks_exact(n).enumerate().rev() {
        v[j] = v[j] * column[j];
        for row in 0..j {
            v[row] = v[row] - column[row] * v[j];
        }
    }
}

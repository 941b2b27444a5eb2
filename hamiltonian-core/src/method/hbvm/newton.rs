//! Newton's method for a stiff step.
//!
//! Its matrix I − ∂Φ/∂m holds the Jacobian at every node, since a stiff direction may turn within
//! a step. GMRES inverts it from products alone. The preconditioner is the blended one of Brugnano
//! and Magherini: θ (U + θ (I − U)), with U = ζ X⁻¹ for the matrix X that integrates moments, and
//! θ = (I − ζ h ∂y′/∂y)⁻¹. For a constant Jacobian that is exact as hω tends to 0 and to ∞.

use super::equation::Equation;
use super::gmres::{self, MAX_PRODUCTS};
use super::resolvent::Resolvent;
use super::tableau::{MAX_STAGES, Rule};
use crate::layout::Parallel;
use crate::model::Field;
use crate::number::{Element, WIDTH};
use crate::orbit::{Span, Weights};
use crate::storage::Storage;
use crate::vector::{cut, zeros};

/// The rows of n numbers that a small system's Krylov basis has on the stack: at most 20 KiB.
const BASIS_ROWS: usize = 160;
/// A large system's basis holds about this many numbers, 2 MiB, but at least 4 vectors.
const BASIS_NUMBERS: usize = 1 << 18;
/// By how much each linear solve shrinks the residual.
const FORCING_TERM: f64 = 1e-4;

/// ζ: close to the smallest modulus of X's eigenvalues, which gives the best contraction.
pub const fn zeta(stages: usize) -> f64 {
    if stages == 1 { 0.5 } else { 1.0 / (1.73 * stages as f64) }
}

/// The working space of the iteration. Moments are held as s rows of n.
#[derive(Clone)]
pub struct Newton<F: Element, B: Storage> {
    matrix: Matrix<F, B>,
    residual: B::Rows<F, MAX_STAGES>,
    basis: B::Rows<F, BASIS_ROWS>,
    /// Of each component, in the inner product.
    weight: B::Vector<F>,
}

/// Newton's matrix and its preconditioner, at the present moments.
#[derive(Clone)]
struct Matrix<F: Element, B: Storage> {
    stages: usize,
    resolvent: Resolvent<F, B>,
    moments: B::Rows<F, MAX_STAGES>,
    blend: B::Rows<F, MAX_STAGES>,
    /// σ at a node, its change, and the change of the rate there.
    point: B::Vector<F>,
    shift: B::Vector<F>,
    response: B::Vector<F>,
    products: u64,
}

impl<F: Element, B: Storage> Newton<F, B> {
    pub fn new(stages: usize, len: usize) -> Self {
        let vectors = (BASIS_NUMBERS / (stages * len).max(1)).clamp(4, MAX_PRODUCTS + 1);
        let matrix = Matrix {
            stages,
            resolvent: Resolvent::new(len),
            moments: zeros(stages * len),
            blend: zeros(stages * len),
            point: zeros(len),
            shift: zeros(len),
            response: zeros(len),
            products: 0,
        };
        let (residual, basis) = (zeros(stages * len), zeros(vectors * stages * len));
        Self { matrix, residual, basis, weight: zeros(len) }
    }

    /// Sets up for the step `h` with `stiffness` = (hω)². Returns whether that can be served.
    pub fn scale(&mut self, h: F, stiffness: F, weights: Weights<'_, F>) -> bool {
        self.weight.iter_mut().enumerate().for_each(|(i, weight)| *weight = weights.get(i));
        let zeta = zeta(self.matrix.stages);
        self.matrix.resolvent.scale(h.times(zeta), stiffness.abs().times(zeta * zeta))
    }

    /// Turns the image of a sweep into Newton's next iterate, for the step `span` from `y`.
    /// Returns the number of Jacobians and products with them.
    #[inline(never)]
    pub fn improve(
        &mut self,
        equation: &mut Equation<F, B, Parallel>,
        field: &mut dyn Field<F>,
        (span, y): (Span<F>, &[F]),
    ) -> u64 {
        let (matrix, rule) = (&mut self.matrix, &equation.form().tableau.quadrature);
        let residual = &mut self.residual[..matrix.stages * y.len()];
        equation.write_residual(&mut matrix.moments, residual);
        let middle = matrix.place(rule, rule.count / 2, (span, y));
        matrix.products = matrix.resolvent.prepare(field, middle, &matrix.point);
        matrix.precondition(field, residual);
        let apply = &mut |v: &[F], out: &mut [F]| {
            matrix.multiply(field, rule, (span, y), v, out);
            matrix.precondition(field, out);
        };
        gmres::solve(apply, residual, &self.weight, &mut self.basis, F::constant(FORCING_TERM));
        residual.iter_mut().zip(matrix.moments.iter()).for_each(|(new, &old)| *new = old + *new);
        equation.set_image(residual);
        matrix.products
    }
}

/// `out ← h ∫ rate`, from the start of the step to `node`, for the rate with these `moments`.
#[inline(never)]
fn integrate<F: Element>((rule, node): (&Rule, usize), h: F, moments: &[F], out: &mut [F]) {
    let stages = moments.len() / out.len();
    out.fill(F::zero());
    for (j, row) in moments.chunks_exact(out.len()).enumerate().rev() {
        let factor = h.times(rule.integral[node / WIDTH * stages + j].0[node % WIDTH]);
        out.iter_mut().zip(row).for_each(|(sum, &moment)| *sum = *sum + factor * moment);
    }
}

impl<F: Element, B: Storage> Matrix<F, B> {
    /// Sets `point` to σ at `node`, and returns the time there.
    #[inline(never)]
    fn place(&mut self, rule: &Rule, node: usize, (span, y): (Span<F>, &[F])) -> F {
        integrate((rule, node), span.h, &self.moments[..self.stages * y.len()], &mut self.point);
        self.point.iter_mut().zip(y).for_each(|(point, &y)| *point = y + *point);
        span.t + span.h.times(rule.c[node / WIDTH].0[node % WIDTH])
    }

    /// `out ← (I − ∂Φ/∂m) v`.
    fn multiply(
        &mut self,
        field: &mut dyn Field<F>,
        rule: &Rule,
        (span, y): (Span<F>, &[F]),
        v: &[F],
        out: &mut [F],
    ) {
        out.copy_from_slice(v);
        for node in 0..rule.count {
            let t = self.place(rule, node, (span, y));
            integrate((rule, node), span.h, v, &mut self.shift);
            field.rate_along(t, &self.point, &self.shift, &mut self.response);
            for (j, row) in out.chunks_exact_mut(y.len()).enumerate() {
                let factor = rule.projection[node / WIDTH][j / WIDTH][node % WIDTH].0[j % WIDTH];
                row.iter_mut()
                    .zip(self.response.iter())
                    .for_each(|(m, r)| *m = *m - r.times(factor));
            }
        }
        self.products += rule.count as u64;
    }

    /// `v ← θ (U v + θ (v − U v))`.
    fn precondition(&mut self, field: &mut dyn Field<F>, v: &mut [F]) {
        let n = self.point.len();
        cut!(v.len(); ; mut blend = self.blend);
        differentiate(v, zeta(self.stages), blend, n);
        for (row, blend) in v.chunks_exact_mut(n).zip(blend.chunks_exact(n)) {
            for sign in [-1.0, 1.0] {
                row.iter_mut().zip(blend).for_each(|(v, blend)| *v = *v + blend.times(sign));
                self.products += self.resolvent.apply(field, row);
            }
        }
    }
}

/// `m ← scale X⁻¹ b`, for rows of `n`, from m₀ − m₁ = 2 b₀ and mⱼ₋₁ − mⱼ₊₁ = 2 (2j + 1) bⱼ with
/// mₛ = 0: down through the parity of s, then up through the other.
fn differentiate<F: Element>(b: &[F], scale: f64, m: &mut [F], n: usize) {
    let stages = b.len() / n;
    let first = 1 - stages % 2;
    for i in 0..n {
        let term = |j: usize| b[j * n + i].times(scale * (4 * j + 2) as f64);
        let mut value = F::zero();
        for j in (1..stages).rev().step_by(2) {
            value = value + term(j);
            m[(j - 1) * n + i] = value;
        }
        value = if first == 0 { value + term(0) } else { value - term(0) };
        m[first * n + i] = value;
        for j in (first + 1..stages - 1).step_by(2) {
            value = value - term(j);
            m[(j + 1) * n + i] = value;
        }
    }
}

//! L D Lᵀ of a symmetric matrix whose rows are kept from their first entry to the diagonal.
//!
//! Nothing branches on a value, so the factors can be taken in lanes, with slopes or with noise.

use super::Shape;
use crate::kernels::Kernels;
use crate::number::{Arithmetic, Element, Real};

/// A pivot of fewer ulps of its diagonal entry than this may be nothing but rounding.
const PIVOT_ULPS: f64 = 64.0;

/// L below the diagonal, and D⁻¹ on it.
pub struct Skyline<'a, K, A: Arithmetic> {
    shape: Shape<'a, K>,
    entries: &'a [A::Real],
}

impl<'a, K: Kernels, A: Arithmetic> Skyline<'a, K, A> {
    /// Factors in place. A pivot that vanishes becomes NaN, and so does every solution.
    #[inline(always)]
    pub fn factor(shape: Shape<'a, K>, entries: &'a mut [A::Real]) -> Self {
        let least = A::Real::constant(PIVOT_ULPS * K::Scalar::ULP);
        for i in 0..shape.order() {
            let row = shape.row(i);
            for j in row.first..i {
                let upper = shape.row(j);
                let mut sum = entries[row.base + j];
                for k in row.first.max(upper.first)..j {
                    sum = A::mul_add(-entries[row.base + k], entries[upper.base + k], sum);
                }
                entries[row.base + j] = sum;
            }
            let diagonal = entries[row.base + i];
            let mut pivot = diagonal;
            for j in row.first..i {
                let scaled = entries[row.base + j];
                entries[row.base + j] = scaled * entries[shape.row(j).base + j];
                pivot = A::mul_add(-scaled, entries[row.base + j], pivot);
            }
            let (margin, inverse) =
                (pivot.abs() - least * diagonal.abs(), A::Real::constant(1.0) / pivot);
            entries[row.base + i] = Real::pick(margin, inverse, Real::constant(f64::NAN));
        }
        Self { shape, entries }
    }

    /// 1 / each pivot.
    #[inline(always)]
    pub fn inverse_pivots(&self) -> impl Iterator<Item = A::Real> {
        (0..self.shape.order()).map(|i| self.entries[self.shape.row(i).base + i])
    }

    /// Replaces `x` by the inverse of the matrix times `x`.
    #[inline(always)]
    pub fn solve(&self, x: &mut [A::Real]) {
        let Self { shape, entries } = *self;
        for i in 0..shape.order() {
            let row = shape.row(i);
            let mut sum = x[row.unknown];
            for j in row.first..i {
                sum = A::mul_add(-entries[row.base + j], x[shape.row(j).unknown], sum);
            }
            x[row.unknown] = sum;
        }
        for i in 0..shape.order() {
            let row = shape.row(i);
            x[row.unknown] = x[row.unknown] * entries[row.base + i];
        }
        for i in (0..shape.order()).rev() {
            let row = shape.row(i);
            let solved = x[row.unknown];
            for j in row.first..i {
                let unknown = shape.row(j).unknown;
                x[unknown] = A::mul_add(-entries[row.base + j], solved, x[unknown]);
            }
        }
    }
}

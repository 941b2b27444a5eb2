//! The generalised minimal residual method of Saad and Schultz, without restarts.

use core::hint::black_box;

use crate::number::Element;
use crate::vector::{cut, largest, sum};

/// The most products in one solve. The preconditioner leaves at most 3/4 of the residual with each,
/// and (3/4)³² is the forcing term.
pub const MAX_PRODUCTS: usize = 32;

/// Replaces `b` by an x with A x ≈ `b`, to within `tolerance` of its length if there is room in
/// `basis`. `apply(v, out)` writes A v, and `weight(i)` scales entry i in the inner product.
///
/// If the residual is not even halved, `b` stays: a short x must mean a short `b`.
#[inline(never)]
pub fn solve<F: Element>(
    apply: &mut dyn FnMut(&[F], &mut [F]),
    b: &mut [F],
    weight: &[F],
    basis: &mut [F],
    tolerance: F,
) {
    let len = b.len();
    let dot = |a: &[F], b: &[F]| {
        let rows = a.chunks_exact(weight.len()).zip(b.chunks_exact(weight.len()));
        rows.fold(F::zero(), |total, (a, b)| total + weighted_dot(a, b, weight))
    };
    // Dividing by the largest entry first keeps the squares in range.
    let rows = b.chunks_exact(weight.len());
    let unit = rows.fold(F::zero(), |most, row| weighted_max(row, weight).larger(most));
    basis[..len].copy_from_slice(b);
    divide(&mut basis[..len], unit);
    let length = dot(&basis[..len], &basis[..len]).sqrt();
    if !length.finite() {
        return;
    }
    divide(&mut basis[..len], length);

    // The Hessenberg matrix by columns, made triangular by rotations, and the rotated right side.
    let mut triangle = [[F::zero(); MAX_PRODUCTS]; MAX_PRODUCTS];
    let mut rotations = [[F::zero(); 2]; MAX_PRODUCTS];
    let (mut right, mut left, mut count) = ([F::zero(); MAX_PRODUCTS], F::one(), 0);
    while count < MAX_PRODUCTS.min(basis.len() / len - 1) && left.abs() > tolerance {
        let (known, rest) = basis.split_at_mut((count + 1) * len);
        let (new, column) = (&mut rest[..len], &mut triangle[count]);
        apply(&known[count * len..], new);
        // Given the bound on `count`, the optimiser would spend a second on unrolling.
        let (column, turns) = black_box((&mut column[..=count], &rotations[..count]));
        for (entry, earlier) in column.iter_mut().zip(known.chunks_exact(len)) {
            *entry = dot(new, earlier);
            add_multiple(new, -*entry, earlier);
        }
        let below = dot(new, new).sqrt();
        divide(new, below);
        for (j, &[cos, sin]) in turns.iter().enumerate() {
            (column[j], column[j + 1]) =
                (cos * column[j] + sin * column[j + 1], cos * column[j + 1] - sin * column[j]);
        }
        let diagonal = (column[count] * column[count] + below * below).sqrt();
        let [cos, sin] = [column[count] / diagonal, below / diagonal];
        if !cos.finite() || !sin.finite() {
            break;
        }
        (rotations[count], column[count]) = ([cos, sin], diagonal);
        (right[count], left, count) = (cos * left, -sin * left, count + 1);
    }
    if left.abs() > F::constant(0.5) {
        return;
    }
    b.fill(F::zero());
    let (triangle, right) = black_box((&triangle[..count], &mut right[..count]));
    for j in (0..triangle.len()).rev() {
        let share = right[j] / triangle[j][j];
        (0..j).for_each(|row| right[row] = right[row] - triangle[j][row] * share);
        add_multiple(b, share * length * unit, &basis[j * len..]);
    }
}

#[inline(never)]
fn divide<F: Element>(v: &mut [F], divisor: F) {
    v.iter_mut().for_each(|v| *v = *v / divisor);
}

#[inline(never)]
fn add_multiple<F: Element>(sum: &mut [F], factor: F, v: &[F]) {
    sum.iter_mut().zip(v).for_each(|(sum, &v)| *sum = *sum + factor * v);
}

fn weighted_dot<T: Element>(a: &[T], b: &[T], weight: &[T]) -> T {
    cut!(weight.len(); a = a, b = b);
    sum!(i in weight.len() => (a[i] * weight[i]) * (b[i] * weight[i]))
}

fn weighted_max<T: Element>(a: &[T], weight: &[T]) -> T {
    cut!(weight.len(); a = a);
    largest!(i in weight.len() => a[i].abs() * weight[i])
}

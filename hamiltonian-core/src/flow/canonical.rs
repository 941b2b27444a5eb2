//! The canonical structure J: q′ = ∂H/∂p and p′ = −∂H/∂q, with coordinates before momenta.

use crate::number::{Arithmetic, Isa, Number, Real};
use crate::storage::Storage;
use crate::strip::strips;
use crate::vector::sum;

/// The momentum of coordinate `i`, or the coordinate of momentum `i`, among `n` components.
#[inline(always)]
pub const fn conjugate(i: usize, n: usize) -> usize {
    if i < n / 2 { i + n / 2 } else { i - n / 2 }
}

/// The coordinates and the momenta.
#[inline(always)]
pub fn halves<T>(v: &[T]) -> (&[T], &[T]) {
    let (q, p) = v.split_at(v.len() / 2);
    (q, &p[..q.len()])
}

/// The coordinates and the momenta, to be written.
#[inline(always)]
pub fn halves_mut<T>(v: &mut [T]) -> (&mut [T], &mut [T]) {
    let (q, p) = v.split_at_mut(v.len() / 2);
    let len = q.len();
    (q, &mut p[..len])
}

/// `v ← J v`.
#[inline(always)]
pub fn turn<R: Real>(v: &mut [R]) {
    turn_with(v, R::neg);
}

/// `v ← J v`, for values that `negate` changes the sign of.
#[inline(always)]
pub fn turn_with<V: Copy>(v: &mut [V], negate: impl Fn(V) -> V) {
    let (q, p) = halves_mut(v);
    for i in 0..q.len() {
        (q[i], p[i]) = (p[i], negate(q[i]));
    }
}

/// Σ |Δq Δp|: h times the energy that a step by `change` moves.
#[inline(always)]
pub fn action<T: Number>(change: &[T]) -> T {
    let (q, p) = halves(change);
    sum!(i in q.len() => (q[i] * p[i]).abs())
}

/// Σ |q Δp| + |p Δq|, which is about h Σ |y ∂H/∂y| for a step by `change`.
#[inline(always)]
pub fn exchange<T: Number, B: Storage, I: Isa>(y: &[T], change: &[T]) -> T {
    let n = y.len() / 2;
    strips!(at in n; q = y, p = y[n..], dq = change, dp = change[n..]; sums(total) => {
        total = total + ((at.of(q) * at.of(dp)).abs() + (at.of(p) * at.of(dq)).abs());
    });
    total
}

/// A constant, diagonal mass matrix: q′ = `inverse` p + `offset`, component by component.
#[derive(Clone, Copy)]
pub struct Mass<'a, T> {
    pub inverse: &'a [T],
    pub offset: &'a [T],
}

impl<T: Copy> Mass<'_, T> {
    /// The rate of coordinate `i`, whose momentum is `p`.
    #[inline(always)]
    pub fn velocity<A: Arithmetic<Constant = T>>(self, i: usize, p: A::Real) -> A::Real {
        A::mul_add(A::lift(self.inverse[i]), p, A::lift(self.offset[i]))
    }
}

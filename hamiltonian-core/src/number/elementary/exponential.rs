//! The exponential, and the functions that are made of it.

use core::f64::consts::LOG2_E;

use super::coefficients::{LN_2, error_function, error_tail, exponential};
use super::{Bits, Mask, Pair, Served};

/// Beyond ± this, the exponential has overflowed or is 0.
pub const SATURATION: f64 = 750.0;
/// Up to here the exponential and its inverse have full precision.
const REACH: f64 = 700.0;

/// A power of 2 as two factors, so that a product with it can overflow or be subnormal.
#[derive(Clone, Copy)]
pub struct Scale<T>(T, T);

impl<T: Bits> Scale<T> {
    /// The k nearest to x/ln 2, and 2ᵏ, for x within ± [`SATURATION`].
    #[inline(always)]
    fn nearest_to_exp(x: T) -> (T, Self) {
        // Each factor takes half of k and of the two biases of 1023.
        let (k, biased) = x.nearest_whole(LOG2_E, 2046.0);
        let first = biased.shift_right(1).shift_left(52);
        (k, Self(first, biased.shift_left(52).sub_bits(first)))
    }

    #[inline(always)]
    pub fn apply(self, x: T) -> T {
        x * self.0 * self.1
    }
}

#[inline(always)]
pub fn exp<T: Bits>(x: T) -> Served<T> {
    let x = x.capped(SATURATION).raised(-SATURATION);
    let (k, Scale(first, second)) = Scale::nearest_to_exp(x);
    let r = k.times_add(-LN_2[1], k.times_add(-LN_2[0], x));
    let less_one = (r * r).mul_add(exponential(r), r);
    (less_one.mul_add(first, first) * second, Mask::ALL)
}

/// exp x as a pair near 1, whose `low` is up to 0.07, and a scale.
#[inline(always)]
pub fn exp_parts<T: Bits>(x: Pair<T>) -> (Pair<T>, Scale<T>) {
    let (k, scale) = Scale::nearest_to_exp(x.high);
    let (head, tail) = (k.times_add(-LN_2[0], x.high), k.times_add(-LN_2[1], x.low));
    let r = head + tail;
    (Pair::ordered_sum(T::one(), head).nudged((r * r).mul_add(exponential(r), tail)), scale)
}

/// exp x and exp x − 1, for x within ± [`REACH`].
#[inline(always)]
fn growth<T: Bits>(x: T) -> (Pair<T>, Pair<T>) {
    let (near_one, scale) = exp_parts(Pair::of(x));
    let whole = near_one.scaled(scale.0 * scale.1);
    (whole.normalised(), (whole - Pair::of(T::one())).normalised())
}

#[inline(always)]
pub fn exp_m1<T: Bits>(x: T) -> Served<T> {
    (growth(x.raised(-REACH)).1.high.abs().flip_by(x), x.below(T::constant(REACH)))
}

/// 2 sinh x = (eˣ − 1) + (eˣ − 1)/eˣ, which does not cancel.
#[inline(always)]
pub fn sinh<T: Bits>(x: T) -> Served<T> {
    let (whole, less_one) = growth(x.abs());
    let twice = (less_one + less_one / whole).rounded();
    (twice.times(0.5).flip_by(x), x.abs().below(T::constant(REACH)))
}

#[inline(always)]
pub fn cosh<T: Bits>(x: T) -> Served<T> {
    let (whole, _) = growth(x.abs());
    let twice = whole.nudged(T::one() / whole.high).rounded();
    (twice.times(0.5), x.abs().below(T::constant(REACH)))
}

/// tanh x = (e²ˣ − 1)/(e²ˣ + 1), which rounds to 1 from 20 on.
#[inline(always)]
pub fn tanh<T: Bits>(x: T) -> Served<T> {
    let (whole, less_one) = growth(x.abs().capped(20.0).times(2.0));
    ((less_one / (whole + Pair::of(T::one()))).rounded().flip_by(x), Mask::ALL)
}

/// erfc |x|, for |x| ≥ 1/2. It rounds to 0 from 27.3 on.
#[inline(always)]
fn tail<T: Bits>(x: T) -> T {
    let (x, four) = (x.abs().capped(27.3), T::constant(4.0));
    let t = (Pair::sum(x, -four) / Pair::sum(x, four)).rounded();
    let factor = Pair::ordered_sum(T::one(), error_tail(t)) / Pair::ordered_sum(x + x, T::one());
    let (bell, scale) = exp_parts(-Pair::product(x, x));
    scale.apply((bell.normalised() * factor).rounded())
}

#[inline(always)]
pub fn erf<T: Bits>(x: T) -> Served<T> {
    let near_zero = x.mul_add(error_function(x * x), x);
    (x.abs().if_below(T::constant(0.5), near_zero, (T::one() - tail(x)).flip_by(x)), Mask::ALL)
}

#[inline(always)]
pub fn erfc<T: Bits>(x: T) -> Served<T> {
    let near_zero = Pair::ordered_sum(T::one(), -x).nudged(-x * error_function(x * x)).rounded();
    let tail = tail(x);
    let far = x.if_signed(T::constant(2.0) - tail, tail);
    (x.abs().if_below(T::constant(0.5), near_zero, far), Mask::ALL)
}

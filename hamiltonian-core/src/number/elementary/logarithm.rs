//! The logarithm, and the functions that are made of it.
//!
//! With x = 2ᵏ (1 + f) and s = f/(2 + f), ln x = k ln 2 + 2 atanh s.

use core::f64::consts::FRAC_1_SQRT_2;

use super::coefficients::{LN_2, LOG2_E, LOG10_E, TWO_THIRDS, fine_logarithm, logarithm};
use super::exponential::{SATURATION, exp, exp_parts};
use super::{Bits, Pair, Served};

/// Below this, x³ is lost beside x.
const LINEAR: f64 = 1e-8;
/// Up to here x² is finite.
const SQUARABLE: f64 = 1e150;

/// k and f with x = 2ᵏ (1 + f) and √½ ≤ 1 + f < √2, for a positive normal x.
#[inline(always)]
fn split<T: Bits>(x: T) -> (T, T) {
    let moved = x.add_bits(T::pattern(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()));
    // The exponent goes into the low bits of 2⁵², where they count in units.
    let units = 1.0 / f64::EPSILON;
    let k = moved.shift_right(52).xor(T::constant(units)) - T::constant(units + 1023.0);
    let mantissa = moved.and(T::pattern(u64::MAX >> 12)).add_bits(T::constant(FRAC_1_SQRT_2));
    (k, mantissa - T::one())
}

/// ln(1 + f) − f + `extra`. As 2s = f − s f, the error of s reaches only this small part.
#[inline(always)]
fn bend<T: Bits>(f: T, extra: T) -> T {
    let s = f / (f + T::constant(2.0));
    let z = s * s;
    s.mul_add(z.mul_add(logarithm(z), -f), extra)
}

/// The lanes that [`split`] serves.
#[inline(always)]
fn normal<T: Bits>(x: T) -> T::Mask {
    x.within(f64::MIN_POSITIVE, f64::MAX)
}

#[inline(always)]
pub fn ln<T: Bits>(x: T) -> Served<T> {
    let (k, f) = split(x);
    (k.times_add(LN_2[0], bend(f, k.times_add(LN_2[1], f))), normal(x))
}

/// ln x + `extra`, to about 55 bits.
#[inline(always)]
fn ln_plus<T: Bits>(x: T, extra: T) -> Pair<T> {
    let (k, f) = split(x);
    Pair::ordered_sum(k.times(LN_2[0]), f).nudged(bend(f, k.times_add(LN_2[1], extra)))
}

#[inline(always)]
fn ln_of_pair<T: Bits>(x: Pair<T>) -> T {
    ln_plus(x.high, x.low / x.high).rounded()
}

#[inline(always)]
pub fn log2<T: Bits>(x: T) -> Served<T> {
    ((ln_plus(x, T::zero()) * Pair::constant(LOG2_E)).rounded(), normal(x))
}

#[inline(always)]
pub fn log10<T: Bits>(x: T) -> Served<T> {
    ((ln_plus(x, T::zero()) * Pair::constant(LOG10_E)).rounded(), normal(x))
}

#[inline(always)]
pub fn ln_1p<T: Bits>(x: T) -> Served<T> {
    let sum = Pair::sum(T::one(), x);
    (ln_of_pair(sum).abs().flip_by(x), normal(sum.high))
}

#[inline(always)]
pub fn asinh<T: Bits>(x: T) -> Served<T> {
    let root = (Pair::product(x, x) + Pair::of(T::one())).sqrt();
    let value = ln_of_pair(root + Pair::of(x.abs())).flip_by(x);
    (x.abs().if_below(T::constant(LINEAR), x, value), x.abs().below(T::constant(SQUARABLE)))
}

#[inline(always)]
pub fn acosh<T: Bits>(x: T) -> Served<T> {
    let root = (Pair::product(x, x) - Pair::of(T::one())).sqrt();
    (ln_of_pair(root + Pair::of(x)), x.within(1.0, SQUARABLE))
}

#[inline(always)]
pub fn atanh<T: Bits>(x: T) -> Served<T> {
    let ratio = Pair::ordered_sum(T::one(), x.abs()) / Pair::ordered_sum(T::one(), -x.abs());
    let value = ln_of_pair(ratio).times(0.5).flip_by(x);
    (x.abs().if_below(T::constant(LINEAR), x, value), x.abs().below(T::one()))
}

/// exp(y ln x). The exponent is up to 2¹⁰, so the logarithm is taken to 64 bits.
#[inline(always)]
pub fn powf<T: Bits>(x: T, y: T) -> Served<T> {
    let (k, f) = split(x);
    let s = Pair::of(f) / Pair::ordered_sum(T::constant(2.0), f);
    let square = s * s;
    let z = square.rounded();
    let series = Pair::ordered_sum(T::constant(TWO_THIRDS[0]), z * fine_logarithm(z));
    let cubic = square * s * series.nudged(T::constant(TWO_THIRDS[1]));
    let ln = Pair::constant(LN_2).scaled(k) + s.scaled(T::constant(2.0)) + cubic;
    let exponent = Pair::product(ln.high, y).nudged(ln.low * y);
    let (near_one, scale) = exp_parts(exponent);
    let served = normal(x) & exponent.high.abs().below(T::constant(SATURATION));
    (scale.apply(near_one.rounded()), served)
}

/// exp(ln |x|/3), which has 13 digits, and a Newton step.
#[inline(always)]
pub fn cbrt<T: Bits>(x: T) -> Served<T> {
    let size = x.abs();
    let root = exp(ln(size).0.times(1.0 / 3.0)).0;
    let square = Pair::product(root, root);
    let cube = Pair::product(square.high, root).nudged(square.low * root);
    let step = (size - cube.high - cube.low) / square.high.times(3.0);
    ((root + step).flip_by(x), size.within(1e-280, 1e300))
}

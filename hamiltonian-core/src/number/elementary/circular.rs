//! The circular functions and their inverses.

use core::f64::consts::FRAC_2_PI;

use super::coefficients::{HALF_PI, HALF_PI_SHORT, arctangent, cosine, sine};
use super::{Bits, Mask, Pair, Served};

/// Up to here k has 20 bits, so its products with pieces of 33 bits are exact.
const SHORT_REACH: f64 = 1.6e6;
/// Up to here x 2/π is known to 10⁻⁵, so the remainder stays in the range of the polynomials.
const FUSED_REACH: f64 = 1e11;

/// x − k π/2, for k below 2²⁰.
#[inline(always)]
fn remainder<T: Bits>(x: T, k: T) -> Pair<T> {
    let [first, second, third, fourth] = HALF_PI_SHORT;
    let leading = Pair::sum(k.times_add(-first, x), k.times(-second));
    let closer = Pair::ordered_sum(leading.high, k.times_add(-third, leading.low));
    closer.nudged(k.times(-fourth))
}

/// sin(|x| + `quarters` π/2), negated where `sign` is negative. All but the last choice is the
/// same for every `quarters`, so a sine and a cosine share it once they are inlined.
#[inline(always)]
fn wave<T: Bits>(x: T, quarters: u64, sign: T) -> Served<T> {
    let x = x.abs();
    let (k, quadrant) = x.nearest_whole(FRAC_2_PI, 0.0);
    // The last piece of π/2 matters only to the linear term, so the polynomials need not wait.
    let (r, linear, reach) = if T::FUSED {
        let r = k.times_add(-HALF_PI[1], k.times_add(-HALF_PI[0], x));
        (r, k.times_add(-HALF_PI[2], r), FUSED_REACH)
    } else {
        let r = remainder(x, k);
        (r.high, r.rounded(), SHORT_REACH)
    };
    let z = r * r;
    let sin = (r * z).mul_add(sine(z), linear);
    let cos = (z * z).mul_add(cosine(z), z.times_add(-0.5, T::one()));
    let quadrant = quadrant.add_bits(T::pattern(quarters));
    let value = quadrant.shift_left(63).if_signed(cos, sin);
    (value.flip_by(quadrant.shift_left(62).xor(sign)), x.below(T::constant(reach)))
}

#[inline(always)]
pub fn sin<T: Bits>(x: T) -> Served<T> {
    wave(x, 0, x)
}

#[inline(always)]
pub fn cos<T: Bits>(x: T) -> Served<T> {
    wave(x, 1, T::zero())
}

#[inline(always)]
pub fn tan<T: Bits>(x: T) -> Served<T> {
    let (k, quadrant) = x.abs().nearest_whole(FRAC_2_PI, 0.0);
    let Pair { high: r, low } = remainder(x.abs(), k);
    let square = Pair::product(r, r);
    let z = square.high;
    let near_cos = Pair::ordered_sum(T::one(), z.times(-0.5)).nudged(square.low.times(-0.5));
    let cos = near_cos.nudged((z * z).mul_add(cosine(z), -r * low)).normalised();
    let sin = Pair::ordered_sum(r, (r * z).mul_add(sine(z), low * near_cos.high));
    let odd = quadrant.shift_left(63);
    let ratio = Pair::if_signed(odd, cos, sin) / Pair::if_signed(odd, sin, cos);
    (ratio.rounded().flip_by(odd.xor(x)), x.abs().below(T::constant(SHORT_REACH)))
}

/// The angle of the point (x, y) with x, y ≥ 0, or of (−x, y) where `side` is negative.
#[inline(always)]
fn angle<T: Bits>(y: Pair<T>, x: Pair<T>, side: T) -> T {
    // Turn by 0, 1 or 2 eighths of a circle, along (a, b), which leaves a slope t of at most 1/2.
    let a = y.high.if_below(x.high + x.high, T::one(), T::zero());
    let b = x.high.if_below(y.high + y.high, T::one(), T::zero());
    let t = (y.scaled(a) - x.scaled(b)) / (x.scaled(a) + y.scaled(b));
    let z = t.high * t.high;
    let rest = (t.high * z).mul_add(arctangent(z), (-z).mul_add(t.low, t.low));
    let eighths = side.if_signed(T::constant(3.0) - b + a, T::one() + b - a);
    // π/2 ends in three zero bits, so these multiples are exact.
    let turn = Pair::constant([HALF_PI[0] / 2.0, HALF_PI[1] / 2.0]).scaled(eighths);
    let whole = Pair::ordered_sum(turn.high, t.high.flip_by(side));
    whole.nudged(turn.low + rest.flip_by(side)).rounded()
}

/// √(1 − x²).
#[inline(always)]
fn other_leg<T: Bits>(x: T) -> Pair<T> {
    (Pair::of(T::one()) - Pair::product(x, x)).sqrt()
}

#[inline(always)]
pub fn asin<T: Bits>(x: T) -> Served<T> {
    (angle(Pair::of(x.abs()), other_leg(x), T::zero()).flip_by(x), Mask::ALL)
}

#[inline(always)]
pub fn acos<T: Bits>(x: T) -> Served<T> {
    (angle(other_leg(x), Pair::of(x.abs()), x), Mask::ALL)
}

#[inline(always)]
pub fn atan<T: Bits>(x: T) -> Served<T> {
    (angle(Pair::of(x.abs().capped(1e20)), Pair::of(T::one()), T::zero()).flip_by(x), Mask::ALL)
}

#[inline(always)]
pub fn atan2<T: Bits>(y: T, x: T) -> Served<T> {
    let (height, width) = (y.abs(), x.abs());
    // In this range neither the quotient nor its remainder underflows.
    let least = height.smaller(width);
    let served = (height + width).within(1e-140, 1e140)
        & (T::constant(1e-140).below(least) | least.equals(T::zero()));
    (angle(Pair::of(height), Pair::of(width), x).flip_by(y), served)
}

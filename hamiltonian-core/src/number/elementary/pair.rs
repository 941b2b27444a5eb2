//! Sums of two numbers, for the steps that need more than 53 bits.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::Bits;

/// `high + low`, where `low` is small. Results are not normalised.
#[derive(Clone, Copy)]
pub struct Pair<T> {
    pub high: T,
    pub low: T,
}

impl<T: Bits> Pair<T> {
    /// `high` alone. The other part is −0, since adding that can be left out.
    #[inline(always)]
    pub fn of(high: T) -> Self {
        Self { high, low: T::constant(-0.0) }
    }

    #[inline(always)]
    pub fn constant([high, low]: [f64; 2]) -> Self {
        Self { high: T::constant(high), low: T::constant(low) }
    }

    /// a + b, exactly.
    #[inline(always)]
    pub fn sum(a: T, b: T) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// `large + small`, exactly if `large` is 0 or no smaller than `small` in size.
    #[inline(always)]
    pub fn ordered_sum(large: T, small: T) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }

    /// a b, to about 104 bits.
    #[inline(always)]
    pub fn product(a: T, b: T) -> Self {
        let high = a * b;
        if T::FUSED {
            return Self { high, low: a.mul_add(b, -high) };
        }
        // Products of leading 26 bits are exact.
        let leading = T::pattern(u64::MAX << 27);
        let (a1, b1) = (a.and(leading), b.and(leading));
        let (a2, b2) = (a - a1, b - b1);
        Self { high, low: a1 * b1 - high + a1 * b2 + a2 * b1 + a2 * b2 }
    }

    /// The nearest number.
    #[inline(always)]
    pub fn rounded(self) -> T {
        self.high + self.low
    }

    /// The same sum, with as much of it as fits in `high`.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        Self::ordered_sum(self.high, self.low)
    }

    /// `self + small`, where `small` needs no extra precision.
    #[inline(always)]
    pub fn nudged(self, small: T) -> Self {
        Self { low: self.low + small, ..self }
    }

    /// `self` times a `factor` that causes no rounding, such as a power of 2.
    #[inline(always)]
    pub fn scaled(self, factor: T) -> Self {
        Self { high: self.high * factor, low: self.low * factor }
    }

    /// `yes` where the sign bit of `sign` is set, else `no`.
    #[inline(always)]
    pub fn if_signed(sign: T, yes: Self, no: Self) -> Self {
        Self { high: sign.if_signed(yes.high, no.high), low: sign.if_signed(yes.low, no.low) }
    }

    /// The square root, by a Newton step from that of `high`.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let whole = self.normalised();
        let high = whole.high.sqrt();
        Self { high, low: whole.remainder(high, high) / (high + high).raised(f64::MIN_POSITIVE) }
    }

    /// `self − a b`, where these nearly cancel.
    #[inline(always)]
    fn remainder(self, a: T, b: T) -> T {
        let product = Self::product(a, b);
        (self.high - product.high) + (self.low - product.low)
    }
}

impl<T: Bits> Neg for Pair<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl<T: Bits> Add for Pair<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::sum(self.high, other.high).nudged(self.low + other.low)
    }
}

impl<T: Bits> Sub for Pair<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<T: Bits> Mul for Pair<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let cross = self.high.mul_add(other.low, self.low * other.high);
        Self::product(self.high, other.high).nudged(cross)
    }
}

impl<T: Bits> Div for Pair<T> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let inverse = T::one() / other.high;
        let high = self.high * inverse;
        Self { high, low: (-high).mul_add(other.low, self.remainder(high, other.high)) * inverse }
    }
}

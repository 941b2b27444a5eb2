//! The operations that the algorithms are written in.

use crate::number::{Isa, Number};

/// One `f64` or a pack of them, with access to the bits.
pub trait Bits: Number<Scalar = f64> {
    /// Whether [`Self::mul_add`] rounds once.
    const FUSED: bool = <Self::Isa as Isa>::FUSED;

    /// The bits that are set in both.
    fn and(self, other: Self) -> Self;
    /// The bits that differ.
    fn xor(self, other: Self) -> Self;
    /// The wrapping sum of the bits as integers.
    fn add_bits(self, other: Self) -> Self;
    /// The wrapping difference of the bits as integers.
    fn sub_bits(self, other: Self) -> Self;
    /// The bits moved up by `count` places.
    fn shift_left(self, count: u32) -> Self;
    /// The bits moved down by `count` places, with zeros above.
    fn shift_right(self, count: u32) -> Self;
    /// `yes` where `self < other`, else `no`. It is faster than going through a mask.
    fn if_below(self, other: Self, yes: Self, no: Self) -> Self;
    /// `yes` where the sign bit is set, else `no`.
    fn if_signed(self, yes: Self, no: Self) -> Self;

    /// The number with these bits.
    #[inline(always)]
    fn pattern(bits: u64) -> Self {
        Self::constant(f64::from_bits(bits))
    }
    /// `self b + c`.
    #[inline(always)]
    fn mul_add(self, b: Self, c: Self) -> Self {
        self.fma::<Self::Isa>(b, c)
    }
    /// `self` times a constant, plus `c`.
    #[inline(always)]
    fn times_add(self, factor: f64, c: Self) -> Self {
        self.mul_add(Self::constant(factor), c)
    }
    /// `self`, negated where the sign bit of `sign` is set.
    #[inline(always)]
    fn flip_by(self, sign: Self) -> Self {
        self.xor(sign.and(Self::constant(-0.0)))
    }
    /// `self`, but no more than `limit`. NaN stays.
    #[inline(always)]
    fn capped(self, limit: f64) -> Self {
        Self::constant(limit).smaller(self)
    }
    /// `self`, but no less than `limit`. NaN stays.
    #[inline(always)]
    fn raised(self, limit: f64) -> Self {
        Self::constant(limit).larger(self)
    }
    /// The lanes with `low <= self <= high`.
    #[inline(always)]
    fn within(self, low: f64, high: f64) -> Self::Mask {
        Self::constant(low).at_most(self) & self.at_most(Self::constant(high))
    }
    /// The whole number k nearest to `self factor`, and a number whose low bits are k + `bias`.
    #[inline(always)]
    fn nearest_whole(self, factor: f64, bias: f64) -> (Self, Self) {
        // Around 1.5 · 2⁵² the spacing of numbers is 1.
        let shift = Self::constant(1.5 / f64::EPSILON + bias);
        let shifted = self.times_add(factor, shift);
        (shifted - shift, shifted)
    }
}

impl Bits for f64 {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() & other.to_bits())
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() ^ other.to_bits())
    }
    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_add(other.to_bits()))
    }
    #[inline(always)]
    fn sub_bits(self, other: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_sub(other.to_bits()))
    }
    #[inline(always)]
    fn shift_left(self, count: u32) -> Self {
        Self::from_bits(self.to_bits() << count)
    }
    #[inline(always)]
    fn shift_right(self, count: u32) -> Self {
        Self::from_bits(self.to_bits() >> count)
    }
    #[inline(always)]
    fn if_below(self, other: Self, yes: Self, no: Self) -> Self {
        if self < other { yes } else { no }
    }
    #[inline(always)]
    fn if_signed(self, yes: Self, no: Self) -> Self {
        if self.is_sign_negative() { yes } else { no }
    }
}

/// Estrin's scheme: neighbouring terms are joined in pairs, which gives a polynomial in x².
macro_rules! estrin {
    (@join $x:ident [$($joined:expr),*] $a:expr, $b:expr $(, $rest:expr)*) => {
        estrin!(@join $x [$($joined,)* $b.mul_add($x, $a)] $($rest),*)
    };
    (@join $x:ident [$($joined:expr),*] $($odd:expr)?) => {
        estrin!($x * $x; $($joined),* $(, $odd)?)
    };
    ($x:expr; $only:expr) => { $only };
    ($x:expr; $($term:expr),+) => {{
        let x = $x;
        estrin!(@join x [] $($term),+)
    }};
}

/// Defines functions by their coefficients, the constant term first.
macro_rules! polynomials {
    ($($(#[$doc:meta])* $name:ident: $($coefficient:literal),+;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name<T: Bits>(x: T) -> T {
            estrin!(x; $(T::constant($coefficient)),+)
        }
    )*};
}
pub(super) use {estrin, polynomials};

//! Numbers that carry the size of their own rounding error.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{Arithmetic, Number, Real};

/// A value whose rounding error is about `ε noise`.
///
/// Each operation keeps the largest of its own rounding and the errors of its operands, to first
/// order. A kernel run on these tells how well its result can be known, in that result's units.
#[derive(Clone, Copy)]
pub struct Tracked<T> {
    /// The value.
    pub value: T,
    /// Its rounding error in units of the machine epsilon.
    pub noise: T,
}

impl<T: Number> Tracked<T> {
    /// A value with no error.
    #[inline(always)]
    pub fn exact(value: T) -> Self {
        Self { value, noise: T::zero() }
    }

    /// A freshly rounded value that also inherits `noise`.
    #[inline(always)]
    pub fn rounded(value: T, noise: T) -> Self {
        Self { value, noise: noise.larger(value.abs()) }
    }
}

macro_rules! operators {
    ($($operator:ident::$name:ident($a:ident, $b:ident) $noise:expr;)*) => {$(
        impl<T: Number> $operator for Tracked<T> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, $b: Self) -> Self {
                let $a = self;
                Self::rounded($a.value.$name($b.value), $noise)
            }
        }
    )*};
}
operators! {
    Add::add(a, b) a.noise.larger(b.noise);
    Sub::sub(a, b) a.noise.larger(b.noise);
    Mul::mul(a, b) (a.noise * b.value.abs()).larger(b.noise * a.value.abs());
    Div::div(a, b) a.noise.larger(b.noise * (a.value / b.value).abs()) / b.value.abs();
}

impl<T: Number> Neg for Tracked<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

/// Defines functions by their slope, given the argument `$x` and the result `$f`.
macro_rules! functions {
    ($($name:ident($x:pat, $f:pat) $slope:expr;)*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            let value = self.value.$name();
            let ($x, $f) = (self.value, value);
            Self::rounded(value, ($slope * self.noise).abs().or_zero())
        }
    )*};
}

impl<T: Number> Real for Tracked<T> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::exact(T::constant(value))
    }
    functions! {
        sign(_, _) T::zero();
        abs(_, _) T::one();
        sqrt(_, f) T::constant(0.5) / f;
        exp(_, f) f;
        ln(x, _) T::one() / x;
        sin(_, f) (T::one() - f * f).sqrt();
        cos(_, f) (T::one() - f * f).sqrt();
        tan(_, f) T::one() + f * f;
        asin(x, _) T::one() / (T::one() - x * x).sqrt();
        acos(x, _) T::one() / (T::one() - x * x).sqrt();
        atan(x, _) T::one() / (T::one() + x * x);
        sinh(_, f) T::one() + f.abs();
        cosh(_, f) f;
        tanh(_, f) T::one() - f * f;
    }
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        let noise = self.noise.larger(x.noise) / self.value.abs().larger(x.value.abs());
        Self::rounded(self.value.atan2(x.value), noise.or_zero())
    }
    #[inline(always)]
    fn powf(self, exponent: Self) -> Self {
        let value = self.value.powf(exponent.value);
        let from_base = (exponent.value * self.noise / self.value).abs().or_zero();
        let from_exponent = (self.value.ln() * exponent.noise).abs().or_zero();
        Self::rounded(value, value.abs() * from_base.larger(from_exponent))
    }
}

impl<T: Number> Arithmetic for Tracked<T> {
    type Real = Self;
    type Constant = T;
    #[inline(always)]
    fn lift(constant: T) -> Self {
        Self::exact(constant)
    }
    #[inline(always)]
    fn mul_add(a: Self, b: Self, c: Self) -> Self {
        a * b + c
    }
}

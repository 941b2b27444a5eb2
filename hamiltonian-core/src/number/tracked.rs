//! Numbers that carry the size of their own rounding error.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::functions::{functions, slopes};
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

    /// The noise that a function with this `slope` inherits: none where first order says nothing.
    #[inline(always)]
    fn passed_on(self, slope: T) -> T {
        (slope * self.noise).abs().or_zero()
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

macro_rules! define {
    ($($name:ident($x:ident $(, $y:ident)?) -> $f:ident:
        $scalar:ident $of_scalar:tt, $lanes:ident $of_lanes:tt, [$in_x:expr $(, $in_y:expr)?];)*) => {$(
        #[inline(always)]
        fn $name(self $(, $y: Self)?) -> Self {
            let $x = self.value;
            $(let (other, $y) = ($y, $y.value);)?
            let $f = $x.$name($($y)?);
            Self::rounded($f, self.passed_on($in_x) $(.larger(other.passed_on($in_y)))?)
        }
    )*};
}

impl<T: Number> Real for Tracked<T> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::exact(T::constant(value))
    }
    #[inline(always)]
    fn pick(condition: Self, yes: Self, no: Self) -> Self {
        Self {
            value: T::pick(condition.value, yes.value, no.value),
            noise: T::select(T::zero().below(condition.value), yes.noise, no.noise),
        }
    }
    #[inline(always)]
    fn value_in(self, lane: usize) -> f64 {
        self.value.value_in(lane)
    }
    #[inline(always)]
    fn stepwise(self, step: impl FnMut(usize, f64) -> f64) -> Self {
        Self::exact(self.value.stepwise(step))
    }
    functions!(define);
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

//! Numbers that carry a derivative: differentiation in forward mode.

use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::functions::{functions, slopes};
use super::{Arithmetic, Number, Real};

/// A value and its derivative in one direction. The value decides between pieces.
#[derive(Clone, Copy)]
pub struct Dual<T> {
    /// The value.
    pub value: T,
    /// Its derivative.
    pub slope: T,
}

impl<T: Number> Dual<T> {
    /// A value that does not vary.
    #[inline(always)]
    pub fn fixed(value: T) -> Self {
        Self { value, slope: T::zero() }
    }

    /// The chain rule. What does not vary adds nothing, even where `partial` is infinite.
    #[inline(always)]
    fn chain(self, partial: T) -> T {
        T::select(self.slope.equals(T::zero()), T::zero(), partial * self.slope)
    }
}

macro_rules! operators {
    ($($operator:ident::$name:ident($a:ident, $b:ident) $slope:expr;)*) => {$(
        impl<T: Number> $operator for Dual<T> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, $b: Self) -> Self {
                let $a = self;
                Self { value: $a.value.$name($b.value), slope: $slope }
            }
        }
    )*};
}
operators! {
    Add::add(a, b) a.slope + b.slope;
    Sub::sub(a, b) a.slope - b.slope;
    Mul::mul(a, b) a.slope * b.value + a.value * b.slope;
    Div::div(a, b) (a.slope - a.value / b.value * b.slope) / b.value;
}

impl<T: Number> Neg for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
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
            Self { value: $f, slope: self.chain($in_x) $(+ other.chain($in_y))? }
        }
    )*};
}

impl<T: Number> Real for Dual<T> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::fixed(T::constant(value))
    }
    #[inline(always)]
    fn pick(condition: Self, yes: Self, no: Self) -> Self {
        Self {
            value: T::pick(condition.value, yes.value, no.value),
            slope: T::pick(condition.value, yes.slope, no.slope),
        }
    }
    #[inline(always)]
    fn value_in(self, lane: usize) -> f64 {
        self.value.value_in(lane)
    }
    #[inline(always)]
    fn stepwise(self, step: impl FnMut(usize, f64) -> f64) -> Self {
        Self::fixed(self.value.stepwise(step))
    }
    functions!(define);
}

/// The arithmetic `A` on numbers that carry a derivative.
pub struct Forward<A>(PhantomData<A>);

impl<A: Arithmetic<Real: Number>> Arithmetic for Forward<A> {
    type Real = Dual<A::Real>;
    type Constant = A::Constant;
    #[inline(always)]
    fn lift(constant: A::Constant) -> Self::Real {
        Dual::fixed(A::lift(constant))
    }
    #[inline(always)]
    fn mul_add(a: Self::Real, b: Self::Real, c: Self::Real) -> Self::Real {
        Dual {
            value: A::mul_add(a.value, b.value, c.value),
            slope: A::mul_add(a.slope, b.value, A::mul_add(a.value, b.slope, c.slope)),
        }
    }
}

//! `f64` and `f32` as the methods compute with them.

use core::fmt::{Display, LowerExp};

use super::functions::functions;
use super::isa::Portable;
use super::{Isa, Number, Real};

/// The type of one lane: `f64` or `f32`. Users see [`Float`](super::Float) in its place.
pub trait Element:
    Number<Scalar = Self, Mask = bool>
    + nalgebra::Scalar
    + PartialOrd
    + Default
    + Display
    + LowerExp
    + Into<f64>
{
    /// The machine epsilon.
    const ULP: f64;
    /// The smallest positive number of full precision.
    const TINY: f64;
    /// Eight numbers, with no padding.
    type Register: Copy + Send + Sync;
}

/// The scalar forms that the table of functions can name.
macro_rules! scalar {
    (system($libm:ident), $name:ident $arguments:tt) => {{
        #[cfg(feature = "std")]
        return Self::$name $arguments;
        #[cfg(not(feature = "std"))]
        return scalar!(libm($libm), $name $arguments);
    }};
    (libm($libm:ident from $least:literal), $name:ident($x:expr)) => {
        if $x < $least { Self::NAN } else { scalar!(libm($libm), $name($x)) }
    };
    (libm($libm:ident), $name:ident $arguments:tt) => {
        libm::Libm::<Self>::$libm $arguments
    };
}

macro_rules! define {
    ($($name:ident($x:ident $(, $y:ident)?) -> $f:ident:
        $scalar:ident $of_scalar:tt, $lanes:ident $of_lanes:tt, $slopes:tt;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $y: Self)?) -> Self {
            scalar!($scalar $of_scalar, $name(self $(, $y)?))
        }
    )*};
}

macro_rules! float {
    ($float:ty, $register:ty) => {
        impl Element for $float {
            type Register = $register;
            const ULP: f64 = <$float>::EPSILON as f64;
            const TINY: f64 = <$float>::MIN_POSITIVE as f64;
        }

        impl Number for $float {
            type Scalar = Self;
            type Mask = bool;
            type Isa = Portable;
            const LANES: usize = 1;

            #[inline(always)]
            fn from_lanes(mut value: impl FnMut(usize) -> Self) -> Self {
                value(0)
            }
            #[inline(always)]
            fn lane(self, _: usize) -> Self {
                self
            }
            #[inline(always)]
            fn fma<I: Isa>(self, b: Self, c: Self) -> Self {
                #[cfg(feature = "std")]
                if const { I::FUSED } {
                    return self.mul_add(b, c);
                }
                self * b + c
            }
            #[inline(always)]
            fn below(self, other: Self) -> bool {
                self < other
            }
            #[inline(always)]
            fn at_most(self, other: Self) -> bool {
                self <= other
            }
            #[inline(always)]
            fn equals(self, other: Self) -> bool {
                self == other
            }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
            #[inline(always)]
            fn larger(self, other: Self) -> Self {
                if self > other { self } else { other }
            }
            #[inline(always)]
            fn smaller(self, other: Self) -> Self {
                if self < other { self } else { other }
            }
        }

        impl Real for $float {
            #[inline(always)]
            fn constant(value: f64) -> Self {
                value as $float
            }
            #[inline(always)]
            fn pick(condition: Self, yes: Self, no: Self) -> Self {
                if condition > 0.0 {
                    yes
                } else if condition <= 0.0 {
                    no
                } else {
                    condition
                }
            }
            #[inline(always)]
            fn value_in(self, _: usize) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn stepwise(self, mut step: impl FnMut(usize, f64) -> f64) -> Self {
                step(0, self.into()) as $float
            }
            functions!(define);
        }
    };
}
#[cfg(target_arch = "x86_64")]
float!(f64, core::arch::x86_64::__m512d);
#[cfg(target_arch = "x86_64")]
float!(f32, core::arch::x86_64::__m256);
#[cfg(not(target_arch = "x86_64"))]
float!(f64, [f64; super::WIDTH]);
#[cfg(not(target_arch = "x86_64"))]
float!(f32, [f32; super::WIDTH]);

//! `f64` and `f32`.

use core::fmt::{Display, LowerExp};

use super::isa::Portable;
use super::pack::Block;
use super::spread::Across;
use super::{Isa, Number, Real};

/// The number type of a system: `f64` or `f32`.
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
    #[doc(hidden)]
    const ULP: f64;
    /// The smallest positive number of full precision.
    #[doc(hidden)]
    const TINY: f64;
    /// Eight numbers, with no padding.
    #[doc(hidden)]
    type Register: Copy + Send + Sync;
}

/// Forwards to `std`, or to `libm` without it.
macro_rules! forward {
    ($float:ty: $($name:ident = $libm:ident($($other:ident)?)),*) => {$(
        #[inline(always)]
        fn $name(self $(, $other: Self)?) -> Self {
            #[cfg(feature = "std")]
            return <$float>::$name(self $(, $other)?);
            #[cfg(not(feature = "std"))]
            return libm::Libm::<$float>::$libm(self $(, $other)?);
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
            type Widest<I: Isa> = Across<Self, I>;
            type WidestCell = Block<Self>;
            const LANES: usize = 1;

            #[inline(always)]
            fn from_lanes(mut value: impl FnMut(usize) -> Self) -> Self { value(0) }
            #[inline(always)]
            fn lane(self, _: usize) -> Self { self }
            #[inline(always)]
            fn fma<I: Isa>(self, b: Self, c: Self) -> Self {
                #[cfg(feature = "std")]
                if const { I::FUSED } {
                    return self.mul_add(b, c);
                }
                self * b + c
            }
            #[inline(always)]
            fn below(self, other: Self) -> bool { self < other }
            #[inline(always)]
            fn at_most(self, other: Self) -> bool { self <= other }
            #[inline(always)]
            fn equals(self, other: Self) -> bool { self == other }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self { if mask { yes } else { no } }
            #[inline(always)]
            fn larger(self, other: Self) -> Self { if self > other { self } else { other } }
            #[inline(always)]
            fn smaller(self, other: Self) -> Self { if self < other { self } else { other } }
        }

        impl Real for $float {
            #[inline(always)]
            fn constant(value: f64) -> Self {
                value as $float
            }
            #[inline(always)]
            fn sign(self) -> Self {
                if self == 0.0 { 0.0 } else { self.signum() }
            }
            forward!($float: abs = fabs(), sqrt = sqrt(), exp = exp(), ln = log(), sin = sin(),
                cos = cos(), tan = tan(), asin = asin(), acos = acos(), atan = atan(),
                sinh = sinh(), cosh = cosh(), tanh = tanh(), atan2 = atan2(x), powf = pow(exponent));
        }
    };
}
#[cfg(target_arch = "x86_64")]
float!(f64, core::arch::x86_64::__m512d);
#[cfg(not(target_arch = "x86_64"))]
float!(f64, [f64; super::WIDTH]);
float!(f32, [f32; super::WIDTH]);

/// The number type of a system: `f64` or `f32`.
pub trait Float: nalgebra::RealField + Copy + Default + LowerExp + Into<f64> {
    /// The nearest value to `value`.
    fn constant(value: f64) -> Self;
}

impl Float for f64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }
}

impl Float for f32 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value as f32
    }
}

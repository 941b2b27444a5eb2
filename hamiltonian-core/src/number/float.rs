//! `f64` and `f32`.

use super::Real;

/// The number type of a system: `f64` or `f32`.
pub trait Float: Real + nalgebra::Scalar + Send + Sync {}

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
    ($float:ty) => {
        impl Float for $float {}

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
float!(f64);
float!(f32);

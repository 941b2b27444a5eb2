//! The usual methods of a float, for the associated type `S::Scalar`.

use nalgebra::{ComplexField, RealField};

use super::Float;

macro_rules! methods {
    ($($source:ident: $($name:ident($($argument:ident: $type:ty),*)),*;)*) => {
        /// Gives `S::Scalar` the methods of `f64`, where only the prelude is in scope.
        ///
        /// They borrow the number, so Rust prefers those of any other trait that a program
        /// imports, and none becomes ambiguous.
        pub trait Methods: Float {
            $($(
                #[doc = concat!("As `f64::", stringify!($name), "`.")]
                #[inline(always)]
                fn $name(&self $(, $argument: $type)*) -> Self {
                    $source::$name(*self $(, $argument)*)
                }
            )*)*
        }
    };
}
methods! {
    ComplexField: abs(), signum(), recip(), floor(), ceil(), round(), trunc(), fract(), sqrt(), cbrt(),
        exp(), exp2(), exp_m1(), ln(), ln_1p(), log2(), log10(), sin(), cos(), tan(), asin(), acos(),
        atan(), sinh(), cosh(), tanh(), asinh(), acosh(), atanh(), powi(n: i32), powf(exponent: Self),
        hypot(other: Self), mul_add(factor: Self, term: Self);
    RealField: min(other: Self), max(other: Self), clamp(low: Self, high: Self), atan2(x: Self),
        copysign(sign: Self);
}

impl<F: Float> Methods for F {}

//! The number types that kernels and methods are generic over.

mod float;
mod isa;
mod lanes;
mod pack;
mod spread;
mod tracked;
#[cfg(target_arch = "x86_64")]
mod x86;

use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

pub use float::{Element, Float};
pub use isa::{Isa, On, Task, Tier};
pub use lanes::{Mask, Number, WIDTH};
pub use spread::{Layout, Parallel, Serial, Spread};
pub use tracked::Tracked;
#[cfg(feature = "alloc")]
pub use {isa::Level, pack::Pack};

/// What a formula may do with a number.
#[allow(missing_docs)] // Each is the function of `f64` with the same name.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The nearest value to `value`.
    fn constant(value: f64) -> Self;
    /// −1, 0 or 1: the slope of `abs`.
    fn sign(self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn sin(self) -> Self;
    fn cos(self) -> Self;
    fn tan(self) -> Self;
    fn asin(self) -> Self;
    fn acos(self) -> Self;
    fn atan(self) -> Self;
    fn sinh(self) -> Self;
    fn cosh(self) -> Self;
    fn tanh(self) -> Self;
    fn atan2(self, x: Self) -> Self;
    fn powf(self, exponent: Self) -> Self;
}

/// A number type together with the instructions that compute on it.
pub trait Arithmetic {
    /// The type of the state.
    type Real: Real;
    /// The type in which parameters are stored.
    type Constant: Copy;
    /// A parameter as a number.
    fn lift(constant: Self::Constant) -> Self::Real;
    /// a b + c, fused where that is one instruction.
    fn mul_add(a: Self::Real, b: Self::Real, c: Self::Real) -> Self::Real;
}

/// Arithmetic on `T` with no special instructions.
pub struct Plain<T>(PhantomData<T>);

impl<T: Real> Arithmetic for Plain<T> {
    type Real = T;
    type Constant = T;
    #[inline(always)]
    fn lift(constant: T) -> T {
        constant
    }
    #[inline(always)]
    fn mul_add(a: T, b: T, c: T) -> T {
        a * b + c
    }
}

//! What generated code may do with numbers.

use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::functions::functions;

macro_rules! declare {
    ($($name:ident($x:ident $(, $y:ident)?) -> $f:ident:
        $scalar:ident $of_scalar:tt, $lanes:ident $of_lanes:tt, $slopes:tt;)*) => {$(
        #[doc = concat!("The function `", stringify!($name), "`, as `f64` has it.")]
        fn $name(self $(, $y: Self)?) -> Self;
    )*};
}

/// What a formula may do with a number.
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
    /// `yes` where `condition` is positive, NaN where it is NaN, and `no` elsewhere.
    fn pick(condition: Self, yes: Self, no: Self) -> Self;
    /// The value in one lane.
    fn value_in(self, lane: usize) -> f64;
    /// The number whose lanes are `step(lane, value)`, for a `step` that is constant in pieces.
    fn stepwise(self, step: impl FnMut(usize, f64) -> f64) -> Self;

    /// −1, 0 or 1: the slope of `abs`.
    #[inline(always)]
    fn sign(self) -> Self {
        let unless_positive = Self::pick(-self, Self::constant(-1.0), Self::constant(0.0));
        Self::pick(self, Self::constant(1.0), unless_positive)
    }

    functions!(declare);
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

    /// The last i up to `knots.len() − 2` with `knots[i] <= x`, or NaN outside the knots.
    #[inline(always)]
    fn locate(knots: &[Self::Constant], x: Self::Real) -> Self::Real {
        let [first, .., last] = *knots else { return Real::constant(f64::NAN) };
        x.stepwise(
            #[inline(always)]
            |lane, x| {
                let (mut start, mut count) = (0, knots.len() - 1);
                while count > 1 {
                    let middle = start + count / 2;
                    let reached = Self::lift(knots[middle]).value_in(lane) <= x;
                    start = core::hint::select_unpredictable(reached, middle, start);
                    count -= count / 2;
                }
                let range = Self::lift(first).value_in(lane)..=Self::lift(last).value_in(lane);
                if range.contains(&x) { start as f64 } else { f64::NAN }
            },
        )
    }

    /// `table[index]`, or NaN if there is no such entry.
    #[inline(always)]
    fn gather(table: &[Self::Constant], index: Self::Real) -> Self::Real {
        index.stepwise(
            #[inline(always)]
            |lane, index| match table.get(index as i64 as usize) {
                Some(&entry) if (0.0..=usize::MAX as f64).contains(&index) => {
                    Self::lift(entry).value_in(lane)
                }
                _ => f64::NAN,
            },
        )
    }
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

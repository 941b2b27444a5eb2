//! Numbers that hold one trajectory or several, so that a method is written once for both.

use core::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Not};

use super::{Element, Isa, Real};

/// The lanes of a [`Pack`](super::pack::Pack), on every instruction set.
pub const WIDTH: usize = 8;

/// A yes or no for each lane.
pub trait Mask:
    Copy
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitAndAssign
    + BitOrAssign
    + Not<Output = Self>
    + Send
    + Sync
{
    /// No lane.
    const NONE: Self;
    /// Every lane.
    const ALL: Self;
    /// Just `lane`.
    fn only(lane: usize) -> Self;
    /// Whether some lane is set.
    fn any(self) -> bool;
    /// Whether `lane` is set.
    #[inline(always)]
    fn has(self, lane: usize) -> bool {
        (self & Self::only(lane)).any()
    }
    /// Every lane if `condition` holds, else none.
    #[inline(always)]
    fn when(condition: bool) -> Self {
        if condition { Self::ALL } else { Self::NONE }
    }
}

impl Mask for bool {
    const NONE: Self = false;
    const ALL: Self = true;
    #[inline(always)]
    fn only(_: usize) -> Self {
        true
    }
    #[inline(always)]
    fn any(self) -> bool {
        self
    }
}

impl Mask for u8 {
    const NONE: Self = 0;
    const ALL: Self = u8::MAX;
    #[inline(always)]
    fn only(lane: usize) -> Self {
        1 << lane
    }
    #[inline(always)]
    fn any(self) -> bool {
        self != 0
    }
}

/// What a method may do with a number. Comparisons with NaN are false.
pub trait Number: Real + Send + Sync + 'static {
    /// The type of one lane.
    type Scalar: Element;
    /// The result of a comparison.
    type Mask: Mask;
    /// The instructions that this type cannot do without.
    type Isa: Isa;
    /// The number of lanes.
    const LANES: usize;

    /// The number whose lanes are `value(lane)`.
    fn from_lanes(value: impl FnMut(usize) -> Self::Scalar) -> Self;
    /// One lane.
    fn lane(self, lane: usize) -> Self::Scalar;
    /// `self b + c`, fused if `I` can.
    fn fma<I: Isa>(self, b: Self, c: Self) -> Self;
    /// `self < other`.
    fn below(self, other: Self) -> Self::Mask;
    /// `self <= other`.
    fn at_most(self, other: Self) -> Self::Mask;
    /// `self == other`.
    fn equals(self, other: Self) -> Self::Mask;
    /// `yes` in the lanes of `mask`, `no` in the others.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// The larger value, or `other` if either is NaN.
    fn larger(self, other: Self) -> Self;
    /// The smaller value, or `other` if either is NaN.
    fn smaller(self, other: Self) -> Self;

    /// 0.
    #[inline(always)]
    fn zero() -> Self {
        Self::constant(0.0)
    }
    /// 1.
    #[inline(always)]
    fn one() -> Self {
        Self::constant(1.0)
    }
    /// `count` times the machine epsilon.
    #[inline(always)]
    fn ulps(count: f64) -> Self {
        Self::constant(count * <Self::Scalar as Element>::ULP)
    }
    /// `self` times a constant.
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * Self::constant(factor)
    }
    /// The lanes that are neither infinite nor NaN.
    #[inline(always)]
    fn finite(self) -> Self::Mask {
        self.abs().below(Self::constant(f64::INFINITY))
    }
    /// `self` where it is finite, else 0.
    #[inline(always)]
    fn or_zero(self) -> Self {
        Self::select(self.finite(), self, Self::zero())
    }
    /// Takes `value` in the lanes of `mask`.
    #[inline(always)]
    fn update(&mut self, mask: Self::Mask, value: Self) {
        *self = Self::select(mask, value, *self);
    }
}

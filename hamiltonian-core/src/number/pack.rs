//! Eight numbers that are computed on together.

use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{Float, Isa, Number, On, Real, WIDTH};

/// The memory of a [`Pack`]: one cache line.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Block<T>(pub [T; WIDTH]);

/// A [`Block`] with arithmetic in the instructions of `I`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Pack<F, I>(pub(super) Block<F>, PhantomData<I>);

/// Returns early if the operation has a form in explicit registers.
macro_rules! try_registers {
    ($name:ident($($argument:expr),*) $(, $wrap:expr)?) => {
        #[cfg(target_arch = "x86_64")]
        if let Some(result) = super::x86::$name::<F, I>($($argument),*) {
            return $($wrap)?(result);
        }
    };
}

/// A pack whose lane `$lane` is `$value`.
macro_rules! each {
    ($lane:ident => $value:expr) => {{
        let mut block = Block([F::zero(); WIDTH]);
        let mut $lane = 0;
        while $lane < WIDTH {
            block.0[$lane] = $value;
            $lane += 1;
        }
        Pack::new(block)
    }};
}

macro_rules! accelerated {
    ($($name:ident($($other:ident)?)),*) => {$(
        #[inline(always)]
        fn $name(self $(, $other: Self)?) -> Self {
            try_registers!($name(self.0 $(, $other.0)?), Self::new);
            each!(lane => self.lane(lane).$name($($other.lane(lane))?))
        }
    )*};
}

macro_rules! lane_by_lane {
    ($($name:ident($($other:ident)?)),*) => {$(
        #[inline]
        fn $name(self $(, $other: Self)?) -> Self {
            each!(lane => self.lane(lane).$name($($other.lane(lane))?))
        }
    )*};
}

macro_rules! comparisons {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> u8 {
            try_registers!($name(self.0, other.0));
            (0..WIDTH).fold(0, |mask, l| mask | u8::from(self.lane(l).$name(other.lane(l))) << l)
        }
    )*};
}

macro_rules! operators {
    ($($operator:ident::$name:ident($($other:ident)?)),*) => {$(
        impl<F: Float, I: Isa> $operator for Pack<F, I> {
            type Output = Self;
            accelerated!($name($($other)?));
        }
    )*};
}
operators!(Add::add(other), Sub::sub(other), Mul::mul(other), Div::div(other), Neg::neg());

impl<F: Float, I: Isa> Pack<F, I> {
    /// The lanes of `block`.
    #[inline(always)]
    pub(super) fn new(block: Block<F>) -> Self {
        Self(block, PhantomData)
    }

    /// `value` in every lane.
    #[inline(always)]
    pub(super) fn splat(value: F) -> Self {
        try_registers!(splat(value), Self::new);
        Self::new(Block([value; WIDTH]))
    }

    /// The largest lane.
    #[inline(always)]
    pub(super) fn largest(self) -> F {
        try_registers!(largest(self.0));
        self.0.0.into_iter().fold(self.lane(0), F::larger)
    }
}

impl<F: Float, I: Isa> Default for Pack<F, I> {
    #[inline(always)]
    fn default() -> Self {
        Self::new(Block::default())
    }
}

impl<F: Float, I: Isa> Real for Pack<F, I> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::splat(F::constant(value))
    }
    accelerated!(abs(), sqrt());
    lane_by_lane!(sign(), exp(), ln(), sin(), cos(), tan(), asin(), acos(), atan());
    lane_by_lane!(sinh(), cosh(), tanh(), atan2(x), powf(exponent));
}

impl<F: Float, I: Isa> Number for Pack<F, I> {
    type Scalar = F;
    type Mask = u8;
    type Isa = I;
    type Widest<J: Isa> = On<Self, J>;
    type WidestCell = Self;
    const LANES: usize = WIDTH;

    #[inline(always)]
    fn from_lanes(mut value: impl FnMut(usize) -> F) -> Self {
        each!(lane => value(lane))
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> F {
        self.0.0[lane]
    }
    #[inline(always)]
    fn fma<J: Isa>(self, b: Self, c: Self) -> Self {
        try_registers!(fma(self.0, b.0, c.0), Self::new);
        each!(lane => self.lane(lane).fma::<I>(b.lane(lane), c.lane(lane)))
    }
    #[inline(always)]
    fn select(mask: u8, yes: Self, no: Self) -> Self {
        try_registers!(select(yes.0, no.0, mask), Self::new);
        each!(lane => if mask >> lane & 1 == 1 { yes.lane(lane) } else { no.lane(lane) })
    }
    comparisons!(below, at_most, equals);
    accelerated!(larger(other), smaller(other));
}

//! Eight numbers that are computed on together.

use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::elementary::{self, Bits, Function, Served, circular, exponential, logarithm};
use super::functions::functions;
use super::{Element, Isa, Number, Real, WIDTH};

/// The memory of a [`Pack`]. Its field is a SIMD type where there is one, since the optimiser
/// may take an array apart into lanes.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Block<F: Element>(F::Register);

impl<F: Element> Block<F> {
    const FITS: () = assert!(size_of::<Self>() == size_of::<[F; WIDTH]>());

    #[inline(always)]
    pub fn new(lanes: &[F]) -> Self {
        let () = Self::FITS;
        // SAFETY: `Element` is sealed, and each `Register` is `WIDTH` numbers with no padding.
        unsafe { lanes[..WIDTH].as_ptr().cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[F; WIDTH] {
        let () = Self::FITS;
        // SAFETY: as in `new`, and a register is aligned at least as its numbers are.
        unsafe { &*core::ptr::from_ref(self).cast() }
    }
}

impl<F: Element> Default for Block<F> {
    #[inline(always)]
    fn default() -> Self {
        Self::new(&[F::zero(); WIDTH])
    }
}

/// A [`Block`] with arithmetic in the instructions of `I`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Pack<F: Element, I>(pub(super) Block<F>, PhantomData<I>);

/// Returns early if the operation has a form in explicit registers.
macro_rules! try_registers {
    ($name:ident($($argument:expr),*) $(, $wrap:expr)?) => {
        #[cfg(target_arch = "x86_64")]
        if const { super::x86::serves::<I>() } {
            return $($wrap)?(super::x86::$name::<F, I>($($argument),*));
        }
    };
}

/// A pack whose lane `$lane` is `$value`.
macro_rules! each {
    ($lane:ident => $value:expr) => {{
        let mut lanes = [F::zero(); WIDTH];
        let mut $lane = 0;
        while $lane < WIDTH {
            lanes[$lane] = $value;
            $lane += 1;
        }
        Pack::new(Block::new(&lanes))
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

/// The lane forms that the table of functions can name: an instruction, or an algorithm that is
/// inlined or called.
macro_rules! define {
    ($($name:ident($x:ident $(, $y:ident)?) -> $f:ident:
        $scalar:ident $of_scalar:tt, $lanes:ident $of_lanes:tt, $slopes:tt;)*) => {$(
        define!(@$lanes $of_lanes $name($($y)?));
    )*};
    (@instruction() $name:ident()) => { accelerated!($name()); };
    (@inlined $module:tt $name:ident $other:tt) => { define!(@run_inline $module $name $other); };
    (@called $module:tt $name:ident $other:tt) => { define!(@run $module $name $other); };
    (@$run:ident($module:ident) $name:ident($($other:ident)?)) => {
        #[inline(always)]
        fn $name(self $(, $other: Self)?) -> Self {
            struct Forms;
            impl Function for Forms {
                #[inline(always)]
                fn in_lanes<T: Bits>(first: T, _second: T) -> Served<T> {
                    $(let $other = _second;)?
                    $module::$name(first $(, $other)?)
                }
                #[inline]
                fn scalar<F: Element>(first: F, _second: F) -> F {
                    $(let $other = _second;)?
                    first.$name($($other)?)
                }
            }
            I::$run(
                #[inline(always)]
                move || {
                    let [.., second] = [self $(, $other)?];
                    elementary::evaluate::<Forms, F, I>(self, second)
                },
            )
        }
    };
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
        impl<F: Element, I: Isa> $operator for Pack<F, I> {
            type Output = Self;
            accelerated!($name($($other)?));
        }
    )*};
}
operators!(Add::add(other), Sub::sub(other), Mul::mul(other), Div::div(other), Neg::neg());

impl<F: Element, I: Isa> Pack<F, I> {
    /// The lanes of `block`.
    #[inline(always)]
    pub(super) fn new(block: Block<F>) -> Self {
        Self(block, PhantomData)
    }

    /// `value` in every lane.
    #[inline(always)]
    pub(super) fn splat(value: F) -> Self {
        try_registers!(splat(value), Self::new);
        Self::new(Block::new(&[value; WIDTH]))
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn total(self) -> F {
        try_registers!(total(self.0));
        self.0.lanes().iter().fold(F::zero(), |sum, &lane| sum + lane)
    }

    /// The largest lane.
    #[inline(always)]
    pub fn largest(self) -> F {
        try_registers!(largest(self.0));
        self.0.lanes().iter().copied().fold(self.lane(0), F::larger)
    }
}

impl<F: Element, I: Isa> Default for Pack<F, I> {
    #[inline(always)]
    fn default() -> Self {
        Self::new(Block::default())
    }
}

impl<F: Element, I: Isa> Real for Pack<F, I> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::splat(F::constant(value))
    }
    #[inline(always)]
    fn pick(condition: Self, yes: Self, no: Self) -> Self {
        try_registers!(pick(condition.0, yes.0, no.0), Self::new);
        each!(lane => F::pick(condition.lane(lane), yes.lane(lane), no.lane(lane)))
    }
    #[inline(always)]
    fn value_in(self, lane: usize) -> f64 {
        self.lane(lane).into()
    }
    #[inline(always)]
    fn stepwise(self, mut step: impl FnMut(usize, f64) -> f64) -> Self {
        each!(lane => F::constant(step(lane, self.value_in(lane))))
    }
    functions!(define);
}

impl<F: Element, I: Isa> Number for Pack<F, I> {
    type Scalar = F;
    type Mask = u8;
    type Isa = I;
    const LANES: usize = WIDTH;

    #[inline(always)]
    fn from_lanes(mut value: impl FnMut(usize) -> F) -> Self {
        each!(lane => value(lane))
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> F {
        self.0.lanes()[lane]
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

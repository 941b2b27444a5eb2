//! Where the code of a kernel goes: into a hot loop, or into one function that all callers share.

use core::marker::PhantomData;

use super::{Model, Tables};
use crate::kernels::{Input, Kernels};
use crate::number::{
    Across, Arithmetic, Block, Isa, Number, On, Pack, Plain, Spread, Tracked, has_packs,
};
use crate::storage::Storage;

/// The time to optimise a function grows faster than its length. Past this many operations that
/// shows in a build, while a call costs nothing beside them.
const LONG_CODE: usize = 1000;
/// A polynomial of at most this many operations costs about as much as a call, and is inlined.
const INLINE_COST: usize = 24;

/// Whether the formula is too long to compile more often than it has to be.
pub const fn is_long<K: Kernels>() -> bool {
    K::STRUCTURE.code_size > LONG_CODE
}

/// Whether the formula costs no more than a call to it.
pub const fn is_brief<K: Kernels>() -> bool {
    let small = <K::Storage as Storage>::LEN.is_some();
    small && K::STRUCTURE.gradient_cost <= INLINE_COST && !K::STRUCTURE.watched
}

/// Whether the formula's nodes go in packs with the instructions of `I`. Each operation on a pack
/// is many calls, and LLVM inlines those in quadratic time: over a minute for 2,000 terms.
pub const fn takes_packs<K: Kernels, I: Isa>() -> bool {
    has_packs::<I>() && K::STRUCTURE.code_size <= 3 * LONG_CODE
}

/// Returns what threads make of the call, if they share the formula.
macro_rules! try_shared {
    ($call:expr) => {
        #[cfg(feature = "rayon")]
        if const { K::DIVISIBLE }
            && let Some(result) = $call
        {
            return result;
        }
    };
}
pub(super) use try_shared;

// These are out of line, so that each kernel is compiled once for all code that is not hot. They
// use no fused operations, and so agree with the public `gradient` on where an equilibrium is.

#[inline(always)]
pub fn gradient<K: Kernels, T: Number>(tables: &Tables<K, T>, t: T, y: &[T], out: &mut [T]) -> T {
    T::Isa::run(
        #[inline(always)]
        || K::gradient(tables.at::<Plain<T>>(t, y), out),
    )
}

#[inline(always)]
pub fn hessian_vector<K: Kernels, T: Number>(
    tables: &Tables<K, T>,
    t: T,
    y: &[T],
    v: &[T],
    out: &mut [T],
) {
    try_shared!(tables.shared_hessian_vector(t, y, v, out).map(drop));
    T::Isa::run(
        #[inline(always)]
        || K::hessian_vector(tables.at::<Plain<T>>(t, y), v, out),
    );
}

/// ∇H, or with a constant mass only ∂H/∂q. Returns ∂H/∂t.
#[inline(always)]
pub fn effort<K: Kernels, A: Arithmetic>(at: Input<'_, A>, out: &mut [A::Real]) -> A::Real {
    if const { K::STRUCTURE.constant_mass } {
        K::potential_gradient(at, out)
    } else {
        K::gradient(at, out)
    }
}

/// How many of `len` components [`effort`] writes.
#[inline(always)]
pub const fn effort_len<K: Kernels>(len: usize) -> usize {
    if K::STRUCTURE.constant_mass { len / 2 } else { len }
}

/// The kernels for a hot loop with the instructions of `I`. They inline, unless they are long.
impl<K: Kernels, T: Number> Model<K, T> {
    #[inline(always)]
    pub fn hot_energy<I: Isa>(&self, t: T, y: &[T]) -> T {
        try_shared!(self.tables.shared_energy(t, y));
        if const { is_long::<K>() } {
            super::Field::energy(self, t, y)
        } else {
            K::energy(self.at::<On<T, I>>(t, y))
        }
    }

    #[inline(always)]
    pub fn hot_gradient<I: Isa>(&self, t: T, y: &[T], out: &mut [T]) -> T {
        try_shared!(self.tables.shared_effort::<I>(t, y, out));
        if const { is_long::<K>() } {
            gradient(&self.tables, t, y, out)
        } else {
            K::gradient(self.at::<On<T, I>>(t, y), out)
        }
    }

    /// A large system's has a function of its own, in which its arguments cannot overlap.
    #[inline(always)]
    pub fn hot_potential_gradient<I: Isa>(&self, t: T, q: &[T], out: &mut [T]) -> T {
        try_shared!(self.tables.shared_effort::<I>(t, q, out));
        if const { is_long::<K>() } {
            T::Isa::run(
                #[inline(always)]
                || K::potential_gradient(self.at::<Plain<T>>(t, q), out),
            )
        } else if const { <K::Storage as Storage>::LEN.is_some() } {
            K::potential_gradient(self.at::<On<T, I>>(t, q), out)
        } else {
            I::run(
                #[inline(always)]
                || K::potential_gradient(self.at::<On<T, I>>(t, q), out),
            )
        }
    }

    /// Calls `evaluate` for each of a few `points`. Where the formula is too cheap to be shared but
    /// the state is long, threads take a point each.
    #[inline(always)]
    pub fn at_each<P: Send>(&self, points: &mut [P], evaluate: impl Fn(usize, &mut P) + Sync) {
        #[cfg(feature = "rayon")]
        if const { K::DIVISIBLE && T::LANES == 1 }
            && self.tables.parts().is_none()
            && crate::threads::is_long::<T>(self.sizes().state / 2)
        {
            return crate::threads::for_each(points, 0, &evaluate);
        }
        for k in 0..points.len() {
            evaluate(k, &mut points[k]);
        }
    }

    /// [`effort`] at eight points of a single trajectory.
    #[inline(always)]
    pub fn hot_efforts<I: Isa>(
        &self,
        t: Block<T::Scalar>,
        y: &[Block<T::Scalar>],
        out: &mut [Block<T::Scalar>],
    ) -> Pack<T::Scalar, I> {
        let len = effort_len::<K>(self.sizes().state);
        let (y, out) = (Across::<_, I>::view(y), Across::<_, I>::view_mut(out));
        let out = if const { K::DIVISIBLE } { &mut out[..len] } else { out };
        try_shared!(self.tables.shared_efforts::<I>(&t, y, out));
        if const { is_brief::<K>() } {
            return effort::<K, _>(self.at::<InLanes<T, I>>(Across::load(t), y), out);
        }
        I::run(
            #[inline(always)]
            move || effort::<K, _>(self.at::<InLanes<T, I>>(Across::load(t), y), out),
        )
    }

    #[inline(always)]
    pub fn hot_hessian_vector<I: Isa>(&self, t: T, y: &[T], v: &[T], out: &mut [T]) {
        try_shared!(self.tables.shared_hessian_vector(t, y, v, out).map(drop));
        if const { is_long::<K>() } {
            hessian_vector(&self.tables, t, y, v, out);
        } else if const { <K::Storage as Storage>::LEN.is_some() } {
            K::hessian_vector(self.at::<On<T, I>>(t, y), v, out);
        } else {
            I::run(
                #[inline(always)]
                || K::hessian_vector(self.at::<On<T, I>>(t, y), v, out),
            );
        }
    }
}

/// Arithmetic on packs, with the parameters of the first lane of `T`.
pub struct InLanes<T, I>(PhantomData<(T, I)>);

impl<T: Number, I: Isa> Arithmetic for InLanes<T, I> {
    type Real = Pack<T::Scalar, I>;
    type Constant = T;

    #[inline(always)]
    fn lift(constant: T) -> Self::Real {
        Across::lift(constant.lane(0))
    }

    #[inline(always)]
    fn mul_add(a: Self::Real, b: Self::Real, c: Self::Real) -> Self::Real {
        a.fma::<I>(b, c)
    }
}

/// Arithmetic that tracks its rounding, for `K`. It is seldom used and five times as long as plain
/// arithmetic, so a long formula calls its operations.
pub struct Noisy<K, T>(PhantomData<(K, T)>);

impl<K: Kernels, T: Number> Arithmetic for Noisy<K, T> {
    type Real = Tracked<T>;
    type Constant = T;

    #[inline(always)]
    fn lift(constant: T) -> Tracked<T> {
        Tracked::exact(constant)
    }

    #[inline(always)]
    fn mul_add(a: Tracked<T>, b: Tracked<T>, c: Tracked<T>) -> Tracked<T> {
        #[inline(never)]
        fn called<T: Number>(a: Tracked<T>, b: Tracked<T>, c: Tracked<T>) -> Tracked<T> {
            a * b + c
        }
        if const { is_long::<K>() && T::LANES == 1 } { called(a, b, c) } else { a * b + c }
    }
}

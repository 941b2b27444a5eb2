//! Shares the loops of one large system's formula among threads.
//!
//! Each part adds to an output of its own, and those are summed in their order. The parts depend on
//! the system alone, so no result depends on the number of threads.

use alloc::collections::TryReserveError;
use alloc::vec::Vec;
use core::array::from_fn;
use core::iter::once;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::calls::{InLanes, Noisy};
use super::{Sighting, Tables};
use crate::kernels::Kernels;
use crate::number::{Across, Block, Isa, Number, On, Pack, Plain, Real, Spread, Tracked};
use crate::storage::Storage;
use crate::threads::{self, for_each};

/// Waking a thread and moving data to its core take up to 100 µs, as do a third of these operations.
const LEAST_WORK: usize = 1_000_000;
/// The least operations of a part for each component. Its output goes through memory twice, which
/// costs about as much as 16.
const WORK_A_COMPONENT: usize = 128;
/// Bounds the memory of the outputs.
const MAX_PARTS: usize = 64;
/// The components that one thread sums at a time: their sums then stay in its nearest cache.
const SUMMED: usize = 256;

/// The number of parts, and their outputs. The first part adds to the caller's.
#[derive(Clone)]
pub struct Crew<T: Number> {
    parts: usize,
    plain: Space<T>,
    packed: Space<Block<T::Scalar>>,
    tracked: Space<Tracked<T>>,
}

/// Zeros that a shared reference can work in. Their pages are touched only when they are used.
struct Space<C>(Mutex<Vec<C>>);

impl<C: Copy> Space<C> {
    fn lock(&self) -> MutexGuard<'_, Vec<C>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes room for `len` places.
    fn reserve(&self, len: usize) -> Result<(), TryReserveError> {
        let mut space = self.lock();
        let more = len.saturating_sub(space.len());
        space.try_reserve_exact(more)
    }

    /// Calls `work` with `len` zeros, which it has to leave so.
    fn with<R>(&self, len: usize, zero: C, work: impl FnOnce(&mut [C]) -> R) -> R {
        let mut space = self.lock();
        if space.len() < len {
            space.resize(len, zero);
        }
        work(&mut space[..len])
    }
}

impl<C: Copy> Clone for Space<C> {
    fn clone(&self) -> Self {
        Self(Mutex::new(Vec::with_capacity(self.lock().capacity())))
    }
}

impl<T: Number> Crew<T> {
    pub fn new() -> Self {
        Self {
            parts: 1,
            plain: Space(Mutex::default()),
            packed: Space(Mutex::default()),
            tracked: Space(Mutex::default()),
        }
    }

    /// Chooses the parts for the kernels `K` with these `indices`, and a state of `len` components.
    pub fn plan<K: Kernels>(&mut self, indices: &[usize], len: usize) {
        let work = K::divisible_work(indices);
        // Two parts need only one output besides the caller's, so half the work of one pays for them.
        let each = work / len.max(1);
        let pays = work >= LEAST_WORK && each >= WORK_A_COMPONENT / 2;
        self.parts =
            if pays { 1 << (each / WORK_A_COMPONENT).clamp(2, MAX_PARTS).ilog2() } else { 1 };
        let room = (self.parts - 1).saturating_mul(len);
        if self
            .plain
            .reserve(room)
            .and(self.packed.reserve(room))
            .and(self.tracked.reserve(room))
            .is_err()
        {
            self.parts = 1;
        }
    }
}

/// The kernels on all threads. Each gives `None` if the formula is not shared.
impl<K: Kernels, T: Number> Tables<K, T> {
    #[inline(always)]
    pub(super) fn parts(&self) -> Option<usize> {
        Some(self.crew.parts).filter(|&parts| parts > 1)
    }

    #[inline(never)]
    pub(super) fn shared_effort<I: Isa>(&self, t: T, y: &[T], out: &mut [T]) -> Option<T> {
        Some(self.crew.plain.with((self.parts()? - 1) * out.len(), T::zero(), |space| {
            share::<T, I>(space, out, &|part, own| {
                I::run(
                    #[inline(always)]
                    || K::effort_part(self.at::<On<T, I>>(t, y), part, own),
                )
            })
        }))
    }

    #[inline(never)]
    pub(super) fn shared_efforts<I: Isa>(
        &self,
        t: &Block<T::Scalar>,
        y: &[Pack<T::Scalar, I>],
        out: &mut [Pack<T::Scalar, I>],
    ) -> Option<Pack<T::Scalar, I>> {
        let t = Across::<_, I>::view(core::slice::from_ref(t))[0];
        Some(self.crew.packed.with((self.parts()? - 1) * out.len(), Block::default(), |space| {
            share::<_, I>(Across::view_mut(space), out, &|part, own| {
                I::run(
                    #[inline(always)]
                    || K::effort_part(self.at::<InLanes<T, I>>(t, y), part, own),
                )
            })
        }))
    }

    /// This one also serves a formula that is not shared, to save a long copy of it.
    #[inline(never)]
    pub(super) fn tracked_effort(&self, t: Tracked<T>, y: &[Tracked<T>], out: &mut [Tracked<T>]) {
        let room = (self.crew.parts - 1) * out.len();
        self.crew.tracked.with(room, Tracked::exact(T::zero()), |space| {
            share::<_, T::Isa>(space, out, &|part, own| {
                T::Isa::run(
                    #[inline(always)]
                    || K::effort_part(self.at::<Noisy<K, T>>(t, y), part, own),
                )
            })
        });
    }

    #[inline(never)]
    pub(super) fn shared_energy(&self, t: T, y: &[T]) -> Option<T> {
        let (parts, mut terms) = (self.parts()?, [T::zero(); MAX_PARTS]);
        for_each(&mut terms[..parts], 0, &|part, term| {
            *term = K::energy_part(self.at::<Plain<T>>(t, y), [part as isize, parts as isize]);
        });
        terms.into_iter().reduce(|sum, term| sum + term)
    }

    #[inline(never)]
    pub(super) fn shared_watch<I: Isa>(
        &self,
        t: &Block<T::Scalar>,
        y: &[Block<T::Scalar>],
    ) -> Option<Sighting> {
        let (parts, mut seen) = (self.parts()?, [Sighting::default(); MAX_PARTS]);
        for_each(&mut seen[..parts], 0, &|part, seen| {
            I::run(
                #[inline(always)]
                || {
                    let at = self.at::<InLanes<T, I>>(Across::load(*t), Across::view(y));
                    // Neighbouring places share a cache line, so each is written only once.
                    let mut own = Sighting::default();
                    K::watch_part(at, [part as isize, parts as isize], &mut own);
                    *seen = own;
                },
            );
        });
        seen.into_iter().reduce(Sighting::and)
    }

    #[inline(never)]
    pub(super) fn shared_hessian_vector(&self, t: T, y: &[T], v: &[T], out: &mut [T]) -> Option<T> {
        Some(self.crew.plain.with((self.parts()? - 1) * out.len(), T::zero(), |space| {
            share::<T, T::Isa>(space, out, &|part, own| {
                K::hessian_part(self.at::<Plain<T>>(t, y), part, v, own);
                T::zero()
            })
        }))
    }
}

/// One part of a kernel: `[index, count]`, and the output to add to.
type Part<'a, R> = &'a (dyn Fn([isize; 2], &mut [R]) -> R + Sync);

/// Overwrites `out` with the sum of all parts, and returns the result of the first. The others work
/// in the zeros of `space`. It is compiled once for all formulas.
#[inline(never)]
fn share<R: Real + Send, I: Isa>(space: &mut [R], out: &mut [R], kernel: Part<'_, R>) -> R {
    let (len, parts) = (out.len(), space.len() / out.len().max(1) + 1);
    let mut outputs: [(&mut [R], Option<R>); MAX_PARTS] = from_fn(|_| Default::default());
    for (output, own) in outputs.iter_mut().zip(once(&mut *out).chain(space.chunks_mut(len.max(1))))
    {
        output.0 = own;
    }
    for_each(&mut outputs[..parts], 0, &|part, (own, result)| {
        if part == 0 {
            I::run(
                #[inline(always)]
                || own.fill(R::constant(0.0)),
            );
        }
        *result = Some(kernel([part as isize, parts as isize], own));
    });
    let result = outputs[0].1.expect("the first part has run");
    gather::<R, I>(&mut outputs.map(|(own, _)| own)[..parts]);
    result
}

/// Adds the other `outputs` to the first, in their order, and clears them.
fn gather<R: Real + Send, I: Isa>(outputs: &mut [&mut [R]]) {
    let half = outputs[0].len() / 2;
    if half >= SUMMED && outputs.len() > 1 {
        let mut upper: [&mut [R]; MAX_PARTS] = from_fn(|_| Default::default());
        for (upper, output) in upper.iter_mut().zip(&mut *outputs) {
            *upper = output.split_off_mut(half..).expect("the outputs have one length");
        }
        let upper = &mut upper[..outputs.len()];
        return threads::both(&mut || gather::<R, I>(outputs), &mut || gather::<R, I>(upper));
    }
    let [sums, others @ ..] = outputs else { return };
    I::run(
        #[inline(always)]
        || {
            for own in others {
                for (sum, term) in sums.iter_mut().zip(own.iter_mut()) {
                    (*sum, *term) = (*sum + *term, R::constant(0.0));
                }
            }
        },
    );
}

impl<K: Kernels, T: Number> super::Model<K, T> {
    /// Calls `step`: inside the pool if it is shared, so that threads wake only once.
    #[inline(always)]
    pub fn in_pool<R: Send>(&mut self, step: impl FnOnce(&mut Self) -> R + Send) -> R {
        if const { !<K::Storage as Storage>::UNBOUNDED } {
            return step(self);
        }
        let shared = self.tables.parts().is_some() || threads::is_long::<T>(self.sizes().state / 2);
        let (mut step, mut result) = (Some(step), None);
        let call: &mut (dyn FnMut() + Send) = &mut || result = step.take().map(|step| step(self));
        if shared {
            threads::in_pool(call)
        } else {
            call()
        }
        result.expect("the step has been called")
    }
}

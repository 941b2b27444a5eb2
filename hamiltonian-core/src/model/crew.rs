//! Shares the loops of one large system's formula among threads.
//!
//! Each part adds to an output of its own, and those are summed in their order. The parts depend on
//! the system alone, so no result depends on the number of threads.

use alloc::vec::Vec;
use std::sync::{Mutex, PoisonError};

use super::calls::InLanes;
use super::{Sighting, Tables};
use crate::kernels::Kernels;
use crate::number::{Across, Block, Isa, Number, On, Pack, Plain, Spread};

/// Waking a thread takes some 10 µs, so a formula of fewer operations is not shared.
const LEAST_WORK: usize = 200_000;
/// The least operations of a part for each component. Clearing and summing its output take 3.
const WORK_A_COMPONENT: usize = 32;
const MAX_PARTS: usize = 64;
/// The components that one thread sums at a time.
const STRETCH: usize = 1024;

/// The number of parts, and their outputs, which are allocated when they are first needed.
pub struct Crew<T: Number> {
    parts: usize,
    plain: Space<T>,
    packed: Space<Block<T::Scalar>>,
}

/// Working space that a shared reference can use.
struct Space<C>(Mutex<Vec<C>>);

impl<C: Copy> Space<C> {
    /// Calls `work` with `len` places.
    fn with<R>(&self, len: usize, blank: C, work: impl FnOnce(&mut [C]) -> R) -> R {
        let mut space = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if space.len() < len {
            space.resize(len, blank);
        }
        work(&mut space[..len])
    }
}

impl<T: Number> Crew<T> {
    pub fn new() -> Self {
        Self { parts: 1, plain: Space(Mutex::default()), packed: Space(Mutex::default()) }
    }

    /// Chooses the parts for the kernels `K` with these `indices`, and a state of `len` components.
    pub fn plan<K: Kernels>(&mut self, indices: &[usize], len: usize) {
        let work = K::divisible_work(indices);
        let parts = if work < LEAST_WORK { 1 } else { work / (WORK_A_COMPONENT * len.max(1)) };
        self.parts = 1 << parts.clamp(1, MAX_PARTS).ilog2();
    }
}

/// The kernels on all threads. Each gives `None` if the formula is not shared.
impl<K: Kernels, T: Number> Tables<K, T> {
    #[inline(always)]
    fn parts(&self) -> Option<usize> {
        Some(self.crew.parts).filter(|&parts| parts > 1)
    }

    #[inline(never)]
    pub(super) fn shared_effort<I: Isa>(&self, t: T, y: &[T], out: &mut [T]) -> Option<T> {
        Some(self.crew.plain.with(self.parts()? * out.len(), T::zero(), |space| {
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
        Some(self.crew.packed.with(self.parts()? * out.len(), Block::default(), |space| {
            share::<_, I>(Across::view_mut(space), out, &|part, own| {
                I::run(
                    #[inline(always)]
                    || K::effort_part(self.at::<InLanes<T, I>>(t, y), part, own),
                )
            })
        }))
    }

    #[inline(never)]
    pub(super) fn shared_energy(&self, t: T, y: &[T]) -> Option<T> {
        let (parts, mut terms) = (self.parts()?, [T::zero(); MAX_PARTS]);
        for_each_chunk(&mut terms[..parts], 1, 0, &|part, term| {
            term[0] = K::energy_part(self.at::<Plain<T>>(t, y), [part as isize, parts as isize]);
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
        for_each_chunk(&mut seen[..parts], 1, 0, &|part, seen| {
            I::run(
                #[inline(always)]
                || {
                    let at = self.at::<InLanes<T, I>>(Across::load(*t), Across::view(y));
                    K::watch_part(at, [part as isize, parts as isize], &mut seen[0]);
                },
            );
        });
        seen.into_iter().reduce(Sighting::and)
    }

    #[inline(never)]
    pub(super) fn shared_hessian_vector(&self, t: T, y: &[T], v: &[T], out: &mut [T]) -> Option<T> {
        Some(self.crew.plain.with(self.parts()? * out.len(), T::zero(), |space| {
            share::<T, T::Isa>(space, out, &|part, own| {
                K::hessian_part(self.at::<Plain<T>>(t, y), part, v, own);
                T::zero()
            })
        }))
    }
}

impl<T: Number> Clone for Crew<T> {
    fn clone(&self) -> Self {
        Self { parts: self.parts, ..Self::new() }
    }
}

/// One part of a kernel: `[index, count]`, and the output to add to.
type Part<'a, R> = &'a (dyn Fn([isize; 2], &mut [R]) -> R + Sync);

/// Overwrites `out` with the sum of the outputs of the parts that `space` has room for, and returns
/// the result of the first. It is compiled once for all formulas.
#[inline(never)]
fn share<R: Number, I: Isa>(space: &mut [R], out: &mut [R], kernel: Part<'_, R>) -> R {
    let (len, parts, result) = (out.len(), space.len() / out.len(), Mutex::new(R::zero()));
    for_each_chunk(space, len, 0, &|part, own| {
        I::run(
            #[inline(always)]
            || own.fill(R::zero()),
        );
        let found = kernel([part as isize, parts as isize], own);
        if part == 0 {
            *result.lock().unwrap_or_else(PoisonError::into_inner) = found;
        }
    });
    for_each_chunk(out, STRETCH, 0, &|stretch, sums| {
        I::run(
            #[inline(always)]
            || {
                sums.copy_from_slice(&space[stretch * STRETCH..][..sums.len()]);
                for own in space.chunks_exact(len).skip(1) {
                    for (sum, &term) in sums.iter_mut().zip(&own[stretch * STRETCH..]) {
                        *sum = *sum + term;
                    }
                }
            },
        );
    });
    result.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `work` on each chunk of `len` values with its number, counted from `first`.
fn for_each_chunk<R: Send>(
    values: &mut [R],
    len: usize,
    first: usize,
    work: &(dyn Fn(usize, &mut [R]) + Sync),
) {
    let half = values.len().div_ceil(len) / 2;
    if half == 0 {
        return work(first, values);
    }
    let (low, high) = values.split_at_mut(half * len);
    rayon::join(
        || for_each_chunk(low, len, first, work),
        || for_each_chunk(high, len, first + half, work),
    );
}

impl<K: Kernels, T: Number> super::Model<K, T> {
    /// Calls `step`: inside the pool if the formula is shared, so that threads wake only once.
    #[inline(always)]
    pub fn in_pool<R: Send>(&mut self, step: impl FnOnce(&mut Self) -> R + Send) -> R {
        if const { !K::DIVISIBLE } {
            return step(self);
        }
        let (shared, mut step, mut result) = (self.tables.parts().is_some(), Some(step), None);
        let call: &mut (dyn FnMut() + Send) = &mut || result = step.take().map(|step| step(self));
        if shared {
            enter_pool(call)
        } else {
            call()
        }
        result.expect("the step has been called")
    }
}

fn enter_pool(call: &mut (dyn FnMut() + Send)) {
    rayon::scope(|_| call());
}

//! Shares a pass over a long state among threads, with the `rayon` feature.
//!
//! The stretches depend on the length alone, so no result depends on the number of threads.

use core::ops::Range;

use crate::number::Isa;
use crate::storage::Storage;

/// Whether a pass that writes `len` values is split. Up to 512 KiB they stay in one core's cache
/// until the next pass, and moving half of them to another core costs more than it gains.
#[cfg(feature = "rayon")]
#[inline(always)]
pub const fn is_long<C>(len: usize) -> bool {
    len > (512 << 10) / size_of::<C>()
}

/// Calls `work` with stretches of `0..len` and those of its `outputs`, and `combine`s the results.
#[inline(always)]
#[cfg_attr(not(feature = "rayon"), allow(unused_variables, clippy::extra_unused_type_parameters))]
pub fn stretches<B: Storage, I: Isa, C: Send, R: Send, const W: usize>(
    len: usize,
    outputs: [&mut [C]; W],
    combine: fn(R, R) -> R,
    work: impl Fn(Range<usize>, [&mut [C]; W]) -> R + Sync,
) -> R {
    #[cfg(feature = "rayon")]
    if const { B::UNBOUNDED } {
        let work = |range: Range<usize>, outputs: [&mut [C]; W]| {
            I::run(
                #[inline(always)]
                || work(range.clone(), shortened(outputs, range.len())),
            )
        };
        let long = is_long::<C>(len);
        return if long { halve(0..len, outputs, combine, &work) } else { work(0..len, outputs) };
    }
    work(0..len, shortened(outputs, len))
}

/// The same for one `output`, with the start of each stretch. A short pass is inlined, and so keeps
/// its caller's constants.
#[inline(always)]
#[cfg_attr(not(feature = "rayon"), allow(clippy::extra_unused_type_parameters))]
pub fn inlined_if_short<B: Storage, I: Isa, C: Send>(
    output: &mut [C],
    work: impl Fn(usize, &mut [C]) + Sync + Copy,
) {
    #[cfg(feature = "rayon")]
    if const { B::UNBOUNDED } && is_long::<C>(output.len()) {
        return stretches::<B, I, _, _, 1>(
            output.len(),
            [output],
            |(), ()| (),
            #[inline(always)]
            move |range, [output]| work(range.start, output),
        );
    }
    work(0, output);
}

/// Cuts `slices` to one length, so that a loop over it needs no bounds checks.
#[inline(always)]
fn shortened<C, const W: usize>(mut slices: [&mut [C]; W], len: usize) -> [&mut [C]; W] {
    for k in 0..W {
        slices[k] = &mut core::mem::take(&mut slices[k])[..len];
    }
    slices
}

#[cfg(feature = "rayon")]
type Work<'a, C, R, const W: usize> = &'a (dyn Fn(Range<usize>, [&mut [C]; W]) -> R + Sync);

#[cfg(feature = "rayon")]
fn halve<C: Send, R: Send, const W: usize>(
    range: Range<usize>,
    mut low: [&mut [C]; W],
    combine: fn(R, R) -> R,
    work: Work<'_, C, R, W>,
) -> R {
    if !is_long::<C>(range.len()) {
        return work(range, low);
    }
    // Each half starts on a cache line.
    let half = (range.len() / 2).next_multiple_of(16);
    let high = core::array::from_fn(|k| low[k].split_off_mut(half..).expect("an output is whole"));
    let middle = range.start + half;
    let (mut low, mut high, mut first, mut second) = (Some(low), Some(high), None, None);
    both(
        &mut || first = low.take().map(|low| halve(range.start..middle, low, combine, work)),
        &mut || second = high.take().map(|high| halve(middle..range.end, high, combine, work)),
    );
    first.zip(second).map(|(first, second)| combine(first, second)).expect("both halves have run")
}

/// Calls `work` on each of the `items` with its number, counted from `first`.
#[cfg(feature = "rayon")]
pub fn for_each<R: Send>(items: &mut [R], first: usize, work: &(dyn Fn(usize, &mut R) + Sync)) {
    match items {
        [] => {}
        [item] => work(first, item),
        _ => {
            let half = items.len() / 2;
            let (low, high) = items.split_at_mut(half);
            both(&mut || for_each(low, first, work), &mut || for_each(high, first + half, work));
        }
    }
}

/// `rayon::join`, compiled once. Outside the pool it would wait for a thread to wake, so there the
/// two take turns.
#[cfg(feature = "rayon")]
#[inline(never)]
pub fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    if rayon::current_thread_index().is_some() {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// Calls `work` on a thread of the pool, so that the others wake only once for all its passes.
#[cfg(feature = "rayon")]
#[inline(never)]
pub fn in_pool(work: &mut (dyn FnMut() + Send)) {
    rayon::scope(|_| work());
}

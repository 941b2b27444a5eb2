//! Packs of `f64` in AVX2 and AVX-512 registers.

use core::arch::x86_64::*;

use super::isa::Level;
use super::pack::Block;
use super::{Element, Isa};

/// Whether the functions here serve the number type `F` on the instruction set `I`.
pub const fn serves<F: Element, I: Isa>() -> bool {
    size_of::<F>() == 8 && !matches!(I::LEVEL, Level::Portable)
}

/// The bytes of a block of `f64`, seen as lanes or as registers.
#[derive(Clone, Copy)]
union Registers<F: Element> {
    block: Block<F>,
    whole: __m512d,
    halves: [__m256d; 2],
}

/// Defines a function of blocks by its AVX-512 form and its AVX2 form.
macro_rules! operation {
    ($name:ident($($block:ident),* $(; $extra:ident: $type:ty)?) -> $output:ty, $whole:expr, $halves:expr) => {
        #[inline(always)]
        pub fn $name<F: Element, I: Isa>($($block: Block<F>,)* $($extra: $type)?) -> $output {
            assert!(const { serves::<F, I>() });
            if const { matches!(I::LEVEL, Level::Avx512) } {
                // SAFETY: `I` is named only once the processor is known to have its features.
                // `F` is `f64`, so the union's fields are the same 64 bytes, valid as any bits.
                unsafe {
                    $(let $block = Registers { block: $block }.whole;)*
                    $whole
                }
            } else {
                // SAFETY: as above.
                unsafe {
                    $(let $block = Registers { block: $block }.halves;)*
                    $halves
                }
            }
        }
    };
}

macro_rules! arithmetic {
    ($($name:ident($($block:ident),*) = $whole:ident, $half:ident;)*) => {$(
        operation!($name($($block),*) -> Block<F>,
            Registers { whole: $whole($($block),*) }.block,
            Registers { halves: [$half($($block[0]),*), $half($($block[1]),*)] }.block);
    )*};
}
arithmetic! {
    add(a, b) = _mm512_add_pd, _mm256_add_pd;
    sub(a, b) = _mm512_sub_pd, _mm256_sub_pd;
    mul(a, b) = _mm512_mul_pd, _mm256_mul_pd;
    div(a, b) = _mm512_div_pd, _mm256_div_pd;
    larger(a, b) = _mm512_max_pd, _mm256_max_pd;
    smaller(a, b) = _mm512_min_pd, _mm256_min_pd;
    sqrt(a) = _mm512_sqrt_pd, _mm256_sqrt_pd;
    fma(a, b, c) = _mm512_fmadd_pd, _mm256_fmadd_pd;
}

macro_rules! sign_bit {
    ($($name:ident = $whole:ident, $half:ident;)*) => {$(
        operation!($name(a) -> Block<F>,
            Registers { whole: $whole(_mm512_set1_pd(-0.0), a) }.block,
            Registers { halves: [$half(_mm256_set1_pd(-0.0), a[0]), $half(_mm256_set1_pd(-0.0), a[1])] }.block);
    )*};
}
sign_bit! {
    neg = _mm512_xor_pd, _mm256_xor_pd;
    abs = _mm512_andnot_pd, _mm256_andnot_pd;
}

macro_rules! comparison {
    ($($name:ident = $test:ident;)*) => {$(
        operation!($name(a, b) -> u8,
            _mm512_cmp_pd_mask::<$test>(a, b),
            (_mm256_movemask_pd(_mm256_cmp_pd::<$test>(a[0], b[0]))
                | _mm256_movemask_pd(_mm256_cmp_pd::<$test>(a[1], b[1])) << 4) as u8);
    )*};
}
comparison! {
    below = _CMP_LT_OQ;
    at_most = _CMP_LE_OQ;
    equals = _CMP_EQ_OQ;
}

operation!(select(yes, no; mask: u8) -> Block<F>,
Registers { whole: _mm512_mask_blend_pd(mask, no, yes) }.block,
{
    // The blend reads sign bits, so each lane shifts its own bit of the mask to the top.
    let bits = _mm256_set1_epi64x(mask.into());
    let low = _mm256_castsi256_pd(_mm256_sllv_epi64(bits, _mm256_setr_epi64x(63, 62, 61, 60)));
    let high = _mm256_castsi256_pd(_mm256_sllv_epi64(bits, _mm256_setr_epi64x(59, 58, 57, 56)));
    let halves = [_mm256_blendv_pd(no[0], yes[0], low), _mm256_blendv_pd(no[1], yes[1], high)];
    Registers { halves }.block
});

operation!(interleave(a, b) -> [Block<F>; 2],
[Registers { whole: _mm512_unpacklo_pd(a, b) }.block, Registers { whole: _mm512_unpackhi_pd(a, b) }.block],
[
    Registers { halves: [_mm256_unpacklo_pd(a[0], b[0]), _mm256_unpacklo_pd(a[1], b[1])] }.block,
    Registers { halves: [_mm256_unpackhi_pd(a[0], b[0]), _mm256_unpackhi_pd(a[1], b[1])] }.block,
]);

operation!(repeat(; pair: &[F; 2]) -> Block<F>,
    Registers { whole: _mm512_broadcast_f64x2(_mm_loadu_pd(pair.as_ptr().cast())) }.block,
    Registers { halves: [_mm256_broadcast_pd(&_mm_loadu_pd(pair.as_ptr().cast())); 2] }.block);

operation!(splat(; value: F) -> Block<F>,
    Registers { whole: _mm512_set1_pd(value.into()) }.block,
    Registers { halves: [_mm256_set1_pd(value.into()); 2] }.block);

macro_rules! reduction {
    ($($name:ident = $whole:ident, $four:ident, $two:ident;)*) => {$(
        operation!($name(a) -> F, F::constant($whole(a)), {
            let four = $four(a[0], a[1]);
            let two = $two(_mm256_castpd256_pd128(four), _mm256_extractf128_pd::<1>(four));
            F::constant(_mm_cvtsd_f64($two(two, _mm_unpackhi_pd(two, two))))
        });
    )*};
}
reduction! {
    largest = _mm512_reduce_max_pd, _mm256_max_pd, _mm_max_pd;
    total = _mm512_reduce_add_pd, _mm256_add_pd, _mm_add_pd;
}

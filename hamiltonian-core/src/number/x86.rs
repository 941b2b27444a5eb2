//! Packs in AVX2 and AVX-512 registers.

use core::arch::x86_64::*;

use super::elementary::Bits;
use super::{Block, Element, Isa, Level, Pack};

/// Whether the functions here serve the instruction set `I`.
pub const fn serves<I: Isa>() -> bool {
    !matches!(I::LEVEL, Level::Portable)
}

/// The bytes of a block, seen as registers: one or two of `f64`, or one of `f32`.
#[derive(Clone, Copy)]
union Registers<F: Element> {
    block: Block<F>,
    whole: __m512d,
    halves: [__m256d; 2],
    single: __m256,
}

/// Defines a function of blocks by its forms for `f64` with AVX-512, for `f64` with AVX2, and
/// for `f32`.
macro_rules! operation {
    ($name:ident($($block:ident),* $(; $extra:ident: $type:ty)?) -> $output:ty,
        $whole:expr, $halves:expr, $single:expr) => {
        #[inline(always)]
        pub fn $name<F: Element, I: Isa>($($block: Block<F>,)* $($extra: $type)?) -> $output {
            assert!(const { serves::<I>() });
            // SAFETY: `I` is named only once the processor is known to have its features. Each
            // branch uses a field of the union that has the size of the block, and any bits do.
            unsafe {
                if const { size_of::<F>() == 4 } {
                    $(let $block = Registers { block: $block }.single;)*
                    $single
                } else if const { matches!(I::LEVEL, Level::Avx512) } {
                    $(let $block = Registers { block: $block }.whole;)*
                    $whole
                } else {
                    $(let $block = Registers { block: $block }.halves;)*
                    $halves
                }
            }
        }
    };
}

/// Defines operations that treat all lanes alike, so the two halves have one formula.
macro_rules! lanewise {
    ($($name:ident($($block:ident),*) = $whole:expr, $half:expr, $single:expr;)*) => {$(
        operation!($name($($block),*) -> Block<F>,
            Registers { whole: $whole }.block,
            Registers { halves: both!($($block),* => $half) }.block,
            Registers { single: $single }.block);
    )*};
}

/// `$formula` of the lower halves and of the upper halves.
macro_rules! both {
    ($($block:ident),* => $formula:expr) => {
        [{ $(let $block = $block[0];)* $formula }, { $(let $block = $block[1];)* $formula }]
    };
}

const DOWN: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;

lanewise! {
    add(a, b) = _mm512_add_pd(a, b), _mm256_add_pd(a, b), _mm256_add_ps(a, b);
    sub(a, b) = _mm512_sub_pd(a, b), _mm256_sub_pd(a, b), _mm256_sub_ps(a, b);
    mul(a, b) = _mm512_mul_pd(a, b), _mm256_mul_pd(a, b), _mm256_mul_ps(a, b);
    div(a, b) = _mm512_div_pd(a, b), _mm256_div_pd(a, b), _mm256_div_ps(a, b);
    larger(a, b) = _mm512_max_pd(a, b), _mm256_max_pd(a, b), _mm256_max_ps(a, b);
    smaller(a, b) = _mm512_min_pd(a, b), _mm256_min_pd(a, b), _mm256_min_ps(a, b);
    sqrt(a) = _mm512_sqrt_pd(a), _mm256_sqrt_pd(a), _mm256_sqrt_ps(a);
    floor(a) = _mm512_roundscale_pd::<DOWN>(a), _mm256_round_pd::<DOWN>(a), _mm256_round_ps::<DOWN>(a);
    fma(a, b, c) = _mm512_fmadd_pd(a, b, c), _mm256_fmadd_pd(a, b, c), _mm256_fmadd_ps(a, b, c);
    neg(a) =
        _mm512_xor_pd(_mm512_set1_pd(-0.0), a),
        _mm256_xor_pd(_mm256_set1_pd(-0.0), a),
        _mm256_xor_ps(_mm256_set1_ps(-0.0), a);
    abs(a) =
        _mm512_andnot_pd(_mm512_set1_pd(-0.0), a),
        _mm256_andnot_pd(_mm256_set1_pd(-0.0), a),
        _mm256_andnot_ps(_mm256_set1_ps(-0.0), a);
    // A comparison that holds sets every bit, which is a NaN.
    pick(c, yes, no) =
        _mm512_mask_blend_pd(
            _mm512_cmp_pd_mask::<_CMP_GT_OQ>(c, _mm512_setzero_pd()),
            _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_UNORD_Q>(c, c), no, c),
            yes),
        _mm256_or_pd(
            _mm256_blendv_pd(no, yes, _mm256_cmp_pd::<_CMP_GT_OQ>(c, _mm256_setzero_pd())),
            _mm256_cmp_pd::<_CMP_UNORD_Q>(c, c)),
        _mm256_or_ps(
            _mm256_blendv_ps(no, yes, _mm256_cmp_ps::<_CMP_GT_OQ>(c, _mm256_setzero_ps())),
            _mm256_cmp_ps::<_CMP_UNORD_Q>(c, c));
}

macro_rules! comparison {
    ($($name:ident = $test:ident;)*) => {$(
        operation!($name(a, b) -> u8,
            _mm512_cmp_pd_mask::<$test>(a, b),
            {
                let [low, high] = both!(a, b => _mm256_movemask_pd(_mm256_cmp_pd::<$test>(a, b)));
                (low | high << 4) as u8
            },
            _mm256_movemask_ps(_mm256_cmp_ps::<$test>(a, b)) as u8);
    )*};
}
comparison! {
    below = _CMP_LT_OQ;
    at_most = _CMP_LE_OQ;
    equals = _CMP_EQ_OQ;
}

// An AVX2 blend reads sign bits, so each lane shifts its own bit of the mask to the top.
operation! {
    select(yes, no; mask: u8) -> Block<F>,
    Registers { whole: _mm512_mask_blend_pd(mask, no, yes) }.block,
    {
        let shifts = [_mm256_setr_epi64x(63, 62, 61, 60), _mm256_setr_epi64x(59, 58, 57, 56)];
        let signs = both!(shifts => _mm256_sllv_epi64(_mm256_set1_epi64x(mask.into()), shifts));
        let halves = both!(no, yes, signs => _mm256_blendv_pd(no, yes, _mm256_castsi256_pd(signs)));
        Registers { halves }.block
    },
    {
        let shifts = _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24);
        let signs = _mm256_sllv_epi32(_mm256_set1_epi32(mask.into()), shifts);
        Registers { single: _mm256_blendv_ps(no, yes, _mm256_castsi256_ps(signs)) }.block
    }
}

operation! {
    splat(; value: F) -> Block<F>,
    Registers { whole: _mm512_set1_pd(value.into()) }.block,
    // A repeated element would be a loop, which the optimiser has to unroll at every use.
    Registers { halves: [_mm256_set1_pd(value.into()), _mm256_set1_pd(value.into())] }.block,
    Registers { single: _mm256_set1_ps(value.into() as f32) }.block
}

operation! {
    widen(a) -> Block<f64>,
    Registers { whole: a }.block,
    Registers { halves: a }.block,
    if const { matches!(I::LEVEL, Level::Avx512) } {
        Registers { whole: _mm512_cvtps_pd(a) }.block
    } else {
        let a = [_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a)];
        Registers { halves: both!(a => _mm256_cvtps_pd(a)) }.block
    }
}

operation! {
    narrow(; block: Block<f64>) -> Block<F>,
    Registers { whole: Registers { block }.whole }.block,
    Registers { halves: Registers { block }.halves }.block,
    if const { matches!(I::LEVEL, Level::Avx512) } {
        Registers { single: _mm512_cvtpd_ps(Registers { block }.whole) }.block
    } else {
        let [low, high] = Registers { block }.halves;
        Registers { single: _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low)) }.block
    }
}

macro_rules! reduction {
    ($($name:ident = $whole:ident, $four:ident, $two:ident, $single:ident;)*) => {$(
        operation!($name(a) -> F, F::constant($whole(a)), {
            let four = $four(a[0], a[1]);
            let two = $two(_mm256_castpd256_pd128(four), _mm256_extractf128_pd::<1>(four));
            F::constant(_mm_cvtsd_f64($two(two, _mm_unpackhi_pd(two, two))))
        }, {
            let four = $single(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
            let two = $single(four, _mm_movehl_ps(four, four));
            F::constant(_mm_cvtss_f32($single(two, _mm_movehdup_ps(two))).into())
        });
    )*};
}
reduction! {
    largest = _mm512_reduce_max_pd, _mm256_max_pd, _mm_max_pd, _mm_max_ps;
    total = _mm512_reduce_add_pd, _mm256_add_pd, _mm_add_pd, _mm_add_ps;
}

/// Defines methods of [`Bits`] by their forms for AVX-512 and for each half with AVX2, on
/// registers of the kind `$wide` and `$narrow`.
macro_rules! bits {
    ($wide:ty, $narrow:ty, $a:ident:
        $($name:ident($($other:ident),* $(; $count:ident)?) = $whole:expr, $half:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $other: Self)* $(, $count: u32)?) -> Self {
            use core::mem::transmute;
            assert!(const { serves::<I>() });
            let $a = self;
            // SAFETY: the features are there as in `operation`, and a block of `f64` is 64 bytes,
            // for which any bits do.
            Self::new(unsafe {
                $(let $count = _mm_cvtsi32_si128($count as i32);)?
                if const { matches!(I::LEVEL, Level::Avx512) } {
                    let $a = transmute::<Block<f64>, $wide>($a.0);
                    $(let $other = transmute::<Block<f64>, $wide>($other.0);)*
                    transmute::<$wide, Block<f64>>($whole)
                } else {
                    let $a = transmute::<Block<f64>, [$narrow; 2]>($a.0);
                    $(let $other = transmute::<Block<f64>, [$narrow; 2]>($other.0);)*
                    transmute::<[$narrow; 2], Block<f64>>(both!($a $(, $other)* => $half))
                }
            })
        }
    )*};
}

impl<I: Isa> Bits for Pack<f64, I> {
    bits! {
        __m512i, __m256i, a:
        and(b) = _mm512_and_si512(a, b), _mm256_and_si256(a, b);
        xor(b) = _mm512_xor_si512(a, b), _mm256_xor_si256(a, b);
        add_bits(b) = _mm512_add_epi64(a, b), _mm256_add_epi64(a, b);
        sub_bits(b) = _mm512_sub_epi64(a, b), _mm256_sub_epi64(a, b);
        shift_left(; count) = _mm512_sll_epi64(a, count), _mm256_sll_epi64(a, count);
        shift_right(; count) = _mm512_srl_epi64(a, count), _mm256_srl_epi64(a, count);
    }
    bits! {
        __m512d, __m256d, a:
        if_below(b, yes, no) =
            _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b), no, yes),
            _mm256_blendv_pd(no, yes, _mm256_cmp_pd::<_CMP_LT_OQ>(a, b));
        if_signed(yes, no) =
            _mm512_mask_blend_pd(_mm512_movepi64_mask(_mm512_castpd_si512(a)), no, yes),
            _mm256_blendv_pd(no, yes, a);
    }
}

//! The table of functions, from which every number type takes its own.

use super::Number;

/// Hands the table to the macro `$define`. An entry reads
/// `name(arguments) -> result: scalar form, lane form, [slope in each argument];`.
///
/// The scalar form is `system(g)` for the method of `std`, with `libm`'s `g` in its place without
/// `std`, or `libm(g)` where `std` has none that is accurate; `from` gives the start of a
/// domain that `libm` does not check. The lane form is `instruction()`,
/// or the algorithm of that name in a module of `elementary`, which is `inlined(module)` or
/// `called(module)`. Slopes are of a type `T: Number`.
macro_rules! functions {
    ($define:ident) => {
        $define! {
            abs(x) -> _f: system(fabs), instruction(), [T::pick(-x, -T::one(), T::one())];
            sqrt(x) -> f: system(sqrt), instruction(), [T::constant(0.5) / f];
            cbrt(x) -> f: system(cbrt), called(logarithm), [T::one() / (f * f).times(3.0)];
            floor(x) -> _f: system(floor), instruction(), [T::zero()];
            round(x) -> _f: system(round), inlined(elementary), [T::zero()];
            exp(x) -> f: system(exp), inlined(exponential), [f];
            exp_m1(x) -> _f: system(expm1), called(exponential), [x.exp()];
            ln(x) -> _f: system(log), inlined(logarithm), [T::one() / x];
            ln_1p(x) -> _f: system(log1p), called(logarithm), [T::one() / (T::one() + x)];
            log2(x) -> _f: system(log2), called(logarithm), [T::constant(core::f64::consts::LOG2_E) / x];
            log10(x) -> _f: system(log10), called(logarithm), [T::constant(core::f64::consts::LOG10_E) / x];
            sin(x) -> _f: system(sin), inlined(circular), [x.cos()];
            cos(x) -> _f: system(cos), inlined(circular), [-x.sin()];
            tan(x) -> f: system(tan), called(circular), [T::one() + f * f];
            asin(x) -> _f: system(asin), called(circular), [T::one() / slopes::one_less_square(x).sqrt()];
            acos(x) -> _f: system(acos), called(circular), [-T::one() / slopes::one_less_square(x).sqrt()];
            atan(x) -> _f: system(atan), called(circular), [T::one() / (T::one() + x * x)];
            sinh(x) -> _f: system(sinh), called(exponential), [x.cosh()];
            cosh(x) -> _f: system(cosh), called(exponential), [x.sinh()];
            tanh(x) -> f: system(tanh), called(exponential), [slopes::one_less_square(f)];
            asinh(x) -> _f: libm(asinh), called(logarithm), [T::one() / x.hypot(T::one())];
            acosh(x) -> _f: libm(acosh from 1.0), called(logarithm), [T::one() / (-slopes::one_less_square(x)).sqrt()];
            atanh(x) -> _f: libm(atanh), called(logarithm), [T::one() / slopes::one_less_square(x)];
            erf(x) -> _f: libm(erf), called(exponential), [slopes::bell(x)];
            erfc(x) -> _f: libm(erfc), called(exponential), [-slopes::bell(x)];
            atan2(y, x) -> _f: system(atan2), called(circular), [x / (x * x + y * y), -y / (x * x + y * y)];
            hypot(x, y) -> f: system(hypot), inlined(elementary), [x / f, y / f];
            powf(x, y) -> f: system(pow), called(logarithm), [slopes::power(x, y, f), (f * x.ln()).or_zero()];
        }
    };
}
pub(super) use functions;

/// The slopes that are too long for the table.
pub(super) mod slopes {
    use super::Number;

    /// 1 − x², with no cancellation near ±1.
    #[inline(always)]
    pub fn one_less_square<T: Number>(x: T) -> T {
        (T::one() - x) * (T::one() + x)
    }

    /// 2 exp(−x²)/√π.
    #[inline(always)]
    pub fn bell<T: Number>(x: T) -> T {
        (-x * x).exp().times(core::f64::consts::FRAC_2_SQRT_PI)
    }

    /// y xʸ⁻¹, given f = xʸ.
    #[inline(always)]
    pub fn power<T: Number>(x: T, y: T, f: T) -> T {
        let (zero, one) = (T::zero(), T::one());
        let steep = zero.below(y.abs()) & y.below(one);
        let at_zero = T::select(steep, y / zero, T::select(y.equals(one), one, zero));
        T::select(x.equals(zero), at_zero, y * f / x)
    }
}

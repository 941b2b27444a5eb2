//! Elementary functions in SIMD lanes, within 2 ulps, with or without fused multiply-adds.
//!
//! Each algorithm is free of branches and tables, and says which lanes it has served. The rare
//! rest, such as huge angles and subnormal numbers, goes to the scalar function one by one, so no
//! lane depends on another. `f32` is computed in `f64`.

mod bits;
pub mod circular;
mod coefficients;
pub mod exponential;
pub mod logarithm;
mod pair;
#[cfg(all(test, feature = "std"))]
pub(super) mod tests;

pub use bits::Bits;
use pair::Pair;

#[cfg(target_arch = "x86_64")]
use super::x86;
use super::{Element, Isa, Mask, Number, Pack, WIDTH};

/// A function's values, and the lanes in which they are right.
pub type Served<T> = (T, <T as Number>::Mask);

/// The two forms of a function. One of a single argument ignores `y`.
pub trait Function {
    /// The algorithm for lanes.
    fn in_lanes<T: Bits>(x: T, y: T) -> Served<T>;
    /// The function of the standard library or `libm`.
    fn scalar<F: Element>(x: F, y: F) -> F;
}

/// Whether the target computes on several `f64` at once. If not, the scalar functions are
/// faster and smaller.
const HAS_LANES: bool =
    cfg!(any(target_feature = "sse2", target_feature = "neon", target_feature = "simd128"));

/// `G` of each lane.
#[inline(always)]
pub fn evaluate<G: Function, F: Element, I: Isa>(x: Pack<F, I>, y: Pack<F, I>) -> Pack<F, I> {
    #[cfg(target_arch = "x86_64")]
    if const { x86::serves::<I>() } {
        let x = Pack::<f64, I>::new(x86::widen::<F, I>(x.0));
        let y = Pack::<f64, I>::new(x86::widen::<F, I>(y.0));
        let (value, served) = G::in_lanes(x, y);
        let mut value = value.0;
        if served != u8::ALL {
            let mut lanes = *value.lanes();
            fill_in(&mut lanes, served, [*x.0.lanes(), *y.0.lanes()], G::scalar);
            value = super::Block::new(&lanes);
        }
        return Pack::new(x86::narrow::<F, I>(value));
    }
    if const { !HAS_LANES } {
        return Pack::from_lanes(|lane| G::scalar(x.lane(lane), y.lane(lane)));
    }
    // The optimiser vectorises one loop round the whole algorithm, where it gives up on a long
    // chain of short loops. NaN marks the lanes that are not served.
    let (x, y) = (x.0.lanes().map(Into::into), y.0.lanes().map(Into::into));
    let (mut lanes, mut incomplete) = ([0.0; WIDTH], false);
    for lane in 0..WIDTH {
        let (value, served) = G::in_lanes::<f64>(x[lane], y[lane]);
        lanes[lane] = if served { value } else { f64::NAN };
        incomplete |= !served;
    }
    if incomplete {
        let served = (0..WIDTH).fold(0, |mask, l| mask | u8::from(!lanes[l].is_nan()) << l);
        fill_in(&mut lanes, served, [x, y], G::scalar);
    }
    Pack::from_lanes(|lane| F::constant(lanes[lane]))
}

/// Computes the lanes that are not `served`.
#[cold]
#[inline(never)]
fn fill_in(
    lanes: &mut [f64; WIDTH],
    served: u8,
    [x, y]: [[f64; WIDTH]; 2],
    scalar: fn(f64, f64) -> f64,
) {
    for lane in (0..WIDTH).filter(|&lane| !served.has(lane)) {
        lanes[lane] = scalar(x[lane], y[lane]);
    }
}

#[inline(always)]
pub fn hypot<T: Bits>(x: T, y: T) -> Served<T> {
    let square = x.mul_add(x, y * y);
    (square.sqrt(), square.within(1e-290, f64::MAX))
}

/// Halves go away from 0. Adding 1/2 itself would round up the number just below it.
#[inline(always)]
pub fn round<T: Bits>(x: T) -> Served<T> {
    ((x.abs() + T::constant(0.5f64.next_down())).floor().flip_by(x), Mask::ALL)
}

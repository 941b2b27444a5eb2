//! Single evaluations of a system, with no stepper. Each vector has the length of the state.

use crate::error::Error;
use crate::kernels::{Input, Parameters};
use crate::number::{Plain, Real};

#[inline(always)]
fn with_input<K: Parameters<S>, S, R>(
    system: &S,
    t: f64,
    y: &[K::Scalar],
    f: impl FnOnce(Input<'_, Plain<K::Scalar>>) -> R,
) -> Result<R, Error> {
    K::with_tables(system, |constants, indices| {
        f(Input { constants, indices, t: Real::constant(t), y })
    })
    .map_err(|fault| Error::of(fault, t))
}

#[inline(always)]
pub fn energy<K: Parameters<S>, S>(
    system: &S,
    t: f64,
    y: &[K::Scalar],
) -> Result<K::Scalar, Error> {
    with_input::<K, S, _>(system, t, y, |at| {
        K::energy_offset(at.constants, at.indices) + K::energy(at)
    })
}

#[inline(always)]
pub fn gradient<K: Parameters<S>, S>(
    system: &S,
    t: f64,
    y: &[K::Scalar],
    out: &mut [K::Scalar],
) -> Result<(), Error> {
    K::gradient_once(system, Real::constant(t), y, out).map_err(|fault| Error::of(fault, t))
}

#[inline(always)]
pub fn hessian<K: Parameters<S>, S>(
    system: &S,
    t: f64,
    y: &[K::Scalar],
    add: impl FnMut(usize, usize, K::Scalar),
) -> Result<(), Error> {
    with_input::<K, S, _>(system, t, y, |at| K::hessian(at, add))
}

#[inline(always)]
pub fn hessian_vector<K: Parameters<S>, S>(
    system: &S,
    t: f64,
    y: &[K::Scalar],
    v: &[K::Scalar],
    out: &mut [K::Scalar],
) -> Result<(), Error> {
    with_input::<K, S, _>(system, t, y, |at| K::hessian_vector(at, v, out))
}

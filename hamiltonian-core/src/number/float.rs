//! `f64` and `f32` as generic programs see them.

use core::fmt::LowerExp;

use nalgebra::RealField;

/// The number type of a system: `f64` or `f32`. No other type can implement it.
///
/// It is a [`RealField`], so it has the usual methods, such as `sqrt`, `abs`, `max`, `powi` and
/// `is_finite`, and states have `norm`. `into` gives an `f64`.
///
/// ```
/// use hamiltonian_core::Float;
/// use hamiltonian_core::prelude::*;
///
/// fn steepness<S: Hamiltonian<N>, const N: usize>(system: &S, y: &SVector<S::Scalar, N>) -> f64 {
///     let energy = system.energy(y).abs().max(S::Scalar::constant(1e-9));
///     (system.gradient(y).norm() / energy.sqrt()).powi(2).into()
/// }
///
/// fn harmonic_mean<F: Float>(a: F, b: F) -> F {
///     F::constant(2.0) / (a.recip() + F::one() / b)
/// }
///
/// let spring = hamiltonian!(#[scalar(f32)] H(q; p) = q^2 + p^2);
/// assert_eq!(steepness(&spring, &[3.0, 4.0].into()), 4.0);
/// assert_eq!(harmonic_mean(2.0, 2.0), 2.0);
/// ```
///
/// On `S::Scalar`, unlike a parameter `F`, Rust finds only the methods of traits that are in
/// scope. The prelude brings the usual ones; for `is_finite` and the rest, import
/// `nalgebra::{ComplexField, RealField}`.
pub trait Float: RealField + Copy + Default + LowerExp + Into<f64> + Sealed {
    /// The nearest value to `value`.
    fn constant(value: f64) -> Self;
}

/// Cannot be named outside this crate.
pub trait Sealed {}
impl Sealed for f64 {}
impl Sealed for f32 {}

impl Float for f64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }
}

impl Float for f32 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value as f32
    }
}

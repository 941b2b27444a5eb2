//! The integration methods, and what drivers need from one.

mod hbvm;
mod mk;
mod path;

use core::fmt::Debug;

use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::number::{Isa, Number};
use crate::orbit::{Orbit, Span};

pub use hbvm::Hbvm;
pub use mk::Mk;
#[cfg(feature = "alloc")]
pub use path::MAX_TERMS;
pub use path::{Path, legendre};

/// How the implicit equation of a step is solved. Each reaches the same solution, to round-off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Iteration {
    /// Whichever of the other two is cheaper, or converges.
    #[default]
    Automatic,
    /// Substitution, which needs no Hessian and fails on stiff systems.
    FixedPoint,
    /// A Newton-type iteration on the generated Hessian.
    Newton,
}

/// An integration method: [`Mk`] or [`Hbvm`]. The trait is sealed.
pub trait Method: Scheme {
    /// The order of the global error.
    const ORDER: usize;
}

/// What came of an attempt at a step.
pub struct Outcome<T: Number> {
    /// The lanes that moved. `Orbit::failures` explains the others.
    pub accepted: T::Mask,
    /// The size of the step to try next, if the method adapts it.
    pub proposal: T,
}

/// Sees each named run of numbers that a checkpoint has to hold.
#[cfg(feature = "serde")]
pub type Visitor<'a, T> = dyn FnMut(&str, &mut [T]) + 'a;

/// The workings of a [`Method`].
pub trait Scheme: Copy + Debug + Send + Sync + 'static {
    /// What the method keeps between steps, and its working space.
    type Memory<S: Kernels<N>, T: Number, const N: usize>: Clone + Send + Sync;
    /// A symplectic method of the same order, for the variational equations.
    type Variational: Method;
    /// Whether one trajectory fills wide SIMD registers.
    const WIDE: bool;

    /// The method for the variational equations.
    fn variational(&self) -> Self::Variational;

    /// The tolerance of an adaptive method.
    fn tolerance(&self) -> Option<f64>;

    /// The step that the method's options make of `h`, if they are valid.
    fn admit(&self, h: f64) -> Result<f64, ErrorKind> {
        Ok(h)
    }

    /// The same method without error control.
    fn with_fixed_step(self) -> Self;

    /// A memory with no past.
    fn memory<S: Kernels<N>, T: Number, const N: usize>() -> Self::Memory<S, T, N>;

    /// Makes the next step independent of the steps before it.
    fn forget<S: Kernels<N>, T: Number, const N: usize>(memory: &mut Self::Memory<S, T, N>);

    /// Tries one step. A lane's result depends on that lane alone.
    fn attempt<S: Kernels<N>, T: Number, I: Isa, const N: usize>(
        &self,
        memory: &mut Self::Memory<S, T, N>,
        orbit: &mut Orbit<S, T, N>,
        span: Span<T>,
    ) -> Outcome<T>;

    /// Writes a polynomial that follows the trajectory through the step `span`, just taken.
    fn trace<S: Kernels<N>, const N: usize>(
        memory: &mut Self::Memory<S, S::Scalar, N>,
        orbit: &Orbit<S, S::Scalar, N>,
        span: Span<S::Scalar>,
        path: &mut Path<S, N>,
    );

    /// The method and its options, in words that stay the same in every release.
    #[cfg(feature = "serde")]
    fn signature(&self) -> alloc::string::String;

    /// Shows `visitor` all that the memory keeps between steps.
    #[cfg(feature = "serde")]
    fn visit<S: Kernels<N>, T: Number, const N: usize>(
        memory: &mut Self::Memory<S, T, N>,
        visitor: &mut Visitor<'_, T>,
    );
}

#[cfg(feature = "serde")]
impl Iteration {
    fn signature(self) -> &'static str {
        match self {
            Self::Automatic => "automatic",
            Self::FixedPoint => "fixed-point",
            Self::Newton => "newton",
        }
    }
}

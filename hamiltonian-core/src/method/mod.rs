//! The integration methods, and what a run needs from one.

pub mod hbvm;
mod inspect;
#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub mod lanes;
pub mod lookout;
pub mod mk;

use core::fmt::Debug;

use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::model::Model;
use crate::orbit::Orbit;
use crate::path::Path;
use crate::record::Record;

pub use hbvm::{Adaptive, Hbvm};
pub use mk::Mk;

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

/// An integration method: [`Mk`], [`Hbvm`] or [`Adaptive`]. The trait is sealed.
pub trait Method: Scheme + lanes::Lockstep {
    /// The order of the global error.
    const ORDER: usize;
}

/// A step that a method is asked for.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// The time at its start.
    pub t: f64,
    /// The shortest step that time can resolve. It lies between `t` and `h`, which would otherwise
    /// be loaded as a pair that has to wait for both stores.
    pub least: f64,
    /// Its size. A method may take less, for accuracy or to end where a piece changes.
    pub h: f64,
    /// Whether it is the start of a step that the method has accepted, so is to be taken whole.
    pub trusted: bool,
}

/// A step that a method has taken.
#[derive(Clone, Copy, Debug)]
pub struct Taken {
    /// Its size: exactly the one asked for, if it was taken whole.
    pub h: f64,
    /// The length that an adaptive method proposes for the next.
    pub next: f64,
}

/// The model of one trajectory of `K`.
pub type Single<K> = Model<K, <K as Kernels>::Scalar>;
/// The orbit of one trajectory of `K`.
pub type OrbitOf<K> = Orbit<<K as Kernels>::Scalar, <K as Kernels>::Storage>;
/// The path of one step of `K`.
pub type PathOf<K> = Path<<K as Kernels>::Scalar, <K as Kernels>::Storage>;

/// The workings of a [`Method`]. None takes `self`, so none can clash with a user's method.
pub trait Scheme: Copy + Debug + Send + Sync + 'static {
    /// What the method keeps between steps, and its working space.
    type Memory<K: Kernels>: Clone + Send + Sync;

    /// Gauss collocation of the method's order, which carries tangent vectors.
    const GAUSS: &'static hbvm::Tableau;

    /// The tolerance of an adaptive method.
    fn tolerance(method: &Self) -> Option<f64>;

    /// The step that the method's options make of `h`, if they are valid.
    fn admit(_method: &Self, h: f64) -> Result<f64, ErrorKind> {
        Ok(h)
    }

    /// A memory with no past, for a state of `len` components.
    fn memory<K: Kernels>(method: &Self, len: usize) -> Self::Memory<K>;

    /// Makes the next step independent of the steps before it.
    fn forget<K: Kernels>(memory: &mut Self::Memory<K>);

    /// Takes one step. After an error the orbit has not moved.
    fn take_step<K: Kernels>(
        method: &Self,
        memory: &mut Self::Memory<K>,
        model: &mut Single<K>,
        orbit: &mut OrbitOf<K>,
        request: Request,
    ) -> Result<Taken, ErrorKind>;

    /// One more than the degree of the method's paths.
    fn path_terms<K: Kernels>(memory: &Self::Memory<K>) -> usize;

    /// Writes a polynomial that follows the trajectory through the step `h` from `t`, just taken.
    fn trace<K: Kernels>(
        memory: &mut Self::Memory<K>,
        model: &mut Single<K>,
        orbit: &OrbitOf<K>,
        step: (f64, f64),
        path: &mut PathOf<K>,
    );

    /// The method and its options, in words that stay the same in every release.
    #[cfg(feature = "serde")]
    fn signature(method: &Self) -> alloc::string::String;

    /// Shows `record` all that the memory keeps between steps.
    fn visit<K: Kernels>(memory: &mut Self::Memory<K>, record: &mut dyn Record<K::Scalar>);
}

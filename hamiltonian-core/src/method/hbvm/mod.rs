//! Hamiltonian boundary value methods, HBVM(k, s).

mod adaptive;
mod cells;
mod control;
mod double;
mod equation;
mod frame;
mod gmres;
mod newton;
mod problem;
mod resolvent;
mod solver;
mod step;
mod stiff;
mod tableau;

pub use adaptive::Adaptive;
pub use control::first_step;
pub use frame::Form;
pub use problem::{Erased, Specialised};
pub use solver::{Effort, Solver};
pub use step::{OneStep, Options};
pub use tableau::{MAX_STAGES, Stages, Tableau, TableauOf, Tabled, gauss};

use super::{Iteration, Method, OrbitOf, PathOf, Request, Scheme, Single, Taken};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::orbit::Correction;
use crate::record::Record;

/// The one-step method HBVM of order 2`S`, for `S` from 1 to 16: for high accuracy, adaptive
/// steps and stiff systems.
///
/// It uses `K` Gauss nodes, rounded up to an available rule. Leave `K` out: a polynomial of
/// degree ν then gets the νS/2 nodes that conserve it exactly, and an `#[approximate]` system
/// gets `S + NODES − 1`.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// let kepler = hamiltonian!(#[approximate] H(x, y; u, v) = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2));
/// let mut stepper = kepler.stepper_with(Hbvm::<8>::adaptive(1e-13), [0.4, 0.0, 0.0, 2.0], 0.1)?;
/// stepper.advance_to(std::f64::consts::TAU)?;
/// assert!((stepper.state()[0] - 0.4).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
///
/// Too few nodes for a polynomial do not compile:
///
/// ```compile_fail,E0080
/// # use hamiltonian_core::prelude::*;
/// let quartic = hamiltonian!(H(q; p) = p^2/2 + q^4);
/// quartic.stepper_with(Hbvm::<4, 6>::new(), [1.0, 0.0], 0.1).unwrap().step().unwrap();
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hbvm<const S: usize, const K: usize = 0>(Options);

impl<const S: usize, const K: usize> Hbvm<S, K> {
    /// The method with a fixed step.
    pub const fn new() -> Self {
        Self(Options::FIXED)
    }

    /// The method with steps chosen to keep the error of each below `tolerance`, relative to the
    /// largest value that each component has had. The stepper's `h` is the first step tried.
    pub const fn adaptive(tolerance: f64) -> Self {
        Self(Options { tolerance: Some(tolerance), ..Options::FIXED })
    }

    /// Limits the size of every step, as for an observer that wants to see the motion often.
    #[must_use]
    pub const fn max_step(self, h: f64) -> Self {
        Self(Options { max_step: h.abs(), ..self.0 })
    }

    /// Chooses how each step is solved.
    #[must_use]
    pub const fn iteration(self, iteration: Iteration) -> Self {
        Self(Options { iteration, ..self.0 })
    }

    /// Turns the round-off correction of the energy on or off.
    #[must_use]
    pub const fn correction(self, on: bool) -> Self {
        Self(Options { correction: if on { Correction::On } else { Correction::Off }, ..self.0 })
    }
}

impl<const S: usize, const K: usize> Default for Hbvm<S, K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const S: usize, const K: usize> Method for Hbvm<S, K> {
    const ORDER: usize = 2 * S;
}

impl<const S: usize, const K: usize> Variant for Hbvm<S, K> {
    const COLLOCATION: &'static Tableau = Stages::<S>::COLLOCATION;
    type Tableau<Code: Kernels> = TableauOf<Code, S, K>;

    fn options(method: &Self) -> &Options {
        &method.0
    }

    #[cfg(feature = "serde")]
    fn name(method: &Self) -> alloc::string::String {
        let Options { tolerance, max_step, iteration, correction, .. } = method.0;
        let (tolerance, limit) = (tolerance.map_or(0, f64::to_bits), max_step.to_bits());
        let (iteration, correction) = (iteration.signature(), correction == Correction::On);
        alloc::format!(
            "hbvm s={S} k={K} tolerance={tolerance:x} max_step={limit:x} {iteration} correction={correction}"
        )
    }
}

/// A method that is HBVM with some tableau and options.
pub trait Variant: Copy + core::fmt::Debug + Send + Sync + 'static {
    type Tableau<K: Kernels>: Tabled;
    /// [`Scheme::GAUSS`].
    const COLLOCATION: &'static Tableau;
    fn options(method: &Self) -> &Options;
    /// [`Scheme::signature`].
    #[cfg(feature = "serde")]
    fn name(method: &Self) -> alloc::string::String;
}

impl<V: Variant> Scheme for V {
    type Memory<K: Kernels> = OneStep<K::Scalar, K::Storage>;
    const GAUSS: &'static Tableau = V::COLLOCATION;

    #[inline(always)]
    fn tolerance(method: &Self) -> Option<f64> {
        V::options(method).tolerance
    }

    fn admit(method: &Self, h: f64) -> Result<f64, ErrorKind> {
        let &Options { tolerance, max_step, .. } = V::options(method);
        match tolerance {
            Some(tolerance) if !(tolerance > 0.0 && tolerance < 1.0) => {
                Err(ErrorKind::InvalidTolerance)
            }
            _ if max_step > 0.0 => Ok(h.clamp(-max_step, max_step)),
            _ => Err(ErrorKind::InvalidStep),
        }
    }

    fn memory<K: Kernels>(method: &Self, len: usize) -> Self::Memory<K> {
        OneStep::new::<K>(<V::Tableau<K>>::TABLEAU, V::options(method), len)
    }

    fn forget<K: Kernels>(memory: &mut Self::Memory<K>) {
        memory.forget();
    }

    #[inline]
    fn take_step<K: Kernels>(
        method: &Self,
        memory: &mut Self::Memory<K>,
        model: &mut Single<K>,
        orbit: &mut OrbitOf<K>,
        request: Request,
    ) -> Result<Taken, ErrorKind> {
        let problem = &mut Specialised::<K, V::Tableau<K>>::new(model);
        memory.step(problem, orbit, V::options(method), request)
    }

    fn path_terms<K: Kernels>(memory: &Self::Memory<K>) -> usize {
        memory.path_terms()
    }

    fn trace<K: Kernels>(
        memory: &mut Self::Memory<K>,
        _: &mut Single<K>,
        orbit: &OrbitOf<K>,
        _: (f64, f64),
        path: &mut PathOf<K>,
    ) {
        memory.trace(orbit, path);
    }

    #[cfg(feature = "serde")]
    fn signature(method: &Self) -> alloc::string::String {
        V::name(method)
    }

    fn visit<K: Kernels>(memory: &mut Self::Memory<K>, record: &mut dyn Record<K::Scalar>) {
        memory.visit(record);
    }
}

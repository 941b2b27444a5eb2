//! What a user can do with a system of a fixed size.

use nalgebra::{Dim, Matrix, RawStorageMut, SMatrix, SVector};

use crate::error::{Error, ErrorKind};
use crate::evaluate;
use crate::kernels::{Exact, Formula, Kernels};
use crate::method::{Adaptive, Method, Mk};
use crate::number::Float;
use crate::run::with_model;
use crate::state::{IntoState, build_matrix};
use crate::stepper::Stepper;

/// A system whose energy the methods conserve exactly: a polynomial, with enough nodes.
///
/// Only the macro implements this trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not conserve energy exactly",
    note = "only a polynomial formula without `#[approximate]` is `Polynomial`"
)]
pub trait Polynomial: Exact {}

/// A Hamiltonian system with a state of `N` components, as defined by
/// [`hamiltonian!`](crate::hamiltonian).
///
/// The state is all coordinates in the order written, then all momenta. `Self::Scalar` is its
/// number type, a [`Float`]; generic code can ask for `Hamiltonian<N, Scalar = f64>`.
/// Only the macro implements this trait.
///
/// A time-dependent H is evaluated at t = 0, except by the methods that end in `_at`. Where a
/// stepper would refuse the system's tables or knots, every value is NaN.
pub trait Hamiltonian<const N: usize>:
    Formula<N, __State = SVector<<Self as Formula<N>>::Scalar, N>>
{
    /// The true total degree in the state variables, or `None` if H is not a polynomial.
    /// Time, if the formula declares it, counts as one more variable.
    const DEGREE: Option<usize>;
    /// The number of nodes of M_k.
    const NODES: usize = <Self::__Code as Kernels>::STRUCTURE.rule.len();

    /// A stepper from `y0` at time 0 that chooses its own steps, to keep the error of each below
    /// `tolerance`: the call to start with. See [`Adaptive`].
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, if `y0` or a parameter is not finite, if a table
    /// does not fit, or if H is not defined at `y0`.
    fn adaptive(
        &self,
        y0: impl Into<SVector<Self::Scalar, N>>,
        tolerance: f64,
    ) -> Result<Stepper<Self, Adaptive, N>, Error> {
        Stepper::new(self, Adaptive::new(tolerance), &y0.into_state(), None)
    }

    /// A stepper with the default fixed-step method, [`Mk::new`], from `y0` at time 0 with step `h`.
    ///
    /// # Errors
    /// As for [`stepper_with`](Self::stepper_with).
    fn stepper(
        &self,
        y0: impl Into<SVector<Self::Scalar, N>>,
        h: f64,
    ) -> Result<Stepper<Self, Mk, N>, Error> {
        self.stepper_with(Mk::new(), y0, h)
    }

    /// Many trajectories of this system, one from each of `states`, with the step `h`.
    #[cfg(feature = "alloc")]
    fn ensemble<Y: Into<SVector<Self::Scalar, N>>>(
        &self,
        states: impl IntoIterator<Item = Y>,
        h: f64,
    ) -> crate::Ensemble<impl Iterator<Item = (Self, Y)>> {
        let duplicate = <Self::__Code as crate::kernels::Parameters<Self>>::duplicate;
        crate::Ensemble::new(states.into_iter().map(move |y| (duplicate(self), y)), h)
    }

    /// A stepper with the given method, from `y0` at time 0 with step `h`.
    ///
    /// # Errors
    /// As for [`adaptive`](Self::adaptive), or if `h` is zero or not finite.
    fn stepper_with<M: Method>(
        &self,
        method: M,
        y0: impl Into<SVector<Self::Scalar, N>>,
        h: f64,
    ) -> Result<Stepper<Self, M, N>, Error> {
        Stepper::new(self, method, &y0.into_state(), Some(h))
    }

    /// H(y).
    #[inline]
    fn energy(&self, y: &SVector<Self::Scalar, N>) -> Self::Scalar {
        self.energy_at(0.0, y)
    }

    /// ∇H(y).
    #[inline]
    fn gradient(&self, y: &SVector<Self::Scalar, N>) -> SVector<Self::Scalar, N> {
        self.gradient_at(0.0, y)
    }

    /// ∇²H(y), on the stack. Past 256 components this does not compile: use
    /// [`hessian_into`](Self::hessian_into).
    #[inline(always)]
    fn hessian(&self, y: &SVector<Self::Scalar, N>) -> SMatrix<Self::Scalar, N, N> {
        self.hessian_at(0.0, y)
    }

    /// Overwrites `out`, a matrix of any storage, with ∇²H(y).
    ///
    /// # Errors
    /// If `out` is not `N` by `N`.
    #[inline]
    fn hessian_into<R: Dim, C: Dim, B: RawStorageMut<Self::Scalar, R, C>>(
        &self,
        y: &SVector<Self::Scalar, N>,
        out: &mut Matrix<Self::Scalar, R, C, B>,
    ) -> Result<(), Error> {
        self.hessian_into_at(0.0, y, out)
    }

    /// ∇²H(y) v, without forming the Hessian.
    #[inline]
    fn hessian_vector(
        &self,
        y: &SVector<Self::Scalar, N>,
        v: &SVector<Self::Scalar, N>,
    ) -> SVector<Self::Scalar, N> {
        self.hessian_vector_at(0.0, y, v)
    }

    /// The state near `y` that satisfies the constraints and their rates, for a stepper to start
    /// from. The coordinates move along the constraints' normals, light ones most. The momenta then
    /// lose their part across the constraints, as in an inelastic impact.
    ///
    /// # Errors
    /// If the constraints are not independent on the way, or no such state is found near `y`.
    fn constrain(
        &self,
        y: impl Into<SVector<Self::Scalar, N>>,
    ) -> Result<SVector<Self::Scalar, N>, Error> {
        let y: SVector<Self::Scalar, N> = y.into_state();
        let mut moved = y;
        with_model::<Self::__Code, _>(self, (0.0, y.as_slice()), |model| {
            model.constrain(moved.as_mut_slice())
        })?;
        Ok(moved)
    }

    /// What the constraints add to the rate of the state `y`: zero for each coordinate, and for
    /// each momentum the constraint force on its coordinate.
    ///
    /// # Errors
    /// If `y` is off the constraints, or they are not independent there.
    fn constraint_forces(
        &self,
        y: &SVector<Self::Scalar, N>,
    ) -> Result<SVector<Self::Scalar, N>, Error> {
        self.constraint_forces_at(0.0, y)
    }

    /// [`constraint_forces`](Self::constraint_forces) at time `t`.
    ///
    /// # Errors
    /// As for [`constraint_forces`](Self::constraint_forces).
    fn constraint_forces_at(
        &self,
        t: f64,
        y: &SVector<Self::Scalar, N>,
    ) -> Result<SVector<Self::Scalar, N>, Error> {
        let (mut forces, y) = (*y, y.as_slice());
        with_model::<Self::__Code, _>(self, (t, y), |model| {
            model.constraint_forces(Float::constant(t), y, forces.as_mut_slice())
        })?;
        Ok(forces)
    }

    /// H(y, t).
    #[inline]
    fn energy_at(&self, t: f64, y: &SVector<Self::Scalar, N>) -> Self::Scalar {
        evaluate::energy::<Self::__Code, _>(self, t, y.as_slice())
            .unwrap_or(Float::constant(f64::NAN))
    }

    /// ∇H(y, t).
    #[inline]
    fn gradient_at(&self, t: f64, y: &SVector<Self::Scalar, N>) -> SVector<Self::Scalar, N> {
        let mut out = [Float::constant(0.0); N];
        if evaluate::gradient::<Self::__Code, _>(self, t, y.as_slice(), &mut out).is_err() {
            out.fill(Float::constant(f64::NAN));
        }
        out.into()
    }

    /// [`hessian`](Self::hessian) at time `t`.
    #[inline]
    fn hessian_at(&self, t: f64, y: &SVector<Self::Scalar, N>) -> SMatrix<Self::Scalar, N, N> {
        const {
            assert!(
                N <= 256,
                "this Hessian is too large for the stack: call `hessian_into` with a `DMatrix`"
            );
        }
        build_matrix::<Self::Scalar, N>(|out| {
            if self.hessian_into_at(t, y, out).is_err() {
                out.fill(Float::constant(f64::NAN));
            }
        })
    }

    /// [`hessian_into`](Self::hessian_into) at time `t`.
    ///
    /// # Errors
    /// If `out` is not `N` by `N`.
    #[inline]
    fn hessian_into_at<R: Dim, C: Dim, B: RawStorageMut<Self::Scalar, R, C>>(
        &self,
        t: f64,
        y: &SVector<Self::Scalar, N>,
        out: &mut Matrix<Self::Scalar, R, C, B>,
    ) -> Result<(), Error> {
        if out.shape() != (N, N) {
            return Err(Error::new(ErrorKind::WrongShape, t));
        }
        out.fill(Float::constant(0.0));
        let add = |i, j, term| out[(i, j)] += term;
        evaluate::hessian::<Self::__Code, _>(self, t, y.as_slice(), add)
    }

    /// ∇²H(y, t) v.
    #[inline]
    fn hessian_vector_at(
        &self,
        t: f64,
        y: &SVector<Self::Scalar, N>,
        v: &SVector<Self::Scalar, N>,
    ) -> SVector<Self::Scalar, N> {
        let (y, v, mut out) = (y.as_slice(), v.as_slice(), [Float::constant(0.0); N]);
        if evaluate::hessian_vector::<Self::__Code, _>(self, t, y, v, &mut out).is_err() {
            out.fill(Float::constant(f64::NAN));
        }
        out.into()
    }
}

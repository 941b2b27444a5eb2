//! What a user can do with a system.

use nalgebra::{ArrayStorage, Dim, Matrix, RawStorageMut, SMatrix, SVector};

use crate::error::{Error, ErrorKind};
use crate::kernels::{Exact, Parameters};
use crate::method::{Method, Mk};
use crate::number::{Number, Plain, Real};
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
/// number type, `f64` or `f32`; generic code can ask for `Hamiltonian<N, Scalar = f64>`.
/// Only the macro implements this trait.
///
/// A time-dependent H is evaluated at t = 0, except by the methods that end in `_at`.
pub trait Hamiltonian<const N: usize>: Parameters<N> {
    /// The true total degree in the state variables, or `None` if H is not a polynomial.
    /// Time, if the formula declares it, counts as one more variable.
    const DEGREE: Option<usize>;
    /// The number of Lobatto nodes of M_k.
    const NODES: usize = Self::STRUCTURE.lobatto.len();

    /// A stepper with the default method, [`Mk::new`], from `y0` at time 0 with step `h`.
    ///
    /// # Errors
    /// If `h` is zero, if `h`, `y0` or a parameter is not finite, or if H is not defined at `y0`.
    fn stepper(
        &self,
        y0: impl Into<SVector<Self::Scalar, N>>,
        h: f64,
    ) -> Result<Stepper<Self, Mk, N>, Error> {
        Stepper::new(self, Mk::new(), &y0.into(), h)
    }

    /// A stepper with the given method, from `y0` at time 0 with step `h`.
    ///
    /// # Errors
    /// As for [`stepper`](Self::stepper), or if the method's tolerance is not between 0 and 1.
    fn stepper_with<M: Method>(
        &self,
        method: M,
        y0: impl Into<SVector<Self::Scalar, N>>,
        h: f64,
    ) -> Result<Stepper<Self, M, N>, Error> {
        Stepper::new(self, method, &y0.into(), h)
    }

    /// Many trajectories of this system, one from each of `states`, with the step `h`.
    #[cfg(feature = "alloc")]
    fn ensemble<Y: Into<SVector<Self::Scalar, N>>>(
        &self,
        states: impl IntoIterator<Item = Y>,
        h: f64,
    ) -> crate::Ensemble<impl Iterator<Item = (Self, Y)>> {
        crate::Ensemble::new(states.into_iter().map(|y| (self.duplicate(), y)), h)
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
    #[inline]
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

    /// H(y, t).
    #[inline]
    fn energy_at(&self, t: f64, y: &SVector<Self::Scalar, N>) -> Self::Scalar {
        self.with_constants(|constants| {
            Self::energy_kernel::<Plain<_>>(constants, Real::constant(t), &y.data.0[0])
                + Self::energy_offset(constants)
        })
    }

    /// ∇H(y, t).
    #[inline]
    fn gradient_at(&self, t: f64, y: &SVector<Self::Scalar, N>) -> SVector<Self::Scalar, N> {
        SVector::from_data(ArrayStorage([self.gradient_once(Real::constant(t), &y.data.0[0])]))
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
        let mut out = SMatrix::from_data(ArrayStorage([[Number::zero(); N]; N]));
        // The shape is right by its type.
        _ = self.hessian_into_at(t, y, &mut out);
        out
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
        out.fill(Number::zero());
        self.with_constants(|constants| {
            Self::hessian_kernel::<Plain<_>>(
                constants,
                Real::constant(t),
                &y.data.0[0],
                |i, j, term| {
                    out[(i, j)] = out[(i, j)] + term;
                },
            );
        });
        Ok(())
    }

    /// ∇²H(y, t) v.
    #[inline]
    fn hessian_vector_at(
        &self,
        t: f64,
        y: &SVector<Self::Scalar, N>,
        v: &SVector<Self::Scalar, N>,
    ) -> SVector<Self::Scalar, N> {
        let (y, v, mut out) = (&y.data.0[0], &v.data.0[0], [Number::zero(); N]);
        self.with_constants(|constants| {
            Self::hessian_vector_kernel::<Plain<_>>(constants, Real::constant(t), y, v, &mut out);
        });
        SVector::from_data(ArrayStorage([out]))
    }
}

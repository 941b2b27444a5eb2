//! What a user can do with a system.

use nalgebra::{ArrayStorage, Dim, Matrix, RawStorageMut, SMatrix, SVector};

use crate::kernels::Kernels;
use crate::number::{Plain, Real};

/// A system whose energy the methods conserve exactly: a polynomial, with enough nodes.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not conserve energy exactly",
    note = "only a polynomial formula without `#[approximate]` is `Polynomial`"
)]
pub trait Polynomial {}

/// A Hamiltonian system with a state of `N` components, as defined by [`hamiltonian!`](crate::hamiltonian).
pub trait Hamiltonian<const N: usize>: Kernels<N> {
    /// The true total degree in the state variables, or `None` if H is not a polynomial.
    const DEGREE: Option<usize>;
    /// The number of Lobatto nodes of M_k.
    const NODES: usize = Self::STRUCTURE.lobatto.len();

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

    /// ∇²H(y).
    fn hessian(&self, y: &SVector<Self::Scalar, N>) -> SMatrix<Self::Scalar, N, N> {
        let mut out = SMatrix::from_data(ArrayStorage([[Real::constant(0.0); N]; N]));
        self.hessian_into(y, &mut out);
        out
    }

    /// ∇²H(y) v.
    fn hessian_vector(
        &self,
        y: &SVector<Self::Scalar, N>,
        v: &SVector<Self::Scalar, N>,
    ) -> SVector<Self::Scalar, N> {
        let zero = Real::constant(0.0);
        let mut out = [zero; N];
        self.with_constants(|c| {
            Self::hessian_vector_kernel::<Plain<_>>(c, zero, &y.data.0[0], &v.data.0[0], &mut out)
        });
        SVector::from_data(ArrayStorage([out]))
    }

    /// Writes ∇²H(y) into `out`.
    fn hessian_into<R: Dim, C: Dim, B: RawStorageMut<Self::Scalar, R, C>>(
        &self,
        y: &SVector<Self::Scalar, N>,
        out: &mut Matrix<Self::Scalar, R, C, B>,
    ) {
        let zero = Real::constant(0.0);
        out.fill(zero);
        self.with_constants(|c| {
            Self::hessian_kernel::<Plain<_>>(c, zero, &y.data.0[0], |i, j, term| {
                out[(i, j)] = out[(i, j)] + term
            })
        });
    }
}

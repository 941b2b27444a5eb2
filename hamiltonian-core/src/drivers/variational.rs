//! The variational equations of one step, as a system of their own: v′ = J ∇²H(y(t)) v.

use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::kernels::{Kernels, Structure};
use crate::method::{Method, Path, legendre};
use crate::number::{Arithmetic, Number, Real};
use crate::storage::Buffer;

/// The quadratic Hamiltonian vᵀ ∇²H(y(t)) v / 2, along the path of a step of the method `M`.
///
/// Its time starts from 0 in each step. Its constants are the step's start time, 2/h, the path's
/// coefficients, and then the constants of `S`.
pub struct Variational<S, M>(pub PhantomData<(S, M)>);

/// The constants of [`Variational`], which wrap the constants `C` of the system.
#[derive(Clone)]
pub struct Constants<T, C, const N: usize>(Vec<T>, PhantomData<C>);

/// Room for the coefficients of one component.
const STRIDE: usize = crate::method::MAX_TERMS;

const fn header<const N: usize>() -> usize {
    2 + STRIDE * N
}

impl<T, C, const N: usize> AsRef<[T]> for Constants<T, C, N> {
    fn as_ref(&self) -> &[T] {
        &self.0
    }
}

impl<T, C, const N: usize> AsMut<[T]> for Constants<T, C, N> {
    fn as_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Copy + Send + Sync, C: Buffer<T>, const N: usize> Buffer<T> for Constants<T, C, N> {
    fn filled(value: T) -> Self {
        Self(alloc::vec![value; header::<N>() + C::filled(value).as_ref().len()], PhantomData)
    }
}

impl<T: Number, C, const N: usize> Constants<T, C, N> {
    /// Describes the step of size `h` from time `t` along `path`, for a system with `constants`.
    pub fn describe<S: Kernels<N, Scalar = T>>(
        &mut self,
        t: f64,
        h: f64,
        path: &Path<S, N>,
        constants: &[T],
    ) {
        self.0[..2].copy_from_slice(&[T::constant(t), T::constant(2.0 / h)]);
        self.0[2..header::<N>()].copy_from_slice(path.coefficients.as_flattened());
        self.0[header::<N>()..].copy_from_slice(constants);
    }
}

/// The system's constants, time and state at `elapsed` into the step.
#[inline(always)]
fn base<M: Method, A: Arithmetic, const N: usize>(
    constants: &[A::Constant],
    elapsed: A::Real,
) -> (&[A::Constant], A::Real, [A::Real; N]) {
    let (head, inner) = constants.split_at(header::<N>());
    let terms = (M::ORDER / 2 + 1).max(4);
    let basis = legendre(A::mul_add(elapsed, A::lift(head[1]), Real::constant(-1.0)), terms);
    let mut y = [Real::constant(0.0); N];
    for i in 0..N {
        for n in (0..terms).rev() {
            y[i] = A::mul_add(A::lift(head[2 + STRIDE * i + n]), basis[n], y[i]);
        }
    }
    (inner, A::lift(head[0]) + elapsed, y)
}

impl<S: Kernels<N>, M: Method, const N: usize> Kernels<N> for Variational<S, M> {
    type Scalar = S::Scalar;
    type Storage = S::Storage;
    type Constants<T: Copy + Send + Sync> = Constants<T, S::Constants<T>, N>;
    /// No `time`, since nobody keeps this system's energy balance.
    const STRUCTURE: Structure = Structure { time: None, exact_degree: Some(2), ..S::STRUCTURE };

    /// Nothing is conserved, and a constant passes every audit.
    #[inline(always)]
    fn energy_kernel<A: Arithmetic>(_: &[A::Constant], _: A::Real, _: &[A::Real; N]) -> A::Real {
        Real::constant(0.0)
    }

    #[inline(always)]
    fn gradient_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        v: &[A::Real; N],
        out: &mut [A::Real; N],
    ) -> A::Real {
        Self::hessian_vector_kernel::<A>(constants, t, v, v, out);
        Real::constant(0.0)
    }

    #[inline(always)]
    fn hessian_vector_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        _: &[A::Real; N],
        v: &[A::Real; N],
        out: &mut [A::Real; N],
    ) {
        let (constants, t, y) = base::<M, A, N>(constants, t);
        S::hessian_vector_kernel::<A>(constants, t, &y, v, out);
    }

    #[inline(always)]
    fn hessian_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        _: &[A::Real; N],
        add: impl FnMut(usize, usize, A::Real),
    ) {
        let (constants, t, y) = base::<M, A, N>(constants, t);
        S::hessian_kernel::<A>(constants, t, &y, add);
    }
}

//! The interface between generated code and the methods.

use crate::number::{Arithmetic, Float};
use crate::storage::{Buffer, Storage};

/// A name in the state: a scalar, or an array of `Some(length)` components.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// The name as the formula writes it.
    pub name: &'static str,
    /// The length of an array.
    pub length: Option<usize>,
}

/// What the macro has found out about a formula.
#[derive(Clone, Copy, Debug)]
pub struct Structure {
    /// The coordinates, then the momenta.
    pub variables: &'static [Variable],
    /// The name of time, if the formula declares it.
    pub time: Option<&'static str>,
    /// The degree, if the Lobatto rule integrates the formula exactly.
    pub exact_degree: Option<usize>,
    /// H = T(p) + V(q, t).
    pub separable: bool,
    /// H is separable, and the Hessian of T is constant and diagonal.
    pub constant_mass: bool,
    /// `(node, weight)` of the Lobatto rule on [−1, 1], ascending, with weights that sum to 1.
    pub lobatto: &'static [(f64, f64)],
    /// Arithmetic operations in one gradient.
    pub gradient_cost: usize,
    /// Arithmetic operations in one Hessian-vector product.
    pub hessian_vector_cost: usize,
    /// How many numbers the parameters hold.
    pub parameters: usize,
    /// A hash of the formula's tokens and node count, the same in every release.
    pub fingerprint: u64,
}

/// The code that `hamiltonian!` generates for a state of `N` components.
///
/// Every kernel inlines into its caller, so that it uses the caller's instruction set.
pub trait Kernels<const N: usize>: Sized + Send + Sync {
    /// The number type of the state and the parameters.
    type Scalar: Float;
    /// `Small` for up to 16 components, else `Large`.
    type Storage: Storage;
    /// Room for what [`Parameters::prepare`] writes: `[T; C]`, or `Spilled<T, C>` past 64 numbers.
    type Constants<T: Copy + Send + Sync>: Buffer<T>;
    /// What solvers may assume.
    const STRUCTURE: Structure;

    /// H less [`Parameters::energy_offset`].
    fn energy_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        y: &[A::Real; N],
    ) -> A::Real;

    /// Overwrites `out` with ∇H and returns ∂H/∂t.
    fn gradient_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        y: &[A::Real; N],
        out: &mut [A::Real; N],
    ) -> A::Real;

    /// Overwrites the first half of `out` with ∂H/∂q and returns ∂H/∂t.
    ///
    /// Called only with `constant_mass`; the momenta in `y` are then arbitrary.
    #[inline(always)]
    fn potential_gradient_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        y: &[A::Real; N],
        out: &mut [A::Real; N],
    ) -> A::Real {
        Self::gradient_kernel::<A>(constants, t, y, out)
    }

    /// Overwrites `out` with ∇²H v.
    fn hessian_vector_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        y: &[A::Real; N],
        v: &[A::Real; N],
        out: &mut [A::Real; N],
    );

    /// Calls `add(row, column, term)` with terms that sum to ∇²H, in both triangles.
    fn hessian_kernel<A: Arithmetic>(
        constants: &[A::Constant],
        t: A::Real,
        y: &[A::Real; N],
        add: impl FnMut(usize, usize, A::Real),
    );
}

/// The generated code that reads and writes a system's parameters.
pub trait Parameters<const N: usize>: Kernels<N> {
    /// A copy of the system, which need not be `Clone`.
    fn duplicate(&self) -> Self;

    /// Writes the parameters, flattened in order, and after them the terms that depend on them alone.
    fn prepare(&self, constants: &mut [Self::Scalar]);

    /// Reads the parameters back from the start of what `prepare` wrote.
    fn assign(&mut self, constants: &[Self::Scalar]);

    /// The additive part of H that depends on neither state nor time.
    fn energy_offset(constants: &[Self::Scalar]) -> Self::Scalar;

    /// Calls `f` with the prepared constants, held on the stack.
    fn with_constants<R>(&self, f: impl FnOnce(&[Self::Scalar]) -> R) -> R;

    /// ∇H for a single call, where tabulating parameter arrays first would not pay.
    fn gradient_once(&self, t: Self::Scalar, y: &[Self::Scalar; N]) -> [Self::Scalar; N];
}

/// Keeps [`Polynomial`](crate::Polynomial) for the macro to implement.
pub trait Exact {}

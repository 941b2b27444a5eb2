//! The state as a user sees it: an `SVector`, or a `DVector` for a run-time size.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

#[cfg(feature = "alloc")]
use nalgebra::DVector;
use nalgebra::SVector;

use crate::number::Float;
#[cfg(feature = "alloc")]
use crate::storage::Heap;
use crate::storage::Storage;

/// A vector of `F` that can be borrowed from the storage `B`.
pub trait State<F: Float, B: Storage>: Clone + core::fmt::Debug + Send + Sync {
    /// A square matrix with as many rows.
    #[cfg(feature = "alloc")]
    type Matrix;
    /// The matrix of `n` rows with these `columns`. It comes wrapped, to save a copy on the stack.
    #[cfg(feature = "alloc")]
    fn matrix<E: Copy>(n: usize, columns: Result<Vec<F>, E>) -> Result<Self::Matrix, E>;
    /// The stored state as a vector.
    fn view(stored: &B::State<F>) -> &Self;
    /// A vector with these components.
    fn from_components(components: &[F]) -> Self;
    /// The components.
    fn components(&self) -> &[F];
    /// The components, to be written.
    fn components_mut(&mut self) -> &mut [F];
}

/// As a constant, this takes no room on the stack.
const fn zero_matrix<F: Float, const N: usize>() -> nalgebra::SMatrix<F, N, N> {
    // SAFETY: the matrix is an array of `f64` or `f32`, since `Float` is sealed.
    unsafe { core::mem::zeroed() }
}

/// The matrix that `fill` makes of zeros.
#[inline(always)]
pub fn build_matrix<F: Float, const N: usize>(
    fill: impl FnOnce(&mut nalgebra::SMatrix<F, N, N>),
) -> nalgebra::SMatrix<F, N, N> {
    // A local matrix is copied to the caller's, and from 128 rows on the two crowd a 1 MiB stack.
    #[cfg(feature = "alloc")]
    if const { N > 128 } {
        // SAFETY: as in `zero_matrix`, and the slot is written before it is read.
        let mut matrix = unsafe {
            let mut slot = alloc::boxed::Box::<nalgebra::SMatrix<F, N, N>>::new_uninit();
            slot.as_mut_ptr().write_bytes(0, 1);
            slot.assume_init()
        };
        fill(&mut matrix);
        return *matrix;
    }
    let mut matrix = const { zero_matrix() };
    fill(&mut matrix);
    matrix
}

impl<F: Float, B: Storage, const N: usize> State<F, B> for SVector<F, N> {
    #[cfg(feature = "alloc")]
    type Matrix = nalgebra::SMatrix<F, N, N>;
    #[cfg(feature = "alloc")]
    fn matrix<E: Copy>(_: usize, columns: Result<Vec<F>, E>) -> Result<Self::Matrix, E> {
        let columns = columns?;
        // An unoptimised build keeps each temporary on the stack, so the result is built on the heap.
        let mut slot = alloc::boxed::Box::<Result<Self::Matrix, E>>::new_uninit();
        // SAFETY: the slot is written before it is read, and has nothing to drop.
        let mut result = unsafe {
            *slot.as_mut_ptr() = const { Ok(zero_matrix()) };
            slot.assume_init()
        };
        if let Ok(matrix) = &mut *result {
            matrix.as_mut_slice().copy_from_slice(&columns);
        }
        *result
    }
    #[inline(always)]
    fn view(stored: &B::State<F>) -> &Self {
        const { assert!(size_of::<Self>() == size_of::<[F; N]>()) };
        // SAFETY: `SVector` is `repr(C)` over its `repr(transparent)` array, and the slice has N
        // numbers. This lets large systems of all sizes share one compiled solver.
        unsafe { &*stored[..N].as_ptr().cast() }
    }
    #[inline(always)]
    fn from_components(components: &[F]) -> Self {
        Self::from_column_slice(components)
    }
    #[inline(always)]
    fn components(&self) -> &[F] {
        self.as_slice()
    }
    #[inline(always)]
    fn components_mut(&mut self) -> &mut [F] {
        self.as_mut_slice()
    }
}

#[cfg(feature = "alloc")]
impl<F: Float> State<F, Heap> for DVector<F> {
    type Matrix = nalgebra::DMatrix<F>;
    fn matrix<E: Copy>(n: usize, columns: Result<Vec<F>, E>) -> Result<Self::Matrix, E> {
        Ok(nalgebra::DMatrix::from_vec(n, n, columns?))
    }
    #[inline(always)]
    fn view(stored: &<Heap as Storage>::State<F>) -> &Self {
        stored.vector()
    }
    fn from_components(components: &[F]) -> Self {
        Self::from_column_slice(components)
    }
    #[inline(always)]
    fn components(&self) -> &[F] {
        self.as_slice()
    }
    #[inline(always)]
    fn components_mut(&mut self) -> &mut [F] {
        self.as_mut_slice()
    }
}

/// What can be given for a state of the type `Y`: an array or an `SVector` for a fixed size, and
/// a `Vec`, a slice, an array or a `DVector` for a run-time size.
pub trait IntoState<Y> {
    /// The state.
    fn into_state(self) -> Y;
}

impl<F, Y: Into<SVector<F, N>>, const N: usize> IntoState<SVector<F, N>> for Y {
    #[inline(always)]
    fn into_state(self) -> SVector<F, N> {
        self.into()
    }
}

#[cfg(feature = "alloc")]
macro_rules! into_dynamic_state {
    ($([$($generics:tt)*] $source:ty => |$y:ident| $state:expr;)*) => {$(
        impl<F: Float, $($generics)*> IntoState<DVector<F>> for $source {
            fn into_state(self) -> DVector<F> {
                let $y = self;
                $state
            }
        }
    )*};
}
#[cfg(feature = "alloc")]
into_dynamic_state! {
    [] DVector<F> => |y| y;
    [] &DVector<F> => |y| y.clone();
    [] Vec<F> => |y| y.into();
    [] &Vec<F> => |y| DVector::from_column_slice(y);
    [] &[F] => |y| DVector::from_column_slice(y);
    [const N: usize] [F; N] => |y| DVector::from_column_slice(&y);
    [const N: usize] &[F; N] => |y| DVector::from_column_slice(y);
}

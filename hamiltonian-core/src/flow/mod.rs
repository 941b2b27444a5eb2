//! How a gradient becomes a rate, and what counts as work: y′ = B(y) ∇H + forces.
//!
//! Methods evaluate ∇H, or its projection on a step, and ask here for the rate that this *effort*
//! drives. The energy then changes by ∂H/∂t plus the power that comes back.

pub mod canonical;
mod dirac;
mod pattern;
mod skyline;
#[cfg(feature = "alloc")]
mod sparsity;

pub use dirac::Dirac;
pub use pattern::{Pattern, Shape};
pub use skyline::Skyline;

use crate::kernels::{Input, Kernels};
use crate::number::{Arithmetic, Real};
use crate::storage::{Buffer, Item, Storage};
use canonical::{halves, halves_mut, turn};

/// How many numbers [`rate`] needs as working space, for a state of `len` components.
#[inline(always)]
pub fn workspace_len<K: Kernels>(shape: Shape<'_, K>, len: usize) -> usize {
    if const { K::STRUCTURE.mechanics.is_canonical() } { 0 } else { len + shape.heap_len() }
}

/// Calls `work` with room for a vector of the matrix's order, and for all entries of `shape`.
/// In place that room is made here, so that only a system with a matrix pays for it.
#[inline(always)]
pub fn with_room<K: Kernels, R: Real + Item, Out>(
    shape: Shape<'_, K>,
    heap: &mut [R],
    work: impl FnOnce(&mut [R], &mut [R]) -> Out,
) -> Out {
    if const { <K::Storage as Storage>::LEN.is_some() } {
        let mut vector: <K::Storage as Storage>::Vector<R> = Buffer::filled(R::constant(0.0), 0);
        let mut entries: <K::Storage as Storage>::Square<R> = Buffer::filled(R::constant(0.0), 0);
        work(&mut vector[..shape.order()], &mut entries)
    } else {
        let (vector, entries) = heap.split_at_mut(shape.order());
        work(vector, entries)
    }
}

/// Replaces `effort` by the rate that it drives at the point `at`. Returns the power of the forces.
///
/// The rate is NaN where the mass is singular or the constraints are not independent.
#[inline(always)]
pub fn rate<K: Kernels, A: Arithmetic<Real: Item>>(
    at: Input<'_, A>,
    effort: &mut [A::Real],
    shape: Shape<'_, K>,
    workspace: &mut [A::Real],
) -> A::Real {
    if const { K::STRUCTURE.mechanics.is_canonical() } {
        turn(effort);
        return Real::constant(0.0);
    }
    let (given, heap) = workspace.split_at_mut(effort.len());
    if const { K::STRUCTURE.mechanics.lagrangian } {
        with_room(
            shape,
            heap,
            #[inline(always)]
            |_, entries| lagrangian(at, effort, given, &mass(at, shape, entries)),
        )
    } else if const { K::STRUCTURE.mechanics.constrained } {
        with_room(
            shape,
            heap,
            #[inline(always)]
            |vector, entries| {
                constrained(at, effort, given, Dirac::new(at, shape, vector, entries))
            },
        )
    } else {
        given.copy_from_slice(effort);
        K::rate(at, given, effort)
    }
}

/// The factors of a Lagrangian's mass M = ∂²L/∂v², which is also ∂²H/∂v².
#[inline(always)]
pub fn mass<'a, K: Kernels, A: Arithmetic>(
    at: Input<'_, A>,
    shape: Shape<'a, K>,
    entries: &'a mut [A::Real],
) -> Skyline<'a, K, A> {
    let (half, entries) = (shape.order(), &mut entries[..shape.matrix_len()]);
    entries.fill(Real::constant(0.0));
    K::hessian(
        at,
        #[inline(always)]
        |i, j, term| {
            if i >= half
                && j >= half
                && let Some(place) = shape.place(i - half, j - half)
            {
                entries[place] = entries[place] + term;
            }
        },
    );
    Skyline::factor(shape, entries)
}

/// q′ = M⁻¹ ∂H/∂v, and M v′ is what the kernel makes of that.
#[inline(always)]
fn lagrangian<K: Kernels, A: Arithmetic>(
    at: Input<'_, A>,
    effort: &mut [A::Real],
    given: &mut [A::Real],
    mass: &Skyline<'_, K, A>,
) -> A::Real {
    given.copy_from_slice(effort);
    mass.solve(halves_mut(given).1);
    let power = K::rate(at, given, effort);
    let (velocities, accelerations) = halves_mut(effort);
    velocities.copy_from_slice(halves(given).1);
    mass.solve(accelerations);
    power
}

/// y′ = P J e, with Dirac's projection P on the constraints. Statements see the effort Pᵀe, and
/// their rate is projected too: so `rate(q)` is the true velocity, and the power is theirs alone.
#[inline(always)]
fn constrained<K: Kernels, A: Arithmetic>(
    at: Input<'_, A>,
    effort: &mut [A::Real],
    given: &mut [A::Real],
    mut dirac: Dirac<'_, K, A>,
) -> A::Real {
    turn(effort);
    dirac.project(effort);
    if const { !K::STRUCTURE.mechanics.driven && !K::STRUCTURE.mechanics.brackets } {
        return Real::constant(0.0);
    }
    // P J = J Pᵀ, and J⁻¹ = −J.
    given.iter_mut().zip(&*effort).for_each(|(given, &rate)| *given = -rate);
    turn(given);
    let power = K::rate(at, given, effort);
    dirac.project(effort);
    power
}

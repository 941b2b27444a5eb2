//! How a gradient becomes a rate, and what counts as work: y′ = B(y) ∇H + forces.
//!
//! Methods evaluate ∇H, or its projection on a step, and ask here for the rate that this *effort*
//! drives. The energy then changes by ∂H/∂t plus the power that comes back.

pub mod canonical;

use crate::kernels::{Input, Kernels, Sizes};
use crate::number::{Arithmetic, Real};

/// How many numbers [`rate`] needs as working space.
pub fn workspace_len<K: Kernels>(sizes: &Sizes) -> usize {
    if const { K::STRUCTURE.mechanics.is_canonical() } { 0 } else { sizes.state }
}

/// Replaces `effort` by the rate that it drives at the point `at`. Returns the power of the forces.
#[inline(always)]
pub fn rate<K: Kernels, A: Arithmetic>(
    at: Input<'_, A>,
    effort: &mut [A::Real],
    workspace: &mut [A::Real],
) -> A::Real {
    if const { K::STRUCTURE.mechanics.is_canonical() } {
        canonical::turn(effort);
        return Real::constant(0.0);
    }
    let given = &mut workspace[..effort.len()];
    given.copy_from_slice(effort);
    K::rate(at, given, effort)
}

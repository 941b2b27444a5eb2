//! The unknowns of a step: the Legendre moments of one component of the gradient.

use core::ops::{Index, IndexMut};

use crate::number::{Number, WIDTH};

/// mⱼ = mean of Lⱼ ∂H/∂yᵢ over the step, in rows of lanes.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Moments<T>(pub [[T; WIDTH]; 2]);

impl<T: Number> Moments<T> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([[T::zero(); WIDTH]; 2])
    }

    /// The coefficient of Lₙ in the integral, from the start of the step, of Σ (2j + 1) mⱼ Lⱼ.
    #[inline(always)]
    pub fn integral(&self, n: usize, stages: usize) -> T {
        let below = self[n.saturating_sub(1)];
        if n + 1 < stages { (below - self[n + 1]).times(0.5) } else { below.times(0.5) }
    }
}

impl<T> Index<usize> for Moments<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, j: usize) -> &T {
        &self.0[j / WIDTH][j % WIDTH]
    }
}

impl<T> IndexMut<usize> for Moments<T> {
    #[inline(always)]
    fn index_mut(&mut self, j: usize) -> &mut T {
        &mut self.0[j / WIDTH][j % WIDTH]
    }
}

/// Runs `$body` for each group of `$count` lanes that holds some of `$stages` moments.
macro_rules! each_group {
    ($row:ident, $start:ident in $stages:expr, $count:expr => $body:block) => {
        for group in 0..$stages.div_ceil($count) {
            let ($row, $start) =
                (group * $count / $crate::number::WIDTH, group * $count % $crate::number::WIDTH);
            $body
        }
    };
}
pub(super) use each_group;

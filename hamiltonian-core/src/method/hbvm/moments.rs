//! The unknowns of a step: the Legendre moments of one component of the gradient.

use core::ops::{Index, IndexMut};

use crate::number::{Number, WIDTH};

/// mⱼ = mean of Lⱼ ∂H/∂yᵢ over the step: the even j in one row and the odd j in the other.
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
        &self.0[j % 2][j / 2]
    }
}

impl<T> IndexMut<usize> for Moments<T> {
    #[inline(always)]
    fn index_mut(&mut self, j: usize) -> &mut T {
        &mut self.0[j % 2][j / 2]
    }
}

/// Runs `$body` for each group of `$count` lanes that holds some of `$stages` moments.
macro_rules! each_group {
    ($row:ident, $start:ident in $stages:expr, $count:expr => $body:block) => {
        for $row in 0..2 {
            for group in 0..(($stages + 1 - $row) / 2).div_ceil($count) {
                let $start = group * $count;
                $body
            }
        }
    };
}
pub(super) use each_group;

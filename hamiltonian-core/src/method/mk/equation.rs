//! The equation of M_k.
//!
//! With d₀ = y₁ − y₀ known and d₁ = y₂ − y₁ unknown, the curve through the three states is
//! γ(x) = y₁ + d₀ (x − x²)/2 + d₁ (x + x²)/2 on [−1, 1]. With a = mean of ∇H(γ) and
//! b = mean of x ∇H(γ), a step solves
//!
//! ```text
//! d₀ + d₁ = 2h J a + δ W a,        (d₀ + d₁)ᵀ a = r = −2 (d₁ − d₀)ᵀ b
//! ```
//!
//! for d₁ and δ. The second equation says H(y₂) = H(y₀), and gives δ = r / (aᵀ W a).

use super::history::History;
use crate::kernels::Kernels;
use crate::model::Model;
use crate::number::{Isa, Number, Row, WIDTH};
use crate::orbit::{Orbit, Span};
use crate::storage::Storage;

/// A way to iterate on the equation, with its working space.
pub trait Equation<T: Number, B: Storage>: Clone + Send + Sync {
    /// The space for `len` components.
    fn new<K: Kernels>(len: usize) -> Self;

    /// The number of nodes that an iteration evaluates.
    fn swept<K: Kernels, I: Isa>() -> usize;

    /// Guesses d₁, and sums over the other nodes. Returns their part of the mean ∂H/∂t.
    fn begin<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &mut [T],
        delta: T,
    ) -> T;

    /// Improves d₁ and `progress`. Returns the size of the change, in the norm of the scales.
    fn iterate<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &mut [T],
        progress: &mut Progress<T>,
        recipe: Recipe<T>,
    ) -> T;
}

/// What is known about a step. Only the lanes of `span` may be written.
pub struct Given<'a, K: Kernels, T: Number, B: Storage> {
    pub model: &'a Model<K, T>,
    pub orbit: &'a Orbit<T, B>,
    pub history: &'a History<T, B>,
    pub span: Span<T>,
    /// Whether to follow the paper: from d₁ = d₀, with a for the gradient of the second equation.
    pub cautious: bool,
}

/// How to make one iteration.
#[derive(Clone, Copy)]
pub struct Recipe<T> {
    /// Whether to solve the second equation, rather than leave δ at 0.
    pub conserve: bool,
    pub newton: bool,
    /// Whether to compute the effect of δ anew, and with it the sizes of a and b.
    pub relinearise: bool,
    /// The contraction to expect, if this is the first iteration, and else 1.
    pub expected: T,
    /// After a change this small, substitution alone has reached round-off.
    pub negligible: T,
}

/// The numbers that an iteration leaves, besides d₁.
pub struct Progress<T> {
    /// δ.
    pub delta: T,
    /// r.
    pub residual: T,
    /// The part of the mean ∂H/∂t from the nodes that move.
    pub power: T,
    /// 1 over the change of the second equation for a unit change of δ.
    pub inverse_slope: T,
    /// The change of d₁ for a unit change of δ, in the norm of the scales.
    pub leverage: T,
    /// Σ |√W a| and Σ |√W b|.
    pub mean: T,
    pub moment: T,
    /// The products with the Hessian so far.
    pub products: u64,
}

/// Some nodes of a rule. Those on y₀ or y₁ are *fixed*, and the others move with d₁.
#[derive(Clone, Copy)]
pub struct Nodes {
    rule: &'static [(f64, f64)],
    fixed: bool,
    /// 1 if the node at y₀ is fixed, and likewise at y₁.
    ends: usize,
    middle: usize,
}

impl Nodes {
    pub const fn all<K: Kernels>() -> Self {
        Self { rule: K::STRUCTURE.rule, fixed: false, ends: 0, middle: 0 }
    }

    pub const fn moving<K: Kernels>() -> Self {
        let rule = K::STRUCTURE.rule;
        Self { rule, fixed: false, ends: (rule[0].0 == -1.0) as usize, middle: rule.len() % 2 }
    }

    pub const fn fixed<K: Kernels>() -> Self {
        Self { fixed: true, ..Self::moving::<K>() }
    }

    #[inline(always)]
    pub const fn count(self) -> usize {
        if self.fixed { self.ends + self.middle } else { self.rule.len() - self.ends - self.middle }
    }

    /// x, the weight and the [`shares`] of the first eight.
    pub const fn in_lanes(self) -> [Row; 4] {
        let (mut rows, mut lane) = ([Row::ZERO; 4], 0);
        while lane < WIDTH {
            (rows[0].0[lane], rows[1].0[lane]) = self.get(lane);
            (rows[2].0[lane], rows[3].0[lane]) = shares(rows[0].0[lane]);
            lane += 1;
        }
        rows
    }

    /// x and the weight of node `index`, ascending. Past the last, that one with no weight.
    #[inline(always)]
    pub const fn get(self, index: usize) -> (f64, f64) {
        let (centre, own) = (self.rule.len() / 2, self.ends + index);
        match (self.fixed, index < self.count()) {
            (_, false) => (self.rule[self.rule.len() - 1].0, 0.0),
            (true, _) => self.rule[if index < self.ends { 0 } else { centre }],
            (false, _) => self.rule[if own < centre { own } else { own + self.middle }],
        }
    }
}

/// The factors of d₀ and d₁ in γ(x).
#[inline(always)]
const fn shares(x: f64) -> (f64, f64) {
    (x * (1.0 - x) / 2.0, x * (1.0 + x) / 2.0)
}

/// γ(x), from y₁, d₀ and d₁.
#[inline(always)]
pub fn curve<V: Number, I: Isa>(x: f64, middle: V, last: V, next: V) -> V {
    let (behind, ahead) = shares(x);
    let known = if behind == 0.0 { middle } else { V::constant(behind).fma::<I>(last, middle) };
    if ahead == 0.0 { known } else { V::constant(ahead).fma::<I>(next, known) }
}

/// Where to take the Hessian for ∂a/∂d₁: the mean of γ with the weight x (1 + x)/2 that d₁ has in it.
#[inline(always)]
pub fn centroid<V: Number, I: Isa>(middle: V, last: V, next: V) -> V {
    V::constant(0.8).fma::<I>(next, V::constant(0.2).fma::<I>(last, middle))
}

//! The equation of M_k, and one iteration on it.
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

use crate::flow::canonical::turn;
use crate::kernels::Kernels;
use crate::model::Model;
use crate::number::{Isa, Number, On};
use crate::orbit::Span;
use crate::storage::Storage;
use crate::vector::{cut, sum, zeros};

/// Terms after the first of the series for (I − h J ∇²H / 3)⁻¹. More would be lost in the
/// variation of the Hessian along the curve.
pub const SERIES_TERMS: usize = 2;

/// The vectors of one solve.
#[derive(Clone)]
pub struct Equation<T: Number, B: Storage> {
    /// The iterate d₁.
    pub increment: B::Vector<T>,
    /// The parts of a and b from the nodes that do not move.
    fixed_mean: B::Vector<T>,
    fixed_moment: B::Vector<T>,
    /// a.
    pub mean: B::Vector<T>,
    /// b.
    pub moment: B::Vector<T>,
    node: B::Vector<T>,
    gradient: B::Vector<T>,
    /// W a.
    pub direction: B::Vector<T>,
    /// The change of d₁ for a unit change of δ.
    response: B::Vector<T>,
    /// What the first equation lacks, and the correction of d₁ that follows from it.
    pub shortfall: B::Vector<T>,
    pub correction: B::Vector<T>,
    product: B::Vector<T>,
    /// δ.
    pub delta: T,
    /// 1 over the change of the second equation for a unit change of δ.
    pub inverse_slope: T,
}

/// What stays the same through a solve.
pub struct Given<'a, K: Kernels, T: Number> {
    pub model: &'a Model<K, T>,
    /// y₁ and d₀.
    pub middle: &'a [T],
    pub last: &'a [T],
    pub span: Span<T>,
}

/// How to make one iteration.
#[derive(Clone, Copy)]
pub struct Recipe<'a, T> {
    /// The square root of W, if that is not the identity.
    pub metric: Option<&'a [T]>,
    /// Whether to solve the second equation, rather than leave δ at 0.
    pub conserve: bool,
    pub newton: bool,
    /// Whether to compute the effect of δ anew.
    pub relinearise: bool,
}

impl<T: Number, B: Storage> Equation<T, B> {
    #[inline(always)]
    pub fn new(len: usize) -> Self {
        Self {
            increment: zeros(len),
            fixed_mean: zeros(len),
            fixed_moment: zeros(len),
            mean: zeros(len),
            moment: zeros(len),
            node: zeros(len),
            gradient: zeros(len),
            direction: zeros(len),
            response: zeros(len),
            shortfall: zeros(len),
            correction: zeros(len),
            product: zeros(len),
            delta: T::zero(),
            inverse_slope: T::zero(),
        }
    }

    /// Sets a and b to the sums over the `fixed` nodes, or completes them with the others.
    /// Returns these nodes' part of the mean ∂H/∂t.
    #[inline(always)]
    pub fn sweep<K: Kernels, I: Isa>(&mut self, given: &Given<'_, K, T>, fixed: bool) -> T {
        let (n, span, mut power) = (self.node.len(), given.span, T::zero());
        cut!(n; middle = given.middle, last = given.last, increment = self.increment;
            mut mean = self.mean, moment = self.moment, node = self.node, gradient = self.gradient);
        if fixed {
            mean.fill(T::zero());
            moment.fill(T::zero());
        } else {
            mean.copy_from_slice(&self.fixed_mean);
            moment.copy_from_slice(&self.fixed_moment);
        }
        for &(x, weight) in const { K::STRUCTURE.rule } {
            if (x == 0.0 || x == -1.0) != fixed {
                continue;
            }
            let (behind, ahead) =
                (T::constant(x * (1.0 - x) / 2.0), T::constant(x * (1.0 + x) / 2.0));
            for i in 0..n {
                node[i] = ahead.fma::<I>(increment[i], behind.fma::<I>(last[i], middle[i]));
            }
            let at = given.model.at::<On<T, I>>(span.t + span.h.times(x), node);
            power = power + K::gradient(at, gradient).times(weight);
            for i in 0..n {
                mean[i] = T::constant(weight).fma::<I>(gradient[i], mean[i]);
                moment[i] = T::constant(weight * x).fma::<I>(gradient[i], moment[i]);
            }
        }
        if fixed {
            self.fixed_mean.copy_from_slice(mean);
            self.fixed_moment.copy_from_slice(moment);
        }
        power
    }

    /// After a sweep, computes `correction` and moves δ in `lanes`. Returns r.
    #[inline(always)]
    pub fn improve<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T>,
        recipe: Recipe<'_, T>,
        lanes: T::Mask,
    ) -> T {
        let (n, newton, twice) = (self.node.len(), recipe.newton, given.span.h + given.span.h);
        cut!(n; last = given.last, increment = self.increment, mean = self.mean, moment = self.moment;
            mut direction = self.direction, shortfall = self.shortfall, correction = self.correction,
            response = self.response, end = self.node, product = self.product);
        let residual = sum!(i in n => (last[i] - increment[i]) * moment[i]).times(2.0);
        let imbalance = sum!(i in n => (last[i] + increment[i]) * mean[i]) - residual;
        shortfall.copy_from_slice(mean);
        turn(shortfall);
        for i in 0..n {
            direction[i] = recipe.metric.map_or(mean[i], |root| root[i] * (root[i] * mean[i]));
            let linear = twice.fma::<I>(shortfall[i], -(last[i] + increment[i]));
            shortfall[i] = self.delta.fma::<I>(direction[i], linear);
            end[i] = given.middle[i] + increment[i];
        }
        // The imbalance is H(y₂) − H(y₀), with gradient ∇H(y₂). Taking a for it instead, and no
        // Hessian, is the paper's fixed-point iteration.
        let slope = if newton { &self.gradient[..n] } else { mean };
        precondition::<K, T, I>(given, newton, end, shortfall, product, correction);
        if recipe.relinearise {
            precondition::<K, T, I>(given, newton, end, direction, product, response);
            // At an equilibrium this is 0/0, and no correction is needed.
            let slope = sum!(i in n => slope[i] * response[i]);
            self.inverse_slope =
                if recipe.conserve { (T::one() / slope).or_zero() } else { T::zero() };
        }
        let shift = -(imbalance + sum!(i in n => slope[i] * correction[i])) * self.inverse_slope;
        self.delta.update(lanes, self.delta + shift);
        for i in 0..n {
            correction[i] = shift.fma::<I>(response[i], correction[i]);
        }
        residual
    }
}

/// `out ← (I − h J ∇²H(y₂) / 3)⁻¹ v` by its series, or `out ← v` without `newton`.
///
/// ∂a/∂y₂ is a weighted mean of the Hessian whose centroid is y₂, and the series converges
/// wherever the method is stable.
#[inline(always)]
fn precondition<K: Kernels, T: Number, I: Isa>(
    given: &Given<'_, K, T>,
    newton: bool,
    end: &[T],
    v: &[T],
    product: &mut [T],
    out: &mut [T],
) {
    out.copy_from_slice(v);
    if !newton {
        return;
    }
    let (t, third) = (given.span.t + given.span.h, given.span.h.times(1.0 / 3.0));
    for _ in 0..SERIES_TERMS {
        K::hessian_vector(given.model.at::<On<T, I>>(t, end), out, product);
        turn(product);
        for i in 0..v.len() {
            out[i] = third.fma::<I>(product[i], v[i]);
        }
    }
}

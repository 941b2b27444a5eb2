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

use crate::kernels::Kernels;
use crate::method::hbvm::gradient;
use crate::number::{Isa, Number, On};
use crate::orbit::{Orbit, Span};
use crate::storage::Storage;
use crate::vector::{Vector, sum, zeros};

/// Terms after the first of the series for (I − h J ∇²H / 3)⁻¹. More would be lost in the
/// variation of the Hessian along the curve.
pub const SERIES_TERMS: usize = 2;

/// The vectors of one solve.
#[derive(Clone)]
pub struct Workspace<B: Storage, T: Number, const N: usize> {
    /// The iterate d₁.
    pub increment: Vector<B, T, N>,
    /// The parts of a and b from the nodes that do not move.
    fixed_mean: Vector<B, T, N>,
    fixed_moment: Vector<B, T, N>,
    /// a.
    pub mean: Vector<B, T, N>,
    /// b.
    pub moment: Vector<B, T, N>,
    /// A point of γ and the gradient there; after a sweep, y₂.
    pub node: Vector<B, T, N>,
    gradient: Vector<B, T, N>,
    /// W a.
    pub direction: Vector<B, T, N>,
    /// The change of d₁ for a unit change of δ.
    response: Vector<B, T, N>,
    /// What the first equation lacks, and the correction of d₁ that follows from it.
    pub shortfall: Vector<B, T, N>,
    pub correction: Vector<B, T, N>,
    product: Vector<B, T, N>,
    /// δ.
    pub delta: T,
    /// 1 over the change of the second equation for a unit change of δ.
    pub inverse_slope: T,
}

/// What stays the same through a solve.
#[derive(Clone, Copy)]
pub struct Given<'a, T: Number, const N: usize> {
    constants: &'a [T],
    /// y₁ and d₀.
    middle: &'a [T; N],
    last: &'a [T; N],
    inverse_mass: &'a [T; N],
    span: Span<T>,
}

impl<'a, T: Number, const N: usize> Given<'a, T, N> {
    #[inline(always)]
    pub fn new<S: Kernels<N>>(orbit: &'a Orbit<S, T, N>, last: &'a [T; N], span: Span<T>) -> Self {
        let constants = orbit.constants.as_ref();
        Self { constants, middle: orbit.y(), last, inverse_mass: &orbit.inverse_mass, span }
    }
}

impl<B: Storage, T: Number, const N: usize> Workspace<B, T, N> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            increment: zeros(),
            fixed_mean: zeros(),
            fixed_moment: zeros(),
            mean: zeros(),
            moment: zeros(),
            node: zeros(),
            gradient: zeros(),
            direction: zeros(),
            response: zeros(),
            shortfall: zeros(),
            correction: zeros(),
            product: zeros(),
            delta: T::zero(),
            inverse_slope: T::zero(),
        }
    }

    /// Sums over the nodes at y₀ and, if k is odd, at y₁. Returns their part of the mean ∂H/∂t.
    #[inline(always)]
    pub fn sum_fixed_nodes<S: Kernels<N>, I: Isa>(&mut self, given: Given<'_, T, N>) -> T {
        let Given { constants, middle, last, span, .. } = given;
        let rule = const { S::STRUCTURE.lobatto };
        let (end_weight, middle_weight) = (rule[0].1, rule[rule.len() / 2].1);
        for i in 0..N {
            self.node[i] = middle[i] - last[i];
        }
        let mut power = S::gradient_kernel::<On<T, I>>(
            constants,
            span.t - span.h,
            &self.node,
            &mut self.gradient,
        )
        .times(end_weight);
        for i in 0..moving::<S, N>() {
            self.fixed_mean[i] = self.gradient[i].times(end_weight);
            self.fixed_moment[i] = -self.fixed_mean[i];
        }
        // The velocities are linear in p, so all their sums follow from the velocity at y₁.
        for p in moving::<S, N>()..N {
            self.fixed_mean[p] = given.inverse_mass[p].fma::<I>(last[p], self.gradient[p]);
        }
        if const { S::STRUCTURE.lobatto.len() % 2 == 1 } {
            power = power
                + gradient::<S, On<T, I>, N>(true, constants, span.t, middle, &mut self.gradient)
                    .times(middle_weight);
            for i in 0..moving::<S, N>() {
                self.fixed_mean[i] =
                    T::constant(middle_weight).fma::<I>(self.gradient[i], self.fixed_mean[i]);
            }
        }
        power
    }

    /// Completes a and b at the present iterate. Returns these nodes' part of the mean ∂H/∂t.
    #[inline(always)]
    pub fn sweep<S: Kernels<N>, I: Isa>(&mut self, given: Given<'_, T, N>) -> T {
        let Given { constants, middle, last, span, .. } = given;
        let mut power = T::zero();
        for i in 0..moving::<S, N>() {
            (self.mean[i], self.moment[i]) = (self.fixed_mean[i], self.fixed_moment[i]);
        }
        let rule = const { S::STRUCTURE.lobatto };
        for index in 1..rule.len() {
            let (x, weight) = rule[index];
            if x == 0.0 {
                continue;
            }
            let (behind, ahead) =
                (T::constant(x * (1.0 - x) / 2.0), T::constant(x * (1.0 + x) / 2.0));
            for i in 0..moving::<S, N>() {
                let known = if x == 1.0 { middle[i] } else { behind.fma::<I>(last[i], middle[i]) };
                self.node[i] = ahead.fma::<I>(self.increment[i], known);
            }
            let t = span.t + span.h.times(x);
            power = power
                + gradient::<S, On<T, I>, N>(true, constants, t, &self.node, &mut self.gradient)
                    .times(weight);
            for i in 0..moving::<S, N>() {
                self.mean[i] = T::constant(weight).fma::<I>(self.gradient[i], self.mean[i]);
                self.moment[i] = T::constant(weight * x).fma::<I>(self.gradient[i], self.moment[i]);
            }
        }
        for p in moving::<S, N>()..N {
            let (velocity, sixth) = (self.fixed_mean[p], given.inverse_mass[p].times(1.0 / 6.0));
            self.mean[p] = sixth.fma::<I>(self.increment[p] - last[p], velocity);
            self.moment[p] = sixth * (self.increment[p] + last[p]);
            self.gradient[p] = given.inverse_mass[p].fma::<I>(self.increment[p], velocity);
            self.node[p] = middle[p] + self.increment[p];
        }
        power
    }

    /// After a sweep, computes `correction` and moves δ in `lanes`. Returns r.
    #[inline(always)]
    pub fn improve<S: Kernels<N>, I: Isa>(
        &mut self,
        given: Given<'_, T, N>,
        recipe: Recipe<'_, T, N>,
        lanes: T::Mask,
    ) -> T {
        let (last, newton) = (given.last, recipe.newton);
        let residual = sum!(i in N => (last[i] - self.increment[i]) * self.moment[i]).times(2.0);
        let imbalance = sum!(i in N => (last[i] + self.increment[i]) * self.mean[i]) - residual;
        for i in 0..N {
            self.direction[i] = match recipe.metric {
                Some(metric) => metric[i] * (metric[i] * self.mean[i]),
                None => self.mean[i],
            };
        }
        let twice = given.span.h + given.span.h;
        for q in 0..N / 2 {
            for (i, rate) in [(q, self.mean[q + N / 2]), (q + N / 2, -self.mean[q])] {
                let shortfall = twice.fma::<I>(rate, -(last[i] + self.increment[i]));
                self.shortfall[i] = self.delta.fma::<I>(self.direction[i], shortfall);
            }
        }
        // The imbalance is H(y₂) − H(y₀), with gradient ∇H(y₂). Taking a for it instead, and no
        // Hessian, is the paper's fixed-point iteration.
        if !newton {
            self.gradient.copy_from_slice(&self.mean[..]);
        }
        let (end, product) = (&*self.node, &mut *self.product);
        precondition::<S, T, I, N>(
            given,
            newton,
            end,
            &self.shortfall,
            product,
            &mut self.correction,
        );
        if recipe.relinearise {
            precondition::<S, T, I, N>(
                given,
                newton,
                end,
                &self.direction,
                product,
                &mut self.response,
            );
            // At an equilibrium this is 0/0, and no correction is needed.
            let slope = sum!(i in N => self.gradient[i] * self.response[i]);
            self.inverse_slope =
                if recipe.conserve { (T::one() / slope).or_zero() } else { T::zero() };
        }
        let shift = -(imbalance + sum!(i in N => self.gradient[i] * self.correction[i]))
            * self.inverse_slope;
        self.delta.update(lanes, self.delta + shift);
        for i in 0..N {
            self.correction[i] = shift.fma::<I>(self.response[i], self.correction[i]);
        }
        residual
    }
}

/// How to make one iteration.
#[derive(Clone, Copy)]
pub struct Recipe<'a, T, const N: usize> {
    /// The square root of W, if that is not the identity.
    pub metric: Option<&'a [T; N]>,
    /// Whether to solve the second equation, rather than leave δ at 0.
    pub conserve: bool,
    pub newton: bool,
    /// Whether to compute the effect of δ anew.
    pub relinearise: bool,
}

/// The components that have to be evaluated at each node.
const fn moving<S: Kernels<N>, const N: usize>() -> usize {
    if S::STRUCTURE.constant_mass { N / 2 } else { N }
}

/// `out ← (I − h J ∇²H(y₂) / 3)⁻¹ v` by its series, or `out ← v` without `newton`.
///
/// ∂a/∂y₂ is a weighted mean of the Hessian whose centroid is y₂, and the series converges
/// wherever the method is stable.
#[inline(always)]
fn precondition<S: Kernels<N>, T: Number, I: Isa, const N: usize>(
    given: Given<'_, T, N>,
    newton: bool,
    end: &[T; N],
    v: &[T; N],
    product: &mut [T; N],
    out: &mut [T; N],
) {
    out.copy_from_slice(v);
    if !newton {
        return;
    }
    let (t, third) = (given.span.t + given.span.h, given.span.h.times(1.0 / 3.0));
    for _ in 0..SERIES_TERMS {
        S::hessian_vector_kernel::<On<T, I>>(given.constants, t, end, out, product);
        for q in 0..N / 2 {
            let p = q + N / 2;
            out[q] = third.fma::<I>(product[p], v[q]);
            out[p] = (-third).fma::<I>(product[q], v[p]);
        }
    }
}

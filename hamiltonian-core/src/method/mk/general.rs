//! The iteration on all components at once, for any canonical system.

use super::equation::{Equation, Given, Nodes, Progress, Recipe, centroid, curve};
use crate::flow::canonical::turn;
use crate::kernels::Kernels;
use crate::number::{Isa, Number};
use crate::storage::Storage;
use crate::vector::{cut, sum, zeros};

/// The terms of Newton's series. More would be lost in the variation of the Hessian along the curve.
const PRODUCTS: u64 = 2;

/// The vectors of one solve.
#[derive(Clone)]
pub struct General<T: Number, B: Storage> {
    /// a and b.
    mean: B::Vector<T>,
    moment: B::Vector<T>,
    /// Their parts from the nodes that do not move.
    fixed_mean: B::Vector<T>,
    fixed_moment: B::Vector<T>,
    node: B::Vector<T>,
    gradient: B::Vector<T>,
    /// W a, and the change of d₁ for a unit change of δ.
    direction: B::Vector<T>,
    response: B::Vector<T>,
    /// What the first equation lacks, and the correction of d₁ that follows from it.
    shortfall: B::Vector<T>,
    correction: B::Vector<T>,
    product: B::Vector<T>,
}

impl<T: Number, B: Storage> General<T, B> {
    /// Adds `nodes` to a and b, and returns their part of the mean ∂H/∂t.
    #[inline(always)]
    fn sweep<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &[T],
        nodes: Nodes,
    ) -> T {
        let (n, span, mut power) = (self.node.len(), given.span, T::zero());
        cut!(n; middle = given.orbit.y(), last = given.history.increment(0), next = next;
            mut mean = self.mean, moment = self.moment, node = self.node, gradient = self.gradient);
        for index in 0..nodes.count() {
            let (x, weight) = nodes.get(index);
            for i in 0..n {
                node[i] = curve::<T, I>(x, middle[i], last[i], next[i]);
            }
            let t = span.t + span.h.times(x);
            power = power + given.model.hot_gradient::<I>(t, node, gradient).times(weight);
            for i in 0..n {
                mean[i] = T::constant(weight).fma::<I>(gradient[i], mean[i]);
                moment[i] = T::constant(weight * x).fma::<I>(gradient[i], moment[i]);
            }
        }
        power
    }
}

impl<T: Number, B: Storage> Equation<T, B> for General<T, B> {
    #[inline(always)]
    fn swept<K: Kernels, I: Isa>() -> usize {
        const { Nodes::moving::<K>().count() }
    }

    #[inline(always)]
    fn new<K: Kernels>(len: usize) -> Self {
        Self {
            mean: zeros(len),
            moment: zeros(len),
            fixed_mean: zeros(len),
            fixed_moment: zeros(len),
            node: zeros(len),
            gradient: zeros(len),
            direction: zeros(len),
            response: zeros(len),
            shortfall: zeros(len),
            correction: zeros(len),
            product: zeros(len),
        }
    }

    #[inline(always)]
    fn begin<K: Kernels, I: Isa>(&mut self, given: &Given<'_, K, T, B>, next: &mut [T], _: T) -> T {
        given.history.predict::<I>(given.span.active, given.cautious, next);
        self.mean.fill(-T::zero());
        self.moment.fill(-T::zero());
        let power = self.sweep::<K, I>(given, next, const { Nodes::fixed::<K>() });
        self.fixed_mean.copy_from_slice(&self.mean);
        self.fixed_moment.copy_from_slice(&self.moment);
        power
    }

    #[inline(always)]
    fn iterate<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &mut [T],
        progress: &mut Progress<T>,
        recipe: Recipe<T>,
    ) -> T {
        let (n, newton, span, scales) =
            (self.node.len(), recipe.newton, given.span, given.orbit.scales());
        self.mean.copy_from_slice(&self.fixed_mean);
        self.moment.copy_from_slice(&self.fixed_moment);
        progress
            .power
            .update(span.active, self.sweep::<K, I>(given, next, const { Nodes::moving::<K>() }));

        cut!(n; middle = given.orbit.y(), last = given.history.increment(0), root = given.history.metric(),
            mean = self.mean, moment = self.moment;
            mut next = next, direction = self.direction, shortfall = self.shortfall,
            correction = self.correction, response = self.response, end = self.node, product = self.product);
        let residual = sum!(i in n => (last[i] - next[i]) * moment[i]).times(2.0);
        let imbalance = sum!(i in n => (last[i] + next[i]) * mean[i]) - residual;
        shortfall.copy_from_slice(mean);
        turn(shortfall);
        for i in 0..n {
            direction[i] = root[i] * (root[i] * mean[i]);
            let linear = (span.h + span.h).fma::<I>(shortfall[i], -(last[i] + next[i]));
            shortfall[i] = progress.delta.fma::<I>(direction[i], linear);
            end[i] = centroid::<T, I>(middle[i], last[i], next[i]);
        }
        // The imbalance is H(y₂) − H(y₀), whose gradient is ∇H(y₂), or about that at the last node.
        // Taking a for it instead, and no Hessian, is the paper's fixed-point iteration.
        let slope = if newton { &self.gradient[..n] } else { mean };
        precondition::<K, T, B, I>(given, newton, end, shortfall, product, correction);
        progress.products += if newton { PRODUCTS } else { 0 };
        if recipe.relinearise {
            precondition::<K, T, B, I>(given, newton, end, direction, product, response);
            // At an equilibrium this is 0/0, and no correction is needed.
            let inverse = (T::one() / sum!(i in n => slope[i] * response[i])).or_zero();
            progress.inverse_slope = if recipe.conserve { inverse } else { T::zero() };
            progress.leverage = scales.norm(direction);
            progress.mean = sum!(i in n => (root[i] * mean[i]).abs());
            progress.moment = sum!(i in n => (root[i] * moment[i]).abs());
        }
        let shift =
            -(imbalance + sum!(i in n => slope[i] * correction[i])) * progress.inverse_slope;
        progress.delta.update(span.active, progress.delta + shift);
        progress.residual.update(span.active, residual);
        for i in 0..n {
            correction[i] = shift.fma::<I>(response[i], correction[i]);
            next[i].update(span.active, next[i] + correction[i]);
        }
        let (size, lack) = (scales.norm(correction), scales.norm(shortfall));
        // Far out, huge terms of a correction can cancel exactly, which looks like convergence.
        T::select(lack.at_most(T::one()), size, lack.larger(size))
    }
}

/// `out ← (I − h J ∇²H(end) / 3)⁻¹ v` by its series, or `out ← v` without `newton`. The series
/// converges wherever the method is stable.
#[inline(always)]
fn precondition<K: Kernels, T: Number, B: Storage, I: Isa>(
    given: &Given<'_, K, T, B>,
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
    for _ in 0..PRODUCTS {
        given.model.hot_hessian_vector::<I>(t, end, out, product);
        turn(product);
        for i in 0..v.len() {
            out[i] = third.fma::<I>(product[i], v[i]);
        }
    }
}

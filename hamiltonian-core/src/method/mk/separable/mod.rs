//! The iteration for a constant mass, which evaluates only the potential.
//!
//! Write d = (u, v), and m for the inverse mass. The velocity is linear in p, so its parts of a and
//! b have closed forms. An iteration finds the forces from u, then v from the forces, and then u
//! from that v. In this order the error shrinks by (hω/3)², where all at once it would by hω/3.

mod forces;

use super::equation::{Equation, Given, Progress, Recipe, centroid};
use crate::flow::canonical::{Mass, halves, halves_mut};
use crate::kernels::Kernels;
use crate::model::Field;
use crate::number::{Isa, Mask, Number, Real};
use crate::storage::Storage;
use crate::strip::strips;
use crate::vector::zeros;
pub use forces::in_lanes;
use forces::{Batch, Forces, Sweep, rows, rows_mut, summed, swept};

/// The vectors of one solve.
#[derive(Clone)]
pub struct Separable<T: Number, B: Storage> {
    forces: Forces<T, B>,
    /// The change of d₁ for a unit change of δ.
    response: B::Vector<T>,
}

/// One iteration, after its sweep.
struct Round<'a, K: Kernels, T: Number, B: Storage> {
    given: &'a Given<'a, K, T, B>,
    sweep: Sweep<'a, T>,
    response: &'a mut [T],
    next: &'a mut [T],
    progress: &'a mut Progress<T>,
}

/// What Newton's step needs of a substitution, in the rows where the sweep has placed its nodes.
struct Linearised<'a, T> {
    /// Where to take the Hessian, and the change of u to apply it to.
    end: &'a mut [T],
    change: &'a mut [T],
    /// The gradient of the second equation in u, as the substitution has taken it.
    slopes: &'a mut [T],
}

impl<'a, T> Linearised<'a, T> {
    #[inline(always)]
    fn within(spare: &'a mut [T], n: usize) -> Self {
        let [end, change, slopes] = rows_mut(spare, n);
        Self { end, change, slopes }
    }

    /// `end` and `change` as whole states. Their momenta do not reach the coordinates' row of ∇²H.
    #[inline(always)]
    fn states(spare: &'a [T], n: usize) -> [&'a [T]; 2] {
        [&spare[..2 * n], &spare[n..][..2 * n]]
    }
}

#[inline(always)]
fn mass<'a, K: Kernels, T: Number, B: Storage>(given: &Given<'a, K, T, B>) -> Mass<'a, T> {
    given.model.mass().expect("the mass is constant")
}

impl<T: Number, B: Storage> Equation<T, B> for Separable<T, B> {
    #[inline(always)]
    fn new<K: Kernels>(len: usize) -> Self {
        Self { forces: Forces::new::<K>(len), response: zeros(len) }
    }

    #[inline(always)]
    fn swept<K: Kernels, I: Isa>() -> usize {
        const { swept::<K, T, I>().count() }
    }

    #[inline(always)]
    fn begin<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &mut [T],
        delta: T,
    ) -> T {
        let (n, span, mass) = (self.response.len() / 2, given.span, mass(given));
        let power = self.forces.begin::<K, I>(given, next);
        let (u, v) = halves_mut(next);
        given.history.predict::<I>(span.active, given.cautious, v);
        let (u0, v0) = halves(given.history.increment(0));
        let push = -delta / (span.h + span.h);
        strips!(at in n; p = given.orbit.y()[n..], u0 = u0, v0 = v0, v = v, root = given.history.metric(),
            m = mass.inverse, offset = mass.offset; mut [u] = [u] => {
            // The u that goes with the guess of v is better than a guess of its own, by hω/3.
            let (v0, v, m, root) = (at.of(v0), at.of(v), at.of(m), at.of(root));
            let velocity = m.times(1.0 / 6.0).fma::<I>(v - v0, m.fma::<I>(at.of(p), at.of(offset)));
            let known = (root * at.each(push)).fma::<I>(root * (v + v0), -at.of(u0));
            at.update(u, span.active, at.each(span.h + span.h).fma::<I>(velocity, known));
        });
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
        let sweep = self.forces.sweep::<K, I>(given, next);
        progress.power.update(given.span.active, sweep.power);
        let mut round = Round { given, sweep, response: &mut self.response, next, progress };
        // After the first iteration v lags behind u, so that its error is the larger by 3/hω.
        let lag = if recipe.newton { T::one() } else { T::one() / recipe.expected.sqrt() };
        // With a branch in it, the pass would keep its sums in memory.
        let (mut shift, moved) = if recipe.relinearise {
            round.substitute::<I, true>(recipe, lag)
        } else {
            round.substitute::<I, false>(recipe, lag)
        };
        let size = (shift.abs() * round.progress.leverage).fma::<I>(lag, moved);
        let unfinished = given.span.active & !size.at_most(recipe.negligible);
        if recipe.newton && unfinished.any() {
            shift = round.anticipate::<I>(shift, unfinished);
        }
        round.shift::<I>(shift);
        size
    }
}

impl<K: Kernels, T: Number, B: Storage> Round<'_, K, T, B> {
    /// Finds v and then u from the forces. Returns the change of δ that balances the energy, which
    /// d₁ has yet to follow, and how far v has moved, or u times `lag`.
    #[inline(always)]
    fn substitute<I: Isa, const RELINEARISE: bool>(&mut self, recipe: Recipe<T>, lag: T) -> (T, T) {
        let Self { given, sweep, progress, .. } = self;
        let (n, span, mass, lanes) =
            (self.response.len() / 2, given.span, mass(given), given.span.active);
        let (last, root, weight) =
            (given.history.increment(0), given.history.metric(), given.orbit.scales().weight());
        let ((u, v), (response_q, response_p)) = (halves_mut(self.next), halves_mut(self.response));
        let Linearised { change, slopes, .. } = Linearised::within(sweep.spare, n);
        let (twice, third, delta) = (span.h + span.h, span.h.times(1.0 / 3.0), progress.delta);
        // The moment's share in the gradient of the second equation.
        let share = T::constant(if given.cautious { 0.0 } else { 2.0 });
        strips!(at in n; mean = sweep.sums, moment = sweep.sums[n..], p = given.orbit.y()[n..], u0 = last, v0 = last[n..],
            root_q = root, root_p = root[n..], weight_q = weight, weight_p = weight[n..], m = mass.inverse, offset = mass.offset;
            rows forces = rows(sweep.forces, n);
            mut [u, v, response_q, response_p, slopes, change] = [u, v, response_q, response_p, slopes, change];
            sums(square, bend, slope, mean_size, moment_size); maxima(moved, leverage) => {
            let (a_q, b_q) = summed!(at, (at.of(mean), at.of(moment)), forces, const { Batch::last::<K, T, I>() });
            let (u0, v0, old_u, old_v, m) = (at.of(u0), at.of(v0), at.of(u), at.of(v), at.of(m));
            let (root_q, root_p, twice, delta) = (at.of(root_q), at.of(root_p), at.each(twice), at.each(delta));
            let (velocity, sixth) = (m.fma::<I>(at.of(p), at.of(offset)), m.times(1.0 / 6.0));
            let (scaled_q, scaled_p) = (root_q * a_q, root_p * sixth.fma::<I>(old_v - v0, velocity));
            let new_v = (-twice).fma::<I>(a_q, (delta * root_p).fma::<I>(scaled_p, -v0));
            let (a_p, b_p) = (sixth.fma::<I>(new_v - v0, velocity), sixth * (new_v + v0));
            let new_u = twice.fma::<I>(a_p, (delta * root_q).fma::<I>(scaled_q, -u0));
            at.update(u, lanes, new_u);
            at.update(v, lanes, new_v);
            // (d₀ + d₁)ᵀ a is now δ aᵀ W a, since J is skew.
            square = square + scaled_q.fma::<I>(scaled_q, scaled_p * (root_p * a_p));
            bend = bend + (new_u - u0).fma::<I>(b_q, (new_v - v0) * b_p);
            let moved_q = (new_u - old_u).abs() * at.of(weight_q) * at.each(lag);
            moved = ((new_v - old_v).abs() * at.of(weight_p)).larger(moved_q).larger(moved);
            let slope_q = at.each(share).fma::<I>(b_q, a_q);
            at.set(change, new_u - old_u);
            at.set(slopes, slope_q);
            if RELINEARISE {
                let push_p = root_p * scaled_p;
                let push_q = (at.each(third) * m).fma::<I>(push_p, root_q * scaled_q);
                at.set(response_q, push_q);
                at.set(response_p, push_p);
                slope = slope + slope_q.fma::<I>(push_q, m.fma::<I>(old_v, velocity) * push_p);
                leverage = (push_q.abs() * at.of(weight_q)).larger(push_p.abs() * at.of(weight_p)).larger(leverage);
                mean_size = mean_size + (scaled_q.abs() + scaled_p.abs());
                moment_size = moment_size + root_q.fma::<I>(b_q.abs(), root_p * b_p.abs());
            }
        });
        if RELINEARISE {
            // At an equilibrium this is 0/0, and no correction is needed.
            progress.inverse_slope =
                if recipe.conserve { (T::one() / slope).or_zero() } else { T::zero() };
            (progress.leverage, progress.mean, progress.moment) =
                (leverage, mean_size, moment_size);
        }
        let shift = -delta.fma::<I>(square, bend + bend) * progress.inverse_slope;
        progress.residual.update(lanes, bend.times(-2.0));
        progress.delta.update(lanes, delta + shift);
        (shift, moved)
    }

    /// Newton's step in `lanes`: takes now what the next iteration would. It applies `shift`, and
    /// returns the next one. A change e of u adds ∇²V e / 6 to a.
    #[inline(always)]
    fn anticipate<I: Isa>(&mut self, shift: T, lanes: T::Mask) -> T {
        let Self { given, sweep, progress, .. } = self;
        let (n, span, mass) = (self.response.len() / 2, given.span, mass(given));
        let ((u, v), (response_q, response_p)) = (halves_mut(self.next), halves(self.response));
        let batch = const { Batch::last::<K, T, I>() };
        let Linearised { end, change, slopes } = Linearised::within(sweep.spare, n);
        strips!(at in n; q = given.orbit.y(), u0 = given.history.increment(0), u = u, response_q = response_q, slopes = slopes,
            last_force = sweep.forces[batch.last_row() * n..]; mut [end, change] = [end, change]; sums(unforeseen) => {
            let e = at.each(shift).fma::<I>(at.of(response_q), at.of(change));
            at.set(change, e);
            at.set(end, centroid::<_, I>(at.of(q), at.of(u0), at.of(u)));
            unforeseen = (at.of(last_force) - at.of(slopes)).fma::<I>(e, unforeseen);
        });
        let ([end, e], product) = (Linearised::states(sweep.spare, n), &mut sweep.forces[..2 * n]);
        given.model.hot_hessian_vector::<I>(span.t + span.h, end, e, product);
        let slopes = Linearised::within(sweep.spare, n).slopes;
        progress.products += 1;
        let third = span.h.times(1.0 / 3.0);
        strips!(at in n; product = product, slopes = slopes, p = given.orbit.y()[n..], m = mass.inverse, offset = mass.offset,
            response_q = response_q, response_p = response_p; mut [u, v] = [u, v]; sums(foreseen) => {
            let (m, third, shift) = (at.of(m), at.each(third), at.each(shift));
            let (kick, new_v) = (-third * at.of(product), shift.fma::<I>(at.of(response_p), at.of(v)));
            at.update(u, lanes, (third * m).fma::<I>(kick, shift.fma::<I>(at.of(response_q), at.of(u))));
            at.update(v, lanes, new_v + kick);
            let velocity = m.fma::<I>(at.of(p) + new_v, at.of(offset));
            foreseen = (third * m).fma::<I>(at.of(slopes), velocity).fma::<I>(kick, foreseen);
        });
        let has_end = const { K::STRUCTURE.rule[K::STRUCTURE.rule.len() - 1].0 == 1.0 };
        let further =
            if has_end { -(unforeseen + foreseen) * progress.inverse_slope } else { T::zero() };
        progress.delta.update(lanes, progress.delta + further);
        T::select(lanes, further, shift)
    }

    /// Lets d₁ follow a change of δ.
    #[inline(always)]
    fn shift<I: Isa>(&mut self, shift: T) {
        let lanes = self.given.span.active;
        strips!(at in self.response.len(); response = self.response; mut [next] = [&mut *self.next] => {
            at.update(next, lanes, at.each(shift).fma::<I>(at.of(response), at.of(next)));
        });
    }
}

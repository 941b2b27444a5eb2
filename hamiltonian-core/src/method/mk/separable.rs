//! The iteration for a constant mass, which evaluates only the potential.
//!
//! Write d = (u, v), and m for the inverse mass. The velocity is linear in p, so its parts of a and
//! b have closed forms. An iteration finds the forces from u, then v from the forces, and then u
//! from that v. In this order the error shrinks by (hω/3)², where all at once it would by hω/3.

use super::equation::{Equation, Given, Nodes, Progress, Recipe, curve};
use crate::flow::canonical::{Mass, halves, halves_mut};
use crate::kernels::Kernels;
use crate::model::{Field, takes_packs};
use crate::number::{Across, Arithmetic, Block, Isa, Number, Real, Spread, WIDTH};
use crate::storage::{Buffer, Storage};
use crate::strip::{one, strips};
use crate::vector::{cut, zeros};

/// The most nodes that one pass over the components places, or sums over.
const BATCH: usize = 4;

/// The vectors of one solve. A row has a number for each coordinate.
#[derive(Clone)]
pub struct Separable<T: Number, B: Storage> {
    /// A row for each node of a batch: the coordinates there, and ∂H/∂q.
    points: B::Rows<T, { BATCH / 2 }>,
    forces: B::Rows<T, { BATCH / 2 }>,
    /// The coordinates' rows of a and b, from the nodes that do not move.
    fixed: B::Vector<T>,
    /// The same with all batches but the last.
    partial: B::Vector<T>,
    /// The change of d₁ for a unit change of δ.
    response: B::Vector<T>,
    /// The coordinates and then ∂H/∂q, with the moving nodes in lanes.
    packs: B::Vector<Block<T::Scalar>>,
}

/// Whether the moving nodes go through the formula together. That pays for roots and functions,
/// which the optimiser does not vectorise.
pub const fn in_lanes<K: Kernels, T: Number, I: Isa>() -> bool {
    let count = Nodes::of::<K>(false).count();
    T::LANES == 1 && takes_packs::<K, I>() && K::STRUCTURE.watched && count >= 3 && count <= WIDTH
}

/// The rows of a batch, each of `n` numbers.
#[inline(always)]
fn rows<T>(table: &mut [T], n: usize) -> [&mut [T]; BATCH] {
    let (first, rest) = table.split_at_mut(n);
    let (second, rest) = rest.split_at_mut(n);
    let (third, rest) = rest.split_at_mut(n);
    [first, second, third, &mut rest[..n]]
}

/// The number of batches for `nodes`, and the size of each.
const fn batches(nodes: Nodes) -> (usize, usize) {
    let count = if nodes.count() == 0 { 1 } else { nodes.count().div_ceil(BATCH) };
    (count, nodes.count().div_ceil(count))
}

/// Adds the forces of a batch that starts at node `$first` to the strip `$at` of `$sums`.
macro_rules! summed {
    ($at:ident, $sums:expr, $forces:ident, ($nodes:expr, $first:expr, $size:expr)) => {{
        let (mut mean, mut moment) = $sums;
        for row in 0..$size {
            let ((x, weight), force) = ($nodes.get($first + row), $at.of($forces[row]));
            mean = force.fma::<I>(Real::constant(weight), mean);
            moment = force.fma::<I>(Real::constant(weight * x), moment);
        }
        (mean, moment)
    }};
}

impl<T: Number, B: Storage> Separable<T, B> {
    /// Evaluates the forces at so many `nodes` from `first` on. Returns their part of the mean ∂H/∂t.
    #[inline(always)]
    fn sample<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &[T],
        (nodes, first, size): (Nodes, usize, usize),
    ) -> T {
        let (n, span, mut power) = (self.fixed.len() / 2, given.span, T::zero());
        cut!(n; q = given.orbit.y(), u0 = given.history.increment(0), u = next);
        let points = rows(&mut self.points, n);
        strips!(at in n => {
            let (q, u0, u) = (at.of(q), at.of(u0), at.of(u));
            for row in 0..size {
                at.set(points[row], curve::<_, I>(nodes.get(first + row).0, q, u0, u));
            }
        });
        for row in 0..size.min(nodes.count() - first) {
            let (x, weight) = nodes.get(first + row);
            let (point, force) = (&self.points[row * n..][..n], &mut self.forces[row * n..][..n]);
            power = power
                + given
                    .model
                    .hot_potential_gradient::<I>(span.t + span.h.times(x), point, force)
                    .times(weight);
        }
        power
    }

    /// The same for all moving nodes at once. It leaves their sums in `partial`, and the force at
    /// the last in the first row.
    #[inline(always)]
    fn sample_in_lanes<K: Kernels, I: Isa>(&mut self, given: &Given<'_, K, T, B>, next: &[T]) -> T {
        let (n, span, nodes) = (self.fixed.len() / 2, given.span, const { Nodes::of::<K>(false) });
        let [x, weight] = const { Nodes::of::<K>(false).in_lanes() };
        let [x, weight] = [x, weight].map(
            #[inline(always)]
            |row| Across::<T::Scalar, I>::coefficients(&row, 0),
        );
        macro_rules! lift {
            ($value:expr) => {
                Across::<T::Scalar, I>::lift($value.lane(0))
            };
        }
        let (half, square) = (x.times(0.5), (x * x).times(0.5));
        let (points, forces) = halves_mut(&mut self.packs);
        let (mean, moment) = halves_mut(&mut self.partial);
        cut!(n; q = given.orbit.y(), u0 = given.history.increment(0), u = next, fixed_mean = self.fixed, fixed_moment = self.fixed[n..];
            mut points = points, forces = forces, mean = mean, moment = moment, last = self.forces);
        for i in 0..n {
            let known = (half - square).fma::<I>(lift!(u0[i]), lift!(q[i]));
            points[i] = Across::cell((half + square).fma::<I>(lift!(u[i]), known));
        }
        let t = Across::cell(x.fma::<I>(lift!(span.h), lift!(span.t)));
        let power = given.model.hot_efforts::<I>(t, points, forces);
        for i in 0..n {
            let force = Across::<_, I>::load(forces[i]);
            mean[i] = fixed_mean[i] + one((force * weight).total());
            moment[i] = fixed_moment[i] + one((force * (weight * x)).total());
            last[i] = one(force.lane(nodes.count() - 1));
        }
        one((power * weight).total())
    }
}

#[inline(always)]
fn mass<'a, K: Kernels, T: Number, B: Storage>(given: &Given<'a, K, T, B>) -> Mass<'a, T> {
    given.model.mass().expect("the mass is constant")
}

impl<T: Number, B: Storage> Equation<T, B> for Separable<T, B> {
    const PRODUCTS: usize = 1;

    #[inline(always)]
    fn new<K: Kernels>(len: usize) -> Self {
        let (points, forces) = (zeros(len * BATCH / 2), zeros(len * BATCH / 2));
        let packs = Buffer::filled(Block::default(), if K::STRUCTURE.watched { len } else { 0 });
        Self { points, forces, fixed: zeros(len), partial: zeros(len), response: zeros(len), packs }
    }

    #[inline(always)]
    fn begin<K: Kernels, I: Isa>(
        &mut self,
        given: &Given<'_, K, T, B>,
        next: &mut [T],
        delta: T,
    ) -> T {
        let (n, span, mass) = (self.fixed.len() / 2, given.span, mass(given));
        let nodes = const { Nodes::of::<K>(true) };
        let power = self.sample::<K, I>(given, next, (nodes, 0, nodes.count()));
        let ((u, v), (mean, moment)) = (halves_mut(next), halves_mut(&mut self.fixed));
        given.history.predict::<I>(span.active, given.cautious, v);
        let (u0, v0) = halves(given.history.increment(0));
        cut!(n; p = given.orbit.y()[n..], u0 = u0, v0 = v0, v = v, root = given.history.metric(),
            m = mass.inverse, offset = mass.offset; mut u = u, mean = mean, moment = moment);
        let (forces, push) = (rows(&mut self.forces, n), -delta / (span.h + span.h));
        strips!(at in n => {
            let zero = -at.each(T::zero());
            let (a, b) = summed!(at, (zero, zero), forces, (nodes, 0, nodes.count()));
            at.set(mean, a);
            at.set(moment, b);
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
        let (n, span, mass, lanes) =
            (self.fixed.len() / 2, given.span, mass(given), given.span.active);
        let (nodes, (mut count, mut size)) =
            const { (Nodes::of::<K>(false), batches(Nodes::of::<K>(false))) };
        let mut power = T::zero();
        if const { in_lanes::<K, T, I>() } {
            (power, count, size) = (self.sample_in_lanes::<K, I>(given, next), 0, 0);
        }
        for batch in 0..count {
            if const { !in_lanes::<K, T, I>() } {
                power = power + self.sample::<K, I>(given, next, (nodes, batch * size, size));
            }
            if batch + 1 < count {
                let (forces, (mean, moment)) =
                    (rows(&mut self.forces, n), halves_mut(&mut self.partial));
                cut!(n; fixed_mean = self.fixed, fixed_moment = self.fixed[n..]; mut mean = mean, moment = moment);
                strips!(at in n => {
                    let sums = if batch == 0 { (at.of(fixed_mean), at.of(fixed_moment)) } else { (at.of(mean), at.of(moment)) };
                    let (a, b) = summed!(at, sums, forces, (nodes, batch * size, size));
                    at.set(mean, a);
                    at.set(moment, b);
                });
            }
        }
        progress.power.update(lanes, power);

        let sums: &[T] = if count == 1 { &self.fixed } else { &self.partial };
        let (last, root, weight) =
            (given.history.increment(0), given.history.metric(), given.orbit.scales().weight());
        let ((u, v), (response_q, response_p)) = (halves_mut(next), halves_mut(&mut self.response));
        cut!(n; mean = sums, moment = sums[n..], q = given.orbit.y(), p = given.orbit.y()[n..], u0 = last, v0 = last[n..],
            root_q = root, root_p = root[n..], weight_q = weight, weight_p = weight[n..], m = mass.inverse, offset = mass.offset;
            mut u = u, v = v, response_q = response_q, response_p = response_p);
        let (forces, [end, slopes, change, _]) =
            (rows(&mut self.forces, n), rows(&mut self.points, n));
        let (twice, third, delta) = (span.h + span.h, span.h.times(1.0 / 3.0), progress.delta);
        // The moment's share in the gradient of the second equation.
        let share = T::constant(if given.cautious { 0.0 } else { 2.0 });
        strips!(at in n, sums(flow, bend, slope, mean_size, moment_size), maxima(moved_q, moved_p, leverage) => {
            let (a_q, b_q) = summed!(at, (at.of(mean), at.of(moment)), forces, (nodes, count.saturating_sub(1) * size, size));
            let (u0, v0, old_u, old_v, m) = (at.of(u0), at.of(v0), at.of(u), at.of(v), at.of(m));
            let (root_q, root_p, twice, delta) = (at.of(root_q), at.of(root_p), at.each(twice), at.each(delta));
            let (velocity, sixth) = (m.fma::<I>(at.of(p), at.of(offset)), m.times(1.0 / 6.0));
            let push_p = root_p * (root_p * sixth.fma::<I>(old_v - v0, velocity));
            let new_v = (-twice).fma::<I>(a_q, delta.fma::<I>(push_p, -v0));
            let (a_p, b_p) = (sixth.fma::<I>(new_v - v0, velocity), sixth * (new_v + v0));
            let push_q = root_q * (root_q * a_q);
            let new_u = twice.fma::<I>(a_p, delta.fma::<I>(push_q, -u0));
            at.update(u, lanes, new_u);
            at.update(v, lanes, new_v);
            // With the new u and the old forces, this is the imbalance once v has followed.
            flow = flow + (new_u + u0).fma::<I>(a_q, (new_v + v0) * a_p);
            bend = bend + (new_u - u0).fma::<I>(b_q, (new_v - v0) * b_p);
            moved_q = ((new_u - old_u).abs() * at.of(weight_q)).larger(moved_q);
            moved_p = ((new_v - old_v).abs() * at.of(weight_p)).larger(moved_p);
            let slope_q = at.each(share).fma::<I>(b_q, a_q);
            if recipe.newton {
                at.set(change, new_u - old_u);
                at.set(slopes, slope_q);
            }
            if recipe.relinearise {
                let push_q = (at.each(third) * m).fma::<I>(push_p, push_q);
                at.set(response_q, push_q);
                at.set(response_p, push_p);
                slope = slope + slope_q.fma::<I>(push_q, m.fma::<I>(new_v, velocity) * push_p);
                leverage = (push_q.abs() * at.of(weight_q)).larger(push_p.abs() * at.of(weight_p)).larger(leverage);
                mean_size = mean_size + root_q.fma::<I>(a_q.abs(), root_p * a_p.abs());
                moment_size = moment_size + root_q.fma::<I>(b_q.abs(), root_p * b_p.abs());
            }
        });
        if recipe.relinearise {
            // At an equilibrium this is 0/0, and no correction is needed.
            progress.inverse_slope =
                if recipe.conserve { (T::one() / slope).or_zero() } else { T::zero() };
            (progress.leverage, progress.mean, progress.moment) =
                (leverage, mean_size, moment_size);
        }
        let mut shift = -T::constant(2.0).fma::<I>(bend, flow) * progress.inverse_slope;
        progress.residual.update(lanes, bend.times(-2.0));
        progress.delta.update(lanes, delta + shift);
        let shifted = shift.abs() * progress.leverage;

        if recipe.newton {
            // The change e of u adds ∇²V e / 6 to a. Take now what the next iteration would.
            let last_force = &*forces[(nodes.count() - 1) % size.max(1)];
            let has_end = nodes.get(nodes.count() - 1).0 == 1.0;
            strips!(at in n, sums(unforeseen) => {
                let e = at.each(shift).fma::<I>(at.of(response_q), at.of(change));
                at.set(change, e);
                at.set(end, at.of(q) + at.of(u));
                unforeseen = (at.of(last_force) - at.of(slopes)).fma::<I>(e, unforeseen);
            });
            // The kernel takes whole states, but the momenta do not reach the coordinates' row.
            let ((end, e), product) = (self.points.split_at(2 * n), &mut self.forces[..2 * n]);
            given.model.hot_hessian_vector::<I>(span.t + span.h, end, &e[..2 * n], product);
            cut!(n; product = product, slopes = self.points[n..]);
            strips!(at in n, sums(foreseen) => {
                let (m, third, shift) = (at.of(m), at.each(third), at.each(shift));
                let (kick, new_v) = (-third * at.of(product), shift.fma::<I>(at.of(response_p), at.of(v)));
                at.update(u, lanes, (third * m).fma::<I>(kick, shift.fma::<I>(at.of(response_q), at.of(u))));
                at.update(v, lanes, new_v + kick);
                let velocity = m.fma::<I>(at.of(p) + new_v, at.of(offset));
                foreseen = (third * m).fma::<I>(at.of(slopes), velocity).fma::<I>(kick, foreseen);
            });
            shift =
                if has_end { -(unforeseen + foreseen) * progress.inverse_slope } else { T::zero() };
            progress.delta.update(lanes, progress.delta + shift);
        }
        strips!(at in n => {
            at.update(u, lanes, at.each(shift).fma::<I>(at.of(response_q), at.of(u)));
            at.update(v, lanes, at.each(shift).fma::<I>(at.of(response_p), at.of(v)));
        });
        // After the first iteration v lags behind u, so that its error is the larger by 3/hω.
        let lag = if recipe.newton { T::one() } else { T::one() / recipe.expected.sqrt() };
        ((moved_q + shifted) * lag).larger(moved_p + shifted)
    }
}

//! Puts the end of a step on the constraints, the invariants and the energy, all at once.
//!
//! Each round is a step of Newton's method. The constraints go first, by Dirac's projection. Then
//! the invariants and H take the shortest move along the constraints, measured in each component's
//! own stride, so the move has the size of the local error and depends on no units.
//!
//! Their gradients are made orthogonal one after another. A row is *weak* if so little is left of
//! its gradient that mending its rounding would take more than a slight move, as for H on a
//! circular orbit. Such a row moves the state only for a defect that rounding cannot explain.
//!
//! With brackets, moves B w are tried first: they stay on the leaf that the Casimirs fix.

use super::restraints::{Gauge, Projected, Projection, round_off};
use super::{Tables, gradient};
use crate::flow::{self, Dirac, canonical};
use crate::kernels::{Kernels, Sizes};
use crate::number::{Element, Isa, Mask, Number, Plain, Tracked};
use crate::storage::{Buffer, Storage};
use crate::vector::{all_finite, largest, sum, zeros};

/// The most invariants that storage in place has rows for.
pub const MAX_INVARIANTS: usize = 16;
/// A move of at most this many ulps is as harmless as the rounding of a solve.
const SLIGHT_ULPS: f64 = 64.0;
/// A defect of more than this many times its estimated rounding is real.
const CERTAIN: f64 = 4.0;
/// A move of more than this share of the step is no local error.
const LONGEST_MOVE: f64 = 0.25;
/// Where gradients are parallel the root is double, and a round only divides the defect by 4.
const MAX_ROUNDS: usize = 32;

type Vector<K, T> = <<K as Kernels>::Storage as Storage>::Vector<T>;
type Rows<K, T, const ROWS: usize> = <<K as Kernels>::Storage as Storage>::Rows<T, ROWS>;

/// An invariant, or H.
#[derive(Clone, Copy)]
struct Quantity<T> {
    /// By how much it will miss its target, after the move so far.
    defect: T,
    /// The rounding of its value, and of its combination with the rows before it.
    rounding: T,
    combined_rounding: T,
    /// The defect that a weak move has set out to mend, or infinity.
    attempted: T,
}

/// The working space of a projection.
pub(super) struct Projector<K: Kernels, T: Number> {
    gauges: Vector<K, Gauge<T>>,
    end: Vector<K, T>,
    noisy_end: Vector<K, Tracked<T>>,
    /// The values of the constraints and their rates, or of the invariants.
    constraints: Vector<K, Tracked<T>>,
    invariants: Rows<K, Tracked<T>, 2>,
    /// The invariants and then H, and a row of slopes for each.
    quantities: Rows<K, Quantity<T>, 3>,
    rows: Rows<K, T, { MAX_INVARIANTS + 1 }>,
    /// The move of this round and of the last, one row's part in it, and on a leaf the w of B w.
    shift: Vector<K, T>,
    last_shift: Vector<K, T>,
    direction: Vector<K, T>,
    effort: Vector<K, T>,
    total_effort: Vector<K, T>,
}

impl<K: Kernels, T: Number> Clone for Projector<K, T> {
    fn clone(&self) -> Self {
        macro_rules! cloned {
            ($($field:ident)*) => { Self { $($field: self.$field.clone()),* } };
        }
        cloned!(gauges end noisy_end constraints invariants quantities rows shift last_shift
            direction effort total_effort)
    }
}

/// What a round has made of the rows.
struct Round<T: Number> {
    /// The lanes in which the last round's weak move has made its row worse.
    overshot: T::Mask,
    /// Those in which a row stays off by more than its rounding, and an invariant by far more.
    unmet: T::Mask,
    lost: T::Mask,
}

/// The moves T w that a round may make: T is B on the `LEAF`, P J along constraints, or else I.
struct Moves<'a, K: Kernels, T: Number, const LEAF: bool> {
    tables: &'a Tables<K, T>,
    t: T,
    dirac: Option<Dirac<'a, K, Plain<T>>>,
}

impl<K: Kernels, T: Number, const LEAF: bool> Moves<'_, K, T, LEAF> {
    /// Writes T w, at `y`.
    #[inline(always)]
    fn apply(&mut self, y: &[T], w: &[T], out: &mut [T]) {
        if const { LEAF } {
            return self.tables.bracket(self.t, y, w, out);
        }
        out.copy_from_slice(w);
        if const { K::STRUCTURE.mechanics.constrained }
            && let Some(dirac) = &mut self.dirac
        {
            canonical::turn(out);
            cancel(dirac, out, &[]);
        }
    }

    /// Tᵀ = ±T.
    #[inline(always)]
    fn sign(&self) -> f64 {
        if LEAF || self.dirac.is_some() { -1.0 } else { 1.0 }
    }

    /// The scale of component `i` of w.
    #[inline(always)]
    fn metric(&self, gauges: &[Gauge<T>], i: usize) -> T {
        match self.dirac {
            _ if LEAF => gauges[i].per_peak,
            Some(_) => gauges[canonical::conjugate(i, gauges.len())].stride,
            None => gauges[i].stride,
        }
    }
}

impl<K: Kernels, T: Number> Projector<K, T> {
    /// The space for `tables`, or none if the system needs none.
    #[inline(always)]
    pub fn new(tables: &Tables<K, T>) -> Self {
        let needed = const { K::STRUCTURE.mechanics.is_restrained() };
        let Sizes { state, invariants, .. } = tables.sizes;
        let (n, count, zero) =
            if needed { (state, invariants + 1, T::zero()) } else { (0, 0, T::zero()) };
        let gauge = Gauge { stride: zero, per_peak: zero, weight: zero };
        let quantity =
            Quantity { defect: zero, rounding: zero, combined_rounding: zero, attempted: zero };
        Self {
            gauges: Buffer::filled(gauge, n),
            end: zeros(n),
            noisy_end: Buffer::filled(Tracked::exact(zero), n),
            constraints: Buffer::filled(Tracked::exact(zero), n),
            invariants: Buffer::filled(Tracked::exact(zero), count),
            quantities: Buffer::filled(quantity, count),
            rows: zeros(count * n),
            shift: zeros(n),
            last_shift: zeros(n),
            direction: zeros(n),
            effort: zeros(n),
            total_effort: zeros(n),
        }
    }

    /// Does the `job`, with the flow's working space on the `heap`.
    #[inline(always)]
    pub fn project(
        &mut self,
        tables: &Tables<K, T>,
        heap: &mut [T],
        job: &mut Projection<'_, T>,
    ) -> Projected<T> {
        for i in 0..self.end.len() {
            self.gauges[i] = (job.gauge)(i);
        }
        let (zero, none) = (T::zero(), T::Mask::NONE);
        let mut result = Projected { held: none, balanced: none, defect: zero, share: zero };
        let mut lanes = job.lanes;
        if const { K::STRUCTURE.mechanics.has_leaves() } {
            lanes = self.iterate::<true>((tables, heap), job, lanes, &mut result);
        }
        if lanes.any() {
            self.iterate::<false>((tables, heap), job, lanes, &mut result);
        }
        result
    }

    /// Newton's method in the `open` lanes, on the `LEAF` or freely. Returns those that it has
    /// left off a target.
    #[inline(always)]
    fn iterate<const LEAF: bool>(
        &mut self,
        (tables, heap): (&Tables<K, T>, &mut [T]),
        job: &mut Projection<'_, T>,
        mut open: T::Mask,
        result: &mut Projected<T>,
    ) -> T::Mask {
        let (n, count) = (self.end.len(), tables.invariant_count());
        let (mut unmet, mut resting, mut warned, mut barred) =
            (open, T::Mask::NONE, T::Mask::NONE, T::Mask::NONE);
        self.quantities[..=count].iter_mut().for_each(|q| q.attempted = T::constant(f64::INFINITY));
        for rounds_left in (0..MAX_ROUNDS).rev() {
            let miss = self.measure(tables, job);
            result.defect.update(open, self.quantities[count].defect);
            let there =
                open & if rounds_left > 0 { miss.at_most(T::one()) } else { is_round_off(miss) };
            (result.held, result.balanced) =
                ((result.held & !open) | there, (result.balanced & !open) | there);
            (open, unmet) = (open & !there, unmet & !there);
            if !open.any() || rounds_left == 0 {
                break;
            }
            let (t, bold) = (job.t, !(resting | barred));
            let round = if const { K::STRUCTURE.mechanics.constrained } {
                flow::with_room(
                    tables.shape(),
                    heap,
                    #[inline(always)]
                    |vector, entries| {
                        let dirac = Some(tables.linearise(t, &self.end, vector, entries));
                        self.aim::<LEAF>(Moves { tables, t, dirac }, bold)
                    },
                )
            } else {
                self.aim::<LEAF>(Moves { tables, t, dirac: None }, bold)
            };
            // A weak move can be spoilt by a long move beside it, so it gets a second try alone.
            let undone = open & round.overshot;
            let waiting = resting & !barred;
            (barred, warned, resting) = (barred | (undone & warned), warned | undone, undone);
            for i in 0..n {
                let shift = T::select(undone, -self.last_shift[i], self.shift[i]);
                job.increment[i].update(open, job.increment[i] + shift);
                self.last_shift[i] = shift;
            }
            let share = largest!(i in n => self.shift[i].abs() * self.gauges[i].per_peak);
            result.share.update(open & !undone, share.larger(result.share));

            // What a slight move leaves is its square, so there is no need to look again.
            let length = norm(&self.shift, &self.gauges);
            open &= all_finite(&self.shift);
            let done = open & !undone & !waiting & length.at_most(round_off());
            let energy = self.quantities[count];
            result.defect.update(done, energy.defect);
            let balanced = is_round_off((energy.defect / energy.rounding).abs());
            result.held |= done & !round.lost;
            result.balanced |= done & balanced;
            unmet &= !done | round.unmet;
            open &= !done;
            if !open.any() {
                break;
            }
        }
        unmet
    }

    /// Evaluates all rows at the end of the step. Returns the largest defect over its rounding.
    #[inline(always)]
    fn measure(&mut self, tables: &Tables<K, T>, job: &Projection<'_, T>) -> T {
        T::Isa::run(
            #[inline(always)]
            || {
                let (n, count) = (self.end.len(), tables.invariant_count());
                for i in 0..n {
                    self.end[i] = job.y[i] + (job.increment[i] + job.carry[i]);
                    self.noisy_end[i] = Tracked::rounded(self.end[i], job.increment[i].abs());
                }
                let mut miss = T::zero();
                let mut note = |defect: T, rounding: T| {
                    // The product keeps a NaN.
                    miss = (defect.abs() / rounding).larger(miss) + defect * T::zero();
                };
                for value in tables.constraints(job.t, &self.noisy_end, &mut self.constraints) {
                    note(value.value, in_ulps(value.noise));
                }

                let (rows, energy_row) = self.rows[..(count + 1) * n].split_at_mut(count * n);
                gradient(tables, job.t, &self.end, energy_row);
                let at =
                    tables.at::<Tracked<T>>(Tracked::rounded(job.t, T::zero()), &self.noisy_end);
                let (energy, values) = (K::energy(at), &mut self.invariants[..count]);
                values.fill(Tracked::exact(T::zero()));
                rows.fill(T::zero());
                K::invariants(
                    at,
                    #[inline(always)]
                    |j, term| values[j] = values[j] + term,
                    #[inline(always)]
                    |j, i, term| rows[j * n + i] = rows[j * n + i] + term.value,
                );
                for j in 0..=count {
                    let (value, row) =
                        (*values.get(j).unwrap_or(&energy), &self.rows[j * n..][..n]);
                    let quantity = &mut self.quantities[j];
                    quantity.defect = match job.invariants.get(j) {
                        Some(&target) => value.value - target,
                        None => (job.energy_defect)(value.value),
                    };
                    // Half an ulp in each component, and in the largest term.
                    let spread = sum!(i in n => row[i].abs() * self.noisy_end[i].noise);
                    quantity.rounding = in_ulps((spread + value.noise.or_zero()).times(0.5));
                    quantity.combined_rounding = quantity.rounding;
                    note(quantity.defect, quantity.rounding);
                }
                miss
            },
        )
    }

    /// Sets `shift` to Newton's move. Weak rows count only in the `bold` lanes.
    #[inline(always)]
    fn aim<const LEAF: bool>(
        &mut self,
        mut moves: Moves<'_, K, T, LEAF>,
        bold: T::Mask,
    ) -> Round<T> {
        let (n, count) = (self.end.len(), moves.tables.invariant_count());
        let Self { gauges, end, quantities, rows, shift, direction, effort, total_effort, .. } =
            self;
        let quantities = &mut quantities[..=count];
        shift.fill(T::zero());
        total_effort.fill(T::zero());
        if let Some(dirac) = &mut moves.dirac {
            cancel(dirac, shift, &self.constraints);
        }
        for (j, quantity) in quantities.iter_mut().enumerate() {
            let row = &mut rows[j * n..][..n];
            quantity.defect = quantity.defect + sum!(i in n => row[i] * shift[i]);
            moves.apply(end, row, direction);
            for i in 0..n {
                row[i] = direction[i] * moves.metric(gauges, i);
            }
        }

        let longest = largest!(i in n => gauges[i].stride * gauges[i].weight).times(LONGEST_MOVE);
        let (none, never) = (T::Mask::NONE, T::constant(f64::INFINITY));
        let mut round = Round::<T> { overshot: none, unmet: none, lost: none };
        for j in 0..=count {
            let (row, later_rows) = rows[j * n..].split_at_mut(n);
            let slope = normalise(row);
            for i in 0..n {
                effort[i] = row[i].times(moves.sign()) * moves.metric(gauges, i);
            }
            moves.apply(end, effort, direction);
            let Quantity { defect, rounding, combined_rounding, attempted } = quantities[j];
            let (size, length) = (defect.abs(), norm(direction, gauges) / slope);
            let strong = (rounding * length).at_most(T::ulps(SLIGHT_ULPS));
            let real = combined_rounding.times(CERTAIN).below(size);
            let weak = !strong & real & bold & (size * length).at_most(longest);
            let taken = strong | weak;
            round.overshot |= real & attempted.below(size);
            round.unmet |= !taken & !size.at_most(rounding);
            round.lost |= T::Mask::when(j < count) & !taken & !is_round_off(size / rounding);
            quantities[j].attempted = T::select(weak & !round.overshot, size, never);
            quantities[j].defect.update(taken, T::zero());
            let amount = T::select(taken, defect / slope, T::zero());
            for i in 0..n {
                shift[i] = shift[i] - direction[i] * amount;
                total_effort[i] = total_effort[i] - effort[i] * amount;
            }
            for (k, later) in quantities[j + 1..].iter_mut().enumerate() {
                let other = &mut later_rows[k * n..][..n];
                let overlap = T::select(taken, sum!(i in n => other[i] * row[i]), T::zero());
                for i in 0..n {
                    other[i] = other[i] - overlap * row[i];
                }
                later.defect = later.defect - overlap * amount;
                let inherited = (overlap / slope * combined_rounding).abs().or_zero();
                later.combined_rounding = later.combined_rounding + inherited;
            }
        }
        if LEAF {
            self.follow_leaf(moves.tables, moves.t);
        }
        round
    }

    /// Solves δ = B(y + δ/2) w, which keeps every quadratic Casimir exactly.
    #[inline(always)]
    fn follow_leaf(&mut self, tables: &Tables<K, T>, t: T) {
        let length = norm(&self.shift, &self.gauges);
        // Each pass gains one more power of the length.
        let mut error = length * length;
        for _ in 0..MAX_ROUNDS {
            let going = T::ulps(1.0 / SLIGHT_ULPS).below(error);
            if !going.any() {
                break;
            }
            for i in 0..self.end.len() {
                self.direction[i] = self.end[i] + self.shift[i].times(0.5);
            }
            tables.bracket(t, &self.direction, &self.total_effort, &mut self.effort);
            for i in 0..self.end.len() {
                self.shift[i].update(going, self.effort[i]);
            }
            error = error * length;
        }
    }
}

/// [`Dirac::cancel`], compiled once. With no `defects` it projects.
#[inline(always)]
pub(super) fn cancel<K: Kernels, T: Number>(
    dirac: &mut Dirac<'_, K, Plain<T>>,
    v: &mut [T],
    defects: &[Tracked<T>],
) {
    T::Isa::run(
        #[inline(always)]
        || dirac.cancel(v, |row| defects.get(row).map_or(T::zero(), |defect| defect.value)),
    );
}

/// A rounding of this `noise`. Near underflow numbers have fewer digits.
#[inline(always)]
fn in_ulps<T: Number>(noise: T) -> T {
    (noise * T::ulps(1.0)).larger(T::constant(T::Scalar::TINY))
}

/// The lanes in which a defect of so many `roundings` is round-off.
#[inline(always)]
fn is_round_off<T: Number>(roundings: T) -> T::Mask {
    (roundings * T::ulps(1.0)).at_most(round_off())
}

/// The largest component of `v`, relative to its resolution.
#[inline(always)]
fn norm<T: Number>(v: &[T], gauges: &[Gauge<T>]) -> T {
    largest!(i in v.len() => v[i].abs() * gauges[i].weight)
}

/// Scales `row` to length 1, or else to 0, and returns the length that it had.
#[inline(always)]
fn normalise<T: Number>(row: &mut [T]) -> T {
    // Dividing by the largest entry keeps the squares in range.
    let unit = T::one() / largest!(i in row.len() => row[i].abs());
    let length = sum!(i in row.len() => (row[i] * unit) * (row[i] * unit)).sqrt();
    let scale = unit / length;
    row.iter_mut().for_each(|entry| *entry = (*entry * scale).or_zero());
    length / unit
}

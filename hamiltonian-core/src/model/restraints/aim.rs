//! One move of Newton's method towards the constraints, the invariants and the energy.
//!
//! The constraints go first, by Dirac's projection. Then the invariants and H take the shortest
//! move along them, measured in each component's own stride, so that it has the size of the local
//! error and depends on no units.
//!
//! Their gradients are made orthogonal one after another. A row is *weak* if so little is left of
//! its gradient that mending its rounding would take more than a slight move, as for H on a
//! circular orbit. Such a row moves the state only for a defect that rounding cannot explain.
//! It is near an extremum, so each move comes nearer to its level, even one that raises the defect.

use super::{Gauge, MAX_INVARIANTS, cancel, value};
use crate::flow::Dirac;
use crate::flow::canonical::{conjugate, turn};
use crate::kernels::Kernels;
use crate::limits::PATIENT_ITERATIONS;
use crate::model::Tables;
use crate::number::{Element, Mask, Number, Plain, Real, Tracked};
use crate::storage::{Buffer, Storage};
use crate::vector::{all_finite, largest, sum, zeros};

/// A move of at most this many ulps is as harmless as the rounding of a solve.
const SLIGHT_ULPS: f64 = 64.0;
/// A move of less than this share of √ε has a square that is lost in the rounding.
const SETTLED: f64 = 1.0 / 8.0;
/// A defect of more than this many times its estimated rounding is real.
const CERTAIN: f64 = 4.0;
/// A weak move of more than this share of the step is no local error, and is cut short.
const LONGEST_MOVE: f64 = 1.0 / 64.0;

pub type Rows<B, T, const ROWS: usize> = <B as Storage>::Rows<T, ROWS>;

/// An invariant, or H.
#[derive(Clone, Copy)]
pub struct Quantity {
    /// By how much it will miss its target, after the move so far.
    pub defect: f64,
    /// The rounding of its value, and what the rows before it add to that.
    pub rounding: f64,
    pub inherited: f64,
}

impl Quantity {
    const NEW: Self = Self { defect: 0.0, rounding: 0.0, inherited: 0.0 };

    /// The defect in units of the rounding.
    pub fn miss(&self) -> f64 {
        self.defect.abs() / self.rounding
    }
}

/// The moves T w that are allowed.
pub enum Moves<'a, K, T: Number> {
    /// T = I.
    Free,
    /// T = B, which keeps the Casimirs.
    Leaf,
    /// T = P J, along constraints that have these defects.
    Tangent(Dirac<'a, K, Plain<T>>, &'a [Tracked<T>]),
}

impl<K: Kernels, T: Number> Moves<'_, K, T> {
    /// Writes T w.
    fn apply(&mut self, tables: &Tables<K, T>, (t, y): (T, &[T]), w: &[T], out: &mut [T]) {
        match self {
            Self::Leaf if const { K::STRUCTURE.mechanics.has_leaves() } => {
                tables.free_rate(t, y, w, out)
            }
            Self::Tangent(dirac, _) => {
                out.copy_from_slice(w);
                turn(out);
                cancel(dirac, out, &[]);
            }
            _ => out.copy_from_slice(w),
        }
    }

    /// The scale of component `i` of w.
    fn metric(&self, gauges: &[Gauge<T>], i: usize) -> T {
        match self {
            Self::Free => gauges[i].stride,
            Self::Leaf => gauges[i].per_peak,
            Self::Tangent(..) => gauges[conjugate(i, gauges.len())].stride,
        }
    }
}

/// The rows of a move, and the move.
#[derive(Clone)]
pub struct Aim<T: Number, B: Storage> {
    gauges: B::Vector<Gauge<T>>,
    /// The invariants and then H, and a row of slopes for each.
    count: usize,
    quantities: Rows<B, Quantity, 3>,
    slopes: Rows<B, T, { MAX_INVARIANTS + 1 }>,
    /// The move T w and its w, and one row's part in each.
    shift: B::Vector<T>,
    effort: B::Vector<T>,
    row_shift: B::Vector<T>,
    row_effort: B::Vector<T>,
}

impl<T: Number, B: Storage> Aim<T, B> {
    /// The space for `count` rows of `len` components.
    #[inline(always)]
    pub fn new(len: usize, count: usize) -> Self {
        let gauge = Gauge { stride: T::zero(), per_peak: T::zero(), weight: T::zero() };
        Self {
            gauges: Buffer::filled(gauge, len),
            count,
            quantities: Buffer::filled(Quantity::NEW, count),
            slopes: zeros(count * len),
            shift: zeros(len),
            effort: zeros(len),
            row_shift: zeros(len),
            row_effort: zeros(len),
        }
    }

    /// Starts a projection, with the scales that `gauge` gives.
    pub fn start(&mut self, gauge: impl Fn(usize) -> Gauge<T>) {
        self.gauges.iter_mut().enumerate().for_each(|(i, own)| *own = gauge(i));
        self.quantities[..self.count].fill(Quantity::NEW);
    }

    /// The quantities and their gradients, to be written before each move.
    pub fn rows(&mut self) -> (&mut [Quantity], &mut [T]) {
        (&mut self.quantities[..self.count], &mut self.slopes[..self.count * self.shift.len()])
    }

    pub fn invariants(&self) -> &[Quantity] {
        &self.quantities[..self.count - 1]
    }

    pub fn energy(&self) -> Quantity {
        self.quantities[self.count - 1]
    }

    /// Finds the move from the point `at`, with weak rows only if it is `bold`.
    pub fn aim<K: Kernels>(
        &mut self,
        tables: &Tables<K, T>,
        at: (T, &[T]),
        mut moves: Moves<'_, K, T>,
        bold: bool,
    ) {
        let Self { gauges, slopes, shift, effort, row_shift, row_effort, .. } = self;
        let (n, quantities) = (shift.len(), &mut self.quantities[..self.count]);
        shift.fill(T::zero());
        effort.fill(T::zero());
        if let Moves::Tangent(dirac, defects) = &mut moves {
            cancel(dirac, shift, defects);
        }
        // T is I or skew, so a move T w changes a quantity by ±(T ∇I) · w.
        let sign = if matches!(moves, Moves::Free) { 1.0 } else { -1.0 };
        for (j, quantity) in quantities.iter_mut().enumerate() {
            let row = &mut slopes[j * n..][..n];
            quantity.defect += value(sum!(i in n => row[i] * shift[i]));
            quantity.inherited = 0.0;
            moves.apply(tables, at, row, row_shift);
            (0..n).for_each(|i| row[i] = row_shift[i].times(sign) * moves.metric(gauges, i));
        }

        let step = value(largest!(i in n => gauges[i].stride * gauges[i].weight));
        for j in 0..quantities.len() {
            let (row, later_rows) = slopes[j * n..].split_at_mut(n);
            let slope = normalise(row);
            (0..n).for_each(|i| row_effort[i] = row[i] * moves.metric(gauges, i));
            moves.apply(tables, at, row_effort, row_shift);

            let Quantity { mut defect, rounding, inherited } = quantities[j];
            let unit = norm(row_shift, gauges);
            let strong = rounding / slope * unit <= SLIGHT_ULPS * T::Scalar::ULP;
            let real = defect.abs() > CERTAIN * (rounding + inherited);
            // While other rows still move, a row that follows from them looks weak.
            let alone = || norm(shift, gauges) < SETTLED * Real::sqrt(T::Scalar::ULP);
            if !(strong || real && bold && slope > 0.0 && alone()) {
                continue;
            } else if !strong {
                let most = LONGEST_MOVE * step * slope / unit;
                defect = defect.min(most).max(-most);
            }
            quantities[j].defect -= defect;
            subtract(shift, T::constant(defect / slope), row_shift);
            subtract(effort, T::constant(defect / slope), row_effort);
            for (k, later) in quantities[j + 1..].iter_mut().enumerate() {
                let other = &mut later_rows[k * n..][..n];
                let overlap = sum!(i in n => other[i] * row[i]);
                subtract(other, overlap, row);
                later.defect -= value(overlap) / slope * defect;
                later.inherited += value(overlap).abs() / slope * (rounding + inherited);
            }
        }
        if const { K::STRUCTURE.mechanics.has_leaves() } && matches!(moves, Moves::Leaf) {
            self.follow_leaf(tables, at);
        }
    }

    /// Solves δ = B(y + δ/2) w, which keeps every quadratic Casimir exactly.
    fn follow_leaf<K: Kernels>(&mut self, tables: &Tables<K, T>, (t, y): (T, &[T])) {
        // Each pass gains one more power of the length.
        let length = norm(&self.shift, &self.gauges);
        let mut error = length * length;
        for _ in 0..PATIENT_ITERATIONS {
            if error <= T::Scalar::ULP / SLIGHT_ULPS {
                break;
            }
            (0..y.len()).for_each(|i| self.row_shift[i] = y[i] + self.shift[i].times(0.5));
            tables.free_rate(t, &self.row_shift, &self.effort, &mut self.shift);
            error *= length;
        }
    }

    /// Adds the move to `increment`, if it is finite. Returns its size relative to the resolutions
    /// and to the peaks.
    pub fn add_to(&self, increment: &mut [T]) -> Option<(f64, f64)> {
        subtract(increment, -T::one(), &self.shift);
        let share = largest!(i in increment.len() => self.shift[i].abs() * self.gauges[i].per_peak);
        all_finite(&self.shift).any().then(|| (norm(&self.shift, &self.gauges), value(share)))
    }
}

/// `v −= factor × other`.
fn subtract<T: Number>(v: &mut [T], factor: T, other: &[T]) {
    v.iter_mut().zip(other).for_each(|(v, &other)| *v = *v - factor * other);
}

/// The largest component of `v`, relative to its resolution.
fn norm<T: Number>(v: &[T], gauges: &[Gauge<T>]) -> f64 {
    value(largest!(i in v.len() => v[i].abs() * gauges[i].weight))
}

/// Scales `row` to length 1, and returns the length that it had: NaN if it had none.
fn normalise<T: Number>(row: &mut [T]) -> f64 {
    // Dividing by the largest entry keeps the squares in range.
    let unit = T::one() / largest!(i in row.len() => row[i].abs());
    let scale = unit / sum!(i in row.len() => (row[i] * unit) * (row[i] * unit)).sqrt();
    row.iter_mut().for_each(|entry| *entry = *entry * scale);
    1.0 / value(scale)
}

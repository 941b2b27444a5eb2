//! The last eight increments: they predict the next one and reveal the parasitic mode.

use core::slice::from_mut;

use crate::flow::canonical::action;
use crate::method::lookout::Curve;
use crate::number::{Element, Isa, Mask, Number, Real};
use crate::orbit::Scales;
use crate::record::Record;
use crate::storage::Storage;
use crate::strip::strips;
use crate::vector::{cut, sum, zeros};

/// The increments that are kept, and the period of all that is not done in every step.
pub const DEPTH: usize = 8;

/// Filters on the increments, newest first, as polynomials in the shift E.
type Filter = [f64; DEPTH];

/// (E − 1)^smooth (E + 1)^alternating, which is zero on polynomials of degree below `smooth`
/// and on (−1)ⁿ times those of degree below `alternating`.
const fn annihilator(smooth: usize, alternating: usize) -> [f64; DEPTH + 1] {
    let mut coefficients = [0.0; DEPTH + 1];
    coefficients[0] = 1.0;
    let mut degree = 0;
    while degree < smooth + alternating {
        let root = if degree < smooth { 1.0 } else { -1.0 };
        degree += 1;
        let mut j = degree;
        while j > 0 {
            coefficients[j] -= root * coefficients[j - 1];
            j -= 1;
        }
    }
    coefficients
}

/// `scale` times the coefficients of an annihilator, from number `skip` on.
const fn filter(smooth: usize, alternating: usize, skip: usize, scale: f64) -> Filter {
    let (all, mut filter, mut j) = (annihilator(smooth, alternating), [0.0; DEPTH], 0);
    while j < DEPTH {
        filter[j] = scale * all[j + skip];
        j += 1;
    }
    filter
}

/// Extrapolates the smooth part of the increments and carries the parasitic part along.
const PREDICTOR: Filter = filter(6, 2, 1, -1.0);
/// Δ⁸y / 256: the amplitude of the alternating part of the state.
const ZIGZAG: Filter = filter(7, 0, 0, 1.0 / 256.0);
/// Δ⁵y / 90, the local truncation error, averaged so that the alternating part drops out.
const TRUNCATION: Filter = filter(4, 3, 0, 1.0 / (8.0 * 90.0));

/// A filter's output on the strip `$at`. The newest increment comes last, as it is known last.
macro_rules! filtered {
    ($filter:ident, $recent:ident, $at:ident) => {{
        let mut sum = $at.of($recent[DEPTH - 1]).times($filter[DEPTH - 1]);
        for age in (0..DEPTH - 1).rev() {
            sum = $at.of($recent[age]).fma::<I>(Real::constant($filter[age]), sum);
        }
        sum
    }};
}

/// A restart is due when the zigzag is this many local errors: a fresh start leaves about one.
const GROWTH_LIMIT: f64 = 4.0;
/// However coarse the step, the zigzag may not pass this share of the state.
const ZIGZAG_LIMIT: f64 = 1e-3;
/// The square of the most radians that the motion may turn by in one step of a formula that can
/// hide a wall. Past that the error of a step is some hundredths of it.
const SHARPEST_TURN: f64 = 0.5;
/// Steps between looks at the zigzag. It grows by e^(hλ/3) in each, so at the limit of hλ = √3
/// tenfold in these.
const WATCH_PERIOD: usize = 4;

/// The recent past of a run with a constant step.
#[derive(Clone)]
pub struct History<T: Number, B: Storage> {
    /// A ring, with the newest increment at `phase`.
    increments: [B::Vector<T>; DEPTH],
    phase: usize,
    /// How many increments date from the last start or later.
    depth: T,
    /// Their step, or 0 if there are none.
    step: T,
    /// The work done by the forcing in the last step.
    work: T,
    /// The largest local error since the last start, in the norm of the scales.
    truncation: T,
    /// The largest second difference of each component since the step was set.
    bend: B::Vector<T>,
    /// The square root of the correction's weights W, in units of state over √energy.
    metric: B::Vector<T>,
    /// 1 / √energy, for the energy that a step moves.
    unit: T,
}

impl<T: Number, B: Storage> History<T, B> {
    pub fn new(len: usize) -> Self {
        let (zero, increments) = (T::zero(), core::array::from_fn(|_| zeros(len)));
        let (bend, metric) = (zeros(len), zeros(len));
        let (depth, step, work, truncation, unit) = (zero, zero, zero, zero, zero);
        Self { increments, phase: 0, depth, step, work, truncation, bend, metric, unit }
    }

    /// Ends the history in `lanes`. With none left, the next starts at the beginning of a period.
    #[inline(always)]
    pub fn forget(&mut self, lanes: T::Mask) {
        self.step.update(lanes, T::zero());
        if !(!lanes).any() {
            self.phase = 0;
        }
    }

    /// The lanes whose history the step `h` continues.
    #[inline(always)]
    pub fn continues(&self, h: T) -> T::Mask {
        self.step.equals(h)
    }

    /// The increment `age` steps before the last.
    #[inline(always)]
    pub fn increment(&self, age: usize) -> &[T] {
        &self.increments[self.phase.wrapping_sub(age) % DEPTH]
    }

    /// The work done in the last step.
    #[inline(always)]
    pub fn work(&self) -> T {
        self.work
    }

    /// √W.
    #[inline(always)]
    pub fn metric(&self) -> &[T] {
        &self.metric
    }

    /// 1 / √energy, for the energy that a step moves.
    #[inline(always)]
    pub fn unit(&self) -> T {
        self.unit
    }

    /// The last `len` components of the increments, newest first.
    #[inline(always)]
    fn recent(&self, len: usize) -> [&[T]; DEPTH] {
        let mut recent = [&self.metric[..len]; DEPTH];
        for age in 0..DEPTH {
            recent[age] = &self.increment(age)[self.metric.len() - len..][..len];
        }
        recent
    }

    /// Adds a step that has been taken.
    #[inline(always)]
    pub fn record<I: Isa>(&mut self, h: T, increment: &[T], work: T) {
        self.phase = (self.phase + 1) % DEPTH;
        strips!(at in increment.len(); increment = increment; mut [newest] = [&mut *self.increments[self.phase]] => {
            at.set(newest, at.of(increment));
        });
        (self.step, self.work) = (h, work);
        self.depth = (self.depth + T::one()).smaller(T::constant(DEPTH as f64));
    }

    /// Makes the last step the first of a history in `lanes`, and makes up the increment before it
    /// from the bend of its `curve`. In the lanes of `fresh`, a new
    /// trajectory or step size begins.
    #[inline(always)]
    pub fn restart(&mut self, lanes: T::Mask, fresh: T::Mask, curve: &impl Curve<T>) {
        let slots = [self.phase, (self.phase + DEPTH - 1) % DEPTH];
        let [last, before] = self.increments.get_disjoint_mut(slots).expect("the slots differ");
        cut!(last.len(); last = last; mut before = before, largest = self.bend);
        curve.moments(
            1,
            #[inline(always)]
            |i, moment| before[i].update(lanes, last[i] - moment.times(6.0)),
        );
        for i in 0..last.len() {
            largest[i].update(lanes & fresh, T::zero());
        }
        self.depth.update(lanes, T::one());
        self.truncation.update(lanes, T::zero());
    }

    #[inline(always)]
    fn full(&self) -> T::Mask {
        self.depth.equals(T::constant(DEPTH as f64))
    }

    /// Keeps the weights up to date: W is the square of each component's largest increment.
    ///
    /// A component that starts at a turning point has had only small increments. Weights that
    /// lopsided cost accuracy, so its largest second difference, over hω, stands in for them.
    #[inline(always)]
    pub fn weigh<I: Isa>(&mut self, scales: &Scales<T, B>, active: T::Mask) {
        let lanes = active & (T::Mask::when(self.phase == 0) | !self.full());
        if !lanes.any() {
            return;
        }
        let [last, second] = [0, 1].map(|age| self.phase.wrapping_sub(age) % DEPTH);
        let (n, reach) = (self.bend.len(), scales.reach());
        strips!(at in n; last = self.increments[last], second = self.increments[second]; mut [bend] = [&mut *self.bend] => {
            at.update(bend, lanes, (at.of(last) - at.of(second)).abs().larger(at.of(bend)));
        });
        let moved = action(reach);
        let per_angle = (moved / action(&self.bend)).sqrt().or_zero();
        let unit = (self.step.abs() / moved).sqrt().or_zero();
        self.unit.update(lanes, unit);
        strips!(at in n; bend = self.bend, reach = reach; mut [metric] = [&mut *self.metric] => {
            let size = (at.of(bend) * at.each(per_angle)).larger(at.of(reach));
            at.update(metric, lanes, size * at.each(unit));
        });
    }

    /// Makes W the identity.
    #[inline(always)]
    pub fn weigh_alike(&mut self) {
        self.metric.fill(T::one());
    }

    /// Guesses the last `guess.len()` components of the next increment, in the `active` lanes.
    /// A `cautious` guess is the last increment.
    #[inline(always)]
    pub fn predict<I: Isa>(&self, active: T::Mask, cautious: bool, guess: &mut [T]) {
        let (n, recent) = (guess.len(), self.recent(guess.len()));
        let modest = active & (!self.full() | T::Mask::when(cautious));
        if (active & !modest).any() {
            strips!(at in n; ; rows recent = recent; mut [guess] = [&mut *guess] => {
                at.update(guess, active, filtered!(PREDICTOR, recent, at));
            });
        }
        if modest.any() {
            // A polynomial through the last increment, two or three.
            let order = if cautious { T::zero() } else { self.depth.smaller(T::constant(2.0)) };
            let curved = T::one().below(order);
            let bend = T::select(curved, T::one(), T::zero());
            strips!(at in n; ; rows recent = recent; mut [guess] = [guess] => {
                let (last, second) = (at.of(recent[0]), at.of(recent[1]));
                let change = at.each(order) * (last - second) - at.each(bend) * (second - at.of(recent[2])).or_zero();
                at.update(guess, modest, last + change);
            });
        }
    }

    /// The lanes in which the `next` increment turns too sharply for a parabola, as at a wall.
    #[inline(always)]
    pub fn swerves(&self, next: &[T], scales: &Scales<T, B>) -> T::Mask {
        let n = next.len() / 2;
        cut!(2 * n; last = self.increment(0), next = next);
        let bend = sum!(i in n => ((next[i] - last[i]) * (next[n + i] - last[n + i])).abs());
        action(scales.reach()).times(SHARPEST_TURN).below(bend)
    }

    /// The `active` lanes in which the parasitic mode has grown well past the local error.
    #[inline(always)]
    pub fn zigzags<I: Isa>(&mut self, scales: &Scales<T, B>, active: T::Mask) -> T::Mask {
        let full = active & self.full();
        if !self.phase.is_multiple_of(WATCH_PERIOD) || !full.any() {
            return T::Mask::NONE;
        }
        let weight = scales.weight();
        let (n, recent) = (weight.len(), self.recent(weight.len()));
        strips!(at in n; weight = weight; rows recent = recent; maxima(zigzag, error) => {
            zigzag = (filtered!(ZIGZAG, recent, at).abs() * at.of(weight)).larger(zigzag);
            error = (filtered!(TRUNCATION, recent, at).abs() * at.of(weight)).larger(error);
        });
        self.truncation.update(full, error.larger(self.truncation));
        let allowed = self.truncation.times(GROWTH_LIMIT).smaller(T::constant(ZIGZAG_LIMIT));
        full & (allowed + T::ulps(16.0)).below(zigzag)
    }
}

impl<F: Element, B: Storage> History<F, B> {
    pub fn visit(&mut self, record: &mut dyn Record<F>) {
        for increment in &mut self.increments {
            record.defining("mk.increments", increment);
        }
        let mut phase = [F::constant(self.phase as f64)];
        record.defining("mk.phase", &mut phase);
        self.phase = Into::<f64>::into(phase[0]) as usize % DEPTH;
        record.defining("mk.bend", &mut self.bend);
        record.defining("mk.metric", &mut self.metric);
        record.defining("mk.unit", from_mut(&mut self.unit));
        record.defining("mk.depth", from_mut(&mut self.depth));
        record.defining("mk.step", from_mut(&mut self.step));
        record.defining("mk.work", from_mut(&mut self.work));
        record.defining("mk.truncation", from_mut(&mut self.truncation));
    }
}

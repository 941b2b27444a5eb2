//! The last eight increments: they predict the next one and reveal the parasitic mode.

use crate::kernels::Kernels;
use crate::number::{Isa, Mask, Number};
use crate::orbit::Orbit;
use crate::storage::Storage;
use crate::vector::{Vector, largest, sum, zeros};

const DEPTH: usize = 8;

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

/// A restart is due when the zigzag is this many local errors: a fresh start leaves about one.
const GROWTH_LIMIT: f64 = 4.0;
/// However coarse the step, the zigzag may not pass this share of the state.
const ZIGZAG_LIMIT: f64 = 1e-3;
/// Steps between looks at the zigzag.
const WATCH_PERIOD: u64 = 4;
/// Steps between updates of the weights, once the history is full.
const WEIGH_PERIOD: u64 = 8;

/// The recent past of a run with a constant step.
#[derive(Clone)]
pub struct History<B: Storage, T: Number, const N: usize> {
    /// A ring: the increment of step number n is at n mod `DEPTH`.
    increments: [Vector<B, T, N>; DEPTH],
    /// How many increments date from the last start or later.
    depth: T,
    /// Their step, or 0 if there are none.
    pub step: T,
    /// The work done by the forcing in the last step.
    pub work: T,
    /// The largest local error since the last start, in the gauge's norm.
    truncation: T,
    /// The largest second difference of each component since the step was set.
    bend: Vector<B, T, N>,
    /// The square root of the correction's weights W, in units of state over √energy.
    pub metric: Vector<B, T, N>,
    /// 1 / √energy, for the energy that a step moves.
    pub unit: T,
}

impl<B: Storage, T: Number, const N: usize> History<B, T, N> {
    pub fn new() -> Self {
        let zero = T::zero();
        let increments = core::array::from_fn(|_| zeros());
        Self {
            increments,
            depth: zero,
            step: zero,
            work: zero,
            truncation: zero,
            bend: zeros(),
            metric: zeros(),
            unit: zero,
        }
    }

    /// The increments after `steps` steps, newest first.
    #[inline(always)]
    pub fn recent(&self, steps: u64) -> [&[T; N]; DEPTH] {
        let mut recent = [&*self.increments[0]; DEPTH];
        for age in 0..DEPTH {
            recent[age] = &self.increments[(steps as usize).wrapping_sub(age) % DEPTH];
        }
        recent
    }

    /// Adds the step that `orbit` has just taken, which in `started` began a new history.
    #[inline(always)]
    pub fn record<S: Kernels<N>>(&mut self, orbit: &Orbit<S, T, N>, h: T, started: T::Mask) {
        self.increments[orbit.stats.steps as usize % DEPTH].copy_from_slice(&orbit.increment[..]);
        self.work = orbit.work_increment;
        self.step = h;
        self.depth = (self.depth + T::one()).smaller(T::constant(DEPTH as f64));
        if started.any() {
            self.depth.update(started, T::one());
            self.truncation.update(started, T::zero());
        }
    }

    /// Before a starting step is recorded: makes up the increment before it, from `bend(i)`, the
    /// second difference of component i. In the lanes of `fresh`, a new trajectory or step begins.
    #[inline(always)]
    pub fn backdate<S: Kernels<N>>(
        &mut self,
        orbit: &Orbit<S, T, N>,
        started: T::Mask,
        fresh: T::Mask,
        bend: impl Fn(usize) -> T,
    ) {
        let before = &mut self.increments[orbit.stats.steps as usize % DEPTH];
        for i in 0..N {
            before[i].update(started, orbit.increment[i] - bend(i));
            self.bend[i].update(fresh, T::zero());
        }
    }

    /// Keeps the weights up to date: W is the square of each component's largest increment.
    ///
    /// A component that starts at a turning point has had only small increments. Weights that
    /// lopsided cost accuracy, so its largest second difference, over hω, stands in for them.
    #[inline(always)]
    pub fn weigh<S: Kernels<N>>(&mut self, orbit: &Orbit<S, T, N>, active: T::Mask) {
        let due = T::Mask::when(orbit.stats.steps.is_multiple_of(WEIGH_PERIOD));
        let lanes = active & (due | self.depth.below(T::constant(DEPTH as f64)));
        if !lanes.any() {
            return;
        }
        let steps = orbit.stats.steps as usize;
        let (last, second) =
            (&self.increments[steps % DEPTH], &self.increments[steps.wrapping_sub(1) % DEPTH]);
        for i in 0..N {
            let bend = (last[i] - second[i]).abs().larger(self.bend[i]);
            self.bend[i].update(lanes, bend);
        }
        let action = orbit.gauge.action();
        let per_angle =
            (action / sum!(q in N / 2 => self.bend[q] * self.bend[q + N / 2])).sqrt().or_zero();
        let unit = (self.step.abs() / action).sqrt().or_zero();
        self.unit.update(lanes, unit);
        for i in 0..N {
            self.metric[i]
                .update(lanes, (self.bend[i] * per_angle).larger(orbit.gauge.reach[i]) * unit);
        }
    }

    /// Writes a guess at the next increment: if `cautious`, just the last one.
    #[inline(always)]
    pub fn predict<I: Isa>(&self, steps: u64, active: T::Mask, cautious: bool, guess: &mut [T; N]) {
        let recent = self.recent(steps);
        for i in 0..N {
            guess[i] = apply::<T, I, N>(&PREDICTOR, &recent, i);
        }
        let modest =
            active & (self.depth.below(T::constant(DEPTH as f64)) | T::Mask::when(cautious));
        if modest.any() {
            for i in 0..N {
                let [last, second, third] = [recent[0][i], recent[1][i], recent[2][i]];
                let mut low_order = (last - second).times(3.0) + third;
                low_order.update(self.depth.below(T::constant(2.0)), last.times(2.0) - second);
                guess[i].update(modest, if cautious { last } else { low_order });
            }
        }
    }

    /// The lanes in which the parasitic mode has grown well past the method's own local error.
    #[inline(always)]
    pub fn zigzags<S: Kernels<N>, I: Isa>(&mut self, orbit: &Orbit<S, T, N>) -> T::Mask {
        if !orbit.stats.steps.is_multiple_of(WATCH_PERIOD) {
            return T::Mask::NONE;
        }
        let recent = self.recent(orbit.stats.steps);
        let weight = &*orbit.gauge.weight;
        let zigzag = largest!(i in N => apply::<T, I, N>(&ZIGZAG, &recent, i).abs() * weight[i]);
        let truncation =
            largest!(i in N => apply::<T, I, N>(&TRUNCATION, &recent, i).abs() * weight[i]);
        let full = self.depth.equals(T::constant(DEPTH as f64));
        self.truncation.update(full, truncation.larger(self.truncation));
        let allowed = self.truncation.times(GROWTH_LIMIT).smaller(T::constant(ZIGZAG_LIMIT));
        full & (allowed + T::ulps(16.0)).below(zigzag)
    }

    #[cfg(feature = "serde")]
    pub fn visit(&mut self, visitor: &mut crate::method::Visitor<'_, T>) {
        use core::slice::from_mut;
        for increment in &mut self.increments {
            visitor("mk.increments", &mut increment[..]);
        }
        visitor("mk.bend", &mut self.bend[..]);
        visitor("mk.metric", &mut self.metric[..]);
        visitor("mk.unit", from_mut(&mut self.unit));
        visitor("mk.depth", from_mut(&mut self.depth));
        visitor("mk.step", from_mut(&mut self.step));
        visitor("mk.work", from_mut(&mut self.work));
        visitor("mk.truncation", from_mut(&mut self.truncation));
    }
}

/// Component `i` of a filter's output. The newest increment comes last, as it is known last.
#[inline(always)]
fn apply<T: Number, I: Isa, const N: usize>(
    filter: &Filter,
    recent: &[&[T; N]; DEPTH],
    i: usize,
) -> T {
    let mut sum = recent[DEPTH - 1][i].times(filter[DEPTH - 1]);
    for age in (0..DEPTH - 1).rev() {
        sum = T::constant(filter[age]).fma::<I>(recent[age][i], sum);
    }
    sum
}

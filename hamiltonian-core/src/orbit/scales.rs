//! The size of each component, learnt from the trajectory, so that no test depends on units.

use core::slice::from_mut;

use super::{Span, Spare};
use crate::flow::canonical::conjugate;
use crate::model::Field;
use crate::number::{Element, Isa, Mask, Number, Real};
use crate::record::Record;
use crate::storage::Storage;
use crate::strip::strips;
use crate::vector::{cut, largest, sum, zeros};

/// Noise grows by about hω/2 in a pass, and substitution converges for no hω above 24.
const MAX_NOISE_GROWTH: f64 = 12.0;
/// The rounding of a sum is about √n times that of its largest term, and a mesh's force has hundreds.
const MAX_GAIN: f64 = 16.0;
/// Weights serve a step that is up to this much longer or shorter. They are then too loose by no
/// more, which leaves the error of a solve within an ulp.
const SLACK: f64 = 4.0;
/// A state of more components than this may be a chain too long for one step to wake.
const SHORT_CHAIN: usize = 16;

/// The scales of a trajectory, each in its component's own units.
#[derive(Clone)]
pub struct Scales<T: Number, B: Storage> {
    /// The largest value so far, to within a factor of 2. Under forces it follows a decay.
    peak: B::Vector<T>,
    /// The largest increment so far.
    reach: B::Vector<T>,
    /// 1 / resolution, where ε × resolution is the least change that a step can tell from noise.
    weight: B::Vector<T>,
    /// The step for which `weight` was measured, or 0 while it is provisional.
    step: T,
    /// The largest |t| that they allow for, since the rounding of t is noise too.
    latest: T,
    /// By how much solves have shown the noise to be louder than its largest term.
    gain: T,
    /// The number of components that have no weight, since nothing had reached them.
    sleepers: T,
    /// The share of the components that have doubled their peak since the weights were measured.
    growth: T,
    /// By how much the state has been set since the scales were cleared, as a share of itself.
    drift: T,
}

impl<T: Number, B: Storage> Scales<T, B> {
    pub(super) fn new(len: usize) -> Self {
        Self {
            peak: zeros(len),
            reach: zeros(len),
            weight: zeros(len),
            step: T::zero(),
            latest: T::zero(),
            gain: T::one(),
            sleepers: T::zero(),
            growth: T::zero(),
            drift: T::zero(),
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self, lanes: T::Mask) {
        cut!(self.peak.len(); ; mut peak = self.peak, reach = self.reach, weight = self.weight);
        for i in 0..peak.len() {
            peak[i].update(lanes, T::zero());
            reach[i].update(lanes, T::zero());
            weight[i].update(lanes, T::zero());
        }
        self.step.update(lanes, T::zero());
        self.gain.update(lanes, T::one());
        self.sleepers.update(lanes, T::zero());
        self.drift.update(lanes, T::zero());
    }

    /// Notes that the state `old` is set to `new` in `lanes`. Returns those in which the scales
    /// still hold: all such changes together have left each component most of its size.
    #[inline(always)]
    pub(super) fn survive(&mut self, lanes: T::Mask, old: &[T], new: &[T]) -> T::Mask {
        cut!(old.len(); new = new, weight = self.weight);
        let change = largest!(i in old.len() => (new[i] - old[i]).abs() * weight[i]);
        self.drift.update(lanes, self.drift + change / self.norm(new));
        lanes & self.drift.below(T::constant(1.0 / SLACK)) & self.sleepers.equals(T::zero())
    }

    /// Notes that a solve in `lanes` has stalled just above the noise that was expected.
    #[inline(always)]
    pub(super) fn expect_more_noise(&mut self, lanes: T::Mask) {
        self.gain.update(lanes, self.gain.times(4.0).smaller(T::constant(MAX_GAIN)));
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.peak.copy_from_slice(&other.peak);
        self.reach.copy_from_slice(&other.reach);
        self.weight.copy_from_slice(&other.weight);
        (self.step, self.latest, self.gain) = (other.step, other.latest, other.gain);
        (self.sleepers, self.growth, self.drift) = (other.sleepers, other.growth, other.drift);
    }

    /// The largest value of each component, to within a factor of 2.
    #[inline(always)]
    pub fn peak(&self) -> &[T] {
        &self.peak
    }

    /// The largest increment of each component.
    #[inline(always)]
    pub fn reach(&self) -> &[T] {
        &self.reach
    }

    /// 1 / the resolution of each component.
    #[inline(always)]
    pub fn weight(&self) -> &[T] {
        &self.weight
    }

    /// The lanes whose weights no step has confirmed.
    #[inline(always)]
    pub fn provisional(&self) -> T::Mask {
        self.step.equals(T::zero())
    }

    /// The largest component of `v`, relative to its resolution.
    #[inline(always)]
    pub fn norm(&self, v: &[T]) -> T {
        cut!(v.len(); weight = self.weight);
        largest!(i in v.len() => v[i].abs() * weight[i])
    }

    /// 1 / what a tolerance is relative to, for component `i` when that is now of size `own`: its
    /// largest value, or if it is all noise, that noise.
    #[inline(always)]
    pub fn per_peak(&self, i: usize, own: T) -> T {
        per_size(own.larger(self.peak[i]), self.weight[i])
    }

    /// The share of the components that the step from `y` by `increment` takes far past their peak.
    #[inline(always)]
    fn outgrown(&self, y: &[T], increment: &[T]) -> T {
        cut!(y.len(); increment = increment, peak = self.peak);
        let count = sum!(i in y.len() => {
            T::select(peak[i].below(extent(y[i], increment[i]).times(0.5)), T::one(), T::zero())
        });
        count.times(1.0 / y.len() as f64)
    }

    /// Books the growth in that step. Returns the lanes in which the noise is worth measuring again:
    /// after any growth in a short state, and in a long one after as much for each component.
    #[inline(always)]
    pub(super) fn book_growth(&mut self, y: &[T], increment: &[T]) -> T::Mask {
        self.growth = self.growth + self.outgrown(y, increment);
        !self.provisional() & T::constant(1.0 / SHORT_CHAIN as f64).at_most(self.growth)
    }

    /// The lanes whose weights may be too loose for that step. Growth only makes them too strict,
    /// which cannot fool a solve, unless it wakes a component that has none.
    #[inline(always)]
    pub(super) fn stale(&self, y: &[T], increment: &[T], span: Span<T>) -> T::Mask {
        let h = span.h.abs();
        let similar_step = h.at_most(self.step.times(SLACK)) & self.step.at_most(h.times(SLACK));
        let mut woken = T::zero().below(self.sleepers);
        if woken.any() {
            woken &= T::Isa::run(
                #[inline(always)]
                || T::zero().below(self.outgrown(y, increment)),
            );
        }
        woken | !similar_step | self.latest.below(span.t.abs())
    }

    /// Measures the weights for a step by `increment`. Noise in a rate builds up for `horizon`.
    ///
    /// A component's own size is not enough: one that is zero by symmetry is still driven by the
    /// rounding of the terms that cancel in its rate. In the `stuck` lanes that has not explained
    /// the noise.
    #[cold]
    pub(super) fn measure(
        &mut self,
        field: &mut dyn Field<T>,
        span: Span<T>,
        (y, increment): (&[T], Option<&[T]>),
        horizon: T,
        stuck: T::Mask,
        [point, noise]: Spare<'_, T, B>,
    ) {
        self.growth.update(span.active, T::zero());
        let Self { peak, weight, step, latest, gain, sleepers, .. } = self;
        let forced = field.structure().time.is_some();
        let end = if forced { span.t.abs() + span.h.abs() } else { T::constant(f64::INFINITY) };
        latest.update(span.active, end.times(2.0).smaller(T::constant(1.0 / T::Scalar::TINY)));
        let (n, paired) = (point.len(), field.structure().mechanics.paired);
        T::Isa::run(
            #[inline(always)]
            || {
                cut!(n; y = y, peak = peak; mut point = point, noise = noise, weight = weight);
                // At the end of the step, since the middle of its chord may be far off the trajectory.
                for i in 0..n {
                    let change = increment.map_or(T::zero(), |v| v[i].or_zero());
                    (point[i], noise[i]) = (y[i] + change, y[i].abs() + change.abs());
                }
                // Noise reaches a momentum through its force, then the coordinate through its
                // velocity. The last pass tests the others: where a diverging iterate has gone,
                // noise grows so fast that anything would pass for converged.
                let mut before = T::zero();
                for pass in 0..3 {
                    before = loudest(noise, paired);
                    field.spread_noise(span.t + span.h, point, horizon, noise);
                    for i in (0..n).filter(|_| pass == 0) {
                        weight[i].update(span.active, noise[i]);
                    }
                }
                let growth = loudest(noise, paired) / before;
                let credible = T::Mask::when(increment.is_none())
                    | growth.below(T::constant(MAX_NOISE_GROWTH));
                // Noise that an oscillation feeds back is turned round, and not magnified.
                let damping = (T::one() / (growth * growth)).smaller(T::one());
                for i in 0..n {
                    let own = y[i].abs() + increment.map_or(T::zero(), |v| v[i].or_zero().abs());
                    let spread = (noise[i] * damping).larger(weight[i]) * *gain;
                    let resolution = T::select(credible & spread.finite(), spread, own);
                    noise[i] = resolution.larger(peak[i]).larger(tiny());
                }
                if paired && (n > SHORT_CHAIN || stuck.any()) {
                    excuse_faint(noise, stuck);
                }
                for i in 0..n {
                    weight[i].update(span.active, T::one() / noise[i]);
                }
                step.update(span.active, T::zero());
                let asleep = |i: usize| weight[i].equals(T::zero());
                let count = sum!(i in n => T::select(asleep(i), T::one(), T::zero()));
                sleepers.update(span.active, count);
            },
        );
    }

    /// Gives the components that have not moved the scale of a step from `y` by `increment`, which
    /// was rejected. Noise that growth has added may be to blame, so that is measured next.
    pub(super) fn foresee(&mut self, y: &[T], increment: &[T]) {
        self.step.update(T::zero().below(self.growth), T::zero());
        for (i, peak) in self.peak.iter_mut().enumerate() {
            peak.update(peak.equals(T::zero()), extent(y[i], increment[i]));
        }
    }

    /// Takes in a step that is taken. If the motion may be `fading`, the scales fade with it.
    #[inline(always)]
    pub(super) fn follow<I: Isa>(&mut self, span: Span<T>, y: &[T], increment: &[T], fading: bool) {
        // Only a step that is taken confirms weights: a far, spurious root would loosen them all.
        let confirmed = span.active & self.provisional();
        self.step.update(confirmed, span.h.abs());
        // A confirming step sets every peak, and any other those that it has doubled.
        let share =
            T::select(confirmed, T::one(), T::select(span.active, T::constant(0.5), T::zero()));
        strips!(at in y.len(); y = y, increment = increment;
            mut [reach, peak, weight] = [&mut *self.reach, &mut *self.peak, &mut *self.weight] => {
            let (change, old) = (at.of(increment), at.of(peak));
            at.update(reach, span.active, change.abs().larger(at.of(reach)));
            let size = extent(at.of(y), change);
            let past = old.below(size * at.each(share));
            if at.any(past) {
                at.set(peak, Number::select(past, size, old));
                let looser = (at.each(T::one()) / size).smaller(at.of(weight));
                at.set(weight, Number::select(past, looser, at.of(weight)));
            }
        });
        if fading {
            cut!(y.len(); increment = increment; mut peak = self.peak, reach = self.reach);
            let mut faded = T::Mask::NONE;
            for i in 0..y.len() {
                // Near a zero the increment stands for the amplitude, and near a turn the value.
                let own = (y[i].abs() + increment[i].abs()).times(SLACK);
                let lanes = span.active & own.times(SLACK).below(peak[i]);
                peak[i].update(lanes, own);
                reach[i].update(lanes, own.smaller(reach[i]));
                faded |= lanes;
            }
            self.step.update(faded, T::zero());
        }
    }

    pub(super) fn visit(&mut self, record: &mut dyn Record<T>) {
        record.defining("scales.peak", &mut self.peak);
        record.defining("scales.reach", &mut self.reach);
        record.cache("scales.weight", &mut self.weight);
        record.cache("scales.step", from_mut(&mut self.step));
        record.cache("scales.gain", from_mut(&mut self.gain));
        record.cache("scales.sleepers", from_mut(&mut self.sleepers));
        record.cache("scales.growth", from_mut(&mut self.growth));
        record.cache("scales.drift", from_mut(&mut self.drift));
        record.cache("scales.latest", from_mut(&mut self.latest));
    }
}

/// 1 / `size`, for a component with this `weight`. Half the digits of its resolution are added.
#[inline(always)]
pub fn per_size<T: Number>(size: T, weight: T) -> T {
    // The cap keeps the quotient finite for a component that has not moved.
    let weight = weight.smaller(T::ulps(1.0 / T::Scalar::TINY));
    (weight / (size * weight + T::ulps(1.0).sqrt())).larger(T::zero())
}

/// The larger size of a component at the two ends of a step.
#[inline(always)]
pub fn extent<T: Number>(start: T, increment: T) -> T {
    (start + increment).abs().larger(start.abs())
}

/// The resolution of a component that has not moved.
#[inline(always)]
fn tiny<T: Number>() -> T {
    T::constant(<T::Scalar as Element>::TINY)
}

/// The lanes in which a component with this `weight` has a scale of its own.
#[inline(always)]
pub(super) fn has_moved<T: Number>(weight: T) -> T::Mask {
    (weight * tiny()).below(T::constant(0.5))
}

/// The largest amplitude √(q p), which has the same unit for every degree of freedom.
#[inline(always)]
fn loudest<T: Number>(size: &[T], paired: bool) -> T {
    let n = size.len();
    if paired {
        largest!(q in n / 2 => size[q].sqrt() * size[conjugate(q, n)].sqrt())
    } else {
        largest!(i in n => size[i])
    }
}

/// Coarsens the `resolution` of the degrees of freedom whose amplitude is far below the largest.
///
/// Ahead of a pulse in a long chain, each iteration wakes one more site from zero, so no number
/// of iterations would settle every site to its own precision: those below ε of the largest are
/// excused. Rounding also travels down a chain, and fades more slowly than the pulse does: in the
/// `stuck` lanes, a faint site is held only to the largest one's rounding, or to half its digits.
#[inline(always)]
fn excuse_faint<T: Number>(resolution: &mut [T], stuck: T::Mask) {
    let (n, amplitude) = (resolution.len(), loudest(resolution, true));
    for q in 0..n / 2 {
        let p = conjugate(q, n);
        let share = resolution[q].sqrt() * resolution[p].sqrt() / amplitude;
        let mut relief = T::select(stuck, share.larger(T::ulps(1.0).sqrt()), T::one());
        if n > SHORT_CHAIN {
            let awake = tiny::<T>().below(resolution[q].smaller(resolution[p]));
            relief = T::select(awake, relief * (share / T::ulps(1.0)).smaller(T::one()), T::zero());
        }
        (resolution[q], resolution[p]) = (resolution[q] / relief, resolution[p] / relief);
    }
}

//! Step-size control: the error of a step, and the step that costs least for the time it covers.

use core::slice::from_mut;

use super::solver::{Residual, Solver};
use crate::layout::Parallel;
use crate::limits::{GROWTH_LIMIT, SHRINK_LIMIT};
use crate::model::Field;
use crate::number::Element;
use crate::orbit::{Orbit, Span, Spectrum};
use crate::record::Record;
use crate::storage::Storage;
use crate::vector::{cut, zeros};

/// Covers a highest moment that mixes several frequencies.
const MARGIN: f64 = 4.0;
/// A rule with a node less errs by about ρ² times as much, where ρ > 3 is the rate at which the
/// moments of a resolved motion fall.
const COARSER_RULE: f64 = 8.0;
/// A large error shows a smaller ρ, being about ρ²⁻²ˢ, and the flow magnifies it within the step.
const FEEDBACK: f64 = 2.5;
/// Where that meets the bound above, for eight stages: (8 × 2.5)⁻⁷.
const SLOW_DECAY: f64 = 8e-10;
/// The error that a step aims at, as a share of the tolerance. At high order an estimate swings
/// by a factor of 30 from step to step, and a lower aim costs less than rejections do.
const AIM: f64 = 1.0 / 128.0;
/// A step of Newton's method costs about this many of substitution.
const NEWTON_COST: f64 = 32.0;

/// What is known about a solved step.
#[derive(Clone, Copy)]
pub struct Estimate {
    /// The local error, relative to the largest value of each component so far.
    pub error: f64,
    /// The highest moment, measured likewise.
    highest: f64,
    /// hω for the fastest mode.
    pub angle: f64,
}

impl Estimate {
    /// Whether the fastest mode may be within `tolerance`, and the rest so slow that a step of
    /// Newton's method would span two radians of it. `motion` gives the share that the state moved.
    #[inline(always)]
    pub fn is_idle<F: Element>(self, tolerance: f64, motion: impl FnOnce() -> f64) -> bool {
        // At the cheapest step, a mode's highest moment is about a thousandth of it.
        let faint = self.highest <= (1e-3 * AIM * tolerance).max(1024.0 * F::ULP);
        faint && motion() < 2.0 / NEWTON_COST
    }
}

/// Estimates errors, and chooses steps from them.
#[derive(Clone)]
pub struct Controller<F: Element, B: Storage> {
    spectrum: Spectrum<F, B>,
    middle: B::Vector<F>,
    /// The step that would have been best last time, or 0 if that is unknown.
    ideal: F,
    /// For how many steps the fastest mode has limited a motion that does not hold it.
    idle_steps: F,
    /// The share of the cheapest step that is trusted, after solves have failed.
    trust: F,
    frequency: Frequency<F>,
}

/// What is known about the fastest mode.
#[derive(Clone, Copy)]
struct Frequency<F> {
    /// ω, and the step for which it was measured.
    value: F,
    step: F,
    /// For how many more steps like that one it will do.
    credit: F,
    /// The largest ω so far.
    record: F,
}

impl<F: Element> Frequency<F> {
    fn unknown() -> Self {
        Self { value: F::zero(), step: F::zero(), credit: F::zero(), record: F::zero() }
    }
}

/// The hω at which substitution does the least work for the time it covers.
///
/// An iteration shrinks the error by r hω, or its square, where r ≈ 0.72/(s + 0.35) is the spectral
/// radius of Butcher's matrix. The work goes as 1/(h ln(1/(r hω))), which is least at r hω = 1/e.
/// The first guess worsens with h too, which takes nearly a third off that.
fn cheapest_angle(stages: usize) -> f64 {
    0.35 * (stages as f64 + 0.35)
}

/// x^(1/n) to about 1%, from the bits of x, which are nearly its logarithm. Unlike a maths
/// library's, the result is the same everywhere.
#[inline(always)]
pub fn rough_root(x: f64, n: usize) -> f64 {
    let one = 1f64.to_bits() as i64;
    let logarithm = (x.to_bits() as i64 - one) as f64 / (n as f64 * (1u64 << 52) as f64);
    // e^z for z = ln 2 × logarithm, as (1 + z/16)^16.
    let mut power = (1.0 + logarithm * (core::f64::consts::LN_2 / 16.0)).max(0.0);
    for _ in 0..4 {
        power *= power;
    }
    power
}

/// Whether a step of so many radians is better left to Newton's method.
pub fn is_stiff(angle: f64, stages: usize) -> bool {
    angle > NEWTON_COST / 4.0 * cheapest_angle(stages)
}

impl<F: Element, B: Storage> Controller<F, B> {
    pub fn new(len: usize) -> Self {
        let (spectrum, middle) = (Spectrum::new(len), zeros(len));
        Self {
            spectrum,
            middle,
            ideal: F::zero(),
            idle_steps: F::zero(),
            trust: F::one(),
            frequency: Frequency::unknown(),
        }
    }

    pub fn forget(&mut self) {
        self.spectrum.forget();
        self.frequency = Frequency::unknown();
        (self.ideal, self.idle_steps, self.trust) = (F::zero(), F::zero(), F::one());
    }

    /// Notes that a step could not be solved. A strong nonlinearity limits steps before the
    /// fastest mode does, so they stay a quarter shorter, and take some 16 steps to recover. Or
    /// that mode has not been found yet, so it is measured again.
    pub fn distrust(&mut self) {
        self.frequency.credit = F::zero();
        self.trust = self.trust.times(0.75).larger(F::constant(0.25));
    }

    /// The local error is the path's residual, weighted by the linearised flow. That has two parts.
    ///
    /// - The residual is about the highest moment c. Against the same moment of the flow it leaves
    ///   c² for motion with one time scale, and c (hω)ˢ⁺¹ s! / (2 (2s + 1)!) in the fastest mode.
    /// - Against the flow's lowest moments it leaves the error of the quadrature, which other
    ///   nodes show directly, however small a part of the rate causes it.
    #[inline(always)]
    pub fn estimate(
        &mut self,
        field: &mut dyn Field<F>,
        orbit: &mut Orbit<F, B>,
        solver: &Solver<F, B, Parallel>,
        (span, residual, known_angle): (Span<F>, Residual, f64),
    ) -> Estimate {
        let tableau = solver.equation().form().tableau;
        let angle =
            self.angle(field, orbit, solver.increment(), (span, tableau.stages)).max(known_angle);

        // Over the step the flow changes by about hω, so its first moment is a share of that.
        let (Residual { highest, quadrature: [mean, moment] }, stages) = (residual, tableau.stages);
        let quadrature = if tableau.check.count < stages {
            // Either error of that rule may pass through zero, but not both at once.
            let coarser = mean + 0.5 * moment;
            if coarser < SLOW_DECAY {
                coarser / COARSER_RULE
            } else {
                coarser * (FEEDBACK * rough_root(coarser, stages - 1)).min(1.0)
            }
        } else {
            mean + 0.25 * angle.min(1.0) * moment
        };
        let (mut power, mut factorial) = (0.5 * MARGIN, 1.0);
        for factor in stages + 1..2 * stages + 2 {
            (power, factorial) = (power * angle, factorial * factor as f64);
        }
        let error = highest * (power / factorial).min(1.0).max(highest);
        Estimate { error: error.max(quadrature), highest, angle }
    }

    /// hω for the fastest mode. While steps stay within half of each other, so does the motion's
    /// time scale. ω is then measured on every fourth, or every twelfth if it is far from limiting.
    #[inline(always)]
    fn angle(
        &mut self,
        field: &mut dyn Field<F>,
        orbit: &mut Orbit<F, B>,
        increment: &[F],
        (span, stages): (Span<F>, usize),
    ) -> f64 {
        let (Frequency { value: frequency, step, credit, record }, h) =
            (&mut self.frequency, span.h.abs());
        *credit = *credit - F::one();
        if *credit < F::zero() || (h - *step).abs() > h.larger(*step).times(1.0 / 3.0) {
            cut!(self.middle.len(); y = orbit.y(), increment = increment; mut middle = self.middle);
            for i in 0..y.len() {
                middle[i] = y[i] + increment[i].times(0.5);
            }
            let halfway = Span { t: span.t + span.h.times(0.5), ..span };
            let found = self.spectrum.follow(field, orbit, middle, halfway).abs().sqrt() / h;
            let remote = (found * h).into() < 0.5 * cheapest_angle(stages);
            // An estimate that is still rising has not found the fastest mode yet.
            let settled = found <= if remote { *record } else { *frequency }.times(1.25);
            let period = if remote { 12.0 } else { 4.0 };
            *credit = F::constant(if settled { period - 1.0 } else { 0.0 });
            (*frequency, *step, *record) = (found, h, found.larger(*record));
            orbit.counters().hessian_evaluations += if field.mass().is_some() { 1 } else { 2 };
        }
        (*frequency * h).into()
    }

    /// The factor by which a step with this `estimate` should change to aim within `tolerance`.
    #[inline(always)]
    pub fn growth(estimate: Estimate, tolerance: f64, stages: usize) -> f64 {
        let growth = rough_root(AIM * tolerance / estimate.error, 2 * stages + 1);
        growth.clamp(SHRINK_LIMIT, GROWTH_LIMIT)
    }

    /// The step that accuracy allows after the accepted step `h`, whose error asks for `growth`.
    #[inline(always)]
    pub fn accurate_step(&mut self, h: f64, growth: f64) -> f64 {
        let (ideal, before): (f64, f64) = (h * growth, self.ideal.into());
        let limited = growth >= GROWTH_LIMIT;
        self.ideal = F::constant(if limited { 0.0 } else { ideal });
        let trend = ideal / before;
        // Where the ideal step is shrinking, as before a close encounter, expect it to go on.
        // Where it has grown, the estimate may just have passed through zero.
        match trend {
            _ if limited || !trend.is_finite() => ideal,
            ..1.0 => ideal * trend.max(0.5),
            _ => ideal / (0.75 + 0.25 * trend),
        }
    }

    /// The step after `h` that substitution solves most cheaply. If the fastest mode is `idle`,
    /// now and then a step that is worth Newton's method: after 8 steps in a row, then
    /// 16, and so on, so that attempts that fail take a vanishing share of the work.
    #[inline(always)]
    pub fn cheap_step(&mut self, h: f64, estimate: Estimate, stages: usize, idle: bool) -> f64 {
        let cheap = h * cheapest_angle(stages) * self.trust.into() / estimate.angle;
        self.trust = self.trust.times(1.0 + 1.0 / 64.0).smaller(F::one());
        if idle && cheap < 2.0 * h {
            self.idle_steps = self.idle_steps + F::one();
            let count = self.idle_steps.into() as u64;
            if count >= 8 && count.is_power_of_two() {
                self.ideal = F::zero();
                return NEWTON_COST * cheap / self.trust.into();
            }
        } else if self.idle_steps < F::constant(8.0) {
            self.idle_steps = F::zero();
        }
        cheap
    }

    pub fn visit(&mut self, record: &mut dyn Record<F>) {
        self.spectrum.visit(record);
        record.cache("control.ideal", from_mut(&mut self.ideal));
        record.cache("control.idle_steps", from_mut(&mut self.idle_steps));
        record.cache("control.trust", from_mut(&mut self.trust));
        let Frequency { value, step, credit, record: largest } = &mut self.frequency;
        for number in [value, step, credit, largest] {
            record.cache("control.frequency", from_mut(number));
        }
    }
}

/// A first step from time `t`: half a radian of the fastest mode, or else the time in which a
/// component changes by its own size. Error control mends a poor one.
pub fn first_step<F: Element, B: Storage>(
    field: &mut dyn Field<F>,
    orbit: &mut Orbit<F, B>,
    t: f64,
) -> f64 {
    let n = orbit.y().len();
    let mut rate: B::Vector<F> = zeros(n);
    field.rate(F::constant(t), orbit.y(), &mut rate);
    let times = orbit.y().iter().zip(rate.iter()).map(|(&y, &rate)| (y / rate).abs().into());
    let shortest = times.filter(|time: &f64| time.is_normal()).reduce(f64::min);
    let mut h = shortest.unwrap_or(1.0).clamp(F::TINY / F::ULP, F::ULP / F::TINY);
    // The weights depend a little on the step, so the estimate is made twice.
    let mut spectrum = Spectrum::<F, B>::new(n);
    for _ in 0..2 {
        let span = Span::at(t, h);
        orbit.rescale_at_rest(field, span);
        let square = spectrum.measure(field, orbit, span, f64::INFINITY, true);
        let better = 0.5 * h / square.abs().sqrt().into();
        // A force may be faint here and strong nearby, so the motion's own time counts too.
        if F::constant(better).finite() && F::constant(better) != F::zero() {
            h = better
                .min(shortest.map_or(better, |time| time / crate::number::Real::sqrt(F::ULP)));
        }
    }
    h
}

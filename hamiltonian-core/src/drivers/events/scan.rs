//! Walks along a step by intervals that hold at most one zero of each function.
//!
//! The slope in an interval is taken to differ from its secant's by no more than a multiple of
//! what the neighbours' secants do. For a convex function, be it a parabola or a V, the multiple
//! is 1. An interval is clear if the function is then monotonic, or cannot reach zero. Any other
//! is halved.

use core::array::from_fn;

use super::locate::{Curve, Point};
use crate::error::Error;
use crate::number::Real;
use crate::path::MAX_TERMS;

/// The multiple. It covers a point of inflection or a second corner next to the interval.
const MARGIN: f64 = 2.0;
/// An interval is at most this much wider than the last, which allows one doubling. So a fast
/// swing that has been resolved cannot slip between the points again.
const GRADING: f64 = 2.5;
/// The bend over a quarter of a first interval still exceeds the error of the step's polynomial.
/// In narrower ones, a near miss is judged by exact values.
const SKETCHED_SHARE: f64 = 0.2;
/// A corner, a touch or a jump takes up to three halvings for each bit. A function that takes
/// this many without getting anywhere is noise, and is not refined again in that step.
const PATIENCE: u32 = 512;
/// The first points of a step, and one for each bit of a place in it.
const CAPACITY: usize = 2 * MAX_TERMS + f64::MANTISSA_DIGITS as usize + 2;

/// What a scan has to know of its step.
#[derive(Clone, Copy, Default)]
pub struct Grain {
    /// The length of the step.
    pub length: f64,
    /// The degree of its polynomial.
    pub degree: usize,
    /// The machine epsilon of the state.
    pub ulp: f64,
    /// The rounding of the time, as a fraction of the step.
    pub time_rounding: f64,
}

impl Grain {
    /// Two for each turn that the polynomial can make.
    fn intervals(&self) -> usize {
        (2 * self.degree).max(4)
    }

    fn finest(&self) -> f64 {
        4.0 * self.ulp
    }

    /// The width over which a difference gives the slope best.
    fn tangent(&self) -> f64 {
        (Real::sqrt(self.ulp) + 16.0 * self.time_rounding).min(1.0 / 64.0)
    }
}

/// The state of a walk, which goes on from each step into the next.
pub struct Scan<const K: usize> {
    grain: Grain,
    /// How far the walk has come, and the point before that.
    here: Point<K>,
    behind: Point<K>,
    /// The points still to pass, with the nearest last.
    ahead: [Point<K>; CAPACITY],
    count: usize,
    /// The slopes just before the start of the step, and at its end. NaN if unknown.
    entry: [f64; K],
    exit: [f64; K],
    /// The width of the last interval.
    width: f64,
    noisy: [bool; K],
    /// The halvings since the walk was at a place, and that place.
    effort: (u32, f64),
}

fn slopes<const K: usize>(a: &Point<K>, b: &Point<K>) -> [f64; K] {
    let per_width = 1.0 / (b.at - a.at);
    from_fn(|k| (b.values[k] - a.values[k]) * per_width)
}

impl<const K: usize> Scan<K> {
    /// A walk that starts from these `values`.
    pub fn new(values: [f64; K]) -> Self {
        let here = Point { at: 0.0, values, exact: true };
        Self {
            grain: Grain::default(),
            here,
            behind: here,
            ahead: [here; CAPACITY],
            count: 0,
            entry: [f64::NAN; K],
            exit: [f64::NAN; K],
            width: 0.0,
            noisy: [false; K],
            effort: (0, 0.0),
        }
    }

    pub fn here(&self) -> &Point<K> {
        &self.here
    }

    pub fn behind(&self) -> &Point<K> {
        &self.behind
    }

    /// Whether the walk is at the end of its step.
    pub fn is_done(&self) -> bool {
        self.count == 0
    }

    /// Goes on into the next step, which ends with the values `end`.
    pub fn enter(
        &mut self,
        curve: &mut dyn Curve<K>,
        grain: Grain,
        end: [f64; K],
    ) -> Result<(), Error> {
        let (ratio, tangent) = (grain.length / self.grain.length, grain.tangent());
        self.here.at = 0.0;
        self.width /= ratio;
        if self.grain.length == 0.0 {
            // The intervals grow from nothing, or from where no function can be zero yet.
            let (start, soon) = (self.here.values, curve.sketch(tangent));
            let far =
                (0..K).all(|k| start[k].abs() > MARGIN * GRADING * (soon[k] - start[k]).abs());
            self.width = if far { tangent } else { 0.0 };
        }
        (self.grain, self.behind) = (grain, self.here);
        (self.noisy, self.effort) = ([false; K], (0, 0.0));

        self.ahead[0] = Point { at: 1.0, values: end, exact: true };
        let near_end = self.point(curve, 1.0 - tangent, false)?;
        self.entry = self.exit.map(|slope| slope * ratio);
        self.exit = slopes(&near_end, &self.ahead[0]);
        self.count = grain.intervals();
        for place in 1..self.count {
            self.ahead[place] = self.point(curve, 1.0 - place as f64 / self.count as f64, false)?;
        }
        Ok(())
    }

    fn point(&self, curve: &mut dyn Curve<K>, at: f64, exact: bool) -> Result<Point<K>, Error> {
        // A straight line shows nothing of a turn.
        if !exact && self.grain.degree > 1 {
            let values = curve.sketch(at);
            if values.iter().all(|value| value.is_finite()) {
                return Ok(Point { at, values, exact });
            }
        }
        curve.exact(at)
    }

    /// Makes the values where the walk is exact.
    pub fn sharpen(&mut self, curve: &mut dyn Curve<K>) -> Result<(), Error> {
        sharpen(&mut self.here, curve)
    }

    /// Which functions may hide a zero in the next interval by bending more than their `noise`.
    fn suspects(&self, noise: [f64; K]) -> [bool; K] {
        let (from, to) = (&self.here, &self.ahead[self.count - 1]);
        let before = if from.at == 0.0 { self.entry } else { slopes(&self.behind, from) };
        let after =
            if self.count == 1 { self.exit } else { slopes(to, &self.ahead[self.count - 2]) };
        from_fn(|k| {
            let (a, b, width) = (from.values[k], to.values[k], to.at - from.at);
            let bend = (before[k] * width - (b - a)).abs().max((after[k] * width - (b - a)).abs());
            let distance = if (a < 0.0) == (b < 0.0) { a.abs().min(b.abs()) } else { 0.0 };
            MARGIN * bend > distance.max((b - a).abs()) && bend > noise[k] && !self.noisy[k]
        })
    }

    /// Passes the next interval if it is clear, and otherwise looks more closely at it.
    pub fn advance(&mut self, curve: &mut dyn Curve<K>) -> Result<(), Error> {
        let (start, width) = (self.here.at, self.ahead[self.count - 1].at - self.here.at);
        let middle = start + width / 2.0;
        if width > self.grain.finest() {
            if width > GRADING * self.width {
                return self.halve(curve, middle, false);
            }
            if self.suspects([0.0; K]).contains(&true) {
                let exact = width * (self.grain.intervals() as f64) < SKETCHED_SHARE;
                if exact && self.sharpen_neighbours(curve)? {
                    return Ok(());
                }
                let suspects = self.suspects(curve.noise(middle));
                if suspects.contains(&true) {
                    self.spend(suspects);
                    return self.halve(curve, middle, exact);
                }
            }
        }
        self.count -= 1;
        (self.behind, self.here, self.width) = (self.here, self.ahead[self.count], width);
        Ok(())
    }

    /// Makes exact the four points that judge the next interval. Returns whether any was not.
    fn sharpen_neighbours(&mut self, curve: &mut dyn Curve<K>) -> Result<bool, Error> {
        let ahead = &mut self.ahead[self.count.saturating_sub(2)..self.count];
        let mut changed = false;
        for point in ahead.iter_mut().chain([&mut self.here, &mut self.behind]) {
            changed |= !point.exact;
            sharpen(point, curve)?;
        }
        Ok(changed)
    }

    fn halve(&mut self, curve: &mut dyn Curve<K>, middle: f64, exact: bool) -> Result<(), Error> {
        self.ahead[self.count] = self.point(curve, middle, exact)?;
        self.count += 1;
        Ok(())
    }

    /// Books a halving that `suspects` have asked for.
    fn spend(&mut self, suspects: [bool; K]) {
        self.effort.0 += 1;
        if self.effort.0 == PATIENCE {
            // Noise keeps the walk to the finest widths, or to those in which the state moves by an ulp.
            let headway =
                Real::sqrt(self.grain.ulp).max(16.0 * f64::from(PATIENCE) * self.grain.ulp);
            if self.here.at - self.effort.1 < headway {
                self.noisy = from_fn(|k| self.noisy[k] || suspects[k]);
            }
            self.effort = (0, self.here.at);
        }
    }
}

fn sharpen<const K: usize>(point: &mut Point<K>, curve: &mut dyn Curve<K>) -> Result<(), Error> {
    if !point.exact {
        *point = curve.exact(point.at)?;
    }
    Ok(())
}

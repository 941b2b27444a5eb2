//! Finds the zeros of a function of one variable, given a cheap sketch of it.

use crate::error::Error;

/// The most intervals of a scan.
pub const MAX_INTERVALS: usize = 32;
/// 2 − the golden ratio.
const GOLDEN: f64 = 0.381_966_011_250_105_2;
/// Enough golden sections to tell apart two zeros as close as √ε.
const SECTIONS: usize = 40;

/// A value of the function at a fraction `at` of the step.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub at: f64,
    pub value: f64,
    /// Whether the value is the function's own, not the sketch's.
    pub exact: bool,
}

impl Point {
    pub fn exact(at: f64, value: f64) -> Self {
        Self { at, value, exact: true }
    }

    /// −1, 0 or 1.
    pub fn sign(self) -> f64 {
        crate::number::Real::sign(self.value)
    }
}

/// Points in order, with at most one zero between neighbours as far as a scan can tell.
pub struct Scan {
    points: [Point; 2 * MAX_INTERVALS + 1],
    count: usize,
}

impl Scan {
    pub fn new() -> Self {
        Self { points: [Point::default(); 2 * MAX_INTERVALS + 1], count: 0 }
    }

    pub fn points(&self) -> &[Point] {
        &self.points[..self.count]
    }

    pub fn clear(&mut self) {
        self.count = 0;
    }

    pub fn push(&mut self, point: Point) {
        self.points[self.count] = point;
        self.count += 1;
    }

    /// Given evenly spaced points, adds one wherever the function dips through zero between
    /// them, and makes the values exact on both sides of each change of sign.
    pub fn resolve(&mut self, f: &mut impl FnMut(f64) -> Result<f64, Error>) -> Result<(), Error> {
        let last = self.count - 1;
        for k in 1..last {
            let [before, middle, after] = [self.points[k - 1], self.points[k], self.points[k + 1]];
            let sign = middle.sign();
            let [a, b, c] = [before, middle, after].map(|point| sign * point.value);
            // The parabola through the three has its lowest point at `vertex` intervals from k.
            let curvature = (a - b) + (c - b);
            let vertex = (a - c) / (2.0 * curvature);
            let ours =
                (if k == 1 { -1.25 } else { -0.5 })..=(if k + 1 == last { 1.25 } else { 0.5 });
            let near_zero = b - curvature * vertex * vertex / 2.0 < curvature / 4.0;
            if a >= 0.0
                && c >= 0.0
                && curvature > 0.0
                && ours.contains(&vertex)
                && near_zero
                && let Some(point) = dip(before, after, sign, f)?
            {
                self.push(point);
            }
        }
        let points = &mut self.points[..self.count];
        if points.len() > last + 1 {
            points.sort_unstable_by(|a, b| a.at.total_cmp(&b.at));
        }
        let mut k = 0;
        while k + 1 < points.len() {
            let changes = points[k].sign() != points[k + 1].sign();
            match (k..=k + 1).find(|&j| changes && !points[j].exact) {
                Some(j) => {
                    points[j] = Point::exact(points[j].at, f(points[j].at)?);
                    k = j.saturating_sub(1);
                }
                None => k += 1,
            }
        }
        Ok(())
    }
}

/// Searches between two points, by golden sections, for a value whose sign is not `sign`.
fn dip(
    mut near: Point,
    mut far: Point,
    sign: f64,
    f: &mut impl FnMut(f64) -> Result<f64, Error>,
) -> Result<Option<Point>, Error> {
    let mut probe = |at| f(at).map(|value| Point::exact(at, value));
    let mut best = probe(near.at + GOLDEN * (far.at - near.at))?;
    for _ in 0..SECTIONS {
        let height = sign * best.value;
        if height < 0.0 {
            return Ok(Some(best));
        }
        // A convex function cannot fall much further than it rises over the bracket.
        if height > 2.0 * ((sign * near.value).max(sign * far.value) - height).abs() {
            break;
        }
        let trial = probe(best.at + GOLDEN * (far.at - best.at))?;
        if sign * trial.value < height {
            (near, best) = (best, trial);
        } else {
            (near, far) = (trial, near);
        }
    }
    Ok(None)
}

/// The place of a zero between `before` and `after`, to within `tolerance` and not short of it.
pub fn locate(
    mut before: Point,
    mut after: Point,
    tolerance: f64,
    f: &mut impl FnMut(f64) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let (mut older, mut newer) = (before, after);
    let mut width_to_beat = f64::INFINITY;
    for round in 0.. {
        let width = after.at - before.at;
        if width <= 2.0 * tolerance || after.value == 0.0 {
            break;
        }
        // The secant, but bisection whenever four rounds have not halved the bracket.
        let mut at = newer.at - (newer.at - older.at) * (newer.value / (newer.value - older.value));
        if !(before.at..=after.at).contains(&at) || (round % 5 == 4 && width > width_to_beat) {
            at = before.at + width / 2.0;
        }
        if round % 5 == 0 {
            width_to_beat = width / 2.0;
        }
        let at = at.max(before.at + tolerance).min(after.at - tolerance);
        (older, newer) = (newer, Point::exact(at, f(at)?));
        *(if newer.sign() == before.sign() { &mut before } else { &mut after }) = newer;
    }
    Ok(after.at)
}

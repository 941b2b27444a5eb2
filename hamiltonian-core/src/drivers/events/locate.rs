//! Event functions along one step, and the zero in a bracket.

use crate::error::Error;
use crate::number::Real;

/// `K` functions of the fraction `at` of a step.
pub trait Curve<const K: usize> {
    /// Their values on the step's polynomial: cheap, a little off, and perhaps not finite.
    fn sketch(&mut self, at: f64) -> [f64; K];

    /// Their values at the end of a step of that length.
    fn exact(&mut self, at: f64) -> Result<Point<K>, Error>;

    /// By how much the rounding of the state changes them.
    fn noise(&mut self, at: f64) -> [f64; K];
}

/// The values at a fraction `at` of the step.
#[derive(Clone, Copy)]
pub struct Point<const K: usize> {
    pub at: f64,
    pub values: [f64; K],
    /// Whether they are not a sketch.
    pub exact: bool,
}

impl<const K: usize> Point<K> {
    /// −1, 0 or 1.
    pub fn sign(&self, k: usize) -> f64 {
        Real::sign(self.values[k])
    }

    /// Whether function `k` has a zero after this point and up to `later`. An exact zero counts
    /// as the run reaches it, and not again as it leaves.
    pub fn crosses(&self, later: &Self, k: usize) -> bool {
        self.values[k] != 0.0 && self.sign(k) != later.sign(k)
    }
}

/// The zero of function `k` that the exact points `before` and `after` enclose, to a few `ulp` of
/// its place and not short of it. The `hint` is a point near `after`.
pub fn locate<const K: usize>(
    curve: &mut dyn Curve<K>,
    k: usize,
    [mut before, hint, mut after]: [Point<K>; 3],
    ulp: f64,
) -> Result<Point<K>, Error> {
    let (mut older, mut newer) = ((hint.at, hint.values[k]), (after.at, after.values[k]));
    let mut width_to_beat = f64::INFINITY;
    for round in 0.. {
        let (width, tolerance) = (after.at - before.at, ulp * after.at.max(ulp));
        if width <= 2.0 * tolerance || after.values[k] == 0.0 {
            break;
        }
        // The secant, but bisection whenever four rounds have not halved the bracket.
        let mut at = newer.0 - (newer.0 - older.0) * (newer.1 / (newer.1 - older.1));
        if !(before.at..=after.at).contains(&at) || (round % 5 == 4 && width > width_to_beat) {
            at = before.at + width / 2.0;
        }
        if round % 5 == 0 {
            width_to_beat = width / 2.0;
        }
        let point = curve.exact(at.max(before.at + tolerance).min(after.at - tolerance))?;
        (older, newer) = (newer, (point.at, point.values[k]));
        *(if before.crosses(&point, k) { &mut after } else { &mut before }) = point;
    }
    Ok(after)
}

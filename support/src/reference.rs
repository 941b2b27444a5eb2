//! An integrator to check the library against, with which it shares no code and no idea.
//!
//! It extrapolates Gragg's midpoint rule to order 12. It estimates no errors: each problem states
//! its own time scale, worked out by hand, so no feature can hide from it.

use std::array::from_fn;

/// Equations of motion, written by hand.
pub trait Flow<const N: usize> {
    /// dy/dt, continued smoothly from the `sides` of the kinks that are given.
    fn rate(&self, t: f64, y: &[f64; N], sides: [f64; 2]) -> [f64; N];

    /// A time within which the solution from here is smooth, but for kinks.
    fn time_scale(&self, t: f64, y: &[f64; N]) -> f64;

    /// The side of each kink that a point is on, as ±1.
    fn sides(&self, _t: f64, _y: &[f64; N]) -> [f64; 2] {
        [1.0; 2]
    }
}

/// A time and a state.
pub type Point<const N: usize> = (f64, [f64; N]);

/// The share of the time scale that a step takes.
pub const STRIDE: f64 = 0.25;

/// The change of the state in one step.
fn increment<const N: usize>(flow: &dyn Flow<N>, (t, y): Point<N>, h: f64) -> [f64; N] {
    let sides = flow.sides(t, &y);
    let rate = |dt: f64, dy: &[f64; N]| flow.rate(t + dt, &from_fn(|i| y[i] + dy[i]), sides);
    let first = rate(0.0, &[0.0; N]);
    let mut table = [[0.0; N]; 6];
    for row in 0..table.len() {
        let parts = 2 * (row + 1);
        let part = h / parts as f64;
        let (mut before, mut now) = ([0.0; N], first.map(|slope| part * slope));
        for k in 1..parts {
            let slope = rate(k as f64 * part, &now);
            (before, now) = (now, from_fn(|i| before[i] + 2.0 * part * slope[i]));
        }
        // Neville's scheme in the square of the part.
        table[row] = now;
        for column in (0..row).rev() {
            let divisor = ((row + 1) as f64 / (column + 1) as f64).powi(2) - 1.0;
            let (fine, coarse) = (table[column + 1], table[column]);
            table[column] = from_fn(|i| fine[i] + (fine[i] - coarse[i]) / divisor);
        }
    }
    table[0]
}

/// The least number up to `high`, to rounding, at which `passed` holds. It must hold at `high`.
pub fn bisect(mut high: f64, mut passed: impl FnMut(f64) -> bool) -> f64 {
    let mut low = 0.0;
    for _ in 0..54 {
        let middle = (low + high) / 2.0;
        *(if passed(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// The points of a solution from `start` over a positive `span` of time, `start` included, in steps
/// of `stride` times the time scale. Each kink is one of them.
///
/// # Panics
/// If a time scale is not positive.
pub fn path<const N: usize>(
    flow: &dyn Flow<N>,
    start: Point<N>,
    span: f64,
    stride: f64,
) -> Vec<Point<N>> {
    let (mut points, (mut t, mut y)) = (vec![start], start);
    // The sums are compensated, and the time is counted from the start.
    let (mut elapsed, mut lag, mut carry) = (0.0, 0.0, [0.0; N]);
    loop {
        let (left, longest) = (span - elapsed - lag, stride * flow.time_scale(t, &y));
        assert!(longest > 0.0, "the time scale at {t}, {y:?} is not positive");
        let moved = |h: f64| {
            let change = increment(flow, (t, y), h);
            let change: [f64; N] = from_fn(|i| change[i] + carry[i]);
            (start.0 + (elapsed + (h + lag)), from_fn(|i| y[i] + change[i]), change)
        };
        let crossed = |end: &(f64, [f64; N], _)| flow.sides(end.0, &end.1) != flow.sides(t, &y);
        let mut h = left.min(longest);
        let mut end = moved(h);
        if crossed(&end) {
            h = bisect(h, |h| crossed(&moved(h)));
            end = moved(h);
        }
        carry = from_fn(|i| end.2[i] - (end.1[i] - y[i]));
        let later = elapsed + (h + lag);
        (lag, elapsed) = (h + lag - (later - elapsed), later);
        (t, y) = (end.0, end.1);
        points.push((t, y));
        if h == left {
            return points;
        }
    }
}

/// The state at the end of a [`path`] with the usual [`STRIDE`].
pub fn solve<const N: usize>(flow: &dyn Flow<N>, start: Point<N>, span: f64) -> [f64; N] {
    path(flow, start, span, STRIDE).last().map_or(start.1, |point| point.1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::assert_all_near;
    use crate::problems::KEPLER_50;

    #[test]
    fn an_orbit_agrees_with_quadruple_precision() {
        struct Kepler;
        impl Flow<4> for Kepler {
            fn rate(&self, _: f64, &[x, y, u, v]: &[f64; 4], _: [f64; 2]) -> [f64; 4] {
                [u, v, -x / x.hypot(y).powi(3), -y / x.hypot(y).powi(3)]
            }
            fn time_scale(&self, _: f64, y: &[f64; 4]) -> f64 {
                y[0].hypot(y[1]).powf(1.5) / 4.0
            }
        }
        assert_all_near(&solve(&Kepler, (0.0, KEPLER_50.start), 50.0), &KEPLER_50.end, 2e-12);
    }

    #[test]
    fn kinks_cost_no_accuracy() {
        /// H = p²/2 + |q|, whose period from (0.5, 0) is 4.
        struct Vee;
        impl Flow<2> for Vee {
            fn rate(&self, _: f64, y: &[f64; 2], sides: [f64; 2]) -> [f64; 2] {
                [y[1], -sides[0]]
            }
            fn time_scale(&self, _: f64, _: &[f64; 2]) -> f64 {
                1.1
            }
            fn sides(&self, _: f64, y: &[f64; 2]) -> [f64; 2] {
                [y[0].signum(), 1.0]
            }
        }
        assert_all_near(&solve(&Vee, (1e9, [0.5, 0.0]), 9.5), &[-0.375, -0.5], 1e-13);
    }
}

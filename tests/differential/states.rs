//! Judges each stretch of a run against the true solution from the run's own state at its start,
//! so that chaos can neither excuse an error nor be taken for one.

use std::array::from_fn;

use hamiltonian_support::reference::{Point, STRIDE, path, solve};

use crate::case::{Case, Fault, Verdict};
use crate::subject::Mark;

/// What a fixed step that resolves every feature may lose in a fortieth of the run.
pub const FINE_ERROR: f64 = 1e-4;
/// An error in one step that no truncation of the slow motion explains.
const GROSS_ERROR: f64 = 0.1;

/// Raises each of `peak` to the largest magnitude of that component among `points`.
pub fn raise<const N: usize>(peak: &mut [f64; N], points: &[Point<N>]) {
    for (_, y) in points {
        *peak = from_fn(|i| peak[i].max(y[i].abs()));
    }
}

/// How far rounding the state, the time and the span can move the true solution, together with
/// the error of the reference itself.
fn uncertainty<const N: usize>(case: &Case<N>, (t, y): Point<N>, end: f64) -> [f64; N] {
    let (span, flow) = (end - t, case.flow);
    let late = t.abs().max(end.abs());
    let mut others = Vec::new();
    // Half a period hides a nudge at the start, so there is one in the middle too.
    for part in [0.0, span / 2.0] {
        let y = solve(flow, (t, y), part);
        let nudged = |k| from_fn(|i| if i == k { y[i] * (1.0 + 2.0 * case.epsilon) } else { y[i] });
        others.extend((0..N).map(|k| solve(flow, (t + part, nudged(k)), span - part)));
    }
    others.push(solve(flow, (t, y), span * (1.0 + case.epsilon) + late * f64::EPSILON));
    others.extend(path(flow, (t, y), span, STRIDE / 2.0).last().map(|point| point.1));
    if case.forced {
        others.push(solve(flow, (t + late * case.epsilon, y), span));
    }
    // Each node has its own rounding of the time, so those do not cancel as a shift does.
    let points = path(flow, (t, y), span, STRIDE);
    let rates: Vec<_> = points.iter().map(|(t, y)| flow.rate(*t, y, flow.sides(*t, y))).collect();
    let jitter = if case.forced { late * case.epsilon / 4.0 } else { 0.0 };
    let truth = solve(flow, (t, y), span);
    from_fn(|i| {
        let variation: f64 = rates.windows(2).map(|pair| (pair[1][i] - pair[0][i]).abs()).sum();
        jitter * variation + others.iter().map(|other| (other[i] - truth[i]).abs()).sum::<f64>()
    })
}

/// Compares the stretch between two points with the truth, and raises `peak` along it.
/// Each component may be off by `allowed` times its peak, and by what rounding explains.
pub fn compare<const N: usize>(
    case: &Case<N>,
    [from, to]: [Point<N>; 2],
    peak: &mut [f64; N],
    allowed: f64,
) -> Result<(), String> {
    let points = path(case.flow, from, to.0 - from.0, STRIDE);
    raise(peak, &points);
    let truth = points[points.len() - 1].1;
    let within = |i: usize, slack: f64| {
        (to.1[i] - truth[i]).abs() <= (allowed + 16.0 * case.epsilon) * peak[i] + slack
    };
    if (0..N).all(|i| within(i, 0.0)) {
        return Ok(());
    }
    let slack = uncertainty(case, from, to.0);
    (0..N).find(|&i| !within(i, 4.0 * slack[i])).map_or(Ok(()), |i| {
        let error = (to.1[i] - truth[i]).abs() / peak[i];
        Err(format!(
            "component {i} is off by {error:.1e} of its peak, {:.1} times what is allowed, \
             from {from:?} to {to:?}; the truth is {truth:?}",
            error / allowed
        ))
    })
}

/// Compares each stretch of `stride` steps, up to the first step that the library counts.
fn uncounted<const N: usize>(
    case: &Case<N>,
    marks: &[Mark<N>],
    stride: usize,
    allowed: f64,
) -> Result<(), String> {
    let mut peak = [0.0; N];
    let ends: Vec<_> = marks.iter().step_by(stride).chain(marks.last()).collect();
    let mut stretches = ends.windows(2).take_while(|pair| !pair[1].counted);
    stretches.try_for_each(|pair| compare(case, [pair[0].point, pair[1].point], &mut peak, allowed))
}

/// Every adaptive step is within 10 times the tolerance.
pub fn adaptive<const N: usize>(case: &Case<N>, marks: &[Mark<N>]) -> Verdict {
    let (mut peak, allowed) = ([0.0; N], 10.0 * case.settings.tolerance);
    for pair in marks.windows(2) {
        compare(case, [pair[0].point, pair[1].point], &mut peak, allowed)
            .map_err(|details| Fault("adaptive step beyond 10 tolerances", details))?;
    }
    Ok("states, adaptive: right")
}

/// A fixed step that resolves every feature is accurate. Only a kink may be counted instead.
pub fn fine<const N: usize>(case: &Case<N>, marks: &[Mark<N>]) -> Verdict {
    let stride = marks.len().div_ceil(40);
    uncounted(case, marks, stride, FINE_ERROR + stride as f64 * case.epsilon)
        .map_err(|details| Fault("fine step wrong", details))?;
    let sides = |mark: &Mark<N>| case.flow.sides(mark.point.0, &mark.point.1);
    match marks.iter().position(|mark| mark.counted) {
        None => Ok("states, fine step: right"),
        Some(_) if marks.iter().any(|mark| sides(mark) != sides(&marks[0])) => {
            Ok("states, fine step: a kink is counted")
        }
        Some(step) => Err(Fault("fine step counted", format!("{:?}", marks[step].point))),
    }
}

/// A step that is too long for a feature is not far off, unless it fails or is counted.
pub fn coarse<const N: usize>(case: &Case<N>, marks: &[Mark<N>], failed: bool) -> Verdict {
    // A fast oscillation of a polynomial may be stepped over, and keeps only its energy.
    if !case.polynomial {
        uncounted(case, marks, 1, GROSS_ERROR)
            .map_err(|details| Fault("coarse step wrong in silence", details))?;
    }
    Ok(match (failed, marks[marks.len() - 1].counted) {
        (true, _) => "states, coarse step: an error",
        (_, true) => "states, coarse step: counted",
        _ if case.polynomial => "states, coarse step: a polynomial finishes",
        _ => "states, coarse step: right",
    })
}

/// The energy error of a polynomial stays within a few ε E, where E is the largest |yᵢ ∂H/∂yᵢ|.
pub fn energy<const N: usize>(case: &Case<N>, marks: &[Mark<N>]) -> Verdict {
    let mut scale = 0.0_f64;
    for &Mark { point: (t, y), energy_error, .. } in marks {
        let rate = case.flow.rate(t, &y, [1.0; 2]);
        scale = (0..N).map(|i| (y[i] * rate[(i + N / 2) % N]).abs()).fold(scale, f64::max);
        if energy_error.is_nan() || energy_error.abs() > 16.0 * case.epsilon * scale {
            let ulps = energy_error / (case.epsilon * scale);
            return Err(Fault("guarantee broken", format!("{ulps:.0} ε E at {t:?}, {y:?}")));
        }
    }
    Ok("energy of a polynomial: at round-off")
}

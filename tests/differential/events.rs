//! The zeros of |y₀ − centre| − width: a V whose two zeros can be far closer than a step.

use hamiltonian_support::reference::{Point, STRIDE, bisect, path, solve};

use crate::case::{Case, Fault, Verdict};
use crate::draw::Draw;
use crate::states::{FINE_ERROR, compare, raise};
use crate::subject::{Mark, Subject};

/// The values of y₀ at the start, at each turning point and at the end.
fn extremes<const N: usize>(case: &Case<N>, marks: &[Mark<N>], peak: &mut [f64; N]) -> Vec<f64> {
    let rising = |t, y: &[f64; N]| case.flow.rate(t, y, [1.0; 2])[0] > 0.0;
    let mut values = vec![marks[0].point.1[0]];
    for pair in marks.windows(2) {
        let [from, to] = [pair[0].point, pair[1].point];
        let points = path(case.flow, from, to.0 - from.0, STRIDE);
        raise(peak, &points);
        for leg in points.windows(2) {
            let (t, y) = leg[0];
            let turned = |span, end: &[f64; N]| rising(t + span, end) != rising(t, &y);
            if turned(leg[1].0 - t, &leg[1].1) {
                let after = |span| solve(case.flow, leg[0], span);
                values.push(after(bisect(leg[1].0 - t, |span| turned(span, &after(span))))[0]);
            }
        }
    }
    values.push(marks[marks.len() - 1].point.1[0]);
    values
}

/// Every zero is found once and in order, and lies on the trajectory.
pub fn check<const N: usize>(
    case: &Case<N>,
    subject: &dyn Subject<N>,
    marks: &[Mark<N>],
    draw: &mut Draw,
) -> Verdict {
    let mut peak = [0.0; N];
    let extremes = extremes(case, marks, &mut peak);
    let [low, high] =
        [f64::min, f64::max].map(|pick| extremes.iter().copied().fold(f64::NAN, pick));
    let (centre, width) = (draw.between(low, high), draw.small([1e-5, 1e-3], 0.3) * peak[0]);
    let levels = [centre - width, centre + width];
    let allowed = if draw.adaptive() { 10.0 * case.settings.tolerance } else { FINE_ERROR };
    let margin = (10.0 * allowed + 1e3 * case.epsilon) * peak[0];
    if extremes.iter().any(|value| levels.iter().any(|level| (value - level).abs() < margin)) {
        return Ok("events: not judged, since a level is grazed");
    }
    let passes = |level: f64| {
        extremes.windows(2).filter(|ends| (ends[0] < level) != (ends[1] < level)).count()
    };
    let g = |value: f64| ((value - centre).abs() - width) / peak[0];
    let fault = |kind, details| Fault(kind, format!("|y[0] - {centre:?}| - {width:?}: {details}"));
    let zeros: Vec<Point<N>> =
        subject.zeros(case.end, &g).map_err(|error| fault("events fail", format!("{error:?}")))?;
    let expected = passes(levels[0]) + passes(levels[1]);
    if zeros.len() != expected || !zeros.is_sorted_by_key(|zero| zero.0) {
        let times: Vec<_> = zeros.iter().map(|zero| zero.0).collect();
        return Err(fault("events missed", format!("{expected} zeros, but found {times:?}")));
    }
    for &(t, y) in &zeros {
        let before = marks.partition_point(|mark| mark.point.0 < t).max(1) - 1;
        compare(case, [marks[before].point, (t, y)], &mut peak.clone(), allowed)
            .map_err(|details| fault("event off the trajectory", details))?;
        let drift = case.flow.rate(t, &y, [1.0; 2])[0] * t * f64::EPSILON / peak[0];
        if g(y[0]).abs() > 64.0 * case.epsilon + 8.0 * drift.abs() {
            return Err(fault("event not at a zero", format!("{:e} at {t:?}", g(y[0]))));
        }
    }
    Ok("events: right")
}

//! The not-a-knot cubic spline.

use super::Element;

/// Fills `slopes` with the derivative at each knot of the spline through `values`, whose third
/// derivative is continuous at the second knot and the last but one. Two knots give a line and
/// three a parabola. The slices have the same length, but `scratch` may be longer.
///
/// # Errors
///
/// The place of the first knot that is not finite, not above the one before it, or missing.
/// The slopes are then NaN.
pub fn spline_slopes<F: Element>(
    knots: &[F],
    values: &[F],
    slopes: &mut [F],
    scratch: &mut [F],
) -> Result<(), usize> {
    let n = knots.len();
    let in_order = |i: usize| i < n && knots[i].finite() && (i == 0 || knots[i - 1] < knots[i]);
    if let Some(entry) = (0..n.max(2)).find(|&i| !in_order(i)) {
        slopes.fill(F::constant(f64::NAN));
        return Err(entry);
    }
    let (zero, one, two) = (F::zero(), F::one(), F::constant(2.0));
    let width = |i: usize| knots[i + 1] - knots[i];
    let chord = |i: usize| (values[i + 1] - values[i]) / width(i);
    // The share of interval i in its union with j. Shares keep the equations free of units.
    let share = |i: usize, j: usize| width(i) / (width(i) + width(j));
    // (a, b, r) of a s_end + b s_next = r, given the interval at that end and the one beside it.
    let end = |outer: usize, inner: usize| match n {
        2 => (one, zero, chord(0)),
        3 => (one, one, two * chord(outer)),
        _ => {
            let (w, rest) = (share(outer, inner), share(inner, outer));
            (rest, one, (two + w) * rest * chord(outer) + w * w * chord(inner))
        }
    };

    // Elimination leaves s_i + scratch_i s_(i+1) = slopes_i.
    let (diagonal, above, right) = end(0, 1);
    (scratch[0], slopes[0]) = (above / diagonal, right / diagonal);
    for i in 1..n {
        let (below, diagonal, above, right) = if i < n - 1 {
            // The second derivative is continuous at knot i.
            let (below, above) = (share(i, i - 1), share(i - 1, i));
            (below, two, above, (below * chord(i - 1) + above * chord(i)).times(3.0))
        } else {
            let (diagonal, below, right) = end(n - 2, n.saturating_sub(3));
            (below, diagonal, zero, right)
        };
        let pivot = diagonal - below * scratch[i - 1];
        (scratch[i], slopes[i]) = (above / pivot, (right - below * slopes[i - 1]) / pivot);
    }
    for i in (0..n - 1).rev() {
        slopes[i] = slopes[i] - scratch[i] * slopes[i + 1];
    }
    Ok(())
}

//! The transition matrix, against central differences of the reference solution.

use hamiltonian_core::prelude::*;
use hamiltonian_support::reference::{STRIDE, path, solve};

use crate::case::{Case, Fault, Verdict};
use crate::states::raise;
use crate::subject::Subject;

/// The allowed error, relative to the largest entry when each component is in units of its peak.
const ALLOWED: f64 = 1e-4;

pub fn check<const N: usize>(case: &Case<N>, subject: &dyn Subject<N>) -> Verdict {
    let (t, y) = case.settings.start;
    let (span, mut peak) = (case.end - t, [0.0; N]);
    raise(&mut peak, &path(case.flow, (t, y), span, STRIDE));
    let differences = |nudge: f64| {
        let columns: [[f64; N]; N] = std::array::from_fn(|j| {
            let [up, down] = [nudge, -nudge].map(|nudge| {
                let mut start = y;
                start[j] += nudge * peak[j];
                solve(case.flow, (t, start), span)
            });
            std::array::from_fn(|i| (up[i] - down[i]) / (2.0 * nudge * peak[i]))
        });
        SMatrix::<f64, N, N>::from(columns)
    };
    let found = subject
        .transition_matrix(case.end)
        .map_err(|error| Fault("tangents fail", format!("{error:?}")))?;
    if found.iter().any(|entry| !entry.is_finite()) {
        return Err(Fault("tangents wrong", format!("{found:?}")));
    }
    // A nudge a thousand times the tolerance shows whether the run's own error could matter.
    let (truth, rough) = (differences(1e-8), differences(1e-7));
    let size = truth.amax();
    if size > 1e4 || (truth - rough).amax() > ALLOWED / 10.0 * size {
        return Ok("tangents: not judged, since they are too sensitive");
    }
    let scaled = SMatrix::<f64, N, N>::from_fn(|i, j| found[(i, j)] * peak[j] / peak[i]);
    match (scaled - truth).amax() / size {
        error if error <= ALLOWED => Ok("tangents: right"),
        error => Err(Fault("tangents wrong", format!("by {error:.1e}: {scaled:?} for {truth:?}"))),
    }
}

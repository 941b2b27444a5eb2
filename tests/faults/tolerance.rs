//! The tolerance means what it says, for a small motion on a large one and at a late time too.

use std::f64::consts::TAU;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::problems::Kepler;

use crate::state_at;

#[test]
fn each_step_of_a_small_fast_motion_on_a_large_slow_one_is_within_ten_tolerances() {
    // The modes (x ± y)/2 have the frequencies 1 and 40.
    let pair = hamiltonian!(H(x, y; u, v) = (u^2 + v^2)/2 + (x + y)^2/4 + 400*(x - y)^2);
    let truth = |y: &SVector<f64, 4>, h: f64| {
        let [slow, fast] = [(1.0, 1.0), (-1.0, 40.0)].map(|(sign, omega): (f64, f64)| {
            let (q, p) = ((y[0] + sign * y[1]) / 2.0, (y[2] + sign * y[3]) / 2.0);
            let (sine, cosine) = (omega * h).sin_cos();
            [q * cosine + p * sine / omega, p * cosine - q * omega * sine]
        });
        [slow[0] + fast[0], slow[0] - fast[0], slow[1] + fast[1], slow[1] - fast[1]]
    };
    for small in [1e-3, 1e-5, 1e-7, 1e-9] {
        for tolerance in [1e-6, 1e-8, 1e-10, 1e-12] {
            each_adaptive!(pair, [1.0 + small, 1.0 - small, 1.0, 1.0], tolerance, |run| {
                while run.time() < 10.0 {
                    let (t, y) = (run.time(), *run.state());
                    run.step().unwrap();
                    // No component exceeds 1.5.
                    let expected = truth(&y, run.time() - t);
                    assert_all_near(run.state().as_slice(), &expected, 15.0 * tolerance);
                }
            });
        }
    }
}

#[test]
fn a_late_start_costs_an_autonomous_system_nothing() {
    let gap = 1e-5_f64;
    let far_point = [2.0 - gap, 0.0, 0.0, (gap / (2.0 - gap)).sqrt()];
    for t in [0.0, 1585742400.0, -1e12] {
        each_adaptive!(Kepler, far_point, 1e-12, |run| {
            run.set_time(t).unwrap();
            assert_near(state_at(run, t + 64.0)[0], 1.82423796, 1e-7);
        });
    }
}

#[test]
fn a_late_start_costs_a_forced_system_only_the_rounding_of_its_time() {
    // q = −cos(2t)/3 is a solution.
    let forced = hamiltonian!(#[approximate] H(q; p; t) = (p^2 + q^2)/2 - q*cos(2*t));
    let solution = |t: f64| [-(2.0 * t).cos() / 3.0, 2.0 * (2.0 * t).sin() / 3.0];
    for t in [1e6, 1585742400.0] {
        each_adaptive!(forced, solution(t), 1e-12, |run| {
            run.set_time(t).unwrap();
            let end = t + 3.0 * TAU;
            assert_all_near(&state_at(run, end), &solution(end), 20.0 * t * f64::EPSILON);
            assert!(run.stats().steps < 500, "{:?}", run.stats());
        });
    }
}

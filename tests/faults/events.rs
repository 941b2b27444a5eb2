//! Event functions with corners and jumps, and zeros that follow each other closely.

use std::f64::consts::{PI, TAU};

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::{Kepler, Oscillator};
use hamiltonian_support::suite::Pendulum;

fn times<const N: usize>(zeros: impl Iterator<Item = Result<Sample<f64, N>, Error>>) -> Vec<f64> {
    zeros.map(|zero| zero.unwrap().time).collect()
}

#[test]
fn the_lower_of_two_balls_lands_just_after_the_other_takes_off() {
    fn check<M: Method>(method: M) {
        let balls = hamiltonian!(H(a, b; u, v) = (u^2 + v^2)/2 + 9.8*(a + b));
        let mut run = balls.stepper_with(method, [0.0, 0.01, 4.0, -4.0], 0.1).unwrap();
        let landings = times(run.crossings(0.5, Direction::Falling, |_, y| y[0].min(y[1])));
        assert_all_near(&landings, &[(16.196_f64.sqrt() - 4.0) / 9.8], 1e-14);
    }
    each_method!(check);
    check(Adaptive::new(1e-12));
}

#[test]
fn every_pass_near_a_point_is_found() {
    for radius in [1e-3, 1e-6] {
        each_adaptive!(Kepler, [1.0, 0.0, 0.0, 1.0], 1e-12, |run| {
            let distance = |_, y: &SVector<f64, 4>| (y[0] + 1.0).hypot(y[1]) - radius;
            let passes = (0..159).map(|turn| PI + TAU * f64::from(turn));
            let expected: Vec<_> = passes.flat_map(|t| [t - radius, t + radius]).collect();
            assert_all_near(
                &times(run.crossings(1000.0, Direction::Any, distance)),
                &expected,
                1e-7,
            );
        });
    }
}

#[test]
fn narrow_windows_made_with_abs_min_and_max_are_found() {
    fn check<M: Method>(method: M) {
        let count = |g: fn(f64, f64) -> f64| {
            let mut run = Oscillator.stepper_with(method, [1.0, 0.0], 0.1).unwrap();
            times(run.crossings(10.0 * TAU, Direction::Any, |_, y| g(y[0], y[1]))).len()
        };
        assert_eq!(count(|q, _| (q - 0.3).abs() - 1e-5), 40);
        assert_eq!(count(|q, _| (q - 0.3).min(0.3001 - q)), 40);
        assert_eq!(count(|q, _| (100.0 * (q - 0.3)).max(0.2999 - q)), 40);
        assert_eq!(count(|q, p| (q - 0.6).abs().max((p - 0.8).abs()) - 1e-4), 20);
        assert_eq!(count(|q, _| (q - 0.3).abs().min((q - 0.33).abs()) - 1e-4), 80);
    }
    each_method!(check);
    check(Adaptive::new(1e-12));
}

#[test]
fn a_second_zero_soon_after_a_stop_is_found() {
    fn check<M: Method>(method: M) {
        for gap in [1e-3, 1e-6, 1e-10] {
            let mut run = Oscillator.stepper_with(method, [0.0, 1.0], 0.1).unwrap();
            let window = |_, y: &SVector<f64, 2>| (y[0] - 0.6).min(0.6 + gap - y[0]);
            let mut next = || run.crossings(1.0, Direction::Any, window).next().unwrap().unwrap();
            let (entry, exit) = (next(), next());
            assert_near((exit.time - entry.time) / gap, 1.25, 1e-2);
        }
    }
    each_method!(check);
    check(Adaptive::new(1e-12));
}

#[test]
fn a_ball_is_followed_through_ever_shorter_bounces() {
    fn check<M: Method>(method: M) {
        let fall = hamiltonian!(H(z; p) = p^2/2 + 10*z);
        let mut ball = fall.stepper_with(method, [5.0, 0.0], 0.1).unwrap();
        // The last of these flights takes 4e-9.
        for bounce in 0..30 {
            let landing = ball.crossings(4.0, Direction::Falling, |_, y| y[0]).next();
            let landing = landing.unwrap_or_else(|| panic!("bounce {bounce} is missed")).unwrap();
            assert_near(landing.time, 3.0 - 2.0 * 0.5_f64.powi(bounce), 1e-12);
            ball.set_state([0.0, -0.5 * landing.state[1]]).unwrap();
        }
    }
    each_method!(check);
    check(Adaptive::new(1e-12));
}

#[test]
fn a_jump_across_zero_is_a_crossing_in_the_direction_of_the_jump() {
    let wrapped = |_, y: &SVector<f64, 2>| (y[0] + PI).rem_euclid(TAU) - PI;
    each_adaptive!(Pendulum, [1.0, -3.0], 1e-12, |run| {
        // The angle falls all the time, so the wrapped angle rises only in its jumps.
        for (direction, first) in [(Direction::Falling, 0.0), (Direction::Rising, -PI)] {
            let mut run = run.clone();
            let zeros = run.crossings(8.0, direction, wrapped).map(|zero| zero.unwrap().state[0]);
            let expected = [first, first - TAU, first - 2.0 * TAU];
            assert_all_near(&zeros.take(3).collect::<Vec<_>>(), &expected, 1e-12);
        }
    });
}

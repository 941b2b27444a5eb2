//! Crossings.

use std::f64::consts::PI;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

type State = SVector<f64, 2>;

/// The times of the crossings of q = cos t.
fn times<M: Method>(
    method: M,
    h: f64,
    end: f64,
    direction: Direction,
    g: impl FnMut(f64, &State) -> f64,
) -> Vec<f64> {
    let mut stepper = Oscillator.stepper_with(method, [1.0, 0.0], h).unwrap();
    let times =
        stepper.crossings(end, direction, g).map(|crossing| crossing.unwrap().time).collect();
    assert_eq!(stepper.time(), end);
    times
}

#[test]
fn close_events_backward_once_each() {
    let expected = [-2.690566, -3.592619, -8.973751, -9.875805];
    let g = |_, y: &State| y[0] + 0.9;
    assert_all_near(&times(Mk::new(), 0.01, -10.0, Direction::Any, g), &expected, 1e-6);
    assert_all_near(&times(Hbvm::<8>::new(), 2.0, -10.0, Direction::Any, g), &expected, 1e-6);
    assert_all_near(
        &times(Hbvm::<8>::adaptive(1e-12), 5.0, -10.0, Direction::Any, g),
        &expected,
        1e-6,
    );
    assert_all_near(&times(Mk::new(), 1.25, -10.0, Direction::Any, g), &expected, 0.3);
}

#[test]
fn two_roots_far_closer_than_the_scan() {
    fn check<M: Method>(method: M) {
        for gap in [1e-2, 1e-4, 1e-6] {
            for h in [0.1, PI / 30.0, 0.0731] {
                let found = times(method, h, 4.0, Direction::Any, |_, y| y[0] + f64::cos(gap));
                assert_all_near(&found, &[PI - gap, PI + gap], 1e-5);
                assert_near(found[1] - found[0], 2.0 * gap, gap / 100.0);
            }
        }
        assert!(times(method, 0.1, 4.0, Direction::Any, |_, y| y[0] + 1.0 + 1e-9).is_empty());
    }
    each_method!(check);
}

#[test]
fn direction_is_judged_as_time_increases() {
    fn check<M: Method>(method: M) {
        let found = |end, direction| times(method, 0.01, end, direction, |_, y| y[0]);
        assert_all_near(&found(7.0, Direction::Falling), &[PI / 2.0], 1e-8);
        assert_all_near(&found(7.0, Direction::Rising), &[1.5 * PI], 1e-8);
        assert_all_near(&found(-7.0, Direction::Rising), &[-PI / 2.0], 1e-8);
    }
    each_method!(check);
}

#[test]
fn a_start_on_the_surface_and_roots_on_step_boundaries() {
    fn check<M: Method>(method: M) {
        for offset in [0.0, 1e-17, -1e-17] {
            let found = times(method, PI / 100.0, 10.0, Direction::Any, |_, y| y[1] + offset);
            assert_all_near(&found, &[PI, 2.0 * PI, 3.0 * PI], 1e-6);
        }
        let found = times(method, 0.25, 2.0, Direction::Any, |t, _| t * (t - 0.5) * (t - 2.0));
        assert_all_near(&found, &[0.5, 2.0], 1e-15);
        assert!(times(method, 0.25, 2.0, Direction::Any, |_, _| 0.0).is_empty());
        assert!(times(method, 0.25, 0.0, Direction::Any, |_, y| y[0]).is_empty());
    }
    each_method!(check);
}

#[test]
fn a_late_start_on_the_surface_is_not_a_crossing() {
    let mut stepper = Oscillator.stepper([1.0, 0.0], 0.01).unwrap();
    stepper.set_time(1000.0).unwrap();
    let found = stepper.crossings(1002.5, Direction::Any, |t, _| (PI * t).sin());
    assert_all_near(
        &found.map(|crossing| crossing.unwrap().time).collect::<Vec<_>>(),
        &[1001.0, 1002.0],
        1e-12,
    );
}

#[test]
fn a_surface_through_a_grid_point_is_crossed_once() {
    let mut stepper = Oscillator.stepper([1.0, 0.0], 0.2).unwrap();
    stepper.advance_to(1.4).unwrap();
    for offset in [0.0, 1e-16, -1e-16, 1e-9, -1e-9, 1e-6, -1e-6] {
        let level = stepper.state()[0] + offset;
        let mut search = Oscillator.stepper([1.0, 0.0], 0.2).unwrap();
        let found: Vec<_> = search
            .crossings(3.0, Direction::Any, |_, y| y[0] - level)
            .map(Result::unwrap)
            .collect();
        assert_eq!(found.len(), 1);
        assert_near(found[0].state[0], level, 1e-15);
    }
}

#[test]
fn a_poincare_section_is_exact_and_leaves_the_trajectory_alone() {
    fn check<M: Method>(method: M) {
        let mut stepper = HenonHeiles.stepper_with(method, CHAOTIC_START, 0.1).unwrap();
        let mut plain = stepper.clone();
        let section: Vec<_> =
            stepper.crossings(2000.0, Direction::Rising, |_, y| y[0]).map(Result::unwrap).collect();
        assert!(section.len() > 250 && section.is_sorted_by(|a, b| a.time + 1.0 < b.time));
        for crossing in section {
            assert!(crossing.state[0].abs() < 1e-15 && crossing.state[2] > 0.0);
            assert_near(
                HenonHeiles.energy(&crossing.state),
                HenonHeiles.energy(plain.state()),
                5e-16,
            );
        }
        plain.advance_to(2000.0).unwrap();
        assert_eq!(stepper.state(), plain.state());
    }
    each_method!(check);
}

#[test]
fn a_ball_bounces_at_any_time_scale() {
    fn check<M: Method>(method: M) {
        for unit in [1e-20, 1.0, 1e20] {
            let g = 2.0 / (unit * unit);
            let mut ball = hamiltonian!(H(z; p) = p^2/2 + g*z)
                .stepper_with(method, [1.0, 0.0], 0.3 * unit)
                .unwrap();
            let (mut expected, mut flight) = (1.0, 2.0);
            for _ in 0..12 {
                let landing = ball
                    .crossings(9.0 * unit, Direction::Any, |_, y| y[0])
                    .next()
                    .unwrap()
                    .unwrap();
                assert_eq!((ball.time(), ball.state()), (landing.time, &landing.state));
                assert_near(landing.time / unit, expected, 1e-12);
                ball.set_state([landing.state[0], -0.5 * landing.state[1]]).unwrap();
                flight *= 0.5;
                expected += flight;
            }
        }
    }
    each_method!(check);
}

#[test]
fn a_search_resumes_after_a_crossing_without_repeating_it() {
    fn check<M: Method>(method: M) {
        let mut stepper = Oscillator.stepper_with(method, [1.0, 0.0], 0.01).unwrap();
        for k in 0..20 {
            let crossing =
                stepper.crossings(100.0, Direction::Any, |_, y| y[0]).next().unwrap().unwrap();
            assert_near(crossing.time, (f64::from(k) + 0.5) * PI, 1e-7);
        }
    }
    each_method!(check);
}

#[test]
fn an_event_function_that_fails_is_an_error() {
    let mut stepper = Oscillator.stepper([1.0, 0.0], 0.1).unwrap();
    let items: Vec<_> = stepper.crossings(9.0, Direction::Any, |_, y| y[0].sqrt() - 0.5).collect();
    assert!(items.len() == 2 && items[0].is_ok());
    assert_eq!(items[1].unwrap_err().kind(), ErrorKind::NonFiniteEvent);
    assert_near(stepper.state()[0], stepper.time().cos(), 1e-5);
}

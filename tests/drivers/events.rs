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

#[test]
fn a_function_may_swing_far_faster_than_the_steps() {
    fn check<M: Method>(method: M, h: f64) {
        let flight = hamiltonian!(H(q; p) = p^2/2);
        let count = |g: fn(f64, f64) -> f64| {
            let mut run = flight.stepper_with(method, [0.0, 1.0], h).unwrap();
            run.crossings(100.001, Direction::Any, |t, y| g(t, y[0])).map(Result::unwrap).count()
        };
        // Whole periods fit between evenly spaced points.
        assert_eq!(count(|t, _| (8.0 * PI * t).cos() + 0.999), 800);
        assert_eq!(count(|_, q| (20.0 * PI * q).sin() - 0.9999), 2000);
        assert_eq!(count(|_, q| ((3.0 * q).rem_euclid(1.0) - 0.5).abs() - 1e-6), 600);
        assert_eq!(count(|t, _| (PI * t * t / 10.0).cos()), 1000);
    }
    check(Mk::new(), 6.0);
    check(Hbvm::<1>::new(), 4.0);
    check(Adaptive::new(1e-9), 0.1);
    check(Adaptive::new(1e-9), 1000.0);
}

#[test]
fn a_function_that_is_only_noise_does_not_hold_up_the_others() {
    fn check<M: Method>(method: M) {
        let mut run = Oscillator.stepper_with(method, [1.0, 0.0], 0.1).unwrap();
        let mut calls = 0;
        let functions = |t: f64, y: &State| {
            calls += 1;
            let dice = (t.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 60) as f64 - 7.5;
            [y.norm_squared() - 1.0, dice, (y[0] - 0.3).abs() - 1e-6]
        };
        let events = run.events(3.0, Direction::Any, functions).map(Result::unwrap);
        assert_eq!(events.filter(|event| event.index == 2).count(), 2);
        assert!(calls < 1_000_000, "{calls}");
    }
    each_method!(check);
}

hamiltonian! {
    struct Balls;
    H(z[4]; p[4]) = sum(i in 0..4, p[i]^2/2 + 2*z[i]);
}

/// Balls 0 and 2 land together at t = 1, and ball 1 a moment later.
const DROP: [f64; 8] = [1.0, 1.0 + 2e-11, 1.0, 0.25, 0.0, 0.0, 0.0, 0.0];

fn heights(_: f64, y: &SVector<f64, 8>) -> [f64; 4] {
    [y[0], y[1], y[2], y[3]]
}

#[test]
fn several_events_come_in_order_with_their_indices() {
    fn check<M: Method>(method: M) {
        for (end, direction) in [(2.0, Direction::Falling), (-2.0, Direction::Rising)] {
            let mut run = Balls.stepper_with(method, DROP, 0.3).unwrap();
            let events: Vec<_> = run.events(end, direction, heights).map(Result::unwrap).collect();
            assert_eq!(events.iter().map(|event| event.index).collect::<Vec<_>>(), [3, 0, 2, 1]);
            let times: Vec<_> = events.iter().map(|event| event.time.abs()).collect();
            assert_all_near(&times, &[0.5, 1.0, 1.0, 1.0 + 1e-11], 1e-14);
            assert_eq!(run.events(0.0, Direction::Any, |_, _| []).count(), 0);
        }
    }
    each_method!(check);
}

#[test]
fn simultaneous_events_survive_a_stop_a_bounce_and_a_checkpoint() {
    fn check<M: Method>(method: M) {
        let (mut run, mut indices) = (Balls.stepper_with(method, DROP, 0.3).unwrap(), Vec::new());
        while let Some(event) = run.events(2.3, Direction::Any, heights).next() {
            let mut event = event.unwrap();
            event.state[4 + event.index] *= -0.5;
            if event.index == 3 {
                event.state[7] = 100.0;
            }
            run.set_state(event.state).unwrap();
            run = Stepper::restore(&Balls, method, &run.checkpoint()).unwrap();
            indices.push(event.index);
        }
        assert_eq!(indices, [3, 0, 2, 1, 0, 2, 1]);
    }
    each_method!(check);
}

#[test]
fn a_pending_event_is_kept_at_the_end_and_dropped_if_the_state_is_moved_away() {
    let mut run = Oscillator.stepper([1.0, 0.0], 0.25).unwrap();
    let mut next =
        || Some(run.events(1.0, Direction::Any, |t, _| [t - 1.0; 2]).next()?.ok()?.index);
    assert_eq!([next(), next(), next()], [Some(0), Some(1), None]);

    let both = |_, y: &State| [y[0]; 2];
    assert_eq!(run.events(2.0, Direction::Any, both).next().unwrap().unwrap().index, 0);
    run.set_state([1.0, 0.0]).unwrap();
    assert_eq!(run.events(2.0, Direction::Any, both).count(), 0);
}

#[test]
fn corners_are_found_in_single_precision() {
    fn check<M: Method>(method: M) {
        let spring = hamiltonian!(#[scalar(f32)] H(q; p) = (p^2 + q^2)/2);
        let mut run = spring.stepper_with(method, [1.0, 0.0], 0.1).unwrap();
        let mut next =
            || run.crossings(20.0 * PI, Direction::Any, |_, y| (y[0] - 0.3).abs() - 1e-5).next();
        assert_eq!(std::iter::from_fn(&mut next).take(50).map(Result::unwrap).count(), 40);
    }
    check(Mk::new());
    check(Adaptive::new(1e-6));
}

#[test]
fn components_are_found_by_name() {
    let run = Balls.stepper(DROP, 0.1).unwrap();
    assert_eq!((run.component("z"), run.component("z[3]")), (Ok(&DROP[..4]), Ok(&[0.25][..])));
    assert_eq!((run.component_range("p"), run.component_range("p[1]")), (Ok(4..8), Ok(5..6)));
    for name in ["", "q", "z[4]", "z[-1]", "z[1][0]", "z[1", "z[]", "[0]"] {
        assert_eq!(run.component(name).unwrap_err().kind(), ErrorKind::UnknownComponent, "{name}");
    }
}

/// The grid point of M_k is a little off the curve along which zeros are located.
#[test]
fn a_zero_just_before_a_grid_point_is_located_to_round_off() {
    let start = CubicPendulum.stepper([0.0, 1.0], 0.1).unwrap();
    let mut scout = start.clone();
    for _ in 0..12 {
        scout.step().unwrap();
        let (level, mut stepper) = (scout.state()[0] - 1e-10, start.clone());
        let zero = stepper.crossings(2.0, Direction::Rising, |_, y| y[0] - level).next();
        assert_near(zero.unwrap().unwrap().state[0], level, 1e-14);
    }
}
